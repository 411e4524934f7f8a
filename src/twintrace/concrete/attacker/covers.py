"""The ways in which the attacker can meet a rule's left side: with entries, under public constructors."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from twintrace.algebra.matching import match
from twintrace.clock import check_deadline
from twintrace.model.terms import Kind, Symbol, Term, invented, substitute, subterms, tuple_symbol
from twintrace.model.theory import Rule, Theory


class Entry(NamedTuple):
    """A message that the attacker could not compose when it got it, once it had seen `time` messages.

    It came from a `rule` that builds, or from such an entry, if there is one. It `is_open` if it holds a placeholder.
    """

    message: Term
    recipe: Term
    time: int
    rule: Rule | None = None
    is_open: bool = False


Entries = Mapping[Symbol, Sequence[Entry]]
"""Entries, by the head of their message."""


def patterns_of(theory: Theory) -> dict[Term, Term]:
    """Terms whose arguments are worth covering, each with the term that the attacker can then apply.

    Those are the left sides of public rules, and both sides of a swap at once, where that is a test of its own.
    """
    found = {rule.left: rule.left for symbol, rules in theory.rules.items() if not symbol.private for rule in rules}
    for equation in [
        equation
        for symbol, commutations in theory.commutations.items()
        if not symbol.private
        for equation in commutations
    ]:
        if equation.buried:
            both = equation.left.arguments + equation.right.arguments
            found[tuple_symbol(len(both))(*both)] = equation.left
    return found


def placeholders_in(term: Term) -> list[Term]:
    return [part for part in subterms(term) if part.symbol.kind is Kind.INVENTED and part.symbol.number < 0]


class _Slot(NamedTuple):
    """A place in `left` where an entry can stand. The attacker builds all above it, which needs the `others` too."""

    left: Term
    pattern: Term
    others: tuple[Term, ...]


class Covers:
    """Finds the instances of public rules that are worth trying on a frame.

    A variable that no entry fixes is the attacker's to choose. It gets a placeholder, an invented name with a
    negative number, which is in no frame and so stands for every choice at once. An equation symbol never fails, so its
    rule is tried with two sets of placeholders: that the results are equal may be the only sign that it applied. So
    is a rule of a symbol that has rules in order, or one that builds.
    """

    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        self._lefts = patterns_of(theory)
        self._variables: dict[Term, frozenset[Term]] = {}
        self._placeholders: dict[Term, list[dict[Term, Term]]] = {}
        self._slots: dict[Symbol, list[_Slot]] = {}
        for left in self._lefts:
            self._index_variables(left)
            self._index_slots(left)

    def without_entries(self) -> Iterator[Term]:
        """The left sides that the attacker may try before it has seen anything."""
        for left in self._lefts:
            yield from self._complete(left, left.arguments, {}, {})

    def using(self, message: Term, entries: Entries) -> Iterator[Term]:
        """The left sides in which `message` stands somewhere, and any of the `entries` elsewhere."""
        for slot in self._slots.get(message.symbol, ()):
            binding = match(slot.pattern, message, {})
            if binding is not None:
                yield from self._complete(slot.left, slot.others, binding, entries)

    def _complete(
        self, left: Term, patterns: tuple[Term, ...], binding: dict[Term, Term], entries: Entries
    ) -> Iterator[Term]:
        stack = [(patterns, binding)]
        while stack:
            patterns, binding = stack.pop()
            if not patterns:
                check_deadline()
                for placeholders in self._placeholders[left]:
                    yield substitute(self._lefts[left], placeholders | binding)
                continue
            first, rest = patterns[0], patterns[1:]
            if first.symbol.kind is Kind.VARIABLE or binding.keys() >= self._variables[first]:
                stack.append((rest, binding))
                continue
            check_deadline()
            if not first.symbol.private:
                stack.append((first.arguments + rest, binding))
            for entry in entries.get(first.symbol, ()):
                extended = match(first, entry.message, binding)
                if extended is not None:
                    stack.append((rest, extended))

    def _index_variables(self, left: Term) -> None:
        placeholders: dict[Term, Term] = {}
        for part in subterms(left):
            if part.symbol.kind is Kind.VARIABLE:
                placeholders[part] = invented(-1 - len(placeholders))
                self._variables[part] = frozenset([part])
            else:
                self._variables[part] = frozenset().union(*[self._variables[inner] for inner in part.arguments])
        self._placeholders[left] = [placeholders]
        rules = self._theory.rules.get(left.symbol, ())
        if left.symbol.kind is Kind.CONSTRUCTOR or any(rule.tier or rule.builds for rule in rules):
            shift = len(placeholders)
            self._placeholders[left].append(
                {free: invented(name.symbol.number - shift) for free, name in placeholders.items()}
            )

    def _index_slots(self, left: Term) -> None:
        stack = [_Slot(left, left, ())]
        while stack:
            _, above, others = stack.pop()
            for place, pattern in enumerate(above.arguments):
                if pattern.symbol.kind is not Kind.VARIABLE:
                    slot = _Slot(left, pattern, above.arguments[:place] + above.arguments[place + 1 :] + others)
                    self._slots.setdefault(pattern.symbol, []).append(slot)
                    if not pattern.symbol.private:
                        stack.append(slot)
