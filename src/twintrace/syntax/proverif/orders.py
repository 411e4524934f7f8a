"""Removes comparisons of numbers from a process, wherever that changes no run.

A comparison goes if the tests before it decide it, or if both its branches are the same or do nothing. One that only a
few numbers pass, such as `x < 3`, becomes a destructor with a rule for each. The others remain tests of `AT_LEAST`.

What the tests along a path have shown is a system of difference constraints, such as `x - y >= 2`. It has a solution
exactly if its graph has no cycle of positive weight.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import replace
from typing import NamedTuple

from twintrace.clock import tick
from twintrace.model.limits import remembering
from twintrace.model.numbers import AT_LEAST, ZERO, at_most, comparison_in, plus, stripped
from twintrace.model.processes import NIL, Bind, Equal, Let, New, Nil, Process, children, nodes, with_children
from twintrace.model.terms import PREDECESSOR, SUCCESSOR, Kind, Symbol, Term

MOST_LISTED = 16  # `x <= n` becomes a destructor if n is at most this.


class _Bound(NamedTuple):
    """`larger - smaller >= gap`. Neither term starts with a successor."""

    larger: Term
    smaller: Term
    gap: int

    def negated(self) -> _Bound:
        return _Bound(self.smaller, self.larger, 1 - self.gap)


class _Facts(NamedTuple):
    """What a path has shown: these terms are `numbers`, and each of the `bounds` holds if both its terms are."""

    numbers: frozenset[Term] = frozenset([ZERO])
    bounds: frozenset[_Bound] = frozenset()

    def passing(self, bound: _Bound) -> _Facts:
        return _Facts(self.numbers | {bound.larger, bound.smaller}, self.bounds | {bound})

    def failing(self, bound: _Bound) -> _Facts:
        return _Facts(self.numbers, self.bounds | {bound.negated()})

    def is_possible(self) -> bool:
        """Bellman-Ford: raise each number as far as a bound asks. That ends unless a cycle has positive weight."""
        bounds = [bound for bound in self.bounds if {bound.larger, bound.smaller} <= self.numbers]
        bounds += [_Bound(number, ZERO, 0) for number in self.numbers]
        values = dict.fromkeys(self.numbers, 0)
        for _ in range(len(values) + 1):
            is_solved = True
            for larger, smaller, gap in bounds:
                tick()
                if values[larger] < values[smaller] + gap:
                    values[larger], is_solved = values[smaller] + gap, False
            if is_solved:
                return True
        return False


class Orders:
    """`rewritten` holds the constructors that an equation may rewrite, perhaps to a number."""

    def __init__(self, rewritten: Container[Symbol]) -> None:
        self._rewritten = rewritten

    def simplified(self, process: Process) -> Process:
        names = {node.variable for node in nodes(process) if isinstance(node, New)}
        compares: Callable[[Process], bool] = remembering(
            lambda node: bool(comparison_in(node)) or True in [compares(child) for child in children(node)]
        )

        acts: Callable[[Process], bool] = remembering(
            lambda node: not isinstance(node, Let | New | Nil) or True in [acts(child) for child in children(node)]
        )

        def walk(state: tuple[Process, _Facts, tuple[tuple[Term, Term], ...]]) -> Process:
            node, facts, aliases = state
            if not acts(node):
                return NIL
            if not compares(node):
                return node
            if not isinstance(node, Let):
                return with_children(node, lambda child: walked((child, facts, aliases)))
            if operands := comparison_in(node):
                bound = _bound(*operands, dict(aliases))
                passing, failing = facts.passing(bound), facts.failing(bound)
                if not passing.is_possible() or any(self._is_no_number(term, names) for term in bound[:2]):
                    return walked((node.otherwise, facts, aliases))
                if not failing.is_possible():
                    return walked((node.then, passing, aliases))
                then, otherwise = walked((node.then, passing, aliases)), walked((node.otherwise, failing, aliases))
                if then is otherwise:
                    return then
                return replace(node, term=self._test(*operands, dict(aliases)), then=then, otherwise=otherwise)
            known, named = facts, aliases
            if isinstance(node.pattern, Bind):
                named = (*aliases, (node.pattern.variable, node.term))
            elif isinstance(node.pattern, Equal):
                bound = _bound(node.pattern.term, node.term, dict(aliases))
                if not facts.numbers.isdisjoint(bound[:2]):
                    known = facts.passing(bound).passing(_Bound(bound.smaller, bound.larger, -bound.gap))
            return replace(
                node, then=walked((node.then, known, named)), otherwise=walked((node.otherwise, facts, aliases))
            )

        walked = remembering(walk)
        return walked((process, _Facts(), ())) if compares(process) else process

    def _is_no_number(self, term: Term, names: Container[Term]) -> bool:
        is_built = term.symbol.kind in (Kind.NAME, Kind.CONSTRUCTOR, Kind.TUPLE)
        return term in names or (is_built and term is not ZERO and term.symbol not in self._rewritten)

    def _test(self, larger: Term, smaller: Term, aliases: dict[Term, Term]) -> Term:
        """The simplest term for `AT_LEAST(larger, smaller)`, which may pass."""
        bound = _bound(larger, smaller, aliases)
        if bound.larger is ZERO and -bound.gap <= MOST_LISTED:
            return at_most(-bound.gap)(bound.smaller)
        if bound.larger is bound.smaller:
            return AT_LEAST(stripped(larger)[0], ZERO)
        one, above = _resolved(larger, aliases) if bound.larger is ZERO else stripped(larger)
        other, below = _resolved(smaller, aliases) if bound.smaller is ZERO else stripped(smaller)
        if other is ZERO:
            return AT_LEAST(one, plus(ZERO, below - above))
        return AT_LEAST(plus(one, above - below), plus(other, below - above))


def _bound(larger: Term, smaller: Term, aliases: dict[Term, Term]) -> _Bound:
    (one, above), (other, below) = _resolved(larger, aliases), _resolved(smaller, aliases)
    return _Bound(one, other, below - above)


def _resolved(term: Term, aliases: dict[Term, Term]) -> tuple[Term, int]:
    """A term t and an integer n such that `term`, unless it fails, is `t + n`. `aliases` has the terms of variables."""
    count = 0
    while term in aliases or term.symbol == SUCCESSOR:
        tick()
        term, count = (aliases[term], count) if term in aliases else (term.arguments[0], count + 1)
    if term.symbol == PREDECESSOR:
        base, inner = _resolved(term.arguments[0], aliases)
        return base, count + inner - 1
    return term, count
