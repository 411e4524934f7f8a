"""Decides whether subterm rules are convergent.

They terminate if every ground right side is in normal form. They are then confluent exactly if the two results of each
overlap have one normal form (the critical pair lemma). A destructor counts as any other symbol here, so a rule that an
equation can take the match away from is a disagreement too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, variable
from twintrace.model.theory import Rule

# Overlaps can be quadratic in number, so checking them has a budget of steps: this many, and some for each symbol.
_BASE_STEPS = 200_000
_STEPS_PER_SYMBOL = 10


class Reducible(NamedTuple):
    """The ground right side of `rule` is not in normal form."""

    rule: Rule


class Disagreement(NamedTuple):
    """`term` has two normal forms, through `rule` and through `other`."""

    rule: Rule
    other: Rule
    term: Term
    results: tuple[Term, Term]


class TooHard(NamedTuple):
    """The budget ran out at `rule`."""

    rule: Rule


class _SpentError(Exception):
    """The budget is used up."""


def find_fault(rules: Sequence[Rule]) -> Reducible | Disagreement | TooHard | None:
    """Why `rules` are not known to be convergent, if they are not. No two of them may share a variable."""
    system = _System(rules)
    for check in (system.reducible, system.disagreement):
        for rule in reversed(rules):
            try:
                fault = check(rule)
            except _SpentError:
                return TooHard(rule)
            if fault:
                return fault
    return None


def _is_variable(term: Term) -> bool:
    return term.symbol.kind is Kind.VARIABLE


def _positions(term: Term) -> Iterator[tuple[Term, _Path]]:
    """Each subterm with the way to it, in the order of the text. For terms that were written out, only."""
    pending: list[tuple[Term, _Path]] = [(term, None)]
    while pending:
        part, path = pending.pop()
        yield part, path
        pending += [(part.arguments[place], (part, place, path)) for place in reversed(range(len(part.arguments)))]


_Path = tuple[Term, int, "_Path"] | None  # the parent, which of its arguments, and the way to the parent
_Pending = tuple[Term | None, "_Pending"] | None  # a linked list of terms; None is any term


class _Index:
    """A trie of left sides, read in the order of the text, with None for every variable."""

    __slots__ = ("below", "rules")

    def __init__(self) -> None:
        self.below: dict[Symbol | None, _Index] = {}
        self.rules: list[Rule] = []


class _System:
    def __init__(self, rules: Sequence[Rule]) -> None:
        self._steps = _BASE_STEPS
        self._index = _Index()
        for rule in rules:
            node = self._index
            for part, _ in _positions(rule.left):
                key = None if _is_variable(part) else part.symbol
                node = node.below.get(key) or node.below.setdefault(key, _Index())
                self._steps += _STEPS_PER_SYMBOL
            node.rules.append(rule)
            self._steps += _STEPS_PER_SYMBOL * sum(1 for _ in _positions(rule.right))

    def reducible(self, rule: Rule) -> Reducible | None:
        parts = list(subterms(rule.right))
        if not any(map(_is_variable, parts)) and any(self._rewrite(part) for part in parts):
            return Reducible(rule)
        return None

    def disagreement(self, rule: Rule) -> Disagreement | None:
        """Try every rule at every position of the left side of `rule`."""
        for part, path in _positions(rule.left):
            for other in self._candidates(part):
                if other is rule and path is None:
                    continue
                inner = self._renamed(other) if other is rule else other
                solved = self._unify(part, inner.left)
                if solved is None:
                    continue
                term, one, two = self._instances(solved, rule.left, rule.right, self._replace(path, inner.right))
                results = self._normal_form(one), self._normal_form(two)
                if results[0] is not results[1]:
                    return Disagreement(rule, other, term, results)
        return None

    def _spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise _SpentError

    def _parts(self, *terms: Term) -> Iterator[Term]:
        for part in subterms(*terms):
            self._spend(1 + len(part.arguments))
            yield part

    def _candidates(self, term: Term) -> Iterator[Rule]:
        """The rules whose left side unifies with `term` if no variable occurs twice. A variable has none."""
        states: list[tuple[_Index, _Pending]] = (
            [(self._index, (term, None))] if term.symbol in self._index.below else []
        )
        while states:
            node, pending = states.pop()
            if pending is None:
                self._spend(len(node.rules))
                yield from node.rules
                continue
            first, rest = pending
            if first is None or _is_variable(first):
                moves = [(below, (None,) * key.arity if key else ()) for key, below in node.below.items()]
                states += [(below, self._push(arguments, rest)) for below, arguments in moves]
                continue
            if first.symbol in node.below:
                states.append((node.below[first.symbol], self._push(first.arguments, rest)))
            if None in node.below:
                states.append((node.below[None], self._push((), rest)))

    def _push(self, terms: Sequence[Term | None], rest: _Pending) -> _Pending:
        self._spend(1 + len(terms))
        for term in reversed(terms):
            rest = (term, rest)
        return rest

    def _renamed(self, rule: Rule) -> Rule:
        variables = filter(_is_variable, self._parts(rule.left))
        renaming = {old: variable(old.symbol.name + "'", -old.symbol.number) for old in variables}
        return Rule(substitute(rule.left, renaming), substitute(rule.right, renaming))

    def _replace(self, path: _Path, term: Term) -> Term:
        while path is not None:
            parent, place, path = path
            self._spend(len(parent.arguments))
            term = Term(parent.symbol, (*parent.arguments[:place], term, *parent.arguments[place + 1 :]))
        return term

    def _unify(self, one: Term, two: Term) -> dict[Term, Term] | None:
        """The most general unifier, if there is one."""
        links: dict[Term, Term] = {}
        pairs = [(one, two)]
        while pairs:
            left, right = (self._follow(links, term) for term in pairs.pop())
            if _is_variable(right):
                left, right = right, left
            if left is right:
                continue
            if not _is_variable(left) and left.symbol != right.symbol:
                return None
            links[left] = right
            pairs += zip(left.arguments, right.arguments, strict=False)
        return self._solve(links, one, two)

    def _follow(self, links: dict[Term, Term], term: Term) -> Term:
        self._spend(1)
        while term in links:
            self._spend(1)
            term = links[term]
        return term

    def _solve(self, links: dict[Term, Term], *terms: Term) -> dict[Term, Term] | None:
        """The value of each subterm of `terms` under `links`, unless one would have to hold itself."""
        values: dict[Term, Term] = {}
        entered: set[Term] = set()
        stack = [(part, False) for part in self._parts(*terms)]
        while stack:
            term, ready = stack.pop()
            needs = (links[term],) if term in links else term.arguments
            if ready:
                found = tuple([values[need] for need in needs])
                values[term] = found[0] if term in links else Term(term.symbol, found)
            elif term not in values:
                if term in entered:
                    return None
                entered.add(term)
                stack += [(term, True), *[(need, False) for need in needs]]
        return values

    def _instances(self, values: dict[Term, Term], *terms: Term) -> list[Term]:
        for part in self._parts(*terms):
            if part not in values:
                values[part] = Term(part.symbol, tuple([values[old] for old in part.arguments]))
        return [values[term] for term in terms]

    def _normal_form(self, term: Term) -> Term:
        """One rewrite above normal arguments gives a normal form: a part of them, or a ground right side."""
        normal: dict[Term, Term] = {}
        for part in self._parts(term):
            built = Term(part.symbol, tuple([normal[old] for old in part.arguments]))
            normal[part] = self._rewrite(built) or built
        return normal[term]

    def _rewrite(self, term: Term) -> Term | None:
        """The result of a rule that applies at the top of `term`, whose own variables stand for unknown constants."""
        for rule in self._candidates(term):
            values = self._match(rule.left, term)
            if values is not None:
                return values.get(rule.right, rule.right)
        return None

    def _match(self, pattern: Term, term: Term) -> dict[Term, Term] | None:
        """The part of `term` that each subterm of `pattern` stands for."""
        values: dict[Term, Term] = {}
        pairs = [(pattern, term)]
        while pairs:
            self._spend(1)
            part, value = pairs.pop()
            if values.setdefault(part, value) is not value or not (_is_variable(part) or part.symbol == value.symbol):
                return None
            pairs += zip(part.arguments, value.arguments, strict=False)
        return values
