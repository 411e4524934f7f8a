"""The entry points: from a finder's candidate to the kernel's judgement of a shortened attack, or to None.

Each raises `TimeoutError` if `deadline` passes before an attack is confirmed. No candidate is trusted.
"""

from collections.abc import Iterable
from contextlib import suppress

from twintrace.attacks.claims import from_pairings
from twintrace.attacks.claims.evidence import judgement_of
from twintrace.attacks.claims.following import Followed, Follower, cues_of
from twintrace.attacks.claims.shortening import confirmed
from twintrace.clock import limited_to
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.kernel.verdicts import Judgement
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.queries import Problem
from twintrace.model.results import Engine
from twintrace.model.traces import Trace

_MOST_WORK = 100_000  # This is how many steps may go into one candidate.


def violation(problem: Problem, trace: Trace, engine: Engine, deadline: float | None) -> Judgement | None:
    """An attack in some run of `trace`, which has an `out` on `EVENTS` for each event that is to happen."""
    from twintrace.attacks.claims import from_traces

    machine = Machine(problem)
    return _first(machine, from_traces.runs_of(machine, trace), engine, deadline)


def run_violation(problem: Problem, trace: Trace, run: Run, engine: Engine, deadline: float | None) -> Judgement | None:
    """An attack in the run that follows `run`, a run of `trace` by the same process or by a bounded instance of it."""
    machine = Machine(problem)
    return _first(machine, [Follower(machine, cues_of(trace, run)).followed()], engine, deadline)


def paired_violation(problem: Problem, paired: Problem, trace: PairedTrace, deadline: float | None) -> Judgement | None:
    """An attack in the run that follows `trace`, a trace of `paired`, or in one that repeats some of its sessions."""
    machine = Machine(problem)
    return _first(machine, from_pairings.runs_of(machine, paired, trace), "saturation", deadline)


def _first(machine: Machine, runs: Iterable[Followed], engine: Engine, deadline: float | None) -> Judgement | None:
    found = None
    with limited_to(deadline), suppress(OutOfWorkError), machine.allowing(_MOST_WORK):
        found = next(filter(None, (confirmed(machine, followed) for followed in runs)), None)
    return found and judgement_of(machine.problem, found, engine)
