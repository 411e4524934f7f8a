"""The ways through a run of tests, on one side, and what each way says about that side's inputs."""

from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple, TypeVar

from twintrace.algebra.horn.equality import Equality
from twintrace.algebra.horn.trees import TooLargeError, expanded, parts_of, unified
from twintrace.algebra.horn.unification import Bindings, match, variables
from twintrace.model.horn import Message, Negative

_Item = TypeVar("_Item")

Rules = tuple[tuple[Message, Message], ...]

_MAX_WAYS = 20_000


class Branch(NamedTuple):
    """The `inputs` so far, under `bindings`, meet the `negatives`."""

    inputs: tuple[Message, ...]
    bindings: Bindings
    negatives: tuple[Negative, ...]


class Step(NamedTuple):
    """`term` rewrites to `result` by one of the `rules`, or with no rules is `result`. Rules have fresh variables.

    A `total` step applies an `equation` symbol: where no rule applies, it does not fail, and `result` is `term`. Or the
    tiers in `later` are tried. If `every` is set, rules that overlap give the forms of one message, and all are needed.
    """

    term: Message
    result: Message
    rules: Rules | None = None
    total: bool = False
    later: tuple[Rules, ...] = ()
    every: bool = False


def branches(steps: Sequence[Step], branch: Branch, equality: Equality) -> list[tuple[bool, Branch]]:
    """Covers every run of `steps`, each branch with whether they all pass. If not, their results mean nothing."""
    steps = list(steps)
    for index in reversed(range(len(steps))):
        if steps[index].total and not _may_stay(steps, index, branch):
            steps[index] = steps[index]._replace(total=False)
    return few(_branches(steps, branch, equality))


def _is_plain(step: Step) -> bool:
    return not (step.total or step.later)


def _branches(steps: list[Step], branch: Branch, equality: Equality) -> Iterator[tuple[bool, Branch]]:
    if not steps:
        yield True, branch
    elif partial := list(takewhile(_is_plain, steps)):
        for passed, after in _test(partial, branch, equality):
            yield from _branches(steps[len(partial) :], after, equality) if passed else [(False, after)]
    else:
        step, *rest = steps
        otherwise = step._replace(rules=step.later[0], later=step.later[1:]) if step.later else Step(*step[:2])
        for reduced, after in _test([step], branch, equality):
            yield from _branches(rest if reduced else [otherwise, *rest], after, equality)


def _may_stay(steps: list[Step], index: int, branch: Branch) -> bool:
    """False only if `steps` fail whenever no rule applies at `index`. That step may then as well fail at once.

    One else branch takes the place of several special cases of it, which tend to feed one another without end.
    """
    step = steps[index]
    staying = [*steps[:index], Step(step.term, step.result), *steps[index + 1 :]]
    ways = solutions([other for other in staying if _is_plain(other)], branch.bindings)
    return not all(_rewritten(step, way)[1] for way in ways)


def _test(steps: list[Step], branch: Branch, equality: Equality) -> list[tuple[bool, Branch]]:
    """A branch for each way to pass, and one that denies them all, unless a way asks nothing of the inputs.

    A run passes with its messages in normal form, and so by unification. It fails only if it does up to the swaps.
    """
    unknowns = tuple(variables(expanded(branch.inputs, branch.bindings)))
    ways = solutions(steps, branch.bindings)
    denied = _solutions_up_to(equality, steps, branch.bindings) if equality.commutations else ways
    sure = next((way for way in denied if _stay_apart(unknowns, way)), None)
    if sure is not None and not equality.commutations:
        ways = [sure]
    passed = [(True, branch._replace(bindings=way)) for way in ways or denied]  # lest it read as a thread that stops
    if sure is not None:
        return passed
    denials = dict.fromkeys([_denial(unknowns, way) for way in denied])
    return [*passed, (False, branch._replace(negatives=(*branch.negatives, *denials)))]


def _denial(unknowns: tuple[int, ...], way: Bindings) -> Negative:
    """Says that the `unknowns` are no instance of what `way` makes of them.

    One whose pattern is a variable that occurs nowhere else matches whatever it is, so it is left out. Otherwise each
    negative would list all the inputs before its test, and the clauses of a long thread would take cubic space.
    """
    patterns = expanded(unknowns, way)
    uses = Counter([part for part in parts_of(patterns) if isinstance(part, int)])
    kept = [at for at, pattern in enumerate(patterns) if not isinstance(pattern, int) or uses[pattern] > 1]
    return Negative(tuple([unknowns[at] for at in kept]), tuple([patterns[at] for at in kept]))


def solutions(steps: list[Step], bindings: Bindings) -> list[Bindings]:
    ways = [bindings]
    for step in steps:
        ways = few(
            after
            for before in ways
            for term, way in _rewritten(step, before)[0]
            if (after := unified(step.result, term, way)) is not None
        )
    return ways


def _solutions_up_to(equality: Equality, steps: list[Step], bindings: Bindings) -> list[Bindings]:
    """Each is a way to pass. No proof needs them to be all."""
    ways = [bindings]
    for step in steps:
        rules = ((step.result, step.result),) if step.rules is None else step.rules
        ways = few(
            after
            for before in ways
            for left, right in (rules[:1] if step.every and rules[0][0] == rules[0][1] else rules)
            for after in equality.unifiers(expanded((step.term, step.result), before), (left, right), before)
        )
    return ways


def _rewritten(step: Step, bindings: Bindings) -> tuple[list[tuple[Message, Bindings]], bool]:
    """What the term may give, and whether it is sure to. Rules that overlap agree, so one that is sure is enough."""
    if step.rules is None:
        return [(step.term, bindings)], True
    unknowns = variables(expanded([step.term], bindings))
    ways = []
    for left, right in step.rules:
        if (way := unified(left, step.term, bindings)) is not None:
            if not step.every and _stay_apart(unknowns, way):
                return [(right, way)], True
            ways.append((right, way))
    return ways, False


def compatible(left: Branch, right: Branch, transparent: Container[str]) -> bool:
    """False only if no recipes can lead the two sides into these branches, while their frames are equivalent.

    Their inputs then have the same `transparent` functors at the top, and equal parts in the same places.
    """
    for one, other in ((left, right), (right, left)):
        if not one.bindings:
            continue
        holes: dict[Message, int] = {}
        outline = [_outline(term, transparent, holes) for term in expanded(one.inputs, one.bindings)]
        bindings = unified(("", *outline), ("", *other.inputs), other.bindings)
        if bindings is None or any(match(of, expanded(terms, bindings), {}) for terms, of in other.negatives):
            return False
    return True


def _outline(term: Message, transparent: Container[str], holes: dict[Message, int]) -> Message:
    """Holes are variables below zero, which no branch has."""
    if isinstance(term, int) or term[0] not in transparent:
        return holes.setdefault(term, -1 - len(holes))
    return (term[0], *[_outline(argument, transparent, holes) for argument in term[1:]])


def few(ways: Iterable[_Item]) -> list[_Item]:
    found = list(islice(ways, _MAX_WAYS + 1))
    if len(found) > _MAX_WAYS:
        raise TooLargeError("its tests have too many branches")
    return found


def _stay_apart(unknowns: Collection[int], bindings: Bindings) -> bool:
    return len({value for value in expanded(unknowns, bindings) if isinstance(value, int)}) == len(unknowns)
