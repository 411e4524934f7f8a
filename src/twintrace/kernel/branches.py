"""Symbolic execution of a sequence of tests on one side: its branches, and what each requires of the inputs."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple, TypeVar

from twintrace.algebra.horn.messages import Algebra, Bindings, Substitution, variables
from twintrace.algebra.horn.unification import matchers, matches, unifiers
from twintrace.clock import tick
from twintrace.model.horn import Message, Negative
from twintrace.model.limits import TooLargeError

_Item = TypeVar("_Item")

Rules = tuple[tuple[Message, Message], ...]

_MAX_BRANCHES = 20_000


class Branch(NamedTuple):
    """A path through a thread's tests. It is taken by the `inputs` that fit `unifier` and satisfy `negatives`.

    `unknowns` are the variables that the inputs, and the rows that were looked up, have under `unifier`.
    """

    inputs: tuple[Message, ...]
    unknowns: tuple[Message, ...]
    unifier: Substitution
    negatives: tuple[Negative, ...] = ()

    def receiving(self, variable: Message) -> "Branch":
        return self._replace(inputs=(*self.inputs, variable), unknowns=(*self.unknowns, variable))


class Step(NamedTuple):
    """One test: `term` must rewrite to `result` by one of the `rules`, or must equal `result` if `rules` is None.

    The rules have fresh variables. Where none applies, the `later` tiers of rules are tried in order. If none of those
    applies either, the step fails, unless it is `total`: an equation symbol stays as it is, so `result` is then `term`.
    """

    term: Message
    result: Message
    rules: Rules | None = None
    total: bool = False
    later: tuple[Rules, ...] = ()


def branches(algebra: Algebra, steps: Sequence[Step], branch: Branch) -> list[tuple[bool, Branch]]:
    """The extensions of `branch` that cover every run of `steps`, each with whether the steps pass on it.

    The `result` of a step has a meaning only on a branch where the steps pass.
    """
    steps = list(steps)
    for index in reversed(range(len(steps))):
        if steps[index].total and not _may_pass_unreduced(algebra, steps, index, branch):
            steps[index] = steps[index]._replace(total=False)
    return limited(_branches(algebra, steps, branch))


def _is_plain(step: Step) -> bool:
    return not (step.total or step.later)


def _branches(algebra: Algebra, steps: list[Step], branch: Branch) -> Iterator[tuple[bool, Branch]]:
    if not steps:
        yield True, branch
    elif partial := list(takewhile(_is_plain, steps)):
        for passed, after in _test(algebra, partial, branch):
            yield from _branches(algebra, steps[len(partial) :], after) if passed else [(False, after)]
    else:
        step, *rest = steps
        otherwise = step._replace(rules=step.later[0], later=step.later[1:]) if step.later else Step(*step[:2])
        for reduced, after in _test(algebra, [step], branch):
            yield from _branches(algebra, rest if reduced else [otherwise, *rest], after)


def _may_pass_unreduced(algebra: Algebra, steps: list[Step], index: int, branch: Branch) -> bool:
    """Whether `steps` may pass although no rule applies to the equation symbol at `index`. True if unsure.

    If they cannot, that symbol can be treated as a destructor. There is then one else branch in place of several
    special cases, whose clauses tend to make saturation diverge.
    """
    step = steps[index]
    unreduced = [*steps[:index], Step(step.term, step.result), *steps[index + 1 :]]
    found = solutions(algebra, [other for other in unreduced if _is_plain(other)], branch.unifier)
    return any(_sure_result(algebra, step.rules or (), unifier.of(step.term)) is None for unifier in found)


def _test(algebra: Algebra, steps: list[Step], branch: Branch) -> list[tuple[bool, Branch]]:
    """One branch for each unifier that passes `steps`, and an else branch unless the steps always pass."""
    passed, negatives = [], []
    for unifier in solutions(algebra, steps, branch.unifier):
        values = unifier.all(branch.unknowns)
        after = True, branch._replace(unknowns=tuple(variables(values)), unifier=unifier)
        negative = negative_for(branch.unknowns, values)
        if not negative.terms:
            return [after]
        passed.append(after)
        negatives.append(negative)
    return [*passed, (False, branch._replace(negatives=(*branch.negatives, *negatives)))]


def negative_for(unknowns: tuple[Message, ...], values: tuple[Message, ...]) -> Negative:
    """The negative which says that the `unknowns` are no instance of `values`.

    An unknown whose value is a variable that occurs nowhere else always matches, so it is left out. If it were kept,
    each negative would list all the inputs before its test, and the clauses of a long thread would take cubic space.
    """
    uses = Counter([*values, *variables([value for value in values if value.functor])])
    kept = [at for at, value in enumerate(values) if value.functor or uses[value] > 1]
    return Negative(tuple([unknowns[at] for at in kept]), tuple([values[at] for at in kept]))


def solutions(algebra: Algebra, steps: list[Step], start: Substitution) -> list[Substitution]:
    """The most general extensions of `start` under which all the `steps` pass."""
    found = [start]
    for step in steps:
        found = limited(
            Substitution(algebra, bindings, before) for before in found for bindings in _passing(algebra, step, before)
        )
    return found


def _passing(algebra: Algebra, step: Step, before: Substitution) -> Iterator[Bindings]:
    tick()
    term, result = before.of(step.term), before.of(step.result)
    if value := term if step.rules is None else _sure_result(algebra, step.rules, term):
        yield from unifiers(algebra, [result], [value])
    else:
        for left, right in step.rules or ():
            yield from unifiers(algebra, [left, result], [term, right])


def _sure_result(algebra: Algebra, rules: Rules, term: Message) -> Message | None:
    """The result of a rule that applies to every instance of `term`, if there is one.

    Overlapping rules give the same result, so such a rule makes the others unnecessary.
    """
    for left, right in rules:
        for values in matchers([left], [term], {}):
            return algebra.instance(right, values)
    return None


def compatible(algebra: Algebra, left: Branch, right: Branch, transparent: Container[str]) -> bool:
    """Whether the same recipes may lead two sides with equivalent frames into these branches. True if unsure.

    The attacker can see the `transparent` functors (tuples and public constants) at the top of an input, and can
    compare the parts below them. So the inputs of both sides must agree on those functors, and on which parts are
    equal.
    """
    for one, other in ((left, right), (right, left)):
        if one.unknowns != one.inputs:
            outlines: Bindings = {}
            shown = [_outline(algebra, term, transparent, outlines) for term in one.unifier.all(one.inputs)]
            found = unifiers(algebra, shown, other.unifier.all(other.inputs))
            if all(_is_excluded(other, Substitution(algebra, bindings, other.unifier)) for bindings in found):
                return False
    return True


def _is_excluded(branch: Branch, unifier: Substitution) -> bool:
    return any(matches(patterns, unifier.all(terms)) for terms, patterns in branch.negatives)


def _outline(algebra: Algebra, term: Message, transparent: Container[str], outlines: Bindings) -> Message:
    """`term` with a new variable in place of each distinct part whose head is not `transparent`."""
    if term not in outlines:
        if term.functor in transparent:
            below = [_outline(algebra, part, transparent, outlines) for part in term.arguments]
            outlines[term] = algebra.message(term.functor, tuple(below))
        else:
            outlines[term] = algebra.variable()
    return outlines[term]


def limited(items: Iterable[_Item]) -> list[_Item]:
    found = list(islice(items, _MAX_BRANCHES + 1))
    if len(found) > _MAX_BRANCHES:
        raise TooLargeError("its tests have too many branches")
    return found
