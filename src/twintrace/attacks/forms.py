"""Chooses how to write a message that has several forms under a commutation equation.

For example, `exp(exp(g,a),b)` equals `exp(exp(g,b),a)`. Evaluation keeps only the least form, but a reader expects the
form in which the message was built, and the same one throughout a run.
"""

from collections.abc import Mapping, Sequence

from twintrace.algebra.rewriting import Values, normalised
from twintrace.model.terms import Term, substitute, subterms
from twintrace.model.theory import Theory


def forms_made(theory: Theory, values: Values) -> dict[Term, Term]:
    """Map each message in `values` whose head has a commutation equation to the first form in which it was built."""
    made: dict[Term, Term] = {}
    for term, message in values.items() if theory.commutations else ():
        if message and term.symbol in theory.commutations:
            made.setdefault(message, term.symbol(*[values[argument] or argument for argument in term.arguments]))
    return made


def as_made(terms: Sequence[Term], made: Mapping[Term, Term]) -> list[Term]:
    """Rewrite `terms` so that each subterm has the form that `made` records for it."""
    if not made:
        return list(terms)
    shown: dict[Term, Term] = {}
    for part in subterms(*terms):
        if part in made:
            shown[part] = part.symbol(*[substitute(argument, shown) for argument in made[part].arguments])
    return [substitute(term, shown) for term in terms]


def forms_in(theory: Theory, shown: Sequence[Term]) -> dict[Term, Term]:
    """A substitution that turns the normal form of each subterm of `shown` back into the form that it has there."""
    return {normalised(theory, part): part for part in subterms(*shown) if part.symbol in theory.commutations}
