"""Recognises the laws of exclusive or among the equations of a model, under any names and in either direction."""

from enum import Enum
from typing import NamedTuple

from twintrace.algebra.overlaps import is_variable
from twintrace.algebra.rewriting import evaluate
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Theory, Xor


class XorLaw(Enum):
    """The four laws that define exclusive or. Each value writes its law for a function `f` and a `zero`."""

    ASSOCIATIVE = "{f}({f}(x,y),z) = {f}(x,{f}(y,z))"
    COMMUTATIVE = "{f}(x,y) = {f}(y,x)"
    UNIT = "{f}(x,{zero}) = x"
    NILPOTENT = "{f}(x,x) = {zero}"


class Stated(NamedTuple):
    """An equation that is `law` for the function `plus`. Two of the laws name a constant, which is `zero`."""

    law: XorLaw
    plus: Symbol
    zero: Symbol | None = None


def stated(left: Term, right: Term) -> Stated | None:
    """Which of the four laws the equation is, if any."""
    return _stated(left, right) or _stated(right, left)


def _stated(left: Term, right: Term) -> Stated | None:
    plus = left.symbol
    if not is_binary_function(plus):
        return None
    first, second = left.arguments
    if first.symbol == plus and _are_distinct_variables(*first.arguments, second):
        if right is plus(first.arguments[0], plus(first.arguments[1], second)):
            return Stated(XorLaw.ASSOCIATIVE, plus)
    elif _are_distinct_variables(first, second) and right is plus(second, first):
        return Stated(XorLaw.COMMUTATIVE, plus)
    elif first is second and is_variable(first) and _is_constant(right):
        return Stated(XorLaw.NILPOTENT, plus, right.symbol)
    elif is_variable(right) and right in left.arguments and _is_constant(other := second if right is first else first):
        return Stated(XorLaw.UNIT, plus, other.symbol)
    return None


def cancelled(left: Term, right: Term) -> Symbol | None:
    """The function f, if the law is `g(f(x,y),y) = x`, with the arguments of g and of f in any order. g may be f."""
    if len(left.arguments) == 2:
        for inner, key in (left.arguments, left.arguments[::-1]):
            has_both = inner.arguments in ((right, key), (key, right))
            if has_both and is_binary_function(inner.symbol) and _are_distinct_variables(right, key):
                return inner.symbol
    return None


def follows(xor: Xor, left: Term, right: Term) -> bool:
    """Whether the four laws imply the equation. They do if its sides have one normal form, variables and all."""
    normal = evaluate(Theory((), {}, xor=xor), left, {})
    return normal is not None and normal is normal_form(xor, right)


def normal_form(xor: Xor, term: Term) -> Term:
    """`term` with each sum in its normal form. A term that holds a destructor is left as it is."""
    return evaluate(Theory((), {}, xor=xor), term, {}) or term


def holds_sum(plus: Symbol, *terms: Term) -> bool:
    return any(part.symbol == plus for part in subterms(*terms))


def is_binary_function(symbol: Symbol) -> bool:
    return symbol.kind is Kind.CONSTRUCTOR and symbol.arity == 2


def _is_constant(term: Term) -> bool:
    return not term.arguments and term.symbol.kind in (Kind.CONSTRUCTOR, Kind.NAME)


def _are_distinct_variables(*terms: Term) -> bool:
    return all(map(is_variable, terms)) and len(set(terms)) == len(terms)
