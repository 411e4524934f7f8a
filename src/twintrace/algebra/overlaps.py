"""Finds the rules and commutation equations that match a term or unify with it, for the checks on a model's theory.

Unlike `matching.py`, it works on terms with variables, and it counts its steps so that no model can make it hang.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence

from twintrace.clock import tick
from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, variable
from twintrace.model.theory import Commutation, Rule

# The number of overlaps can be quadratic, so `Overlaps` has a budget: a fixed number of steps, and some more for each
# symbol in the laws.
_BASE_STEPS = 200_000
_STEPS_PER_SYMBOL = 10
# Past this many symbols of a left side, the index treats a repeated subterm as a variable, to keep the index small.
_ALWAYS_INDEXED = 1_000

Law = Rule | Commutation


class SpentError(Exception):
    """An `Overlaps` has used up its budget of steps."""


def is_variable(term: Term) -> bool:
    return term.symbol.kind is Kind.VARIABLE


def written_size(term: Term) -> int:
    """How many symbols `term` has as a tree, found in time linear in its graph."""
    sizes: dict[Term, int] = {}
    for part in subterms(term):
        sizes[part] = 1 + sum([sizes[argument] for argument in part.arguments])
    return sizes[term]


def positions(term: Term, heads: Container[Symbol]) -> Iterator[tuple[Term, _Path]]:
    """Each subterm of `term` that starts with one of `heads`, with the path to it, in the order of the text."""
    leading: set[Term] = set()  # The subterms that contain one of the heads.
    for part in subterms(term):
        if part.symbol in heads or not leading.isdisjoint(part.arguments):
            leading.add(part)
    pending: list[tuple[Term, _Path]] = [(term, None)]
    while pending:
        tick()
        part, path = pending.pop()
        if part.symbol in heads:
            yield part, path
        if part in leading:
            pending += [(part.arguments[place], (part, place, path)) for place in reversed(range(len(part.arguments)))]


def _keys(left: Term) -> Iterator[Symbol | None]:
    """The symbols of `left` in the order of the text, with None for a variable.

    In a very large term, None also stands for a subterm that has occurred before.
    """
    seen: set[Term] = set()
    pending, count = [left], 0
    while pending:
        tick()
        part, count = pending.pop(), count + 1
        if is_variable(part) or (count > _ALWAYS_INDEXED and part.arguments and part in seen):
            yield None
        else:
            yield part.symbol
            seen.add(part)
            pending += reversed(part.arguments)


_Path = tuple[Term, int, "_Path"] | None  # The parent, the argument's position in it, and the path to the parent.
_Pending = tuple[Term | None, "_Pending"] | None  # A linked list of terms, in which None stands for any term.


class _Index:
    """A trie of left sides, by their `_keys`."""

    __slots__ = ("below", "laws")

    def __init__(self) -> None:
        self.below: dict[Symbol | None, _Index] = {}
        self.laws: list[Law] = []


class Overlaps:
    """An index of `laws`, which must share no variables.

    Its methods share one budget of steps, and raise `SpentError` when that is used up.
    """

    def __init__(self, laws: Sequence[Law]) -> None:
        self._steps = _BASE_STEPS
        self._index = _Index()
        for law in laws:
            node = self._index
            for key in _keys(law.left):
                node = node.below.get(key) or node.below.setdefault(key, _Index())
            node.laws.append(law)
            right_size = sum(1 + len(part.arguments) for part in subterms(law.right))
            self._steps += _STEPS_PER_SYMBOL * (written_size(law.left) + right_size)

    def unifiers(self, term: Term, within: Law) -> Iterator[tuple[Law, Term, dict[Term, Term]]]:
        """Yield each law whose left side unifies with `term`, with its right side and the unifier.

        `term` is a subterm of the law `within`. That law is renamed apart before it is unified with its own subterm.
        """
        for law in self.candidates(term):
            if law is not within or term is not law.left:
                left, right = self._renamed(law) if law is within else (law.left, law.right)
                solved = self._unify(term, left)
                if solved is not None:
                    yield law, right, solved

    def matches(self, term: Term) -> Iterator[tuple[Law, dict[Term, Term]]]:
        """Yield each law whose left side matches `term`, with the match. Variables in `term` count as constants."""
        for law in self.candidates(term):
            values = self._match(law.left, term)
            if values is not None:
                yield law, values

    def _spend(self, steps: int) -> None:
        tick()
        self._steps -= steps
        if self._steps < 0:
            raise SpentError

    def parts(self, *terms: Term, skip: Container[Term] = ()) -> Iterator[Term]:
        for part in subterms(*terms, skip=skip):
            self._spend(1 + len(part.arguments))
            yield part

    def candidates(self, term: Term) -> Iterator[Law]:
        """The laws that may unify with `term`, ignoring repeated variables. There are none if `term` is a variable."""
        states: list[tuple[_Index, _Pending]] = (
            [(self._index, (term, None))] if term.symbol in self._index.below else []
        )
        while states:
            node, pending = states.pop()
            if pending is None:
                self._spend(len(node.laws))
                yield from node.laws
                continue
            first, rest = pending
            if first is None or is_variable(first):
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

    def _renamed(self, law: Law) -> tuple[Term, Term]:
        variables = filter(is_variable, self.parts(law.left))
        renaming = {old: variable(old.symbol.name + "'", -old.symbol.number) for old in variables}
        return substitute(law.left, renaming), substitute(law.right, renaming)

    def replace(self, path: _Path, term: Term) -> Term:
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
            if is_variable(right):
                left, right = right, left
            if left is right:
                continue
            if not is_variable(left) and left.symbol != right.symbol:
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
        """The value of each subterm of `terms` under `links`, or None if the occurs check fails."""
        values: dict[Term, Term] = {}
        entered: set[Term] = set()
        stack = [(part, False) for part in self.parts(*terms)]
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

    def instances(self, values: dict[Term, Term], *terms: Term) -> list[Term]:
        for part in self.parts(*terms):
            if part not in values:
                values[part] = Term(part.symbol, tuple([values[old] for old in part.arguments]))
        return [values[term] for term in terms]

    def _match(self, pattern: Term, term: Term) -> dict[Term, Term] | None:
        """Match `pattern` against `term`. The result maps each subterm of `pattern` to a part of `term`, or is None."""
        values: dict[Term, Term] = {}
        pairs = [(pattern, term)]
        while pairs:
            self._spend(1)
            part, value = pairs.pop()
            if values.get(part) is value:
                continue
            if values.setdefault(part, value) is not value or not (is_variable(part) or part.symbol == value.symbol):
                return None
            pairs += zip(part.arguments, value.arguments, strict=False)
        return values
