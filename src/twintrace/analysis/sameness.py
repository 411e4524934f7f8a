"""Recognises a query whose two sides are one process, so that it holds whatever the protocol does.

The sides may differ in the spelling of variables and of private names, in the order and grouping of threads and of the
branches of a `+`, in a `let` that only abbreviates a term, and in where a `new` stands, as long as it stays under the
same `!`. A private free name counts as a `new` at the top, unless a rewrite rule mentions it.

Each side is first written as a tree without `new`s, in which every binder has a leaf of its own. A backtracking search
then looks for a one-to-one map between the leaves that turns one tree into the other.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import assert_never

from twintrace.analysis.budget import Budget
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import (
    NIL,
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
    Parts,
    Pattern,
    Phase,
    Process,
    Replicate,
)
from twintrace.model.queries import Query
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Theory

_RENAMED = ("name", "variable", "scope")  # The labels of the nodes that the map may rename.
_UNORDERED = ("|", "+")  # The labels of the nodes whose parts may come in any order.


class _Node:
    """A term or a process. `outline` is a hash that is the same for nodes which a renaming can make equal."""

    __slots__ = ("label", "may_fail", "outline", "parts")

    def __init__(self, label: Hashable, *parts: "_Node") -> None:
        self.label = label
        self.parts = parts
        outlines = [part.outline for part in parts]
        self.outline: int = hash((label, *(sorted(outlines) if label in _UNORDERED else outlines)))
        self.may_fail = False


_Pair = tuple[_Node, _Node]
_Map = dict[_Node, _Node]
_Values = dict[Term, _Node]


def sides_are_one_process(theory: Theory, query: Query, budget: Budget) -> bool:
    """Whether the two sides differ only in the ways listed at the top of this file.

    Raises `BudgetSpentError` if the `budget` runs out first.
    """
    allow_deep_recursion()
    sides = [side for rules in theory.rules.values() for rule in rules for side in (rule.left, rule.right)]
    sides += [equation.left for equations in theory.commutations.values() for equation in equations]
    in_rules = set(subterms(*sides))
    left, right = (_Tree(side, in_rules, budget).root for side in (query.left, query.right))
    return left.outline == right.outline and _names(left) == _names(right) and _isomorphic(left, right, budget)


def _names(root: _Node) -> int:
    """How many different private names occur below `root`.

    The sides of most unlinkability queries differ in this number, which saves the search for a renaming.
    """
    seen, level = {root}, {root}
    while level:
        level = {part for node in level for part in node.parts} - seen
        seen |= level
    return sum([node.label == "name" for node in seen])


class _Tree:
    """Builds the tree of one side, as `root`.

    The node of a name has one child, its *scope*: a leaf that stands for the nearest `!` above the name's `new`.
    """

    def __init__(self, process: Process, in_rules: set[Term], budget: Budget) -> None:
        self._in_rules = in_rules
        self._budget = budget
        self._top = _Node("top")
        self._constants: _Values = {}
        self.root = self._process(process, {}, self._top)

    def _process(self, process: Process, values: _Values, scope: _Node) -> _Node:
        """The node for `process`, which stands under the `!` of `scope`.

        `values` maps each variable in scope, and each term met so far, to its node. This method adds to it.
        """
        self._budget.spend(3)
        match process:
            case Nil():
                return _Node("|")
            case Output(channel, message, then):
                sent = self._term(channel, values), self._term(message, values)
                return _Node("out", *sent, self._process(then, values, scope))
            case Input(channel, variable, then):
                received = self._term(channel, values), self._pattern(Bind(variable), values)
                return _Node("in", *received, self._process(then, values, scope))
            case New(variable, then):
                values[variable] = _Node("name", scope)
                return self._process(then, values, scope)
            case Let(pattern, term, then, otherwise):
                value = self._term(term, values)
                if isinstance(pattern, Bind) and not value.may_fail:
                    values[pattern.variable] = value
                    return self._process(then, values, scope)
                other = self._process(otherwise, values if otherwise is NIL else values.copy(), scope)
                return _Node("let", value, self._pattern(pattern, values), self._process(then, values, scope), other)
            case Parallel(branches) | Choice(branches):
                label = "|" if isinstance(process, Parallel) else "+"
                nodes = [self._process(branch, values.copy(), scope) for branch in branches]
                parts = [part for node in nodes for part in (node.parts if node.label == label else (node,))]
                return parts[0] if len(parts) == 1 else _Node(label, *parts)
            case Replicate(then):
                inner = _Node("scope")
                return _Node("!", inner, self._process(then, values, inner))
            case Phase(number, then):
                return _Node(("phase", number), self._process(then, values, scope))
            case Insert(table, row, then):
                return _Node(("insert", table), self._term(row, values), self._process(then, values, scope))
            case Get(table, variable, test, otherwise):
                other = self._process(otherwise, values.copy(), scope)
                found = self._pattern(Bind(variable), values)
                return _Node(("get", table), found, self._process(test, values, scope), other)
            case Miss():
                return _Node("miss")
            case _:
                assert_never(process)

    def _pattern(self, pattern: Pattern, values: _Values) -> _Node:
        self._budget.spend(1)
        match pattern:
            case Bind(variable):
                values[variable] = _Node("variable")
                return values[variable]
            case Equal(term):
                return _Node("=", self._term(term, values))
            case Parts(parts):
                return _Node("parts", *[self._pattern(part, values) for part in parts])
            case _:
                assert_never(pattern)

    def _term(self, term: Term, values: _Values) -> _Node:
        node = values.get(term) or self._constants.get(term)
        if node is None:
            self._budget.spend(2)
            symbol = term.symbol
            if symbol.private and not term.arguments and symbol.kind is not Kind.DESTRUCTOR:
                node = _Node(symbol) if term in self._in_rules else _Node("name", self._top)
            else:
                node = _Node(symbol, *[self._term(argument, values) for argument in term.arguments])
                node.may_fail = symbol.kind is Kind.DESTRUCTOR or any(part.may_fail for part in node.parts)
            (values if term.arguments else self._constants)[term] = node
        return node


def _isomorphic(left: _Node, right: _Node, budget: Budget) -> bool:
    """Whether a one-to-one renaming turns the tree `left` into the tree `right`.

    The search backtracks. Each level of its stack holds the untried ways to match one thread with a thread of the other
    side.
    """
    stack: list[Iterator[tuple[_Pair, list[_Pair], _Map]]] = [iter([((left, right), [], {})])]
    while stack:
        if (attempt := next(stack[-1], None)) is None:
            stack.pop()
            continue
        pair, groups, mapping = attempt
        if _extend(mapping, pair, groups, budget):
            if not groups:
                return True
            stack.append(_partners(groups, mapping, budget))
    return False


def _partners(groups: list[_Pair], mapping: _Map, budget: Budget) -> Iterator[tuple[_Pair, list[_Pair], _Map]]:
    """Each partner for one thread of the last of `groups`, with the groups that are then left, and a copy of the map.

    A group is a pair of nodes whose parts have yet to be matched, in any order. The thread chosen is the one whose
    outline is rarest in its group, since it has the fewest partners to try.
    """
    own, other = groups[-1]
    alike = Counter([part.outline for part in own.parts])
    first, *rest = sorted(own.parts, key=lambda part: alike[part.outline])
    for place, partner in enumerate(other.parts):
        if partner.outline == first.outline:
            budget.spend(2 + len(rest) // 4 + len(mapping) // 100)
            others = other.parts[:place] + other.parts[place + 1 :]
            yield (first, partner), groups[:-1] + _group(rest, others), mapping.copy()


def _group(own: Iterable[_Node], other: Iterable[_Node]) -> list[_Pair]:
    pair = _Node("|", *own), _Node("|", *other)
    return [pair] if pair[0].parts else []


def _extend(mapping: _Map, pair: _Pair, groups: list[_Pair], budget: Budget) -> bool:
    """Extend `mapping` so that it matches the two nodes of `pair`, and say whether that is possible.

    `mapping` holds each match in both directions. Two `|` or `+` nodes are appended to `groups`, so that their parts
    are matched later.
    """
    pairs = [pair]
    while pairs:
        own, other = pairs.pop()
        if mapping.get(own) is other:
            continue
        budget.spend(1)
        if (own.outline, own.label, len(own.parts)) != (other.outline, other.label, len(other.parts)):
            return False
        if own.label in _RENAMED and (own in mapping or other in mapping):
            return False
        mapping[own], mapping[other] = other, own
        if own.label not in _UNORDERED:
            pairs += zip(reversed(own.parts), reversed(other.parts), strict=True)
        elif own.parts:
            groups.append((own, other))
    return True
