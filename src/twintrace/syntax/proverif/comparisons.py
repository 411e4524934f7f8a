"""Finds what a value may be compared with, by the process or by the attacker.

This is type inference in which no two types clash. Two terms get one `Sort` if a test, a rule, a table or a private
channel may bring them together. So do the arguments of two applications of one constructor that may be equal, since
the attacker may compare them. Tuples need no such rule: the attacker would compare their parts.

A sort lists the symbols that stand at the top of its terms. No test can tell a name from a part of a value that has any
other symbol at its top.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from twintrace.algebra.overlaps import is_variable
from twintrace.analysis.determinacy import is_public_constant
from twintrace.clock import tick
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

_MOST_PAIRED = 40  # of more applications of one constructor, any two are taken to be possibly equal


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
            tick()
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

    def __init__(self, theory: Theory, process: Process, bindings: Sequence[tuple[Term, Term]]) -> None:
        self.written: list[tuple[Term, Sort]] = []  # each application of a constructor, after its arguments
        self._theory = theory
        self._names = {node.variable for node in nodes(process) if isinstance(node, New)}
        self._sorts: dict[Term, Sort] = {}
        self._parts: dict[Symbol, dict[Term, list[Sort]]] = {}  # the sorts of the arguments of each application
        self._signatures: dict[Symbol, tuple[list[Sort], Sort]] = {}
        self._rows: dict[Table, Sort] = {}
        self._channels, self._messages = Sort(), Sort()  # where threads may talk directly
        self._received: list[Sort] = []
        self._tested = [self._channels]  # where a part of an input may be tested for equality

        terms = [term for node in nodes(process) for term in used_by(node)] + [value for _, value in bindings]
        applied = {part.symbol for part in subterms(*terms)}
        for head, rules in theory.rules.items():
            is_attackers_only = head.kind is Kind.DESTRUCTOR and head not in applied
            if not (is_attackers_only and (head.private or all(map(_only_opens, rules)))):
                for rule in rules:
                    self._read_rule(rule)
        for swap in (swap for commutations in theory.commutations.values() for swap in commutations):
            self.sort(swap.left).merge(self.sort(swap.right))
            self._tested.append(self.sort(swap.left))
        for secret, value in bindings:
            self.sort(secret).merge(self.sort(value))
        for node in nodes(process):
            self._read(node)
        self._note_wrapped(subterms(*terms))
        for applications in self._parts.values():
            self._compare(applications)

    def meeting_inputs(self) -> set[Sort]:
        """The sorts at which a part of an input may be tested for equality."""
        return set(within(*self._received)) & set(within(*self._tested))

    def sort(self, term: Term) -> Sort:
        """An atom that is no variable has a new sort each time: using it in two places compares nothing."""
        for part in subterms(term, skip=self._sorts):
            if part.arguments:
                self._sorts[part] = self._applied(part, [self.sort(argument) for argument in part.arguments])
            elif is_variable(part):
                self._sorts[part] = Sort()
        return self._sorts.get(term) or self._applied(term, [])

    def _applied(self, term: Term, arguments: list[Sort]) -> Sort:
        head = term.symbol
        if head == CHOICE:
            arguments[0].merge(arguments[1])
            return arguments[0]
        if head.kind is Kind.DESTRUCTOR:
            return self._result(head, arguments)
        sort = Sort({head: arguments})
        if head in self._theory.rules:
            sort.merge(self._result(head, arguments))
        if arguments and head.kind is not Kind.TUPLE:
            self._parts.setdefault(head, {})[term] = arguments
        self.written.append((term, sort))
        return sort

    def _result(self, head: Symbol, arguments: list[Sort]) -> Sort:
        """The sort of what the rules of `head` give. They take the same sorts wherever it is applied."""
        parameters, result = self._signatures.setdefault(head, (arguments, Sort()))
        _merge_each(parameters, arguments)
        return result

    def _read_rule(self, rule: Rule) -> None:
        arguments = [self.sort(argument) for argument in rule.left.arguments]
        self._result(rule.left.symbol, arguments).merge(self.sort(rule.right))
        uses = Counter(argument for part in subterms(rule.left) for argument in part.arguments)
        self._tested += [self.sort(part) for part, count in uses.items() if count > 1]
        self._note_wrapped(subterms(rule.right, skip=uses))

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

    def _note_wrapped(self, built: Iterable[Term]) -> None:
        """A part of an input that is put under a constructor can be tested by comparing the result with another."""
        for term in built:
            if term.symbol.kind is not Kind.DESTRUCTOR and term.symbol != CHOICE:
                self._tested += [self.sort(argument) for argument in term.arguments if self._is_computed(argument)]

    def _is_computed(self, term: Term) -> bool:
        """Whether the symbol at the top of its value depends on the run."""
        has_rules = term.symbol.kind is Kind.DESTRUCTOR or term.symbol in self._theory.rules
        return has_rules or (is_variable(term) and term not in self._names)

    def _compare(self, applications: dict[Term, list[Sort]]) -> None:
        are_few = len(applications) <= _MOST_PAIRED
        for one, other in combinations(applications, 2) if are_few else pairwise(applications):
            if not (are_few and self._always_differ(one, other)):
                _merge_each(applications[one], applications[other])

    def _always_differ(self, first: Term, second: Term) -> bool:
        """Whether two applications of one constructor clash at some place, or would need a secret to hold itself."""
        if first.symbol in self._theory.commutations:
            return False
        pairs = list(zip(first.arguments, second.arguments, strict=True))
        seen = set(pairs)
        while pairs:
            tick()
            one, other = pairs.pop()
            if CHOICE in (one.symbol, other.symbol):
                if self._holds(one, other) or self._holds(other, one):
                    return True
            elif not (self._is_computed(one) or self._is_computed(other)):
                if one.symbol != other.symbol:
                    return True
                if one.symbol not in self._theory.commutations:
                    below = set(zip(one.arguments, other.arguments, strict=True)) - seen
                    seen |= below
                    pairs += below
        return False

    def _holds(self, term: Term, part: Term) -> bool:
        """Whether `part` is an argument of `term` that stays one."""
        return part in term.arguments and not self._is_computed(term)


def _merge_each(some: Sequence[Sort], others: Sequence[Sort]) -> None:
    for one, other in zip(some, others, strict=True):
        one.merge(other)


def _only_opens(rule: Rule) -> bool:
    """Whether it is like `sdec(senc(x,y),y) -> x`: it takes one message apart, and asks only for its parts.

    The attacker can give it a part of a secret only if it knows that part, and then a name does as well.
    """
    messages = [argument for argument in rule.left.arguments if not is_variable(argument)]
    if len(messages) != 1:
        return False
    parts = messages[0].arguments
    return all(map(is_variable, parts)) and len(set(parts)) == len(parts) and rule.right in parts
