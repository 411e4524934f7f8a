"""Works out what to tell the user about an attack or a replayed trace, by running both sides once more."""

from collections.abc import Hashable, Mapping, Sequence
from operator import attrgetter
from types import MappingProxyType

from twintrace.analysis.naming import number_fresh_names
from twintrace.attacks.additions import with_additions
from twintrace.attacks.forms import as_made
from twintrace.attacks.inspection import InspectedRun, InspectedStep, RecordedRun, inspect_run
from twintrace.attacks.readings import readings
from twintrace.attacks.relevant_tests import RelevantTests
from twintrace.attacks.rival_choice import closest_rival, deciding_step
from twintrace.attacks.secrets import distinguishing_secrets
from twintrace.model.explanations import (
    AttackExplanation,
    ExplainedRun,
    ExplainedStep,
    Explanation,
    Outcome,
    Outcomes,
    Participant,
    UnrelatedStep,
)
from twintrace.model.queries import SIDES, Model, Problem, Query, Semantics, Side, opposite
from twintrace.model.terms import Term
from twintrace.model.traces import NO_CHANNEL, Attack, Chosen, Distinguisher, Event, Rival, Trace
from twintrace.syntax.excerpts import Excerpts

MOST_LISTED_RIVALS = 3


def explain_attack(model: Model, query: Query, semantics: Semantics, attack: Attack) -> AttackExplanation:
    """Choose the rival to show beside `attack`, and group the other rivals. Raises `TimeoutError` at a deadline."""
    shown = closest_rival(Problem(model.theory, query, semantics), attack)
    others = [rival for rival in attack.rivals if _reason(rival) != _reason(shown)]
    matched = [(rival, _unrelated_step(attack, shown, rival)) for rival in others if not rival.unmatched]
    related = [rival for rival, step in matched if step is None]
    runs: dict[Side, RecordedRun] = {attack.side: attack, opposite(attack.side): shown}
    threads_differ = bool(shown.unmatched and (shown.unmatched.own or shown.unmatched.other))
    return AttackExplanation(
        attack=attack,
        rival=shown,
        deciding_step=deciding_step(shown),
        compared=explain_runs(model, query, attack.trace, runs, shown.test, threads_differ),
        listed=tuple(related[:MOST_LISTED_RIVALS]),
        unlisted=len(related[MOST_LISTED_RIVALS:]),
        unrelated=max([step for _, step in matched if step], key=attrgetter("number"), default=None),
        has_other_matchings=any(rival.unmatched for rival in others),
    )


def explain_runs(
    model: Model,
    query: Query,
    trace: Trace,
    runs: Mapping[Side, RecordedRun],
    test: Distinguisher | None = None,
    threads_differ: bool = False,
) -> Explanation:
    """Compare one run of each side along `trace`. Raises `TimeoutError` at a deadline.

    `test` is the attacker's test that tells their frames apart, if there is one. `threads_differ` says that the runs
    fail to match by session because their last step leaves different threads on the two sides.
    """
    theory = model.theory
    inspected = {side: inspect_run(theory, query.process(side), trace, runs[side]) for side in SIDES}
    tests = RelevantTests(inspected, len(trace), Excerpts(model), threads_differ)
    secrets = distinguishing_secrets(inspected)
    explained = {side: _explained(side, inspected[side], len(trace), tests, secrets[side]) for side in SIDES}

    # Fresh names get the numbers that they have in the JSON, where visible actions come before silent steps.
    terms = [[*[step.message for step in run.actions], *run.hidden_terms()] for run in explained.values()]
    both_forms = [[*own, *as_made(own, inspected[side].made)] for side, own in zip(SIDES, terms, strict=True)]
    for side, own, numbered in zip(SIDES, terms, number_fresh_names(both_forms, theory), strict=True):
        run = _with_terms(explained[side], dict(zip(own, numbered[len(own) :], strict=True)))
        explained[side] = run._replace(test_values=readings(theory, test, run.frame(trace))) if test else run
    return with_additions(theory, Explanation(trace, MappingProxyType(explained)), test)


def _explained(
    side: Side, run: InspectedRun, length: int, tests: RelevantTests, secrets: Mapping[str, list[Term]]
) -> ExplainedRun:
    """The part of `run` that the user will see, for a trace of `length` actions."""

    def step(inspected: InspectedStep, channel: Term) -> ExplainedStep:
        participants = tuple([Participant(part.thread, part.origin) for part in inspected.parts])
        return ExplainedStep(
            participants, channel, inspected.message, tests.before(side, inspected), inspected.at_table
        )

    return ExplainedRun(
        actions=tuple([step(action, NO_CHANNEL) for action in run.actions]),
        silent=tuple(
            tuple(
                [silent if isinstance(silent, Chosen) else step(silent, silent.channel) for silent in run.silent[after]]
            )
            for after in range(length + 1)
        ),
        stopping_tests=tests.stopping.get(side, ()),
        blocked=tests.blocked.get(side),
        last_tests=tests.latest.get(side, ()),
        secrets={thread: tuple(names) for thread, names in secrets.items()},
    )


def _with_terms(run: ExplainedRun, shown: Mapping[Term, Term]) -> ExplainedRun:
    """`run`, with each of its terms replaced by the form in which it is `shown`."""

    def terms(some: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple([shown[term] for term in some])

    def outcomes(some: Outcomes) -> Outcomes:
        return tuple([Outcome(origin, cause and cause._replace(terms=terms(cause.terms))) for origin, cause in some])

    def step(old: ExplainedStep) -> ExplainedStep:
        channel = NO_CHANNEL if old.channel is NO_CHANNEL else shown[old.channel]
        return old._replace(channel=channel, message=shown[old.message], tests=outcomes(old.tests))

    return run._replace(
        actions=tuple(map(step, run.actions)),
        silent=tuple(tuple([old if isinstance(old, Chosen) else step(old) for old in steps]) for steps in run.silent),
        stopping_tests=outcomes(run.stopping_tests),
        last_tests=outcomes(run.last_tests),
        secrets=MappingProxyType({thread: terms(names) for thread, names in run.secrets.items()}),
    )


def _reason(rival: Rival) -> Hashable:
    """A key that is equal for rivals that fail at the same step for the same reason."""
    return rival.test, rival.unmatched, len(rival.events)


def _unrelated_step(attack: Attack, shown: Rival, rival: Rival) -> UnrelatedStep | None:
    """The first step whose thread in `rival` corresponds neither to the attack's thread nor to that of `shown`."""
    unlike_shown = _mismatched_steps(shown.events, rival.events)
    for index in sorted(_mismatched_steps(attack.events, rival.events)):
        if index in unlike_shown or index >= len(shown.events):
            return UnrelatedStep(rival.events[index].thread, index + 1)
    return None


def _mismatched_steps(first: Sequence[Event], second: Sequence[Event]) -> set[int]:
    """The steps that two runs give to different roles, or to threads that earlier steps paired with other threads."""
    forth: dict[str, str] = {}
    back: dict[str, str] = {}
    return {
        index
        for index, (one, other) in enumerate(zip(first, second, strict=False))
        if forth.setdefault(one.thread, other.thread) != other.thread
        or back.setdefault(other.thread, one.thread) != one.thread
        or one.origin.role != other.origin.role
    }
