"""Classes of runs that the attacker cannot tell apart. A class with runs of one side only is an attack."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from twintrace.concrete.equivalence import smallest_test, still_equivalent
from twintrace.concrete.frames import Frame
from twintrace.concrete.recipes import last_invented, recipes_of
from twintrace.concrete.semantics import Machine, Run
from twintrace.model.clock import check_deadline
from twintrace.model.queries import Side
from twintrace.model.traces import Action, Attack, Distinguisher, Rival, Trace

SIDES: tuple[Side, Side] = ("left", "right")
_Runs = dict[Side, list[Run]]


@dataclass(slots=True, eq=False, repr=False)
class RunClass:
    """The runs of one trace, on each side, whose frames are statically equivalent to `frame`."""

    runs: _Runs
    frame: Frame
    parting: _Parting | None


@dataclass(slots=True, eq=False, repr=False)
class _Parting:
    """The latest action at which a class may have lost runs: `before` became `parts`, one of which has `frame`."""

    before: RunClass
    action: Action
    time: int
    parts: dict[Frame, _Runs]
    frame: Frame


def first_class(machine: Machine) -> RunClass:
    """The runs of the empty trace."""
    runs = {side: machine.start(side) for side in SIDES}
    return RunClass(runs, runs["left"][0].frame, None)


def attacking_sides(machine: Machine) -> tuple[Side, ...]:
    """The sides whose runs must each be matched."""
    return ("left",) if machine.problem.query.kind in ("trace_incl", "session_incl") else SIDES


def next_classes(machine: Machine, classes: Iterable[RunClass], action: Action, time: int) -> list[RunClass]:
    """What `action`, the trace's `time`-th, makes of those `classes` that hold a run in need of a match."""
    after = []
    for before in classes:
        if any(before.runs[side] for side in attacking_sides(machine)):
            parts = _partition(machine, {side: machine.step(before.runs[side], action) for side in SIDES}, action)
            for frame, runs in parts.items():
                lockstep = len(parts) == 1 and all(len(runs[side]) == len(before.runs[side]) == 1 for side in SIDES)
                parting = before.parting if lockstep else _Parting(before, action, time, parts, frame)
                after.append(RunClass(runs, frame, parting))
    return after


def _partition(machine: Machine, runs: _Runs, action: Action) -> dict[Frame, _Runs]:
    """Group the runs that continue one class by static equivalence, each group under one of its frames."""
    parts: dict[Frame, _Runs] = {}
    leaders: dict[Frame, Frame] = {}
    for side in SIDES:
        for run in runs[side]:
            if run.frame not in leaders:
                check_deadline(machine.deadline)
                alike = (frame for frame in parts if action.kind == "in" or still_equivalent(frame, run.frame))
                leaders[run.frame] = next(alike, run.frame)
            parts.setdefault(leaders[run.frame], {"left": [], "right": []})[side].append(run)
    return parts


def find_attack(machine: Machine, classes: Iterable[RunClass], trace: Trace) -> tuple[Attack, Run] | None:
    """The attack, with its run, if one of the `classes` of `trace` has a run that the other side does not match."""
    for group in classes:
        for side in attacking_sides(machine):
            other: Side = "right" if side == "left" else "left"
            if group.runs[side] and not group.runs[other]:
                run = group.runs[side][0]
                return Attack(side, trace, run.events(), _rivals(machine, group, other, trace)), run
    return None


def _rivals(machine: Machine, group: RunClass, side: Side, trace: Trace) -> tuple[Rival, ...]:
    """Walk back through the history of `group`, and keep one run of `side` for each reason why it left."""
    taken = last_invented(*recipes_of(trace))
    reasons: dict[Distinguisher | int, Rival] = {}
    parting = group.parting
    while parting:
        for run, test in _departures(machine, parting, side, taken):
            if (test or parting.time) not in reasons:
                reasons[test or parting.time] = Rival(run.events(), test)
        parting = parting.before.parting
    return tuple(reasons.values())


def _departures(
    machine: Machine, parting: _Parting, side: Side, taken: int
) -> Iterator[tuple[Run, Distinguisher | None]]:
    for frame, runs in parting.parts.items():
        if frame is not parting.frame and runs[side]:
            check_deadline(machine.deadline)
            left, right = (frame, parting.frame) if side == "left" else (parting.frame, frame)
            yield runs[side][0], smallest_test(left, right, taken)
    for run in parting.before.runs[side]:
        if machine.is_stuck(run, parting.action):
            yield run, None
            return
