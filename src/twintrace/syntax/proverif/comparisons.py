"""Finds which terms the secret of a `noninterf` may be compared with, by the process or by the attacker.

The method is type inference by unification, except that different symbols never clash: a *sort* simply collects them
all. Two terms get the same `Sort` if a test, a rule, a table or a private channel may bring them together. So do the
arguments of two applications of one constructor that may be equal, since the attacker may compare those applications.
Tuples are exempt, because the attacker would compare their components instead.

A sort lists the head symbols of its terms. If a subterm of the secret's value has any other head, no test can tell it
from a fresh name. `ranges.py` uses this to list the values that matter.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import chain, combinations, count, pairwise
from typing import assert_never

from twintrace.algebra.overlaps import is_variable
from twintrace.analysis.determinacy import is_public_constant
from twintrace.clock import tick
from twintrace.model.processes import (
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Pattern,
    Phase,
    Process,
    Replicate,
    Table,
    children,
    nodes,
    used_by,
)
from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, tuple_symbol, variable
from twintrace.model.theory import Rule, Theory
from twintrace.syntax.proverif.forms import CHOICE

# If a constructor has more applications than this, all are assumed to be possibly equal, without checking each pair.
_MOST_PAIRED = 40


class Sort:
    """A class of a union-find structure. At its root, `heads` maps each head symbol to the sorts of its arguments."""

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
    """The sorts of the terms of `process`, in which each secret is a `choice` between two variables.

    `bindings` pairs a secret with each value that its `among` lists.
    """

    def __init__(self, theory: Theory, process: Process, bindings: Sequence[tuple[Term, Term]]) -> None:
        self.written: list[tuple[Term, Sort]] = []  # each constructor term and its sort, subterms first
        self.tuple_sizes: set[int] = set()  # of the tuples that terms and patterns write
        self._theory = theory
        self._names = {node.variable for node in nodes(process) if isinstance(node, New)}
        self._sorts: dict[Term, Sort] = {}
        self._applications: dict[Symbol, dict[Term, list[Sort]]] = {}  # the sorts of the arguments of each application
        self._signatures: dict[Symbol, tuple[list[Sort], Sort]] = {}
        self._rows: dict[Table, Sort] = {}
        self._channels, self._messages = Sort(), Sort()  # of internal communications
        self._received: list[Sort] = []  # of inputs, and of what the attacker gives a rule without seeing if it applies
        self._tested = [self._channels]  # the sorts that may be compared, with neither side a fixed term
        self._keys: dict[Symbol, set[int]] = {}  # the arguments that a symbol's rules compare with a part of a message
        self._noted: set[Term] = set()
        self._varying: dict[Term, bool] = {}

        self._decryptions = {head: rules[0] for head, rules in theory.rules.items() if _is_decryption(rules)}
        self._numbers = count(-1, -1)  # for copies of a rule's variables: those of the model are positive

        terms = [term for node in nodes(process) for term in used_by(node)] + [value for _, value in bindings]
        applied = {part.symbol for part in subterms(*terms)}
        for head, rules in theory.rules.items():
            is_unused = head.kind is Kind.DESTRUCTOR and head.private and head not in applied
            if not (is_unused or head in self._decryptions):
                for rule in rules:
                    self._read_rule(rule, is_blind=not (head.private or _shows_its_test(rules)))
        for equation in chain.from_iterable(theory.commutations.values()):
            self.sort(equation.left).merge(self.sort(equation.right))
            self._tested.append(self.sort(equation.left))
            self._received.append(self.sort(equation.left))
        for secret, value in bindings:
            self.sort(secret).merge(self.sort(value))
        for node in nodes(process):
            self._read(node)
        built = set(subterms(*terms))
        for applications in self._applications.values():
            self._compare(applications, built)
        self._note_other_tests(process, built)

    def meeting_inputs(self) -> set[Sort]:
        """The sorts at which a subterm of an input may be tested for equality with a subterm of a secret.

        An argument that the attacker gives a rule counts as an input, unless it sees whether that rule applies.
        """
        return set(within(*self._received)) & set(within(*self._tested))

    def sort(self, term: Term) -> Sort:
        """The sort of `term`. Each occurrence of a constant gets a new sort, since using it twice compares nothing."""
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
        if head in self._decryptions:
            return self._decrypted(self._decryptions[head], term)
        if head.kind is Kind.DESTRUCTOR:
            return self._result(head, arguments)
        sort = Sort({head: arguments})
        if head in self._theory.rules:
            sort.merge(self._result(head, arguments))
        if head.kind is Kind.TUPLE:
            self.tuple_sizes.add(head.arity)
        elif arguments:
            self._applications.setdefault(head, {})[term] = arguments
        self.written.append((term, sort))
        return sort

    def _decrypted(self, rule: Rule, application: Term) -> Sort:
        """Read a copy of `rule` that has the keys of `application`, so that messages under other keys stay apart."""
        pairs = list(zip(rule.left.arguments, application.arguments, strict=True))
        keys = {parameter: given for parameter, given in pairs if is_variable(parameter)}
        ((message, given),) = [pair for pair in pairs if pair[0] not in keys]
        values = {part: keys.get(part) or variable("x", next(self._numbers)) for part in message.arguments}
        self.sort(substitute(message, values)).merge(self.sort(given))
        self._note_tested(list(keys.values()))
        return self.sort(values[rule.right])

    def _result(self, head: Symbol, arguments: list[Sort]) -> Sort:
        """The sort of the result of the rules of `head`. All its applications share their argument sorts."""
        parameters, result = self._signatures.setdefault(head, (arguments, Sort()))
        _merge_each(parameters, arguments)
        return result

    def _read_rule(self, rule: Rule, is_blind: bool) -> None:
        """`is_blind` says that the attacker can apply the rule and may learn nothing from the result by itself."""
        arguments = [self.sort(argument) for argument in rule.left.arguments]
        self._result(rule.left.symbol, arguments).merge(self.sort(rule.right))
        uses = Counter(argument for part in subterms(rule.left) for argument in part.arguments)
        keys = {part for part in rule.left.arguments if is_variable(part) and uses[part] == 2}
        if is_blind:
            self._received += arguments
            self._note_tested(list(keys))
        places = [place for place, part in enumerate(rule.left.arguments) if part in keys]
        self._keys.setdefault(rule.left.symbol, set()).update(places)
        self._tested += [self.sort(part) for part, times in uses.items() if times > 1 and part not in keys]
        for built in subterms(rule.right, skip=uses):
            self._note_tested(built.arguments)

    def _read(self, node: Process) -> None:
        match node:
            case Let():
                self._pattern(node.pattern, node.term).merge(self.sort(node.term))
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
            case Nil() | Miss() | New() | Parallel() | Choice() | Replicate() | Phase():
                pass  # these evaluate no term
            case _:
                assert_never(node)

    def _pattern(self, pattern: Pattern, matched: Term) -> Sort:
        if isinstance(pattern, Bind):
            return self.sort(pattern.variable)
        if isinstance(pattern, Equal):
            if self._varies(matched):
                self._note_tested([pattern.term])
            return self.sort(pattern.term)
        self.tuple_sizes.add(len(pattern.parts))
        return Sort({tuple_symbol(len(pattern.parts)): [self._pattern(part, matched) for part in pattern.parts]})

    def _note_other_tests(self, process: Process, built: set[Term]) -> None:
        """Note the equality tests that involve only one of the terms that the process writes.

        A rule compares a key with a part of a message. The attacker compares two values of a term that is evaluated
        more than once. It also compares a term with a secret's value that has the same constructor, if that is sent.
        """
        repeated = set(subterms(*[term for node in _repeated_nodes(process) for term in used_by(node)]))
        secrets = [self.sort(term) for term in built if term.symbol == CHOICE]
        in_secrets = {head for sort in within(*secrets) for head in sort.heads}
        for term in built:
            self._note_tested([term.arguments[place] for place in self._keys.get(term.symbol, ())])
            is_opaque = term.symbol in self._applications
            if is_opaque and (term in repeated or term.symbol in in_secrets):
                self._note_tested(term.arguments)

    def _note_tested(self, terms: Sequence[Term]) -> None:
        """Note that `terms` stand in an equality test. Only their variable parts can hold a secret or an input."""
        pending = list(terms)
        while pending:
            tick()
            if (term := pending.pop()) not in self._noted:
                self._noted.add(term)
                if term.symbol == CHOICE or self._is_computed(term):
                    self._tested.append(self.sort(term))
                else:
                    pending += term.arguments

    def _varies(self, term: Term) -> bool:
        """Whether `term` has a part that is a secret, or whose value depends on the run."""
        for part in subterms(term, skip=self._varying):
            below = any(self._varying[argument] for argument in part.arguments)
            self._varying[part] = below or part.symbol == CHOICE or self._is_computed(part)
        return self._varying[term]

    def _is_computed(self, term: Term) -> bool:
        """Whether the head of its value depends on the run: it is a bound variable, or rules may rewrite it."""
        has_rules = term.symbol.kind is Kind.DESTRUCTOR or term.symbol in self._theory.rules
        return has_rules or (is_variable(term) and term not in self._names)

    def _compare(self, applications: dict[Term, list[Sort]], built: set[Term]) -> None:
        """Merge the sorts of the arguments of any two `applications` that may be equal.

        `built` has the terms that the process writes. The other applications occur in rules.
        """
        are_few = len(applications) <= _MOST_PAIRED
        for one, other in combinations(applications, 2) if are_few else pairwise(applications):
            if not (are_few and self._always_differ(one, other)):
                _merge_each(applications[one], applications[other])
                if not are_few or all(term in built and self._varies(term) for term in (one, other)):
                    self._note_tested(one.arguments)

    def _always_differ(self, first: Term, second: Term) -> bool:
        """Whether two applications of one constructor can never be equal, by a clash or by the occurs check."""
        if first.symbol in self._theory.commutations:
            return False
        pairs = list(zip(first.arguments, second.arguments, strict=True))
        seen = set(pairs)
        while pairs:
            tick()
            one, other = pairs.pop()
            if CHOICE in (one.symbol, other.symbol):
                if self._contains(one, other) or self._contains(other, one):
                    return True
            elif not (self._is_computed(one) or self._is_computed(other)):
                if one.symbol != other.symbol:
                    return True
                if one.symbol not in self._theory.commutations:
                    below = set(zip(one.arguments, other.arguments, strict=True)) - seen
                    seen |= below
                    pairs += below
        return False

    def _contains(self, term: Term, part: Term) -> bool:
        """Whether `part` is an argument of `term`, and no rule can remove it by rewriting `term`."""
        return part in term.arguments and not self._is_computed(term)


def _repeated_nodes(process: Process) -> set[Process]:
    """The nodes that may be executed more than once in a run: those under a `!`, and those with several parents."""
    parents = Counter(child for node in nodes(process) for child in children(node))
    roots = [node for node in nodes(process) if isinstance(node, Replicate) or parents[node] > 1]
    return set(nodes(*roots))


def _merge_each(some: Sequence[Sort], others: Sequence[Sort]) -> None:
    for one, other in zip(some, others, strict=True):
        one.merge(other)


def _shows_its_test(rules: Sequence[Rule]) -> bool:
    """Whether they are one rule that fails where it does not match, and builds nothing new from its arguments.

    If such a rule finds a term of the attacker equal to a part of a secret, then it also succeeds with a name for both,
    and fails for any other secret. That is an attack already. But an equation never fails, a second rule may hide the
    failure of the first, and a term that is built may be compared later.
    """
    return len(rules) == 1 and rules[0].left.symbol.kind is Kind.DESTRUCTOR and not rules[0].builds


def _is_decryption(rules: Sequence[Rule]) -> bool:
    """Whether `rules` is a single rule like `sdec(senc(x,y),y) -> x`, which opens a message given some arguments.

    The attacker's uses of such a rule can be ignored. It can give the rule a part of a secret only if it knows that
    part, and then a name does as well.
    """
    rule, arguments = rules[0], rules[0].left.arguments
    messages = [argument for argument in arguments if not is_variable(argument)]
    if rules[1:] or rule.left.symbol.kind is not Kind.DESTRUCTOR:
        return False
    if len(messages) != 1 or len(set(arguments)) < len(arguments):
        return False
    parts = messages[0].arguments
    return all(map(is_variable, parts)) and len(set(parts)) == len(parts) and rule.right in parts
