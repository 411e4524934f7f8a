"""Tells which equations are swaps, and names the kind of one that is neither a swap nor a rule."""

from twintrace.model.terms import Term, subterms
from twintrace.syntax.overlaps import is_variable, positions


def is_swap(left: Term, right: Term) -> bool:
    return len(_moved(left, right)) == 2 and _is_linear(left)


def unsupported(left: Term, right: Term) -> tuple[str, str]:
    """The fault of an equation that neither reduces nor swaps, and a hint."""
    if left is right:
        return "says nothing: its sides are the same", "remove it"
    if left in set(subterms(right)):
        return "grows without end", "an equation rewrites from left to right: put the larger side first"
    if _regroups(left, right) or _regroups(right, left):
        return (
            "is associativity, which is not supported",
            "nor are XOR and groups, which need it: use a tuple for a concatenation, and encryption for a one-time pad",
        )
    if moved := _moved(left, right):
        fault = "repeats a variable" if len(moved) == 2 else f"moves {len(moved):,} variables"
        return fault, "an equation may swap two variables, if no variable occurs twice on a side"
    return (
        "builds a new term, as re-encryption and homomorphism do, which an equation may not",
        "make its function a destructor, with `reduc`: it then fails where no rule applies. "
        "For Diffie-Hellman, write `exp(exp(g,x),y) = exp(exp(g,y),x)`",
    )


def _moved(left: Term, right: Term) -> list[Term]:
    """The variables that change places, if `right` is `left` with its variables permuted."""
    images: dict[Term, Term] = {}
    for (one, _), (two, _) in zip(positions(left), positions(right), strict=False):
        if is_variable(one) and is_variable(two):
            if images.setdefault(one, two) is not two:
                return []
        elif one.symbol != two.symbol:
            return []
    return [old for old, new in images.items() if old is not new] if set(images.values()) == set(images) else []


def _is_linear(term: Term) -> bool:
    variables = [part for part, _ in positions(term) if is_variable(part)]
    return len(variables) == len(set(variables))


def _regroups(left: Term, right: Term) -> bool:
    """Whether they are `f(f(x,y),z)` and `f(x,f(y,z))`."""
    head = left.symbol
    if head.arity != 2 or left.arguments[0].symbol != head:
        return False
    first, second = left.arguments[0].arguments
    return right is head(first, head(second, left.arguments[1]))
