"""Choosing which run of the other side to show. Of those that fail alike, the most telling keeps to the same roles."""

from contextlib import suppress
from time import monotonic

from twintrace.concrete.chronicle import chronicle
from twintrace.concrete.semantics import Machine, Run
from twintrace.model.processes import Origin
from twintrace.model.queries import Problem, Side
from twintrace.model.traces import Attack, Distinguisher, Rival

SEARCH_SECONDS = 1.0


def closest_rival(problem: Problem, attack: Attack, side: Side) -> Rival:
    """The attack's first rival, or a run of `side` that fails in the same way and is more like the attacking run."""
    rival = attack.rivals[0]
    if attack.by_session or [event.origin for event in rival.events] == [
        event.origin for event in attack.events[: len(rival.events)]
    ]:
        return rival
    with suppress(TimeoutError):
        machine = Machine(problem, monotonic() + SEARCH_SECONDS)
        for run in _shadows(machine, attack, side, len(rival.events)):
            if rival.test and _passes(run, rival.test) == (rival.test.side == side):
                return Rival(chronicle(problem.theory, run).events, rival.test)
            if not rival.test and machine.is_stuck(run, attack.trace[len(rival.events)]):
                return Rival(chronicle(problem.theory, run).events, None)
    return rival


def _shadows(machine: Machine, attack: Attack, side: Side, length: int) -> list[Run]:
    """The runs of `length` actions that keep, step by step, as near as they can to the attacking run's lines."""
    runs = machine.start(side)
    for action, event in zip(attack.trace[:length], attack.events, strict=False):
        scored = [(_likeness(run, event.origin), run) for run in machine.step(runs, action)]
        best = max((score for score, _ in scored), default=0)
        runs = [run for score, run in scored if score == best]
    return runs


def _likeness(run: Run, origin: Origin) -> int:
    own = [step for step in run.steps() if step.visible][-1].origins()[0]
    return (own == origin) + (own.role == origin.role)


def _passes(run: Run, test: Distinguisher) -> bool:
    value = run.frame.evaluate(test.recipe)
    return value is not None and (test.other is None or value is run.frame.evaluate(test.other))
