"""What a `get` can show: that a row is missing, and which row it took."""

from twintrace.analysis.shapes import Shapes
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import MISS, Bind, Get, Input, Insert, Let, Output, Process, bound_by, children, nodes
from twintrace.model.queries import Query


def gets_with_else(query: Query) -> frozenset[Get]:
    """Those whose `else` may do something. Taking any other `else` is as good as never acting."""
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
    """Whether the thread goes on in the same way with every row that fits."""
    from_row, rest = {get.variable}, get.test
    while isinstance(rest, Let) and (
        rest.otherwise is MISS or (isinstance(rest.pattern, Bind) and rest.term in from_row)
    ):
        from_row.update(bound_by(rest))
        rest = rest.then
    return from_row.isdisjoint(shapes.of(rest).free)
