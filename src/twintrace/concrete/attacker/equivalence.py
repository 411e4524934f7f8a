"""Static equivalence, decided one message at a time."""

from collections.abc import Iterator, Sequence
from itertools import filterfalse

from twintrace.algebra.sums import factors, sum_of
from twintrace.analysis.shapes import Shapes
from twintrace.concrete.attacker.frames import Check, Frame
from twintrace.concrete.attacker.recipes import last_invented, leaves
from twintrace.model.errors import IncompleteError
from twintrace.model.queries import Side
from twintrace.model.terms import Kind, Term, handle, invented, projection, size, substitute
from twintrace.model.theory import Theory, Xor
from twintrace.model.traces import Distinguisher


def distinguish(theory: Theory, left: Sequence[Term], right: Sequence[Term]) -> Distinguisher | None:
    """A small test that tells two frames apart, or None if they are statically equivalent.

    If the frames are equivalent as far as the shorter one goes, the test is the first handle that the shorter one
    lacks. Raises IncompleteError if no test is found but a rewrite rule may hide one.
    """
    one = other = Frame.empty(theory)
    doubt = None
    for left_message, right_message in zip(left, right, strict=False):
        one, other = one.extended(left_message), other.extended(right_message)
        if not still_equivalent(one, other):
            return smallest_test(one, other, last_invented(*left, *right))
        doubt = doubt or doubt_between(one, other)
    if len(left) == len(right):
        if doubt:
            raise IncompleteError(doubt)
        return None
    return Distinguisher("left" if len(left) > len(right) else "right", handle(len(one.messages) + 1))


def still_equivalent(one: Frame, other: Frame) -> bool:
    """Whether no test is found that separates two frames, given that none did before their last messages.

    Under some rewrite rules a test may be missed. `doubt_between` says whether that is possible for these frames.
    """
    return failed_check(one, other) is None


def failed_check(one: Frame, other: Frame) -> Check | None:
    """A test that the last message has added to one of the frames, and that fails in the other."""
    if one is other:
        return None
    failed = next(filterfalse(other.passes, _checks(one, other)), None)
    return failed or next(filterfalse(one.passes, _checks(other, one)), None)


def doubt_between(one: Frame, other: Frame) -> str | None:
    """Why `still_equivalent` may have missed a test that separates two frames. None if it cannot have missed one."""
    doubt = one.doubt or other.doubt
    for recipe in one.ordered + other.ordered:
        rules = [rule for frame in (one, other) if (rule := frame.rule_at(recipe))]
        if len({rule.tier for rule in rules}) > 1:
            late = max(rules, key=lambda rule: rule.tier)
            doubt = doubt or f"the rule `{late}` applies in one frame where an earlier rule applies in the other"
    if doubt is None:
        return None
    shapes = Shapes()
    is_renaming = len({shapes.of_terms(None, frame.messages, Kind.FRESH).number for frame in (one, other)}) == 1
    return None if is_renaming else doubt


def _checks(frame: Frame, other: Frame) -> list[Check]:
    """The tests that the last message has added to `frame`, to be tried on `other`.

    A rule after `otherwise` matches too many terms to list its instances. So more tests come from `other.ordered`, the
    recipes that apply a symbol with such a rule. Each is evaluated in `frame`, and gives the test that it equals the
    recipe that `frame` has for the resulting message.
    """
    if not other.ordered:
        return frame.checks
    known = [(recipe, (message := frame.evaluate(recipe)) and frame.deduce(message)) for recipe in other.ordered]
    return frame.checks + [Check(recipe, twin) for recipe, twin in known if twin]


def smallest_test(left: Frame, right: Frame, taken: int) -> Distinguisher:
    """The shortest test found for two frames that differ only since their last messages.

    Any names that the test invents are numbered above `taken`.
    """
    tests = [*_failed_tests("left", left, right), *_failed_tests("right", right, left)]
    best = min(tests, key=lambda test: size(*recipes_in(test)))
    placeholders = [name for name in leaves(Kind.INVENTED, *recipes_in(best)) if name.symbol.number < 0]
    names = {name: invented(number) for number, name in enumerate(placeholders, taken + 1)}
    best = Distinguisher(best.side, *[substitute(recipe, names) for recipe in recipes_in(best)])
    return _regrouped(left.theory.xor, best) if left.theory.xor else best


def _regrouped(xor: Xor, test: Distinguisher) -> Distinguisher:
    """The same test, with the operands of its sums moved across the `=` so that it is easy to read.

    The messages are compared with what the attacker has made up, if it adds any such thing. Otherwise, in a long
    test, the last message is compared with the earlier ones.
    """
    parts = [part for recipe in recipes_in(test) for part in factors(xor, recipe)]
    if not test.other or xor.plus not in (test.recipe.symbol, test.other.symbol) or len(set(parts)) < len(parts):
        return test
    latest = {part: max([0, *[used.symbol.number for used in leaves(Kind.HANDLE, part)]]) for part in parts}
    if 0 not in latest.values() and len(parts) < 4:
        return test
    first = 1 if 0 in latest.values() else max(latest.values())
    newer, older = [part for part in parts if latest[part] >= first], [part for part in parts if latest[part] < first]
    return Distinguisher(test.side, sum_of(xor, newer), sum_of(xor, older)) if newer and older else test


def recipes_in(test: Distinguisher) -> tuple[Term, ...]:
    return (test.recipe, test.other) if test.other else (test.recipe,)


def _failed_tests(side: Side, passing: Frame, failing: Frame) -> Iterator[Distinguisher]:
    """The tests of `passing` that fail in `failing`. Tuples are also compared part by part, which may be shorter."""
    checks = list(_checks(passing, failing))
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
