"""Finds how much of a trace one process can do, and with which frames. No verdict depends on this module."""

from contextlib import nullcontext
from typing import NamedTuple

from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.replay.hints import described, real_run_for
from twintrace.concrete.replay.late_steps import MOST_WORK, LateSteps
from twintrace.concrete.replay.schedule import Schedule
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.model.hints import Hint
from twintrace.model.queries import Side
from twintrace.model.traces import Trace


class Reach(NamedTuple):
    """Real `runs` of the first `steps` actions of a trace. If `is_furthest` is false, another run may do more."""

    steps: int
    runs: list[Run]
    is_furthest: bool = True


def furthest_runs(machine: Machine, side: Side, trace: Trace) -> Reach:
    """The longest prefix of `trace` that `side` can do.

    For a finite trace query, the runs reach every frame that this prefix can give. Any other query gets one run.
    """
    if machine.problem.query.by_session or machine.problem.query.is_unbounded:
        return _one_run(machine, side, trace)
    if not machine.has_too_many_silent_steps:
        with machine.limiting_silent_steps():
            return _among_all_runs(machine, side, trace)
    return _among_late_runs(machine, side, trace) or _among_all_runs(machine, side, trace)


def _one_run(machine: Machine, side: Side, trace: Trace) -> Reach:
    """One real run of as long a prefix as can be found. With a `!` the work is bounded, so a longer one may exist."""
    best, is_furthest, is_unbounded = machine.initial(side), True, machine.problem.query.is_unbounded
    try:
        with machine.allowing(MOST_WORK) if is_unbounded else nullcontext():
            for late in LateSteps(machine).furthest(side, trace):
                real = real_run_for(machine, side, trace, late) if late.phase or is_unbounded else late
                best, is_furthest = real or best, real is not None
    except OutOfWorkError:
        is_furthest = False
    return Reach(sum([step.visible for step in best.steps()]), [best], is_furthest)


def _among_all_runs(machine: Machine, side: Side, trace: Trace) -> Reach:
    runs, steps = machine.start(side), 0
    while steps < len(trace) and (after := machine.step(runs, trace[steps])):
        runs, steps = after, steps + 1
    return Reach(steps, runs)


def _among_late_runs(machine: Machine, side: Side, trace: Trace) -> Reach | None:
    """Find the frames of the longest prefix by late runs, which reach every frame that real runs do.

    The result is None if no real run is found for one of those frames.
    """
    demand = LateSteps(machine)
    runs, steps = [machine.initial(side)], 0
    while steps < len(trace) and (after := [path[-1] for run in runs for path in demand.paths(run, trace[steps])]):
        runs, steps = machine.distinct(after), steps + 1
    real: dict[Frame, Run | None] = {}
    for late in runs:
        if not real.get(late.frame):
            hint = Hint(side, Schedule(late).places([step for step in late.steps() if step.visible]))
            real[late.frame] = described(machine, trace[:steps], hint, late.frame.messages)
    found = [run for run in real.values() if run]
    return Reach(steps, found) if len(found) == len(real) else None
