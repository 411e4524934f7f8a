"""Commutation equations, such as `exp(exp(g,x),y) = exp(exp(g,y),x)`.

An instance of such an equation has two forms. A message is always kept in the lesser one, so that equal messages are
the same object.
"""

from collections.abc import Iterator

from twintrace.algebra.matching import match
from twintrace.model.terms import Term, substitute, subterms
from twintrace.model.theory import Theory


def other_form(theory: Theory, term: Term) -> Term | None:
    """The other form of `term`, if a commutation equation applies at its top."""
    for commutation in theory.commutations.get(term.symbol, ()):
        binding = match(commutation.left, term, {})
        if binding is not None:
            return substitute(commutation.right, binding)
    return None


def least_form(theory: Theory, term: Term) -> Term:
    """The lesser of the two forms of `term`, compared at the first symbol where they differ.

    The arguments of `term` must already be in their least forms.
    """
    commuted = other_form(theory, term)
    return commuted if commuted and compare(commuted, term) < 0 else term


def compare(one: Term, other: Term) -> int:
    """Orders terms by the first symbol at which they differ. The result is -1, 0 or 1."""
    if one is other:
        return 0
    while one.symbol == other.symbol:
        one, other = next(pair for pair in zip(one.arguments, other.arguments, strict=True) if pair[0] is not pair[1])
    return -1 if one.symbol < other.symbol else 1


def parts_in_any_form(theory: Theory, *messages: Term) -> Iterator[Term]:
    """The subterms of `messages`, followed by their other forms and by the new subterms that those contain."""
    parts = dict.fromkeys(subterms(*messages))
    yield from parts
    if theory.commutations:
        yield from subterms(*[form for part in parts if (form := other_form(theory, part))], skip=parts)
