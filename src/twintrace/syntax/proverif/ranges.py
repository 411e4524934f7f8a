"""Finds which values with private constructors must be tried for a secret of a `noninterf`.

A secret ranges over all terms made of constructors and public names. But in our encoding the attacker picks it, and the
attacker can only build public terms. This module finds the other values that could matter.

Take an attack, and a subterm of the secret's value that nothing is compared with (see `comparisons.py`). With a name of
the attacker in its place, every test has the same outcome. The attacker loses only what it would have learnt from that
subterm. But if it could learn the name, then using another name on the other side is already an attack. So it is enough
to add the *shapes* that the secret's sort allows: contexts with a private constructor, whose holes take public terms.

Where the attacker sent that same subterm as an input, the argument has it send the name instead. That fails if a trace
has several runs: one recipe may give the subterm in some runs only, and no name does that. So if a trace may have
several runs, a secret that may be compared with an input needs every value. The same goes for an argument that the
attacker gives a rule, as when it decrypts with a key and cannot tell whether that was the right one.

None of this holds under exclusive or: a part of a secret may cancel any term that it is added to, and a sum of secrets
may be compared with anything. So if the model mentions a private constructor, each secret then needs every value.
"""

from collections.abc import Iterator, Sequence
from itertools import count, islice, product
from typing import NamedTuple

from twintrace.analysis.determinacy import process_obstacle
from twintrace.clock import check_deadline
from twintrace.model.processes import Input, Output, Parallel, Process, nodes
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol, variable
from twintrace.model.theory import Theory
from twintrace.syntax.proverif.comparisons import Comparisons, Sort, within

HOLE = variable("_")
_MOST_SHAPES = 12  # for one secret; each is a case that the search must try
_MOST_DEPTH = 8
_MOST_SYMBOLS = 200  # in one shape, as a tree


class Range(NamedTuple):
    """The values to try for a secret, besides the public ones.

    `shapes` come largest first. If they do not cover all that matters, the rest is built from `constructors`.
    """

    shapes: Sequence[Term]
    constructors: Sequence[Symbol] = ()


def is_private_constructor(symbol: Symbol) -> bool:
    return symbol.private and symbol.kind is Kind.CONSTRUCTOR


class Ranges:
    """Gives the `Range` of each secret of `process`. `bindings` pairs a secret with each value of its `among`."""

    def __init__(self, theory: Theory, process: Process, bindings: Sequence[tuple[Term, Term]]) -> None:
        self._theory = theory
        self._comparisons = Comparisons(theory, process, bindings)
        written = [term.symbol for term, _ in self._comparisons.written]
        if theory.xor:
            sides = [side for rules in theory.rules.values() for rule in rules for side in (rule.left, rule.right)]
            written += [*[part.symbol for part in subterms(*sides)], theory.xor.plus]
        has_private = any(map(is_private_constructor, written))
        inputs_matter = has_private and _may_have_several_runs(theory, process)
        self._unrestricted = self._comparisons.meeting_inputs() if inputs_matter else set()
        # A tuple that the model neither builds nor takes apart can replace any constructor that it never uses.
        unused_size = next(size for size in count(2) if size not in self._comparisons.tuple_sizes)
        # `written` lacks the tuples that only patterns take apart.
        self._all_symbols = [*written, *map(tuple_symbol, sorted({*self._comparisons.tuple_sizes, unused_size}))]

    def of(self, secret: Term) -> Range:
        if self._theory.xor:
            return self._every_value() if any(map(is_private_constructor, self._all_symbols)) else Range([])
        sorts = within(self._comparisons.sort(secret))
        heads = [head for sort in sorts for head in sort.heads]
        shapes, are_all = _shapes(sorts) if any(map(is_private_constructor, heads)) else ([], True)
        if not are_all:
            shapes = list(dict.fromkeys([*self._written_shapes(sorts[0]), *shapes]))
        kept = list(islice(filter(self._can_be_built_by_rule, shapes), _MOST_SHAPES))
        kept.sort(key=_size, reverse=True)
        if not self._unrestricted.isdisjoint(sorts):
            heads += self._all_symbols
        elif are_all and len(kept) == len(shapes):
            return Range(kept)
        return Range(kept, _constructors(heads))

    def _every_value(self) -> Range:
        shapes = filter(self._can_be_built_by_rule, dict.fromkeys(self._written_shapes(None)))
        return Range(sorted(islice(shapes, _MOST_SHAPES), key=_size, reverse=True), _constructors(self._all_symbols))

    def _written_shapes(self, sort: Sort | None) -> Iterator[Term]:
        """The shapes of the terms that the model writes, of `sort` or of any. An attack is most likely to need one."""
        shapes: dict[Term, Term] = {}
        for term, its_sort in self._comparisons.written:
            arguments = tuple([shapes.get(argument, HOLE) for argument in term.arguments])
            if _is_shape(term.symbol, arguments):
                shapes[term] = Term(term.symbol, arguments)
                if sort in (None, its_sort.root()):
                    yield shapes[term]

    def _can_be_built_by_rule(self, shape: Term) -> bool:
        """Whether a rewrite rule can build `shape`: it must be small, and no equation may apply inside it."""
        heads = {part.symbol for part in subterms(shape)}
        is_free = heads.isdisjoint(self._theory.commutations) and not any(map(self._theory.may_rewrite, heads))
        return is_free and _size(shape) <= _MOST_SYMBOLS


def _constructors(heads: Sequence[Symbol]) -> list[Symbol]:
    """Those of `heads` that a value with a private constructor may need to be built with."""
    needed = [head for head in dict.fromkeys(heads) if head.arity or head.private]
    return [head for head in needed if head.kind in (Kind.CONSTRUCTOR, Kind.TUPLE)]


def _may_have_several_runs(theory: Theory, process: Process) -> bool:
    """Whether one trace may have several runs, in any semantics: in the classic one, threads talk on any channel."""
    if process_obstacle(theory, process) is not None:
        return True
    for node in nodes(process):
        if isinstance(node, Parallel):
            actions: set[tuple[bool, Term]] = set()
            for branch in node.branches:
                own = {(isinstance(at, Input), at.channel) for at in nodes(branch) if isinstance(at, Input | Output)}
                if any((not reads, channel) in actions for reads, channel in own):
                    return True
                actions |= own
    return False


def _shapes(sorts: list[Sort]) -> tuple[list[Term], bool]:
    """The shapes of `sorts[0]`, found one depth at a time up to the limits, and whether that is all of them."""
    shapes: dict[Sort, list[Term]] = {sort: [] for sort in sorts}
    for _ in range(_MOST_DEPTH):
        deeper = {sort: list(islice(_one_level_up(sort, shapes), _MOST_SHAPES + 1)) for sort in sorts}
        if len(deeper[sorts[0]]) > _MOST_SHAPES:
            return [*shapes[sorts[0]], *deeper[sorts[0]]], False
        if deeper == shapes:
            return shapes[sorts[0]], True
        shapes = deeper
    return shapes[sorts[0]], False


def _one_level_up(sort: Sort, shapes: dict[Sort, list[Term]]) -> Iterator[Term]:
    check_deadline()
    for head, parts in sort.heads.items():
        for arguments in product(*[[*shapes[part.root()], HOLE] for part in parts]):
            if _is_shape(head, arguments):
                yield Term(head, arguments)


def _is_shape(head: Symbol, arguments: tuple[Term, ...]) -> bool:
    return is_private_constructor(head) or any(argument is not HOLE for argument in arguments)


def _size(shape: Term) -> int:
    """How many symbols `shape` has as a tree, not counting its holes."""
    sizes = {HOLE: 0}
    for part in subterms(shape, skip=[HOLE]):
        sizes[part] = 1 + sum([sizes[argument] for argument in part.arguments])
    return sizes[shape]
