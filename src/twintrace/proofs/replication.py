"""Rewrites a process by the laws of `!`, which keep its traces. That may give the sides of a query one shape."""

from collections.abc import Mapping

from twintrace.model.limits import remembering
from twintrace.model.processes import Let, New, Parallel, Process, Replicate, with_children
from twintrace.model.shapes import Shapes


def absorbed(process: Process, spreading: bool) -> Process:
    """By `!!P = !P`, `!P | !P = !P` and `!P | P = !P`, and if `spreading` by `!(P | Q) = !P | !Q`."""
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
    """By the same laws, puts so many more of `!P`, and then so many of `P`, beside each `!P` that `spare` lists."""

    @remembering
    def walk(node: Process) -> Process:
        built = with_children(node, walk)
        if isinstance(built, Replicate) and node in spare:
            replications, copies = spare[node]
            return Parallel((built,) * (1 + replications) + (built.then,) * copies)
        return built

    return walk(process)


def _threads(process: Process) -> tuple[Process, ...]:
    return process.branches if isinstance(process, Parallel) else (process,)


def chain_length(process: Process) -> int:
    """How many `!`s stand at the top of `process`, with nothing but `new`s and tests between them."""
    length = 0
    while isinstance(process, New | Let | Replicate):
        length, process = length + isinstance(process, Replicate), process.then
    return length


def padded(process: Process, length: int) -> Process:
    """By `!P = !!P`, repeats the last `!` of each chain until that has `length`."""

    @remembering
    def walk(place: tuple[Process, int]) -> Process:
        node, above = place
        if not isinstance(node, Replicate):
            chained = node.then if isinstance(node, New | Let) else None
            return with_children(node, lambda child: walk((child, above if child is chained else 0)))
        copies = Replicate(walk((node.then, above + 1)), node.origin)
        for _ in range(0 if chain_length(node.then) else length - above - 1):
            copies = Replicate(copies, node.origin)
        return copies

    return walk((process, 0))
