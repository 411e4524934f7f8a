"""Replay by listing all runs of both sides, grouped into classes that the attacker cannot tell apart.

A class that holds runs of only one side is an attack.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from twintrace.clock import check_deadline
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.replay.rivals import Confirmed, LostFollower, build_attack
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.model.queries import SIDES, Side, opposite
from twintrace.model.traces import Action, Trace

_Runs = dict[Side, list[Run]]


@dataclass(slots=True, eq=False, repr=False)
class RunClass:
    """The runs of one trace, on each side, whose frames are statically equivalent to `frame`.

    `split` leads back through the history of the class. It is used only to explain an attack.
    """

    runs: _Runs
    frame: Frame
    split: _Split | None


@dataclass(slots=True, eq=False, repr=False)
class _Split:
    """A record of the latest action at which a class may have lost runs.

    `action` divided the class `before` into `parts`. The class that holds this record descends from `parts[frame]`.
    """

    before: RunClass
    action: Action
    parts: dict[Frame, _Runs]
    frame: Frame


def first_class(machine: Machine) -> RunClass:
    """The one class of the empty trace, which holds all the runs that silent steps lead to."""
    runs = {side: machine.start(side) for side in SIDES}
    return RunClass(runs, runs["left"][0].frame, None)


def next_classes(machine: Machine, classes: Iterable[RunClass], action: Action) -> list[RunClass]:
    """The classes into which `action` divides `classes`. A class with no run of an attacking side is dropped."""
    after = []
    for before in classes:
        if any(before.runs[side] for side in machine.problem.query.attacking_sides):
            parts = _partition(machine, {side: machine.step(before.runs[side], action) for side in SIDES}, action)
            for frame, runs in parts.items():
                lockstep = len(parts) == 1 and all(len(runs[side]) == len(before.runs[side]) == 1 for side in SIDES)
                split = before.split if lockstep else _Split(before, action, parts, frame)
                after.append(RunClass(runs, frame, split))
    return after


def _partition(machine: Machine, runs: _Runs, action: Action) -> dict[Frame, _Runs]:
    """Group the runs that continue one class by static equivalence. The key of each group is one of its frames."""
    parts: dict[Frame, _Runs] = {}
    representative: dict[Frame, Frame] = {}
    for side in SIDES:
        for run in runs[side]:
            if run.frame not in representative:
                check_deadline()
                alike = (frame for frame in parts if not action.is_heard or not machine.failed_check(frame, run.frame))
                representative[run.frame] = next(alike, run.frame)
            parts.setdefault(representative[run.frame], {"left": [], "right": []})[side].append(run)
    return parts


def unmatched(machine: Machine, classes: Iterable[RunClass]) -> tuple[Side, RunClass] | None:
    """A class with a run of an attacking side and no run of the other side, if there is one, and that side."""
    for group in classes:
        for side in machine.problem.query.attacking_sides:
            if group.runs[side] and not group.runs[opposite(side)]:
                return side, group
    return None


def find_attack(machine: Machine, classes: Iterable[RunClass], trace: Trace) -> Confirmed | None:
    """The attack, with its run, if one of the `classes` of `trace` has a run that the other side does not match."""
    found = unmatched(machine, classes)
    if found is None:
        return None
    side, group = found
    run = group.runs[side][0]
    return build_attack(machine, side, run, trace, _lost_followers(machine, group, side))


def is_mirrored(machine: Machine, group: RunClass) -> bool:
    """Whether each run in `group` that needs a match is also a run of the other side, up to renaming.

    If so, no continuation of the class is an attack. The answer may be False just because the check would not pay.
    """
    left, right = group.runs["left"], group.runs["right"]
    if len(left) == len(right) == 1:
        return False  # Following two runs costs less than comparing them.
    if "right" in machine.problem.query.attacking_sides and len(left) != len(right):
        return False
    keys = {machine.key(run) for run in right}
    return all(machine.key(run) in keys for run in left)


def _lost_followers(machine: Machine, group: RunClass, side: Side) -> Iterator[LostFollower]:
    """The runs of the other side that once shared a class with the runs of `side` in `group`, the latest lost first."""
    other, split = opposite(side), group.split
    while split:
        lead = split.parts[split.frame][side][0]
        for frame, runs in split.parts.items():
            if frame is not split.frame and runs[other]:
                yield LostFollower("frame", runs[other][0], lead)
        stuck = (run for run in split.before.runs[other] if machine.is_stuck(run, split.action))
        yield from (LostFollower("stuck", run, lead) for run in islice(stuck, 1))
        split = split.before.split
