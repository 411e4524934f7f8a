"""Showing an instance of a swap in the form in which it was made, and in one form throughout a run."""

from collections.abc import Mapping, Sequence

from twintrace.algebra.rewriting import Values, normalised
from twintrace.model.terms import Term, substitute, subterms
from twintrace.model.theory import Theory


def forms_made(theory: Theory, values: Values) -> dict[Term, Term]:
    """For each message that a term of `values` makes with the head of a swap, the first form in which one does."""
    made: dict[Term, Term] = {}
    for term, message in values.items() if theory.commutations else ():
        if message and term.symbol in theory.commutations:
            made.setdefault(message, term.symbol(*[values[argument] or argument for argument in term.arguments]))
    return made


def as_made(terms: Sequence[Term], made: Mapping[Term, Term]) -> list[Term]:
    """`terms`, with each part in the form that `made` gives it."""
    if not made:
        return list(terms)
    shown: dict[Term, Term] = {}
    for part in subterms(*terms):
        if part in made:
            shown[part] = part.symbol(*[substitute(argument, shown) for argument in made[part].arguments])
    return [substitute(term, shown) for term in terms]


def forms_in(theory: Theory, shown: Sequence[Term]) -> dict[Term, Term]:
    """What turns least forms into those of `shown`."""
    return {normalised(theory, part): part for part in subterms(*shown) if part.symbol in theory.commutations}
