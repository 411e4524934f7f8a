"""Tells the kinds of equation apart, and finds the directions in which one can rewrite."""

from collections import Counter

from twintrace.algebra.overlaps import is_variable, written_size
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Rule


def is_commutation(left: Term, right: Term) -> bool:
    """Whether `right` is `left` with two variables exchanged, and no variable occurs twice in `left`."""
    return len(_permuted_variables(left, right)) == 2 and _is_linear(left)


def unsupported(left: Term, right: Term) -> tuple[str, str] | None:
    """The error message and the hint, if this equation is of a kind that no direction turns into a rule."""
    if left is right:
        return "says nothing: its sides are the same", "remove it"
    if _is_associativity(left, right) or _is_associativity(right, left):
        return "is associativity, which is supported only as a law of exclusive or", "for a concatenation, use a tuple"
    if left.arguments and (moved := _permuted_variables(left, right)):
        fault = "repeats a variable" if len(moved) == 2 else f"moves {len(moved):,} variables"
        return fault, "an equation may exchange two variables, if no variable occurs twice on a side"
    return None


def can_rewrite(left: Term, right: Term) -> bool:
    """Whether `left -> right` could be the rule of an equation, judging by these two terms alone."""
    parts = set(subterms(right))
    is_closed = not any(map(is_variable, parts.difference(subterms(left))))
    return left.symbol.kind is Kind.CONSTRUCTOR and bool(left.arguments) and is_closed and left not in parts


def by_preference(directions: list[Rule]) -> list[Rule]:
    """The `directions` of one equation, best first. Of two that are as good, the earlier stays first.

    A search is complete for a rule that does not build. If both directions build, the one that shrinks its term is less
    likely to give the attacker new messages without end.
    """
    return sorted(directions, key=lambda rule: written_size(rule.right) if rule.builds else 0)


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
