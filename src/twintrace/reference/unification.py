"""Unification in which the holes of a trace, its invented names, count as variables."""

from twintrace.model.terms import Kind, Term

Unifier = dict[Term, Term]
"""Triangular: a value may hold unknowns that are keys themselves."""


def is_unknown(term: Term) -> bool:
    return term.symbol.kind in (Kind.VARIABLE, Kind.INVENTED)


def binds_hole(unifier: Unifier) -> bool:
    return any(unknown.symbol.kind is Kind.INVENTED for unknown in unifier)


def resolve(term: Term, unifier: Unifier) -> Term:
    """`term`, or the value of the unknown that it is, as far as its head."""
    while term in unifier:
        term = unifier[term]
    return term


def unify(one: Term, other: Term, unifier: Unifier) -> Unifier | None:
    """The most general extension of `unifier` that makes the two terms equal, if there is one."""
    unifier = unifier.copy()
    pairs = [(one, other)]
    done = set()
    while pairs:
        one, other = (resolve(term, unifier) for term in pairs.pop())
        if one is other or (one, other) in done:
            continue
        done.add((one, other))
        if not is_unknown(one):
            one, other = other, one
        if is_unknown(one):
            if _occurs(one, other, unifier):
                return None
            unifier[one] = other
        elif one.symbol == other.symbol:
            pairs += zip(one.arguments, other.arguments, strict=True)
        else:
            return None
    return unifier


def _occurs(unknown: Term, term: Term, unifier: Unifier) -> bool:
    stack, seen = [term], set()
    while stack:
        part = resolve(stack.pop(), unifier)
        if part not in seen:
            seen.add(part)
            stack += part.arguments
    return unknown in seen
