"""Bounded instances of a query."""

from collections.abc import Callable
from dataclasses import replace

from twintrace.model.limits import MAX_NODES, allow_deep_recursion
from twintrace.model.processes import NIL, Parallel, Process, Replicate, children, with_children
from twintrace.model.queries import Model, Query


class TooManyCopiesError(Exception):
    """An instance would have more than `MAX_NODES` nodes."""


def bounded(process: Process, copies: Callable[[Replicate], int]) -> Process:
    """`process` with so many copies in place of each `!`. Raises `TooManyCopiesError`."""
    allow_deep_recursion()
    done: dict[Process, Process] = {}
    sizes: dict[Process, int] = {}

    def walk(node: Process) -> Process:
        if node not in done:
            built = with_children(node, walk)
            count = copies(node) if isinstance(node, Replicate) else 1
            own = not isinstance(node, Replicate | Parallel)
            sizes[node] = own + count * sum([sizes[child] for child in children(node)])
            if sizes[node] > MAX_NODES:
                raise TooManyCopiesError
            if isinstance(built, Replicate):
                built = Parallel((built.then,) * count) if count > 1 else built.then if count else NIL
            done[node] = built
        return done[node]

    return walk(process)


def with_copies(query: Query, copies: int) -> Query:
    """`query` with `!^copies` for each `!`. Raises `TooManyCopiesError`."""
    if not query.is_unbounded:
        return query
    return replace(query, left=bounded(query.left, lambda _: copies), right=bounded(query.right, lambda _: copies))


def asked_with_copies(model: Model, query: Query, copies: int | None) -> Query:
    """What the option `copies` makes of `query`. Raises `InputError`."""
    try:
        return query if copies is None else with_copies(query, copies)
    except TooManyCopiesError:
        message = f"with {copies:,} copies, a process of query {query.number} has more than {MAX_NODES:,} nodes"
        raise model.error(message, query.origin, "ask for fewer copies: nested `!`s multiply") from None
