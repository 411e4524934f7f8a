"""What `twintrace replay` reports: how each process follows a trace, and how the trace splits into blocks."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from twintrace.analysis.copies import asked_with_copies
from twintrace.analysis.sessions import session_refusal
from twintrace.concrete.replay import Replayer, UnsettledError
from twintrace.concrete.semantics.description import describe_run
from twintrace.concrete.semantics.runs import Run
from twintrace.model.errors import IncompleteError
from twintrace.model.hints import Hint
from twintrace.model.queries import Model, Problem, QueryKind, Semantics, Side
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


class FailedTest(NamedTuple):
    """The test that keeps a run from the next action, with its `text`, and the `values` that make it fail.

    For a test in a library, `line` is that of the call in the model, and `library` says where it is written.
    """

    role: str
    line: int
    library: str | None
    text: str
    cause: Literal["no rule", "differ", "equal", "no tuple"]
    values: tuple[Term, ...]


@dataclass(frozen=True, slots=True)
class Followed:
    """How far one process follows a trace: it can do the first `steps` actions.

    `runs` has one run for each frame that those actions can give, and is never empty. For a query by session, or with a
    `!`, it has just one run. If `is_furthest` is false, another run may do more actions. `failed_test` is the test that
    keeps the first run from the next action, if one is known.
    """

    steps: int
    runs: tuple[Execution, ...]
    is_furthest: bool = True
    failed_test: FailedTest | None = None


_UNSEEN = Followed(0, (Execution((), ()),), is_furthest=False)
OUT_OF_TIME = "the time ran out"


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
    file: str = ""
    query: int = 1
    kind: QueryKind = "trace_equiv"
    semantics: Semantics = "private"
    digest: int = field(default=0, repr=False)  # The `Model.digest` of the model that the trace was run on.

    @property
    def verdict(self) -> Literal["attack", "no attack", "unknown"]:
        return "attack" if self.attack else "unknown" if self.unsettled else "no attack"

    @property
    def is_timed_out(self) -> bool:
        """Whether the time ran out before the verdict.

        Only the `replay` command gives such a result. The Python API raises TimeoutError instead.
        """
        return self.unsettled == OUT_OF_TIME

    def without_runs(self) -> "Replay":
        """This replay without its runs and blocks, for when the time has run out after the verdict."""
        unsplit = replace(self, initial=None, blocks=None, minimal=None, minimum=None, reason=OUT_OF_TIME)
        return replace(unsplit, left=_UNSEEN, right=_UNSEEN, cut_short=True)


def inspect_query(
    model: Model,
    number: int,
    semantics: Semantics,
    trace: Trace,
    hint: Hint | None,
    copies: int | None = None,
) -> Replay:
    """Run `trace` on query `number` of `model`.

    Raises InputError if the query is by session, but equivalence by session is not defined for its processes.
    """
    problem = model.problem(asked_with_copies(model, model.query(number), copies), semantics)
    if refusal := session_refusal(model, problem):
        raise refusal
    return labelled(inspect(problem, trace, hint=hint), model, number, semantics, copies)


def timed_out(model: Model, number: int, semantics: Semantics, trace: Trace, copies: int | None) -> Replay:
    """The `Replay`, with no verdict, to report if `inspect_query` raises `TimeoutError`."""
    replay = Replay(trace, _UNSEEN, _UNSEEN, None, unsettled=OUT_OF_TIME, reason=OUT_OF_TIME, cut_short=True)
    return labelled(replay, model, number, semantics, copies)


def labelled(replay: Replay, model: Model, number: int, semantics: Semantics, copies: int | None) -> Replay:
    """`replay`, with the fields that say what the trace was run on."""
    query = model.query(number)
    return replace(
        replay,
        file=model.file,
        digest=model.digest,
        query=number,
        kind=query.kind,
        semantics=model.problem(query, semantics).semantics,
        copies=copies if query.is_unbounded else None,
    )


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
    verdict = Replay(trace, _UNSEEN, _UNSEEN, attack, unsettled=unsettled, incomplete=incomplete)
    try:
        return _described(replayer, verdict)
    except TimeoutError:
        return verdict.without_runs()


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
