"""Recognises processes that are equal up to a renaming of their variables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple, assert_never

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
    bound_by,
    children,
    nodes,
    used_by,
    with_children,
)
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol

_EQUAL = Symbol("=", 1, Kind.DESTRUCTOR)


class Shape(NamedTuple):
    """A process or some terms, up to renaming. Two have the same `number` if a renaming turns one into the other.

    `free` lists the free variables, or the names, in order of appearance.
    """

    number: int
    free: tuple[Term, ...]


class Shapes:
    """Computes shapes and remembers them. Only numbers that come from the same instance can be compared."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._processes: dict[Process, Shape] = {}
        self._renamed: Mapping[Symbol, Symbol] = {}

    def renaming(self, symbols: Mapping[Symbol, Symbol]) -> Shapes:
        """Shapes that can be compared with these, but that read each key of `symbols` as its value."""
        other = Shapes()
        other._numbers, other._renamed = self._numbers, symbols
        return other

    def of(self, process: Process) -> Shape:
        if process not in self._processes:
            below = [self.of(child) for child in children(process)]
            bound = bound_by(process)
            label = (kind_of(process), *[child.number for child in below])
            terms = terms_of(process) + [v for child in below for v in child.free]
            number, variables = self.of_terms(label, terms, Kind.VARIABLE)
            self._processes[process] = Shape(number, tuple([v for v in variables if v not in bound]))
        return self._processes[process]

    def of_terms(self, label: Hashable, terms: Sequence[Term], kind: Kind) -> Shape:
        """The shape of `terms`, up to a renaming of their leaves of that `kind`. Each `label` has its own numbers."""
        places: dict[Term, int] = {}
        graph: list[Hashable] = []
        names = []
        for part in subterms(*terms):
            places[part] = len(places)
            if part.symbol.kind is kind:
                names.append(part)
                graph.append(None)
            else:
                symbol = self._renamed.get(part.symbol, part.symbol) if self._renamed else part.symbol
                graph.append((symbol, *[places[argument] for argument in part.arguments]))
        key = (label, tuple(graph), tuple([places[term] for term in terms]))
        return Shape(self._numbers.setdefault(key, len(self._numbers)), tuple(names))


def common_threads(left: Process, right: Process, shapes: Shapes) -> Counter[int]:
    """The shapes of the threads that both sides start with, and that the attacker could run itself.

    A session that makes its own keys counts as a thread, and so does each such thread inside it.
    """
    found = Counter(_public_threads(left, shapes))
    return found and found & Counter(_public_threads(right, shapes))


def without_repeated_threads(process: Process, shapes: Shapes) -> Process:
    """`process` with only the first copy of each thread that it starts with, and that the attacker could run itself.

    The attacker can play the other copies, so the same actions of the model can still run.
    """
    seen: set[Process] = set()

    def thinned(node: Process) -> Process:
        if node in seen:
            return NIL
        if _is_a_public_thread(node, shapes):
            seen.add(node)
        return with_children(node, thinned) if isinstance(node, Parallel | New) else node

    return thinned(process)


def _public_threads(process: Process, shapes: Shapes) -> Iterator[int]:
    if _is_a_public_thread(process, shapes):
        yield shapes.of(process).number
    if isinstance(process, Parallel | New):
        for child in children(process):
            yield from _public_threads(child, shapes)


def _is_a_public_thread(process: Process, shapes: Shapes) -> bool:
    """Whether `process` is one thread, which has no free variable, and uses no table and no private symbol."""
    if isinstance(process, Parallel | Nil) or shapes.of(process).free:
        return False
    return not any(
        isinstance(node, Insert | Get) or any(part.symbol.private for part in subterms(*used_by(node)))
        for node in nodes(process)
    )


def kind_of(process: Process) -> Hashable:
    """What tells `process` from other nodes, apart from its terms and its children."""
    match process:
        case Input() | Output() | Let() | New() | Nil() | Parallel() | Choice() | Replicate() | Miss():
            return type(process).__name__
        case Insert() | Get():
            return type(process).__name__, process.table
        case Phase():
            return process.number
        case _:
            assert_never(process)


def terms_of(process: Process) -> list[Term]:
    """The terms and the binders at the top of `process`. With its kind and its children, they determine it."""
    if isinstance(process, Let):
        return [_written(process.pattern), process.term]
    return used_by(process) + bound_by(process)


def _written(pattern: Pattern) -> Term:
    """`pattern` as a term."""
    match pattern:
        case Bind():
            return pattern.variable
        case Equal():
            return _EQUAL(pattern.term)
        case Parts():
            return Term(tuple_symbol(len(pattern.parts)), tuple([_written(part) for part in pattern.parts]))
        case _:
            assert_never(pattern)
