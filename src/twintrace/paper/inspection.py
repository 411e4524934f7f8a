"""What `twintrace replay` reports: how each process follows a trace, and how the trace splits into the
paper's blocks.
"""

import math
from dataclasses import dataclass, replace
from time import monotonic

from twintrace.analysis.copies import asked_with_copies
from twintrace.analysis.sessions import session_refusal
from twintrace.clock import limited_to
from twintrace.concrete.replay import Replayer, UnsettledError
from twintrace.concrete.semantics.description import describe_run
from twintrace.concrete.semantics.runs import Run
from twintrace.model.errors import IncompleteError
from twintrace.model.hints import Hint
from twintrace.model.queries import Model, Problem, Semantics, Side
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
    """How far one process follows a trace: it can do the first `steps` actions.

    `runs` has one run for each frame that those actions can give, and is never empty. For a query by session, or with a
    `!`, it has just one run. If `is_furthest` is false, another run may do more actions.
    """

    steps: int
    runs: tuple[Execution, ...]
    is_furthest: bool = True


@dataclass(frozen=True, slots=True)
class Replay:
    """The result of running a trace on both processes.

    `attack` is the shortest prefix that is an attack, or None. For a query by session, it may be a longer prefix.

    The trace consists of `initial` outputs, which make the paper's initial frame, and then `blocks`. `minimum` is the
    paper's min(tr), with its handles renumbered, and `minimal` says whether the trace is already in that order. If the
    paper's blocks do not apply, these four are None and `reason` says why.

    `copies` is the bound that each `!` was given. If replay cannot tell whether the trace is an attack, `attack` is
    None and `unsettled` says why. The cause is a rewrite rule that may hide a test if `incomplete` is set, and
    otherwise a `!` without a bound.

    `cut_short` means that the time ran out after the verdict was reached. The runs are then empty, and there are no
    blocks.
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
    copies: int | None = None
    unsettled: str | None = None
    incomplete: bool = False
    cut_short: bool = False


def inspect_query(
    model: Model,
    number: int,
    semantics: Semantics,
    trace: Trace,
    hint: Hint | None,
    copies: int | None = None,
    timeout: float | None = None,
) -> Replay:
    """Run `trace` on query `number` of `model`. Raises InputError if the query is by session and that is not defined
    for it.
    """
    query = model.query(number)
    with limited_to(monotonic() + (timeout or math.inf)):
        problem = model.problem(asked_with_copies(model, query, copies), semantics)
        if refusal := session_refusal(model, problem):
            raise refusal
        return replace(inspect(problem, trace, hint=hint), copies=copies if query.is_unbounded else None)


def inspect(problem: Problem, trace: Trace, hint: Hint | None = None) -> Replay:
    """Run `trace` on both processes. `hint` describes the run of a saved attack.

    Raises InputError if a recipe uses what the attacker does not have, and TimeoutError if the time runs out before
    there is a verdict.
    """
    replayer, attack, unsettled, incomplete = Replayer(problem), None, None, False
    try:
        attack = replayer.verdict(trace, hint)
    except (UnsettledError, IncompleteError) as doubt:
        unsettled, incomplete = str(doubt), isinstance(doubt, IncompleteError)
    unseen = Followed(0, (Execution((), ()),), is_furthest=False)
    verdict = Replay(trace, unseen, unseen, attack, unsettled=unsettled, incomplete=incomplete)
    try:
        return _described(replayer, verdict)
    except TimeoutError:
        return replace(verdict, reason="the time ran out", cut_short=True)


def _described(replayer: Replayer, verdict: Replay) -> Replay:
    """`verdict`, completed with the runs of both sides and with the blocks of the trace."""
    problem, trace = replayer.machine.problem, verdict.trace
    replay = replace(verdict, left=_follow(replayer, "left", trace), right=_follow(replayer, "right", trace))
    try:
        check_simple(problem.query.left)
        check_simple(problem.query.right)
        if any(action.phase for action in trace):
            raise NoBlocksError("the trace starts a phase")
        split = as_blocks(problem.theory, trace)
    except NoBlocksError as error:
        return replace(replay, reason=str(error))
    least = minimum(problem.theory, split)
    return replace(replay, initial=split.initial, blocks=split.blocks, minimal=least == split, minimum=least.actions())


def _follow(replayer: Replayer, side: Side, trace: Trace) -> Followed:
    steps, runs, is_furthest = replayer.reach(side, trace)
    executions: dict[tuple[Term, ...], Execution] = {}
    for run in {run.frame: run for run in runs}.values():
        execution = _execution(run, trace)
        executions.setdefault(execution.frame, execution)
    return Followed(steps, tuple(executions.values()), is_furthest)


def _execution(run: Run, trace: Trace) -> Execution:
    events, silent = describe_run(run.frame.theory, run)
    seen = [event.message for event, action in zip(events, trace, strict=False) if action.is_heard]
    return Execution(events, tuple(seen), silent)
