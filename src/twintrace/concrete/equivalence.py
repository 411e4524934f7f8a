"""Static equivalence, decided one message at a time."""

from collections.abc import Iterator, Sequence
from itertools import filterfalse

from twintrace.concrete.frames import Check, Frame
from twintrace.concrete.recipes import last_invented, leaves, size
from twintrace.model.queries import Side
from twintrace.model.terms import Kind, Term, handle, invented, projection, substitute
from twintrace.model.theory import Theory
from twintrace.model.traces import Distinguisher


def distinguish(theory: Theory, left: Sequence[Term], right: Sequence[Term]) -> Distinguisher | None:
    """A small test that tells two frames of messages apart, or None if they are statically equivalent.

    Where one frame only continues the other, the test is the first handle that the shorter one lacks.
    """
    one = other = Frame.empty(theory)
    for left_message, right_message in zip(left, right, strict=False):
        one, other = one.extended(left_message), other.extended(right_message)
        if not still_equivalent(one, other):
            return smallest_test(one, other, last_invented(*left, *right))
    if len(left) == len(right):
        return None
    return Distinguisher("left" if len(left) > len(right) else "right", handle(len(one.messages) + 1))


def still_equivalent(one: Frame, other: Frame) -> bool:
    """Whether two frames are statically equivalent, given that they were before their last message."""
    return failed_check(one, other) is None


def failed_check(one: Frame, other: Frame) -> Check | None:
    """A check that the last message added to one of the frames, and that the other fails."""
    if one is other:
        return None
    return next(filterfalse(other.passes, one.checks), None) or next(filterfalse(one.passes, other.checks), None)


def smallest_test(left: Frame, right: Frame, taken: int) -> Distinguisher:
    """The shortest test found for two frames that their last message told apart. It invents names above `taken`."""
    tests = [*_failed_tests("left", left, right), *_failed_tests("right", right, left)]
    best = min(tests, key=lambda test: size(*recipes_in(test)))
    placeholders = [name for name in leaves(Kind.INVENTED, *recipes_in(best)) if name.symbol.number < 0]
    names = {name: invented(number) for number, name in enumerate(placeholders, taken + 1)}
    return Distinguisher(best.side, *[substitute(recipe, names) for recipe in recipes_in(best)])


def recipes_in(test: Distinguisher) -> tuple[Term, ...]:
    return (test.recipe, test.other) if test.other else (test.recipe,)


def _failed_tests(side: Side, passing: Frame, failing: Frame) -> Iterator[Distinguisher]:
    """The checks of `passing` that `failing` fails, and their like for the parts of tuples, which may be smaller."""
    checks = list(passing.checks)
    met = set()
    for check in checks:
        values = [failing.evaluate(recipe) for recipe in check]
        if None in values:
            yield Distinguisher(side, check[values.index(None)])
        elif values[0] is not values[1]:
            yield Distinguisher(side, *check)
            message = passing.evaluate(check.recipe)
            if message and message.symbol.kind is Kind.TUPLE and (message, *values) not in met:
                met.add((message, *values))
                length = message.symbol.arity
                checks += [Check(*[_part(recipe, place, length) for recipe in check]) for place in range(length)]


def _part(recipe: Term, place: int, length: int) -> Term:
    if recipe.symbol.kind is Kind.TUPLE:
        return recipe.arguments[place]
    return projection(place + 1, length)(recipe)
