"""Rewrites a process by laws of `!` that keep its traces, so that the two sides of a query may fork alike."""

from collections.abc import Mapping

from twintrace.analysis.shapes import Shapes
from twintrace.clock import check_deadline
from twintrace.model.limits import remembering
from twintrace.model.processes import Insert, Let, New, Parallel, Process, Replicate, with_children

_MOST_PADDING = 10_000  # The most `!`s that `padded` adds to one process.


def absorbed(process: Process, spreading: bool) -> Process:
    """Simplifies by `!!P = !P`, `!P | !P = !P` and `!P | P = !P`, and if `spreading` also by `!(P | Q) = !P | !Q`."""
    shapes = Shapes()

    @remembering
    def walk(node: Process) -> Process:
        match node := with_children(node, walk):
            case Replicate(then=Replicate() as inner):
                return inner
            case Replicate(then=Parallel(branches)) if spreading:
                return fork([one if isinstance(one, Replicate) else Replicate(one, node.origin) for one in branches])
            case Parallel(branches):
                return fork([inner for one in branches for inner in _threads(one)])
        return node

    def fork(threads: list[Process]) -> Process:
        check_deadline()
        copied = {shapes.of(one.then): one for one in reversed(threads) if isinstance(one, Replicate)}
        spare = copied.copy()
        kept = [
            one
            for one in threads
            if (spare.pop(shapes.of(one.then), None) if isinstance(one, Replicate) else shapes.of(one) not in copied)
        ]
        return Parallel(tuple(kept)) if kept[1:] else kept[0]

    return walk(process)


def unfolded(process: Process, spare: Mapping[Process, tuple[int, int]]) -> Process:
    """Replaces each `!P` that `spare` maps to `(m, n)` by a fork of itself, m more `!P` and n copies of `P`."""

    @remembering
    def walk(node: Process) -> Process:
        built = with_children(node, walk)
        if isinstance(built, Replicate) and node in spare:
            replications, copies = spare[node]
            return Parallel((built, *[built] * replications, *[built.then] * copies))
        return built

    return walk(process)


def _threads(process: Process) -> tuple[Process, ...]:
    return process.branches if isinstance(process, Parallel) else (process,)


def _starts_a_chain(process: Process) -> bool:
    while isinstance(process, New | Let | Insert):
        process = process.then
    return isinstance(process, Replicate)


def padded(process: Process, length: int) -> Process:
    """Adds `!`s, by the law `!P = !!P`, until each chain has at least `length` of them.

    A chain is a sequence of nested `!`s with only `new`s, tests and `insert`s between them. If too many `!`s would be
    added, as with many short chains beside a long one, `process` is returned unchanged.
    """
    added = 0

    @remembering
    def walk(place: tuple[Process, int]) -> Process:
        nonlocal added
        node, above = place
        if not isinstance(node, Replicate):
            chained = node.then if isinstance(node, New | Let | Insert) else None
            return with_children(node, lambda child: walk((child, above if child is chained else 0)))
        copies = Replicate(walk((node.then, above + 1)), node.origin)
        missing = 0 if _starts_a_chain(node.then) else max(0, length - above - 1)
        added += missing
        for _ in range(missing if added <= _MOST_PADDING else 0):
            copies = Replicate(copies, node.origin)
        return copies

    result = walk((process, 0))
    return result if added <= _MOST_PADDING else process
