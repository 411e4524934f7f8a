"""Finds the instances of rewrite rules that the attacker can apply to a frame.

To *cover* the left side of a rule is to build its arguments from entries and public constructors. For example, the
entry `senc(m,k)` covers the first argument of `sdec(senc(x,y),y)`, which gives the instance `sdec(senc(m,k),k)`.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from twintrace.algebra.matching import match
from twintrace.clock import check_deadline
from twintrace.model.terms import Kind, Symbol, Term, invented, substitute, subterms, tuple_symbol
from twintrace.model.theory import Rule, Theory


class Entry(NamedTuple):
    """A message that the attacker has obtained, and could not build from messages that it already had.

    `time` is the number of messages in the frame at that moment. If `recipe` applies a rule that builds a new term,
    `rule` is that rule. The entry `is_open` if its message holds a placeholder: see `Covers`.
    """

    message: Term
    recipe: Term
    time: int
    rule: Rule | None = None
    is_open: bool = False


Entries = Mapping[Symbol, Sequence[Entry]]
"""Entries, indexed by the head symbol of their message."""


def patterns_of(theory: Theory) -> dict[Term, Term]:
    """Maps each term whose arguments the attacker tries to cover to the term that it then evaluates.

    The left side of a public rule maps to itself. A commutation equation gives the attacker a test if it can build both
    sides without knowing the value of each variable. For such an equation, the key is a tuple of the arguments of both
    sides, and the value is the equation's left side.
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
    """A subterm `pattern` of the left side `left` that an entry may match.

    The attacker applies all the symbols above `pattern` itself, so it must also cover their other arguments, `others`.
    """

    left: Term
    pattern: Term
    others: tuple[Term, ...]


class Covers:
    """Finds the instances of public rules that are worth trying on a frame.

    The attacker may choose any value for a variable that no entry determines. Such a variable gets a *placeholder*: an
    invented name with a negative number. A placeholder occurs in no output, so it stands for every choice at once.

    An equation symbol never fails. The only sign that its rule applied may be that two different choices give equal
    results, so the rule is tried with two sets of placeholders. Two sets are also used for a symbol with rules after
    `otherwise`, or with a rule that builds a new term.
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
        """The instances of left sides that the attacker can try before it has seen any message."""
        for left in self._lefts:
            yield from self._complete(left, left.arguments, {}, {}, set())

    def using(self, message: Term, entries: Entries) -> Iterator[Term]:
        """The instances of left sides in which `message` matches one subterm, and any of the `entries` match others."""
        met: set[Hashable] = set()
        for slot in self._slots.get(message.symbol, ()):
            binding = match(slot.pattern, message, {})
            if binding is not None:
                yield from self._complete(slot.left, slot.others, binding, entries, met)

    def _complete(
        self, left: Term, patterns: tuple[Term, ...], binding: dict[Term, Term], entries: Entries, met: set[Hashable]
    ) -> Iterator[Term]:
        """The instances of `left` that extend `binding` and cover the remaining `patterns`, unless they were `met`."""
        stack = [(patterns, binding)]
        while stack:
            patterns, binding = stack.pop()
            if not patterns:
                check_deadline()
                if (instance := (left, frozenset(binding.items()))) not in met:
                    met.add(instance)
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
