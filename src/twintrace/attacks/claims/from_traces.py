"""Searches the runs of a trace for one that violates a claim."""

from collections.abc import Iterator

from twintrace.attacks.claims.following import Followed, Follower, cues_of
from twintrace.concrete.replay import LateSteps, hinted
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.model.hints import Hint
from twintrace.model.queries import Problem
from twintrace.model.traces import Trace


def hinted_runs(problem: Problem, trace: Trace, hint: Hint) -> Iterator[Run]:
    """The runs of `trace` whose steps are taken by the threads that `hint` names."""
    machine = Machine(problem)
    stack = [(machine.initial(hint.side), 0, 0)]
    while stack:
        run, steps, actions = stack.pop()
        if steps < len(hint.steps):
            successors = hinted(machine, run, next(iter(trace[actions:]), None), hint.steps[steps])
            stack += [(after, steps + 1, actions + bool(action)) for after, action in successors]
        elif actions == len(trace):
            yield run


def runs_of(machine: Machine, trace: Trace) -> Iterator[Followed]:
    """A real run for each late run of `trace`, which has an `out` on `EVENTS` for each event.

    A run that cannot finish the trace is given as far as it gets. Raises `UnsettledError` as `LateSteps` does.
    """
    late, met = LateSteps(machine), set()
    stack = [(0, machine.initial("left"))]
    while stack:
        done, run = stack.pop()
        longer = [path[-1] for action in trace[done : done + 1] for path in late.paths(run, action)]
        if not longer:
            yield Follower(machine, cues_of(trace, run)).followed()
        for after in reversed(longer):
            if (key := (done, machine.key(after) if len(longer) > 1 else after.last)) not in met:
                met.add(key)
                stack.append((done + 1, after))
