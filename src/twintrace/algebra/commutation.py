"""The two forms of an instance of a swap. A message is kept in the lesser, so equal messages are one object."""

from collections.abc import Iterator

from twintrace.algebra.matching import match
from twintrace.model.terms import Term, substitute, subterms
from twintrace.model.theory import Theory


def other_form(theory: Theory, term: Term) -> Term | None:
    """`term` with the two parts exchanged that a swap exchanges at its top, if one applies there."""
    for swap in theory.commutations.get(term.symbol, ()):
        binding = match(swap.left, term, {})
        if binding is not None:
            return substitute(swap.right, binding)
    return None


def least_form(theory: Theory, term: Term) -> Term:
    """For a `term` whose arguments are in their least forms. The first symbol that differs decides."""
    swapped = other_form(theory, term)
    if swapped is None or swapped is term:
        return term
    one, other = term, swapped
    while one.symbol == other.symbol:
        one, other = next(pair for pair in zip(one.arguments, other.arguments, strict=True) if pair[0] is not pair[1])
    return term if one.symbol < other.symbol else swapped


def parts_in_any_form(theory: Theory, *messages: Term) -> Iterator[Term]:
    """The subterms of `messages`, then their other forms, with the subterms that only those have."""
    parts = dict.fromkeys(subterms(*messages))
    yield from parts
    if theory.commutations:
        yield from subterms(*[form for part in parts if (form := other_form(theory, part))], skip=parts)
