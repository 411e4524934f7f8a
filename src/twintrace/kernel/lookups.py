"""Lets each side look up rows on its own, and says when a `get` cannot take its `else`.

Each `insert` gives a pattern that covers all its rows. A `get` may take any instance of a pattern, and may take its
`else` unless a row that fits must be there. `docs/internals/lookups.md` has the argument.
"""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import count

from twintrace.algebra.horn.messages import Algebra, variables
from twintrace.algebra.horn.unification import unifiers
from twintrace.kernel.branches import Branch
from twintrace.model.horn import Message
from twintrace.model.limits import TooLargeError, allow_deep_recursion, remembering
from twintrace.model.processes import (
    NIL,
    Bind,
    Get,
    Input,
    Insert,
    Let,
    New,
    Origin,
    Output,
    Process,
    Replicate,
    RowPattern,
    Table,
    nodes,
    used_by,
    with_children,
)
from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, variable
from twintrace.model.theory import Theory

NAME = "name~"  # The symbol of each name in a row is spelled so. No identifier of a model contains a `~`.
ROW = "row~"  # The variable of a `let` that stands for an `insert` has this prefix, and then the table's name.

_MAX_NODES = 50_000


def with_lookups(theory: Theory, process: Process) -> Process:
    """`process` with a `let` for each `insert`, and with the patterns of its table's rows in each `get`.

    Raises `TooLargeError`.
    """
    allow_deep_recursion()
    rows = _Rows(theory)
    named = rows.walk(process, (), {}, frozenset())
    patterns = {table: rows.patterns(table) for table in rows.inserted}

    @remembering
    def annotated(node: Process) -> Process:
        node = with_children(node, annotated)
        if not isinstance(node, Get):
            return node
        acts = any(isinstance(below, Input | Output) for below in nodes(node))
        return replace(node, rows=patterns.get(node.table, ())) if acts else NIL

    return annotated(named)


class _Rows:
    """Collects the rows of one side, and gives each name in a row a term that does not depend on the run.

    Each copy of a `!` starts with a fresh *seed*. A name is a private symbol applied to the seeds of the copies around
    it. The process is walked as a tree, so each symbol belongs to a `new` that runs at most once in those copies.
    """

    def __init__(self, theory: Theory) -> None:
        self.inserted: dict[Table, dict[Term, None]] = defaultdict(dict)
        self._theory = theory
        self._numbers = count()
        self._in_rows: set[Term] = set()
        # For each name, what uses it first on each way from its `new`: the insertion of a row, or None for all else.
        self._first_uses: dict[Term, set[tuple[Table, Term] | None]] = defaultdict(set)

    def walk(self, node: Process, seeds: tuple[Term, ...], known: dict[Term, Term], unused: frozenset[Term]) -> Process:
        """`known` has the variables that only stand for another term, and `unused` the names that nothing has used."""
        if (number := next(self._numbers)) > _MAX_NODES:
            raise TooLargeError("it has too many branches")
        if isinstance(node, Replicate):
            seed = variable("seed~", number)
            return replace(node, then=New(seed, self.walk(node.then, (*seeds, seed), known, unused)))
        if isinstance(node, New):
            name = Symbol(NAME, len(seeds), Kind.CONSTRUCTOR, True, number)(*seeds)
            then = self.walk(node.then, seeds, known | {node.variable: name}, unused | {name})
            is_in_a_row = name in self._in_rows
            return Let(Bind(node.variable), name, then, NIL, Origin(0, 0)) if is_in_a_row else replace(node, then=then)
        terms = [substitute(term, known) for term in used_by(node)]
        if isinstance(node, Let) and isinstance(node.pattern, Bind) and not self._rewritings(terms[0]):
            then = self.walk(node.then, seeds, known | {node.pattern.variable: terms[0]}, unused)
            return replace(node, then=then, otherwise=NIL)
        use = (node.table, self._inserting(node.table, terms[0])) if isinstance(node, Insert) else None
        used = unused.intersection(subterms(*terms))
        for name in used:
            self._first_uses[name].add(use)
        below = with_children(node, lambda child: self.walk(child, seeds, known, unused - used))
        if isinstance(below, Insert):
            return Let(Bind(variable(ROW + below.table.name, number)), below.row, below.then, NIL, below.origin)
        return below

    def _rewritings(self, term: Term) -> list[Term]:
        rules = self._theory.rules
        return [part for part in subterms(term) if part.symbol in rules or part.symbol.kind is Kind.DESTRUCTOR]

    def _inserting(self, table: Table, row: Term) -> Term:
        """Record the pattern of `row`, which has a new variable for each part that may be rewritten."""
        pattern = substitute(row, {part: variable("part~", next(self._numbers)) for part in self._rewritings(row)})
        self.inserted[table][pattern] = None
        self._in_rows.update(subterms(pattern))
        return pattern

    def patterns(self, table: Table) -> tuple[RowPattern, ...]:
        found = []
        for row in self.inserted[table]:
            parts = list(subterms(row))
            unknowns = {part for part in parts if part.symbol.kind is Kind.VARIABLE}
            inserted_first = [part for part in parts if self._first_uses.get(part) == {(table, row)}]
            found.append(RowPattern(row, tuple([name for name in inserted_first if unknowns <= set(name.arguments)])))
        return tuple(found)


def must_find_a_row(
    algebra: Algebra, before: Branch, fitting: Branch, vouchers: Sequence[Message], names: Container[str]
) -> bool:
    """Whether a thread on the branch `before` must find a row, if its inputs are an instance of those of `fitting`.

    On `fitting`, a row with these `vouchers` passes the test of the `get`. That row is there if the thread has received
    one of them, and it fits unless the test needs some disequation. What the fresh `names` carry was not received.
    """
    unifier = fitting.unifier
    for terms, patterns in fitting.negatives[len(before.negatives) :]:
        apart = {local: algebra.variable() for local in variables(patterns)}
        renamed = [algebra.instance(pattern, apart) for pattern in patterns]
        if next(unifiers(algebra, unifier.all(terms), renamed), None) is not None:
            return False
    received, pending = set(), list(unifier.all(before.inputs))
    while pending:
        if (part := pending.pop()) not in received and part.functor not in names:
            received.add(part)
            pending += part.arguments
    return not received.isdisjoint(unifier.all(vouchers))
