"""Recognises commutation equations, and explains why an equation of any other unsupported kind is refused."""

from collections import Counter

from twintrace.algebra.overlaps import is_variable
from twintrace.model.terms import Term, subterms


def is_commutation(left: Term, right: Term) -> bool:
    """Whether `right` is `left` with two variables exchanged, and no variable occurs twice in `left`."""
    return len(_permuted_variables(left, right)) == 2 and _is_linear(left)


def unsupported(left: Term, right: Term) -> tuple[str, str]:
    """The error message and the hint for an equation that neither reduces nor is a commutation equation."""
    if left is right:
        return "says nothing: its sides are the same", "remove it"
    if left in set(subterms(right)):
        return "grows without end", "an equation rewrites from left to right: put the larger side first"
    if _is_associativity(left, right) or _is_associativity(right, left):
        return (
            "is associativity, which is not supported",
            "nor are XOR and groups, which need it: use a tuple for a concatenation, and encryption for a one-time pad",
        )
    if moved := _permuted_variables(left, right):
        fault = "repeats a variable" if len(moved) == 2 else f"moves {len(moved):,} variables"
        return fault, "an equation may exchange two variables, if no variable occurs twice on a side"
    return (
        "builds a new term, as re-encryption and homomorphism do, which an equation may not",
        "make its function a destructor, with `reduc`: it then fails where no rule applies. "
        "For Diffie-Hellman, write `exp(exp(g,x),y) = exp(exp(g,y),x)`",
    )


def _permuted_variables(left: Term, right: Term) -> list[Term]:
    """The variables that change places, if `right` is `left` with its variables permuted."""
    images: dict[Term, Term] = {}
    pairs = [(left, right)]
    while pairs:
        one, two = pairs.pop()
        if one not in images and (one.symbol == two.symbol or (is_variable(one) and is_variable(two))):
            images[one] = two
            pairs += zip(one.arguments, two.arguments, strict=True)
        elif images.get(one) is not two:
            return []
    renaming = {old: new for old, new in images.items() if is_variable(old)}
    return [old for old, new in renaming.items() if old is not new] if set(renaming.values()) == set(renaming) else []


def _is_linear(term: Term) -> bool:
    uses = Counter(argument for part in subterms(term) for argument in part.arguments)
    return not any(map(is_variable, subterms(*[part for part, count in uses.items() if count > 1])))


def _is_associativity(left: Term, right: Term) -> bool:
    """Whether `left` is `f(f(x,y),z)` and `right` is `f(x,f(y,z))`."""
    head = left.symbol
    if head.arity != 2 or left.arguments[0].symbol != head:
        return False
    first, second = left.arguments[0].arguments
    return right is head(first, head(second, left.arguments[1]))
