"""Bounded instances of a query, in which each `!` is replaced by a fixed number of copies."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from twintrace.analysis.shapes import Shapes
from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_NODES, allow_deep_recursion, remembering
from twintrace.model.processes import NIL, Parallel, Process, Replicate, children, nodes, with_children
from twintrace.model.queries import Model, Query


class TooManyCopiesError(Exception):
    """An instance would have more than `MAX_NODES` nodes."""


def bounded(process: Process, copies: Mapping[Replicate, int], otherwise: int, only_written: bool = False) -> Process:
    """Replaces each `!` by as many copies as `copies` gives it, or by `otherwise` copies if it is not listed there.

    With `only_written`, only a `!` that the user wrote is replaced, and one that `syntax/` added in translating the
    model stays. Raises `TooManyCopiesError`.
    """
    allow_deep_recursion()
    sizes: dict[Process, int] = {}

    @remembering
    def walk(node: Process) -> Process:
        built = with_children(node, walk)
        stays = only_written and isinstance(node, Replicate) and not node.is_written
        count = copies.get(node, otherwise) if isinstance(node, Replicate) and not stays else 1
        own = not isinstance(node, Replicate | Parallel)
        sizes[node] = own + count * sum([sizes[child] for child in children(node)])
        if sizes[node] > MAX_NODES:
            raise TooManyCopiesError
        if isinstance(built, Replicate) and not stays:
            return Parallel((built.then,) * count) if count > 1 else built.then if count else NIL
        return built

    return walk(process)


def with_copies(query: Query, copies: int, only_written: bool = False) -> Query:
    """`query` with `!^copies` for each `!`. Raises `TooManyCopiesError`."""
    if not query.is_unbounded:
        return query
    left = bounded(query.left, {}, copies, only_written)
    right = left if query.claim else bounded(query.right, {}, copies, only_written)
    return replace(query, left=left, right=right)


def has_added_replication(query: Query) -> bool:
    """Whether the query has a `!` that the user did not write. The option `copies` does not bound such a `!`."""
    return any(isinstance(node, Replicate) and not node.is_written for node in nodes(query.left, query.right))


def counts_sessions(query: Query) -> bool:
    """Whether one side has more `!`s, as in a query for unlinkability. One bound for all gives it more sessions."""
    allow_deep_recursion()

    @remembering
    def replications(node: Process) -> int:
        return isinstance(node, Replicate) + sum([replications(child) for child in children(node)])

    left, right = replications(query.left), replications(query.right)
    return left != right and 0 not in (left, right)


def has_fewer_copies(process: Process, other: Process) -> bool:
    """Whether `process` is `other` with one copy for each `!` below another `!`. Then `other` has all its runs."""
    if inner_replications(process) or not (inner := inner_replications(other)):
        return False
    allow_deep_recursion()

    @remembering
    def walk(node: Process) -> Process:
        built = with_children(node, walk)
        return built.then if isinstance(built, Replicate) and node in inner else built

    shapes = Shapes()
    return shapes.of(process) == shapes.of(walk(other))


def inner_replications(process: Process) -> set[Replicate]:
    """The `!`s of `process` that lie below another."""
    bodies = [node.then for node in nodes(process) if isinstance(node, Replicate)]
    return {node for node in nodes(*bodies) if isinstance(node, Replicate)}


def outer_replications(process: Process) -> set[Replicate]:
    """The `!`s of `process` that have another below them."""
    allow_deep_recursion()

    @remembering
    def has_replication(node: Process) -> bool:
        return isinstance(node, Replicate) or True in [has_replication(child) for child in children(node)]

    return {node for node in nodes(process) if isinstance(node, Replicate) and has_replication(node.then)}


def check_copies(copies: int | None) -> None:
    if copies is not None and copies < 1:
        raise InputError(f"the number of copies must be at least 1, not {copies}")


def asked_with_copies(model: Model, query: Query, copies: int | None, only_written: bool = True) -> Query:
    """`query` as the option `copies` bounds it, or unchanged if that is None. Raises `InputError`."""
    check_copies(copies)
    try:
        return query if copies is None else with_copies(query, copies, only_written)
    except TooManyCopiesError:
        message = f"with {copies:,} copies, a process of query {query.number} has more than {MAX_NODES:,} nodes"
        raise model.error(message, query.origin, "ask for fewer copies: nested `!`s multiply") from None


def most_copies(*processes: Process) -> int:
    """The greatest number of copies of one thread in any one parallel composition."""
    forks = [node for node in nodes(*processes) if isinstance(node, Parallel)]
    return max([count for fork in forks for count in Counter(fork.branches).values()], default=1)


def trimmed(process: Process, copies: int) -> Process:
    """`process` with at most `copies` copies of each thread in each parallel composition."""
    allow_deep_recursion()

    @remembering
    def walk(node: Process) -> Process:
        built = with_children(node, walk)
        if isinstance(built, Parallel):
            counts = Counter(built.branches)
            return Parallel(tuple([thread for thread, count in counts.items() for _ in range(min(count, copies))]))
        return built

    return walk(process)
