"""Substitution and unification for the translation to clauses, which must give up on terms that are huge as trees.

Clauses are sent to Prolog as text, where nothing is shared. So these functions count every occurrence of a subterm and
raise `TooLargeError` at a limit. Those of `unification.py` have no limit, and visit a shared subterm once.
"""

from collections.abc import Iterable

from twintrace.algebra.horn.unification import Bindings, variables
from twintrace.clock import check_deadline
from twintrace.model.horn import Message
from twintrace.model.limits import MAX_DEPTH

_MAX_NODES = 20_000


class TooLargeError(Exception):
    """The clauses would exceed a limit on their size. The text says which."""


def expanded(terms: Iterable[Message], bindings: Bindings) -> tuple[Message, ...]:
    """`terms` with each bound variable replaced by its value, repeatedly. Raises `TooLargeError`."""
    check_deadline()
    nodes = 0

    def walk(term: Message, depth: int) -> Message:
        nonlocal nodes
        while isinstance(term, int):
            if term not in bindings:
                return term
            term = bindings[term]
        nodes += 1
        if nodes > _MAX_NODES or depth > MAX_DEPTH:
            raise TooLargeError("its messages are too large")
        return term if len(term) == 1 else (term[0], *[walk(argument, depth + 1) for argument in term[1:]])

    return tuple([walk(term, 0) for term in terms])


def parts_of(terms: Iterable[Message]) -> list[Message]:
    """Every occurrence of a subterm in `terms`. They must come from `expanded`, which checks that they are small."""
    parts = list(terms)
    for part in parts:  # The loop appends the arguments of each part to this list.
        if not isinstance(part, int):
            parts += part[1:]
    return parts


def unified(one: Message, other: Message, bindings: Bindings) -> Bindings | None:
    """A copy of `bindings`, extended to a most general unifier of the two terms, or None. Raises `TooLargeError`."""
    bindings = dict(bindings)
    stack = [expanded((one, other), bindings)]
    while stack:
        one, other = stack.pop()
        if isinstance(one, int) or isinstance(other, int):
            one, other = expanded((one, other), bindings)
        if isinstance(other, int) and not isinstance(one, int):
            one, other = other, one
        if isinstance(one, int):
            if one != other:
                if one in variables([other]):
                    return None
                bindings[one] = other
        elif isinstance(other, int) or one[0] != other[0]:
            return None
        else:
            stack += zip(one[1:], other[1:], strict=True)
    return bindings
