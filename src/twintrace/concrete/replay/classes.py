"""Classes of runs that the attacker cannot tell apart. A class with runs of one side only is an attack."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from twintrace.clock import check_deadline
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.replay.rivals import Departure, explained
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.model.queries import Side
from twintrace.model.traces import Action, Attack, Trace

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
    parts: dict[Frame, _Runs]
    frame: Frame


def first_class(machine: Machine) -> RunClass:
    """The runs of the empty trace."""
    runs = {side: machine.start(side) for side in SIDES}
    return RunClass(runs, runs["left"][0].frame, None)


def attacking_sides(machine: Machine) -> tuple[Side, ...]:
    """The sides whose runs must each be matched."""
    return ("left",) if machine.problem.query.kind in ("trace_incl", "session_incl") else SIDES


def next_classes(machine: Machine, classes: Iterable[RunClass], action: Action) -> list[RunClass]:
    """What `action` makes of those `classes` that hold a run in need of a match."""
    after = []
    for before in classes:
        if any(before.runs[side] for side in attacking_sides(machine)):
            parts = _partition(machine, {side: machine.step(before.runs[side], action) for side in SIDES}, action)
            for frame, runs in parts.items():
                lockstep = len(parts) == 1 and all(len(runs[side]) == len(before.runs[side]) == 1 for side in SIDES)
                parting = before.parting if lockstep else _Parting(before, action, parts, frame)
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
                alike = (frame for frame in parts if not action.is_heard or not machine.failed_check(frame, run.frame))
                leaders[run.frame] = next(alike, run.frame)
            parts.setdefault(leaders[run.frame], {"left": [], "right": []})[side].append(run)
    return parts


def unmatched(machine: Machine, classes: Iterable[RunClass]) -> tuple[Side, RunClass] | None:
    """One of `classes` in which a side has a run that needs a match, and the other side has no run."""
    for group in classes:
        for side in attacking_sides(machine):
            if group.runs[side] and not group.runs[opposite(side)]:
                return side, group
    return None


def find_attack(machine: Machine, classes: Iterable[RunClass], trace: Trace) -> tuple[Attack, Run] | None:
    """The attack, with its run, if one of the `classes` of `trace` has a run that the other side does not match."""
    found = unmatched(machine, classes)
    if found is None:
        return None
    side, group = found
    run = group.runs[side][0]
    return explained(machine, side, run, trace, _departures(machine, group, side)), run


def opposite(side: Side) -> Side:
    return "right" if side == "left" else "left"


def _departures(machine: Machine, group: RunClass, side: Side) -> Iterator[Departure]:
    """Walk back through the history of `group`, which has a run of `side`, for the runs of the other side that left."""
    other, parting = opposite(side), group.parting
    while parting:
        lead = parting.parts[parting.frame][side][0]
        for frame, runs in parting.parts.items():
            if frame is not parting.frame and runs[other]:
                yield Departure("frame", runs[other][0], lead)
        stuck = (run for run in parting.before.runs[other] if machine.is_stuck(run, parting.action))
        yield from (Departure("stuck", run, lead) for run in islice(stuck, 1))
        parting = parting.before.parting
