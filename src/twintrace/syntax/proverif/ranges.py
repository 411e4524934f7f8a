"""Which values with private constructors a secret of a `noninterf` has to be given.

A secret ranges over all terms of constructors and public names, but the attacker who picks it can only build the public
ones. Take an attack, and a part of a value that nothing is compared with (see `comparisons.py`). With a name of the
attacker in its place, every test has the same outcome. The attacker loses only what it would have learnt from that
part, but if that name reaches it, changing the name on one side is an attack already. So it is enough to add the
*shapes* that the secret's sort allows: terms with a private constructor, whose holes take public values.

That argument replaces an input that equals the part by the same name. If a trace has several runs, one recipe may give
the part in some of them only, and no name does that. So there a secret that may meet an input needs every value.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from twintrace.analysis.determinacy import process_obstacle
from twintrace.clock import check_deadline
from twintrace.model.processes import Process
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol, variable
from twintrace.model.theory import Theory
from twintrace.syntax.proverif.comparisons import Comparisons, Sort, within

HOLE = variable("_")
_MOST_SHAPES = 12  # of one secret: each is a branch of the process
_MOST_LEVELS = 8
_MOST_SYMBOLS = 200  # of one shape, written out


class Range(NamedTuple):
    """The `shapes` of a secret, largest first. Any other value that matters is made of `constructors`."""

    shapes: Sequence[Term]
    constructors: Sequence[Symbol] = ()


def is_private_constructor(symbol: Symbol) -> bool:
    return symbol.private and symbol.kind is Kind.CONSTRUCTOR


class Ranges:
    """`bindings` has the pairs of a secret and a value after its `among`."""

    def __init__(self, theory: Theory, process: Process, bindings: Sequence[tuple[Term, Term]]) -> None:
        self._theory = theory
        self._comparisons = Comparisons(theory, process, bindings)
        written = [term.symbol for term, _ in self._comparisons.written]
        has_private = any(map(is_private_constructor, written))
        may_have_several_runs = process_obstacle(theory, process) is not None
        self._unrestricted = self._comparisons.meeting_inputs() if has_private and may_have_several_runs else set()
        self._all_symbols = [*written, tuple_symbol(2)]  # a pair does for any constructor that the model leaves unused

    def of(self, secret: Term) -> Range:
        sorts = within(self._comparisons.sort(secret))
        heads = [head for sort in sorts for head in sort.heads]
        shapes, are_all = _shapes(sorts) if any(map(is_private_constructor, heads)) else ([], True)
        if not are_all:
            shapes = list(dict.fromkeys([*self._written_shapes(sorts[0]), *shapes]))
        kept = list(islice(filter(self._suits_a_rule, shapes), _MOST_SHAPES))
        kept.sort(key=_size, reverse=True)
        if not self._unrestricted.isdisjoint(sorts):
            heads += self._all_symbols
        elif are_all and len(kept) == len(shapes):
            return Range(kept)
        needed = [head for head in heads if head.arity or head.private]
        return Range(kept, [head for head in dict.fromkeys(needed) if head.kind in (Kind.CONSTRUCTOR, Kind.TUPLE)])

    def _written_shapes(self, sort: Sort) -> Iterator[Term]:
        """Those of the model's own terms, which an attack is most likely to need."""
        shapes: dict[Term, Term] = {}
        for term, its_sort in self._comparisons.written:
            arguments = tuple([shapes.get(argument, HOLE) for argument in term.arguments])
            if _is_shape(term.symbol, arguments):
                shapes[term] = Term(term.symbol, arguments)
                if its_sort.root() is sort:
                    yield shapes[term]

    def _suits_a_rule(self, shape: Term) -> bool:
        """A rule may neither match nor build a term to which an equation could apply."""
        heads = {part.symbol for part in subterms(shape)}
        return heads.isdisjoint([*self._theory.rules, *self._theory.commutations]) and _size(shape) <= _MOST_SYMBOLS


def _shapes(sorts: list[Sort]) -> tuple[list[Term], bool]:
    """Shapes of the first of `sorts`, level by level, and whether there are no others."""
    shapes: dict[Sort, list[Term]] = {sort: [] for sort in sorts}
    for _ in range(_MOST_LEVELS):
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
    """How many symbols it has when written out, but for holes."""
    sizes = {HOLE: 0}
    for part in subterms(shape, skip=[HOLE]):
        sizes[part] = 1 + sum([sizes[argument] for argument in part.arguments])
    return sizes[shape]
