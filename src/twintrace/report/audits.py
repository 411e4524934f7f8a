"""The outcome of an audit, as text and as JSON data."""

from dataclasses import asdict
from typing import assert_never

from twintrace.model.audits import Audit, Drop
from twintrace.model.traces import Action, Attack, Event
from twintrace.report.lines import Line, Styled, counted, faint, indented, term
from twintrace.report.records import FORMAT, Record, handles, trace_record


def audit_lines(audit: Audit) -> list[Line]:
    name = Styled(f"{audit.rules}: ", "strong")
    tried = f"{counted(audit.models, 'model')} of up to {counted(audit.blocks, 'block')}"
    if not (audit.counterexample and audit.attack and audit.dropped):
        return [
            [name, Styled("passed", "holds"), f": the rules keep an attack on each of {tried}"],
            ["  This is no proof that they are sound: they may lose one on a larger model, or one of another shape."],
            ["  Every model was determinate. On a query that is not, far fewer reductions are sound."],
        ]
    return [
        [name, Styled("unsound", "attack"), ": the rules lose every attack on this model, and would say that it holds"],
        [faint(f"  found after {tried}; the attack is confirmed by replay")],
        [],
        *indented([[term(line)] for line in audit.counterexample.splitlines()], 4),
        [],
        [f"  The lost trace, which the {audit.attack.side} side can run and the other cannot match:"],
        [],
        *indented(_trace_lines(audit.attack, audit.dropped), 4),
        [],
        *indented([[sentence] for sentence in _explanation(audit.dropped)]),
    ]


def _trace_lines(attack: Attack, drop: Drop) -> list[Line]:
    steps = [_step(*parts) for parts in zip(attack.trace, attack.events, handles(attack.trace), strict=True)]
    digits, width = len(str(len(steps))), max(map(len, steps))
    lines: list[Line] = []
    for number, step in enumerate(steps, 1):
        mark: Line = [" " * (width - len(step)), Styled("  <- dropped here", "warning")] if number == drop.step else []
        lines.append([Styled(f"{number:>{digits}}. ", "strong"), step, *mark])
    return lines


def _step(action: Action, event: Event, handle: str | None) -> str:
    if action.phase:
        return f"phase {action.phase}"
    recipe, message = str(action.recipe or handle), str(event.message)
    return f"{action.kind}({action.channel},{recipe})" + ("" if recipe == message else f", which is {message}")


def _explanation(drop: Drop) -> list[str]:
    start = f"The rules follow it to step {drop.after}, and then" if drop.after else "At the start, the rules"
    move = f"the move of {_steps(drop.after + 1, drop.step)}"
    match drop.how:
        case "missing":
            return [f"{start} offer no move that goes on along it."]
        case "ended":
            return [f"{start} end the trace with {move}."]
        case "pruned":
            sentences = [f"{start} prune {move}."]
            if drop.since is not None:
                sentences.append(f"They ask that its inputs need an output of {_steps(drop.since, drop.after)}.")
            return sentences
        case _:
            assert_never(drop.how)


def _steps(first: int, last: int) -> str:
    return f"step {last}" if first >= last else f"steps {first} to {last}"


def audit_record(audit: Audit) -> Record:
    """The JSON of `audit`. Its `attack` is in the form that `replay` reads."""
    return {
        "format": FORMAT,
        "rules": audit.rules,
        "verdict": audit.verdict,
        "models": audit.models,
        "blocks": audit.blocks,
        "counterexample": audit.counterexample,
        "attack": audit.attack and _attack_record(audit.attack),
        "dropped": audit.dropped and asdict(audit.dropped),
    }


def _attack_record(attack: Attack) -> Record:
    return {"side": attack.side, "trace": trace_record(attack.trace, str)}
