"""Finds what a value may be compared with, by the process or by the attacker.

This is type inference in which no two types clash. Two terms get one `Sort` if a test, a rule, a table or a private
channel may bring them together, and so do the arguments at one position of one function, since the attacker may compare
any two applications of it. Tuples need no such rule: the attacker would compare their parts.

A sort lists the symbols that stand at the top of its terms. No test can tell a part of a value that has any other symbol
at its top from a name.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from twintrace.model.determinacy import is_public_constant
from twintrace.model.processes import (
    Bind,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    New,
    Output,
    Pattern,
    Process,
    Table,
    nodes,
    used_by,
)
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol
from twintrace.model.theory import Rule, Theory
from twintrace.syntax.proverif.forms import CHOICE


class Sort:
    """A class of a union-find structure. At its root, `heads` gives the sorts of the arguments of each symbol."""

    def __init__(self, heads: dict[Symbol, Sequence[Sort]] | None = None) -> None:
        self.heads = heads or {}
        self._parent = self

    def root(self) -> Sort:
        sort = self
        while sort._parent is not sort:
            sort._parent = sort._parent._parent
            sort = sort._parent
        return sort

    def merge(self, other: Sort) -> None:
        pairs = [(self, other)]
        while pairs:
            smaller, larger = sorted([sort.root() for sort in pairs.pop()], key=lambda sort: len(sort.heads))
            if smaller is not larger:
                smaller._parent = larger
                for head, arguments in smaller.heads.items():
                    pairs += zip(arguments, larger.heads.setdefault(head, arguments), strict=True)


def within(*sorts: Sort) -> list[Sort]:
    """The roots of `sorts`, and of the sorts of their terms' parts at any depth."""
    found: dict[Sort, None] = {}
    pending = list(sorts)
    while pending:
        if (sort := pending.pop().root()) not in found:
            found[sort] = None
            pending += [argument for arguments in sort.heads.values() for argument in arguments]
    return list(found)


class Comparisons:
    """The sorts of a process whose secrets are `choice`s. `bindings` pairs a secret with a value that it may take."""

    def __init__(self, theory: Theory, process: Process, bindings: Iterable[tuple[Term, Term]]) -> None:
        self.written: list[tuple[Term, Sort]] = []  # each application of a constructor, after its arguments
        self._theory = theory
        self._sorts: dict[Term, Sort] = {}
        self._signatures: dict[Symbol, tuple[list[Sort], Sort]] = {}
        self._rows: dict[Table, Sort] = {}
        self._channels, self._messages = Sort(), Sort()  # where threads may talk directly
        self._received: list[Sort] = []
        self._tested = [self._channels]  # where a part of an input may be tested for equality
        for rule in (rule for rules in theory.rules.values() for rule in rules):
            self._read_rule(rule)
        for swap in (swap for swaps in theory.swaps.values() for swap in swaps):
            self.sort(swap.left).merge(self.sort(swap.right))
            self._tested.append(self.sort(swap.left))
        for variable, value in bindings:
            self.sort(variable).merge(self.sort(value))
        for node in nodes(process):
            self._read(node)
        names = {node.variable for node in nodes(process) if isinstance(node, New)}
        self._note_wrapped(subterms(*[term for node in nodes(process) for term in used_by(node)]), names)

    def meeting_inputs(self) -> set[Sort]:
        """The sorts at which a part of an input may be tested for equality."""
        return set(within(*self._received)) & set(within(*self._tested))

    def sort(self, term: Term) -> Sort:
        """An atom that is no variable has a new sort each time: using it in two places compares nothing."""
        for part in subterms(term, skip=self._sorts):
            if part.arguments:
                self._sorts[part] = self._applied(part, [self.sort(argument) for argument in part.arguments])
            elif part.symbol.kind is Kind.VARIABLE:
                self._sorts[part] = Sort()
        return self._sorts.get(term) or self._applied(term, [])

    def _applied(self, term: Term, arguments: list[Sort]) -> Sort:
        head = term.symbol
        if head == CHOICE:
            arguments[0].merge(arguments[1])
            return arguments[0]
        if head.kind is not Kind.TUPLE:
            self._pass(head, arguments)
        if head.kind is Kind.DESTRUCTOR:
            return self._signature(head)[1]
        sort = Sort({head: arguments})
        if head in self._theory.rules:
            sort.merge(self._signature(head)[1])
        self.written.append((term, sort))
        return sort

    def _signature(self, head: Symbol) -> tuple[list[Sort], Sort]:
        """The sorts of a function's arguments, and of what its rules give."""
        if head not in self._signatures:
            self._signatures[head] = [Sort() for _ in range(head.arity)], Sort()
        return self._signatures[head]

    def _pass(self, head: Symbol, arguments: list[Sort]) -> None:
        for parameter, argument in zip(self._signature(head)[0], arguments, strict=True):
            parameter.merge(argument)

    def _read_rule(self, rule: Rule) -> None:
        self._pass(rule.left.symbol, [self.sort(argument) for argument in rule.left.arguments])
        self._signature(rule.left.symbol)[1].merge(self.sort(rule.right))
        uses = Counter(argument for part in subterms(rule.left) for argument in part.arguments)
        self._tested += [self.sort(part) for part, count in uses.items() if count > 1]
        self._note_wrapped(subterms(rule.right, skip=uses), set())

    def _note_wrapped(self, built: Iterable[Term], names: set[Term]) -> None:
        """A part of an input that is put under a constructor can be tested by comparing the result with another."""
        for term in built:
            if term.symbol.kind is not Kind.DESTRUCTOR and term.symbol != CHOICE:
                for argument in term.arguments:
                    head = argument.symbol
                    is_computed = head.kind in (Kind.VARIABLE, Kind.DESTRUCTOR) or head in self._theory.rules
                    if is_computed and argument not in names:
                        self._tested.append(self.sort(argument))

    def _read(self, node: Process) -> None:
        match node:
            case Let():
                self._pattern(node.pattern).merge(self.sort(node.term))
            case Insert():
                self._rows.setdefault(node.table, Sort()).merge(self.sort(node.row))
            case Get():
                self._rows.setdefault(node.table, Sort()).merge(self.sort(node.variable))
            case Input() | Output():
                message = self.sort(node.variable if isinstance(node, Input) else node.message)
                if isinstance(node, Input):
                    self._received.append(message)
                if not is_public_constant(self._theory, node.channel):
                    self._channels.merge(self.sort(node.channel))
                    self._messages.merge(message)

    def _pattern(self, pattern: Pattern) -> Sort:
        if isinstance(pattern, Bind):
            return self.sort(pattern.variable)
        if isinstance(pattern, Equal):
            self._tested.append(self.sort(pattern.term))
            return self._tested[-1]
        return Sort({tuple_symbol(len(pattern.parts)): [self._pattern(part) for part in pattern.parts]})
