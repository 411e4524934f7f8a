"""How far one process of a finite trace query follows a trace, and with which frames."""

from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.replay.demand import Demand
from twintrace.concrete.replay.hints import described
from twintrace.concrete.replay.schedule import Schedule
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.model.hints import Hint
from twintrace.model.queries import Side
from twintrace.model.traces import Trace


def furthest_runs(machine: Machine, side: Side, trace: Trace) -> tuple[int, list[Run]]:
    """The length of the longest prefix that `side` can do, and real runs of it. They reach every frame that it has."""
    if not machine.is_crowded:
        with machine.unless_crowded():
            return _among_all_runs(machine, side, trace)
    return _among_late_runs(machine, side, trace) or _among_all_runs(machine, side, trace)


def _among_all_runs(machine: Machine, side: Side, trace: Trace) -> tuple[int, list[Run]]:
    runs, steps = machine.start(side), 0
    while steps < len(trace) and (after := machine.step(runs, trace[steps])):
        runs, steps = after, steps + 1
    return steps, runs


def _among_late_runs(machine: Machine, side: Side, trace: Trace) -> tuple[int, list[Run]] | None:
    """Late runs reach every frame that real ones do. None if no real run is found for one of their frames."""
    demand = Demand(machine)
    runs, steps = [machine.initial(side)], 0
    while steps < len(trace) and (after := [path[-1] for run in runs for path in demand.paths(run, trace[steps])]):
        runs, steps = machine.distinct(after), steps + 1
    real: dict[Frame, Run | None] = {}
    for late in runs:
        if not real.get(late.frame):
            hint = Hint(side, Schedule(late).places([step for step in late.steps() if step.visible]))
            real[late.frame] = described(machine, trace[:steps], hint, late.frame.messages)
    found = [run for run in real.values() if run]
    return (steps, found) if len(found) == len(real) else None
