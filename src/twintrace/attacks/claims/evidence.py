"""Writes a violation as the `Attack` that users see, and has the kernel judge it."""

from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

from twintrace.attacks.claims.judging import Violated
from twintrace.attacks.witness import steps_of
from twintrace.concrete.semantics.description import describe_steps, spellings
from twintrace.kernel.attacks import OutOfReach
from twintrace.kernel.goals import Goal
from twintrace.kernel.verdicts import Judgement, by_replay, by_witness
from twintrace.model.properties import EVENTS, Knows, is_added_event
from twintrace.model.queries import Problem
from twintrace.model.results import Engine
from twintrace.model.traces import Attack, Computed, Occurrence, SilentStep, Violation
from twintrace.model.witnesses import PremiseWitness, Witness


def judgement_of(problem: Problem, found: Violated, engine: Engine) -> Judgement:
    """Raises `InvalidWitness` if the kernel refutes the attack. If the kernel cannot tell, it rests on replay."""
    whole, shown = _attacks(problem, found)
    with suppress(OutOfReach):
        return by_witness(Goal(problem), shown, _witness(problem, whole, found), engine)
    return by_replay(problem, shown, engine)


def _attacks(problem: Problem, found: Violated) -> tuple[Attack, Attack]:
    """The attack with all its events, and without those that the reader has added."""
    trace, run = found.followed
    steps = run.steps()
    spelled = spellings(problem.theory, steps, *[message for _, message, _ in found.computed], *found.missing)
    events, silent = describe_steps(run, steps, spelled)
    times = [2 * number for number, step in enumerate(steps, 1) if step.actors and step.actors[0].channel is EVENTS]
    occurrences = zip(times, [step for step in silent if isinstance(step, Occurrence)], strict=True)
    declared = {time: step for time, step in occurrences if not is_added_event(step.event.symbol)}
    actions = list(accumulate([int(step.visible) for step in steps], initial=0))
    computed = [Computed(actions[time // 2], spelled[message], recipe) for time, message, recipe in found.computed]
    violation = Violation(
        events=tuple([declared[time] for time in found.events if time in declared]),
        computed=tuple(dict.fromkeys(computed)),
        missing=tuple([spelled[event] for event in found.missing if not is_added_event(event.symbol)]),
        shared=tuple([declared[time] for time in found.shared if time in declared]),
    )
    whole = Attack("left", trace, events, (), None, silent)
    return whole, replace(whole, silent=without_added_events(silent), violation=violation)


def _witness(problem: Problem, attack: Attack, found: Violated) -> Witness:
    assert problem.query.claim
    steps = steps_of(problem, attack)
    # The kernel has a step for each choice and each copy, which replay has not.
    numbers = [0, *[number for number, step in enumerate(steps, 1) if step.kind not in ("choose", "copy")]]
    recipes = iter([recipe for _, _, recipe in found.computed])
    premises = []
    for premise, times, _ in found.instances:
        facts = [
            (2 * numbers[time // 2] + time % 2, next(recipes) if isinstance(fact, Knows) else None)
            for fact, time in zip(premise, times, strict=True)
        ]
        premises.append(PremiseWitness(problem.query.claim.premises.index(premise), tuple(facts)))
    return Witness("left", attack.trace, steps, premises=tuple(premises))


def without_added_events(silent: tuple[SilentStep, ...]) -> tuple[SilentStep, ...]:
    return tuple([step for step in silent if not (isinstance(step, Occurrence) and is_added_event(step.event.symbol))])
