"""Whether the paper's reduction applies to a query, and if not, why."""

from collections import Counter
from functools import lru_cache
from typing import assert_never

from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import (
    Choice,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Origin,
    Output,
    Parallel,
    Phase,
    Process,
    Replicate,
    children,
    nodes,
)
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Term
from twintrace.model.theory import Theory

_Actions = dict[tuple[bool, Term, int], Origin]


class Obstacle(Exception):
    """Why a process is not determinate, or has no equivalence by session. The text includes the line of `origin`."""

    def __init__(self, phrase: str, origin: Origin) -> None:
        super().__init__(phrase)
        self.origin = origin


def obstacle(problem: Problem) -> Obstacle | None:
    """Why the query is not an equivalence of determinate processes, or None if it is one."""
    query = problem.query
    if query.kind == "trace_incl":
        return Obstacle(f"compression is not exact for trace_incl, line {query.origin.line}", query.origin)
    return process_obstacle(problem.theory, query.left) or process_obstacle(problem.theory, query.right)


@lru_cache(maxsize=4)  # Many steps of a query ask, and all the claims of a file are about one process.
def process_obstacle(theory: Theory, process: Process) -> Obstacle | None:
    """Why `process` does not count as determinate, or None if it does.

    Its channels must be public constants, and no parallel threads may share a channel and a direction in one phase. It
    must have no `+` and no table, and may have a `!` only if each copy gets a channel of its own. A `get` that has
    the patterns of its rows counts as a test. It has a feature of its own, which only saturation supports.
    """
    allow_deep_recursion()
    parents = Counter([child for node in nodes(process) for child in children(node)])
    try:
        _actions(theory, process, {node: None for node, count in parents.items() if count > 1})
    except Obstacle as found:
        return found
    return None


def _actions(theory: Theory, process: Process, shared: dict[Process, _Actions | None]) -> _Actions:
    """Like `_collected`, but a node that is a key of `shared` is visited only once."""
    if process not in shared:
        return _collected(theory, process, shared)
    if (known := shared[process]) is None:
        known = shared[process] = _collected(theory, process, shared)
    return known.copy()


def _collected(theory: Theory, process: Process, shared: dict[Process, _Actions | None]) -> _Actions:
    """Maps each action of `process` to where it is written. Raises `Obstacle` if `process` is not determinate.

    An action is a triple: whether it is an input, its channel, and its phase. Phase 0 stands for the phase in which
    `process` starts.
    """
    match process:
        case Input() | Output():
            _check_channel(theory, process)
        case Let() | New() | Nil() | Parallel() | Phase() | Miss():
            pass
        case Insert() | Get():
            if isinstance(process, Insert) or process.rows is None:
                raise Obstacle(f"there is a table, line {process.origin.line}", process.origin)
        case Replicate():
            if process.channel is None:
                raise Obstacle(f"there are any number of copies (!), line {process.origin.line}", process.origin)
        case Choice():
            raise Obstacle(f"there is a choice (+), line {process.origin.line}", process.origin)
        case _:
            assert_never(process)
    actions: _Actions = {}
    for child in children(process):
        fewer, actions = sorted((actions, _actions(theory, child, shared)), key=len)
        for action, origin in fewer.items():
            if isinstance(process, Parallel) and action in actions:
                raise _shared(action, *sorted((origin, actions[action])))
            actions.setdefault(action, origin)
    if isinstance(process, Input | Output):
        actions[isinstance(process, Input), process.channel, 0] = process.origin
    elif isinstance(process, Replicate) and process.channel:
        actions[True, process.channel, 0] = process.origin
    elif isinstance(process, Phase):
        return {(reads, on, phase or process.number): origin for (reads, on, phase), origin in actions.items()}
    return actions


def is_public_constant(theory: Theory, channel: Term) -> bool:
    symbol = channel.symbol
    return not (symbol.arity or symbol.private or symbol.kind == Kind.VARIABLE or symbol in theory.rules)


def _check_channel(theory: Theory, process: Input | Output) -> None:
    channel = process.channel
    if not is_public_constant(theory, channel):
        phrase = "a channel is computed" if channel.arguments else f"the channel {channel} is not a public constant"
        raise Obstacle(f"{phrase}, line {process.origin.line}", process.origin)


def _shared(action: tuple[bool, Term, int], first: Origin, second: Origin) -> Obstacle:
    reads, channel, _ = action
    lines = f"both at line {first.line}" if first.line == second.line else f"lines {first.line} and {second.line}"
    return Obstacle(f"two threads {'read' if reads else 'write'} on {channel}, {lines}", second)
