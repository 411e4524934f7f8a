"""Sums under exclusive or, which is associative and commutative, has a unit, and cancels equal terms.

A sum is a set of *factors*, none of which is a sum or the unit. A message holds it in one form, so that equal messages
are the same object: `xor(a,xor(b,c))`, with the factors in order. No factor gives the unit, and one gives that factor.
"""

from collections.abc import Iterable
from functools import cmp_to_key

from twintrace.algebra.commutation import compare
from twintrace.model.terms import Term, subterms
from twintrace.model.theory import Xor

IN_ORDER = cmp_to_key(compare)


def factors(xor: Xor, message: Term) -> list[Term]:
    """The factors of `message`, in order. It must be in normal form."""
    return [] if message.symbol == xor.zero else xor.operands(message)


def sum_of(xor: Xor, messages: Iterable[Term]) -> Term:
    """The sum of `messages`, each of which must be in normal form."""
    odd: set[Term] = set()
    for message in messages:
        odd.symmetric_difference_update(factors(xor, message))
    ordered = sorted(odd, key=IN_ORDER)
    total = ordered.pop() if ordered else xor.zero()
    for factor in reversed(ordered):
        total = xor.plus(factor, total)
    return total


def with_normal_sums(xor: Xor, term: Term) -> Term:
    """`term`, which may be a recipe, with each sum flattened, cancelled and ordered. Nothing else is rewritten."""
    done: dict[Term, Term] = {}
    for part in subterms(term):
        arguments = tuple([done[argument] for argument in part.arguments])
        done[part] = sum_of(xor, arguments) if part.symbol == xor.plus else Term(part.symbol, arguments)
    return done[term]
