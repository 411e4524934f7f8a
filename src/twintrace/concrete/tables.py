"""Which `get`s can show that a row is missing."""

from twintrace.model.processes import Get, Input, Insert, Output, nodes
from twintrace.model.queries import Query


def gets_with_else(query: Query) -> frozenset[Get]:
    """Those whose `else` may do something. Taking any other `else` is as good as never acting."""
    gets = [node for node in nodes(query.left, query.right) if isinstance(node, Get)] if query.has_tables else []
    return frozenset(
        get for get in gets if any(isinstance(node, Input | Output | Insert) for node in nodes(get.otherwise))
    )
