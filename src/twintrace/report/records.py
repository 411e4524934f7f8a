"""Results as JSON data. Every key written here is public, and `twintrace.syntax.saved` must go on reading it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from twintrace.model.channels import LISTENER, purpose_of
from twintrace.model.errors import InputError
from twintrace.model.processes import Origin
from twintrace.model.queries import Model, Semantics
from twintrace.model.results import CrossCheck
from twintrace.model.terms import Term, size, tag_type
from twintrace.model.theory import Theory
from twintrace.model.traces import (
    PHASE_EVENT,
    Action,
    Actor,
    Attack,
    BySession,
    Chosen,
    Distinguisher,
    Event,
    Handover,
    Occurrence,
    SilentStep,
    TableStep,
    Trace,
    Unmatched,
    Violation,
    Waiting,
    recipes_of,
)
from twintrace.model.typed import type_of_message, types_of_handles, without_tags
from twintrace.report.answers import Answer, Findings
from twintrace.syntax.notation import Notation

FORMAT = 1
# A recipe can be exponentially large when written out, so one with more symbols than this is abbreviated.
LARGEST_RECIPE = 200_000
# What a communication that the reader has added stands for, by the purpose of its channel.
_ADDED_STEPS = {"barrier": "sync", "listening": "listen", "delivery": "receive"}

Record = dict[str, Any]


def findings_record(findings: Findings, results: list[Record] | None = None) -> Record:
    """The JSON of `verify`. A caller that has already made the record of each answer passes them as `results`."""
    return {
        "format": FORMAT,
        "results": [result_record(answer) for answer in findings.answers] if results is None else results,
        "errors": [error_record(error) for error in findings.errors],
    }


def plain_record(answer: Answer) -> Record:
    """Like `result_record`, but quick: it leaves out the runs of an attack. The trace can still be replayed."""

    def bare(attack: Attack | None) -> Attack | None:
        return attack and replace(attack, events=(), silent=(), rivals=(), violation=None)

    result, check = answer.result, answer.result.cross_check
    note = "the time ran out while writing this attack, so its events, silent steps and rivals are left out"
    check = check and replace(check, attack=bare(check.attack))
    notes = (*result.notes, note) if result.attack or (check and check.attack) else result.notes
    result = replace(result, attack=bare(result.attack), cross_check=check, notes=notes)
    return result_record(replace(answer, result=result))


def error_record(error: InputError) -> Record:
    return {
        "file": error.file,
        "line": error.line,
        "column": error.column,
        "message": error.message,
        "hint": error.hint,
    }


def handles(trace: Trace) -> list[str | None]:
    """For each action, the handle (`~w1`, `~w2`, ...) of the message that it gives the attacker, or None."""
    numbers = iter(range(1, len(trace) + 1))
    return [f"~w{next(numbers)}" if action.is_heard else None for action in trace]


def recipes(trace: Trace, *tests: Distinguisher | None) -> list[Term]:
    """All the recipes in `trace` and in the attacker's `tests`."""
    return [*recipes_of(trace), *(part for test in tests if test for part in (test.recipe, test.other) if part)]


def result_record(answer: Answer) -> Record:
    result = answer.result
    return (
        {
            "file": result.file,
            "query": result.query,
            "kind": result.kind,
            "verdict": result.verdict,
            "reason": result.reason,
            "engine": result.engine,
            "seconds": round(result.seconds, 6),
            "attack": saved_attack(result.attack, answer.model, answer.semantics),
            "semantics": answer.semantics,
            "procedure": result.procedure,
            "rules": result.rules,
            "nodes": result.nodes,
            "notes": list(result.notes),
            "warnings": list(result.warnings),
            "advice": list(result.advice),
            "cross_check": result.cross_check and _cross_check(result.cross_check, answer),
            "checked": result.checked,
            "witnessed": result.witnessed,
            "refuted": result.refuted,
            "copies": result.copies,
            "bounded": result.bounded and {"copies": result.bounded.copies, "verdict": result.bounded.verdict},
            "no_attack_up_to": result.no_attack_up_to,
            "obstacle": result.obstacle and asdict(result.obstacle),
        }
        | ({"expected": result.expected} if result.expected else {})
        | xor_record(answer.model)
    )


def xor_record(model: Model) -> Record:
    """The value of `--xor`, if it was given. It goes into each record that `replay` can read on its own."""
    return {"xor": model.xor} if model.xor else {}


def saved_attack(attack: Attack | None, model: Model, semantics: Semantics) -> Record | None:
    return attack_record(attack, model.theory, semantics) | xor_record(model) if attack else None


def _cross_check(check: CrossCheck, answer: Answer) -> Record:
    return {
        "status": check.status,
        "verdict": check.verdict,
        "attack": saved_attack(check.attack, answer.model, answer.semantics),
        "detail": check.detail,
    }


def trace_record(trace: Trace, write: Callable[[Term], str], events: Sequence[Event] = ()) -> list[Record]:
    """The actions of `trace`. `write` gives the text of a recipe.

    Under a typed attacker an action has the type of its message, if a recipe or the `events` of a run show that.
    """
    used = {str(name): type_name for name, type_name in types_of_handles(recipes_of(trace)).items()}
    records = []
    for index, (action, name) in enumerate(zip(trace, handles(trace), strict=True)):
        seen = type_of_message(events[index].message) if index < len(events) else None
        type_name = action.type or used.get(name or "") or seen
        records.append(_action(action, name, write) | ({"type": type_name} if type_name else {}))
    return records


def attack_record(attack: Attack, theory: Theory, semantics: Semantics) -> Record:
    messages = [event.message for event in attack.events]
    talks = [step for step in attack.silent if isinstance(step, Handover) and not purpose_of(step.channel)]
    messages += [term for step in talks for term in (step.channel, step.message)]
    messages += [step.row for step in attack.silent if isinstance(step, TableStep) and step.row]
    messages += [step.event for step in attack.silent if isinstance(step, Occurrence)]
    violation = attack.violation or Violation((), ())
    messages += [*[each.message for each in violation.computed], *violation.missing]
    used = dict.fromkeys(recipes(attack.trace, *(rival.test for rival in attack.rivals)))
    used |= dict.fromkeys([each.recipe for each in violation.computed])
    oversized = [recipe for recipe in used if size(recipe) > LARGEST_RECIPE]
    notation = Notation([[*messages, *oversized]], theory, typed=bool(oversized))

    def write(recipe: Term) -> str:
        return notation.short(recipe) if recipe in oversized else str(without_tags(recipe))

    return {
        "side": attack.side,
        "trace": trace_record(attack.trace, write, attack.events),
        "semantics": semantics,
        "events": [_event(event, notation) for event in attack.events],
        "silent": _silent_steps(attack.silent, notation),
        "rivals": [
            {"follows": len(rival.events), "test": rival.test and _test(rival.test, write)}
            | ({"unmatched": _unmatched(rival.unmatched)} if rival.unmatched else {})
            for rival in attack.rivals
        ],
        "by_session": attack.by_session and _by_session(attack, attack.by_session),
        "abbreviations": {name: notation.body(term) for name, term in notation.definitions().items()},
    } | ({"violation": _violation(attack.violation, notation, write)} if attack.violation else {})


def _violation(violation: Violation, notation: Notation, write: Callable[[Term], str]) -> Record:
    return {
        "events": [_silent(step, notation) for step in violation.events],
        "computed": [
            {"after": each.after, "message": notation.short(each.message), "recipe": write(each.recipe)}
            for each in violation.computed
        ],
        "missing": [notation.body(event) for event in violation.missing],
        "shared": [_silent(step, notation) for step in violation.shared],
    }


def run_record(trace: Trace, events: tuple[Event, ...], silent: tuple[SilentStep, ...], notation: Notation) -> Record:
    """The keys that describe one run, as an attack has them."""
    return {
        "trace": trace_record(trace, lambda recipe: str(without_tags(recipe)), events),
        "events": [_event(event, notation) for event in events],
        "silent": _silent_steps(silent, notation),
    }


def _event(event: Event, notation: Notation) -> Record:
    record = _actor(event) | {"message": notation.short(event.message)}
    return dict.fromkeys(record) if event == PHASE_EVENT else record


def _silent_steps(steps: Iterable[SilentStep], notation: Notation) -> list[Record]:
    """The records of `steps`, without those by which a passive attacker takes a message. Its output says it all."""
    return [
        _silent(step, notation)
        for step in steps
        if not (isinstance(step, Handover) and any(party.origin.role == LISTENER for party in step.parties))
    ]


def _silent(step: SilentStep, notation: Notation) -> Record:
    if isinstance(step, Chosen):
        return {"step": "choice", "after": step.after, **_actor(step), "branch": step.branch}
    if isinstance(step, Occurrence):
        return {"step": "event", "after": step.after, **_actor(step.actor), "event": notation.body(step.event)}
    if isinstance(step, TableStep):
        row = {"table": step.table, "row": step.row and notation.short(step.row)}
        source = {"inserter": step.inserter and _actor(step.inserter)} if step.kind == "get" else {}
        return {"step": step.kind, "after": step.after, **_actor(step.actor), **row, **source}
    if purpose := purpose_of(step.channel):
        party = step.receiver if purpose == "delivery" else step.sender
        return {"step": _ADDED_STEPS[purpose], "after": step.after, **_actor(party)}
    return {
        "step": "talk",
        "after": step.after,
        "sender": _actor(step.sender),
        "receiver": _actor(step.receiver),
        "channel": notation.short(step.channel),
        "message": notation.short(step.message),
    }


def _actor(actor: Actor | Event | Chosen) -> Record:
    return {"thread": actor.thread, **_place(actor.origin)}


def _by_session(attack: Attack, found: BySession) -> Record:
    names = handles(attack.trace + found.further)[len(attack.trace) :]
    return {
        "talks": [
            {"after": step.after, "sender": _place(step.sender), "receiver": _place(step.receiver)}
            for step in found.talks
        ],
        "on_traces": found.on_traces,
        "further": [_action(*pair, str) for pair in zip(found.further, names, strict=True)],
    }


def _unmatched(unmatched: Unmatched) -> Record:
    def waiting(thread: Waiting) -> Record:
        kind, channel, phase = thread.skeleton
        when = {"phase": phase} if phase else {}
        return _place(thread.origin) | {"action": kind, "channel": channel and str(channel)} | when

    return {
        "step": [_place(origin) for origin in unmatched.step],
        "own": [waiting(thread) for thread in unmatched.own],
        "other": [waiting(thread) for thread in unmatched.other],
    }


def _place(origin: Origin) -> Record:
    return {"role": origin.role, "line": origin.line}


def _action(action: Action, handle: str | None, write: Callable[[Term], str]) -> Record:
    if action.phase:
        return {"action": action.kind, "phase": action.phase}
    rest = {"handle": handle} if action.recipe is None else {"recipe": write(action.recipe)}
    return {"action": action.kind, "channel": write(action.channel), **rest}


def _test(test: Distinguisher, write: Callable[[Term], str]) -> Record:
    record: Record = {"side": test.side, "recipe": write(test.recipe), "other": test.other and write(test.other)}
    type_name = None if test.other else tag_type(test.recipe.symbol)
    return record | {"type": type_name} if type_name else record
