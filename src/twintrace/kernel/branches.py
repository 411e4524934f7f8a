"""Symbolic execution of a sequence of tests on one side: its branches, and what each requires of the inputs."""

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

_MAX_BRANCHES = 20_000


class Branch(NamedTuple):
    """A path through a thread's tests. It is taken by the `inputs` that fit `bindings` and satisfy `negatives`."""

    inputs: tuple[Message, ...]
    bindings: Bindings
    negatives: tuple[Negative, ...]


class Step(NamedTuple):
    """One test: `term` must rewrite to `result` by one of the `rules`, or must equal `result` if `rules` is None.

    The rules have fresh variables. Where none applies, the `later` tiers of rules are tried in order. If none of those
    applies either, the step fails, unless it is `total`: an equation symbol stays as it is, so `result` is then `term`.
    If `all_forms` is set, overlapping rules give different forms of one message modulo commutation, so no rule may be
    skipped.
    """

    term: Message
    result: Message
    rules: Rules | None = None
    total: bool = False
    later: tuple[Rules, ...] = ()
    all_forms: bool = False


def branches(steps: Sequence[Step], branch: Branch, equality: Equality) -> list[tuple[bool, Branch]]:
    """The extensions of `branch` that cover every run of `steps`, each with whether the steps pass on it.

    The `result` of a step has a meaning only on a branch where the steps pass.
    """
    steps = list(steps)
    for index in reversed(range(len(steps))):
        if steps[index].total and not _may_pass_unreduced(steps, index, branch):
            steps[index] = steps[index]._replace(total=False)
    return limited(_branches(steps, branch, equality))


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


def _may_pass_unreduced(steps: list[Step], index: int, branch: Branch) -> bool:
    """Whether `steps` may pass although no rule applies to the equation symbol at `index`. True if unsure.

    If they cannot, that symbol can be treated as a destructor. There is then one else branch in place of several
    special cases, whose clauses tend to make saturation diverge.
    """
    step = steps[index]
    unreduced = [*steps[:index], Step(step.term, step.result), *steps[index + 1 :]]
    unifiers = solutions([other for other in unreduced if _is_plain(other)], branch.bindings)
    return not all(_rewritten(step, unifier)[1] for unifier in unifiers)


def _test(steps: list[Step], branch: Branch, equality: Equality) -> list[tuple[bool, Branch]]:
    """One branch for each unifier that passes `steps`, and an else branch unless the steps always pass.

    A real run has its messages in normal form, so syntactic unification covers the runs that pass. A run that fails
    does so modulo the commutation equations, so the negatives of the else branch use unification modulo those.
    """
    unknowns = tuple(variables(expanded(branch.inputs, branch.bindings)))
    unifiers = solutions(steps, branch.bindings)
    modulo_equations = _solutions_modulo(equality, steps, branch.bindings) if equality.commutations else unifiers
    sure = next((unifier for unifier in modulo_equations if _leaves_free(unknowns, unifier)), None)
    if sure is not None and not equality.commutations:
        unifiers = [sure]
    # If the test passes only modulo the equations, keep those solutions, or the thread would look blocked.
    passed = [(True, branch._replace(bindings=unifier)) for unifier in unifiers or modulo_equations]
    if sure is not None:
        return passed
    negatives = dict.fromkeys([_negative_for(unknowns, unifier) for unifier in modulo_equations])
    return [*passed, (False, branch._replace(negatives=(*branch.negatives, *negatives)))]


def _negative_for(unknowns: tuple[int, ...], unifier: Bindings) -> Negative:
    """The negative which says that the `unknowns` are no instance of their values under `unifier`.

    An unknown whose value is a variable that occurs nowhere else always matches, so it is left out. If it were kept,
    each negative would list all the inputs before its test, and the clauses of a long thread would take cubic space.
    """
    patterns = expanded(unknowns, unifier)
    uses = Counter([part for part in parts_of(patterns) if isinstance(part, int)])
    kept = [at for at, pattern in enumerate(patterns) if not isinstance(pattern, int) or uses[pattern] > 1]
    return Negative(tuple([unknowns[at] for at in kept]), tuple([patterns[at] for at in kept]))


def solutions(steps: list[Step], bindings: Bindings) -> list[Bindings]:
    """The most general extensions of `bindings` under which all the `steps` pass, by syntactic unification."""
    unifiers = [bindings]
    for step in steps:
        unifiers = limited(
            after
            for before in unifiers
            for term, unifier in _rewritten(step, before)[0]
            if (after := unified(step.result, term, unifier)) is not None
        )
    return unifiers


def _solutions_modulo(equality: Equality, steps: list[Step], bindings: Bindings) -> list[Bindings]:
    """The unifiers that pass `steps` modulo commutation. A missed one only weakens a negative, which is sound."""
    unifiers = [bindings]
    for step in steps:
        rules = ((step.result, step.result),) if step.rules is None else step.rules
        unifiers = limited(
            after
            for before in unifiers
            for left, right in (rules[:1] if step.all_forms and rules[0][0] == rules[0][1] else rules)
            for after in equality.unifiers(expanded((step.term, step.result), before), (left, right), before)
        )
    return unifiers


def _rewritten(step: Step, bindings: Bindings) -> tuple[list[tuple[Message, Bindings]], bool]:
    """The possible results of `step`, each with its unifier, and whether the step always succeeds.

    Overlapping rules give the same result, so a rule that always applies makes the others unnecessary.
    """
    if step.rules is None:
        return [(step.term, bindings)], True
    unknowns = variables(expanded([step.term], bindings))
    results = []
    for left, right in step.rules:
        if (unifier := unified(left, step.term, bindings)) is not None:
            if not step.all_forms and _leaves_free(unknowns, unifier):
                return [(right, unifier)], True
            results.append((right, unifier))
    return results, False


def compatible(left: Branch, right: Branch, transparent: Container[str]) -> bool:
    """Whether the same recipes may lead two sides with equivalent frames into these branches. True if unsure.

    The attacker can see the `transparent` functors (tuples and public constants) at the top of an input, and can
    compare the parts below them. So the inputs of both sides must agree on those functors, and on which parts are
    equal.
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
    """`term` with a variable in place of each distinct part whose head is not `transparent`.

    These variables have negative numbers, so that they differ from the variables of every branch.
    """
    if isinstance(term, int) or term[0] not in transparent:
        return holes.setdefault(term, -1 - len(holes))
    return (term[0], *[_outline(argument, transparent, holes) for argument in term[1:]])


def limited(items: Iterable[_Item]) -> list[_Item]:
    found = list(islice(items, _MAX_BRANCHES + 1))
    if len(found) > _MAX_BRANCHES:
        raise TooLargeError("its tests have too many branches")
    return found


def _leaves_free(unknowns: Collection[int], bindings: Bindings) -> bool:
    """Whether `bindings` only renames the `unknowns`, and so puts no constraint on them."""
    return len({value for value in expanded(unknowns, bindings) if isinstance(value, int)}) == len(unknowns)
