"""Which `get`s can show that a row is missing."""

from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Get, Input, Insert, Output, Process, children, nodes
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
