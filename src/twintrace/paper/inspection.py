"""What a given trace does on both processes, and where it stands among the paper's blocks."""

from dataclasses import dataclass

from twintrace.concrete.chronicle import chronicle
from twintrace.concrete.demand import Demand
from twintrace.concrete.replay import confirm
from twintrace.concrete.semantics import Machine, Run
from twintrace.model.queries import Model, Problem, Semantics, Side
from twintrace.model.sessions import Hint, session_refusal
from twintrace.model.terms import Term
from twintrace.model.traces import Attack, Event, SilentStep, Trace
from twintrace.paper.blocks import Block, NoBlocksError, as_blocks, minimum
from twintrace.paper.compression import check_simple


@dataclass(frozen=True, slots=True)
class Execution:
    """One run: an event for each action that it follows, and the frame that it reaches, `~w1` first."""

    events: tuple[Event, ...]
    frame: tuple[Term, ...]
    silent: tuple[SilentStep, ...] = ()


@dataclass(frozen=True, slots=True)
class Followed:
    """A process follows the first `steps` actions of a trace. `runs` has one run per frame reached, at least one.

    For a query by session it has just one.
    """

    steps: int
    runs: tuple[Execution, ...]


@dataclass(frozen=True, slots=True)
class Replay:
    """A trace, run on both processes. `attack` is the shortest prefix that is one, if any; by session, some prefix.

    The trace is `initial` outputs, which make the paper's initial frame, and then `blocks`. `minimum` is min(tr), with
    its handles numbered in its own order. Where blocks do not apply those three and `minimal` are None, and `reason`
    says why.
    """

    trace: Trace
    left: Followed
    right: Followed
    attack: Attack | None
    initial: Trace | None = None
    blocks: tuple[Block, ...] | None = None
    minimal: bool | None = None
    minimum: Trace | None = None
    reason: str | None = None


def inspect_query(model: Model, number: int, semantics: Semantics, trace: Trace, hint: Hint | None) -> Replay:
    """`inspect`, for a query that may be refused."""
    problem = model.problem(model.query(number), semantics)
    if refusal := session_refusal(model, problem):
        raise refusal
    return inspect(problem, trace, hint=hint)


def inspect(problem: Problem, trace: Trace, deadline: float | None = None, hint: Hint | None = None) -> Replay:
    """Run `trace` on both processes. Raises InputError and TimeoutError as `confirm` does."""
    attack = confirm(problem, trace, deadline, hint if problem.query.by_session else None)
    machine = Machine(problem, deadline)
    left, right = _follow(machine, "left", trace), _follow(machine, "right", trace)
    try:
        check_simple(problem.query.left)
        check_simple(problem.query.right)
        split = as_blocks(problem.theory, trace)
    except NoBlocksError as error:
        return Replay(trace, left, right, attack, reason=str(error))
    least = minimum(problem.theory, split)
    return Replay(trace, left, right, attack, split.initial, split.blocks, least == split, least.actions())


def _follow(machine: Machine, side: Side, trace: Trace) -> Followed:
    if machine.problem.query.by_session:
        execution = _execution(machine, Demand(machine).furthest(side, trace), trace)
        return Followed(len(execution.events), (execution,))
    runs, steps = machine.start(side), 0
    while steps < len(trace) and (after := machine.step(runs, trace[steps])):
        runs, steps = after, steps + 1
    executions: dict[tuple[Term, ...], Execution] = {}
    for run in {run.frame: run for run in runs}.values():
        execution = _execution(machine, run, trace)
        executions.setdefault(execution.frame, execution)
    return Followed(steps, tuple(executions.values()))


def _execution(machine: Machine, run: Run, trace: Trace) -> Execution:
    events, silent = chronicle(machine.problem.theory, run)
    seen = [event.message for event, action in zip(events, trace, strict=False) if action.kind != "in"]
    return Execution(events, tuple(seen), silent)
