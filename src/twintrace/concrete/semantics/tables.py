"""Analyses of `get`: whether a missing row can be observed, and whether it matters which row is taken."""

from twintrace.analysis.shapes import Shapes
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import MISS, Bind, Get, Input, Insert, Let, Output, Process, bound_by, children, nodes
from twintrace.model.queries import Query


def gets_with_else(query: Query) -> frozenset[Get]:
    """The `get`s whose `else` may lead to an input, an output or an `insert`.

    Any other `else` can be ignored: a thread that takes it looks like one that still waits at the `get`.
    """
    allow_deep_recursion()
    known: dict[Process, bool] = {}

    def acts(process: Process) -> bool:
        if process not in known:
            below = [acts(child) for child in children(process)]
            known[process] = isinstance(process, Input | Output | Insert) or any(below)
        return known[process]

    gets = [node for node in nodes(query.left, query.right) if isinstance(node, Get)] if query.has_tables else []
    return frozenset([get for get in gets if acts(get.otherwise)])


def forgets_its_row(get: Get, shapes: Shapes) -> bool:
    """Whether the thread continues in the same way with every row that passes the test of `get`.

    That is so for `get t(=a, x) in P` if P does not use x.
    """
    from_row, rest = {get.variable}, get.test
    while isinstance(rest, Let) and (
        rest.otherwise is MISS or (isinstance(rest.pattern, Bind) and rest.term in from_row)
    ):
        from_row.update(bound_by(rest))
        rest = rest.then
    return from_row.isdisjoint(shapes.of(rest).free)
