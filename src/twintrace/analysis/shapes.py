"""Recognising processes that differ only in the spelling of their variables."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from twintrace.model.processes import (
    Bind,
    Equal,
    Get,
    Insert,
    Let,
    Pattern,
    Phase,
    Process,
    bound_by,
    children,
    used_by,
)
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol

_EQUAL = Symbol("=", 1, Kind.DESTRUCTOR)


class Shape(NamedTuple):
    """Something with its variables, or names, left out: a number for what remains, and the `free` ones in order."""

    number: int
    free: tuple[Term, ...]


class Shapes:
    """The numbers that one instance gives can be compared."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._processes: dict[Process, Shape] = {}

    def of(self, process: Process) -> Shape:
        if process not in self._processes:
            below = [self.of(child) for child in children(process)]
            bound = bound_by(process)
            own = [_written(process.pattern), process.term] if isinstance(process, Let) else used_by(process) + bound
            label = (_kind(process), *[child.number for child in below])
            number, variables = self.of_terms(label, own + [v for child in below for v in child.free], Kind.VARIABLE)
            self._processes[process] = Shape(number, tuple([v for v in variables if v not in bound]))
        return self._processes[process]

    def of_terms(self, label: Hashable, terms: Sequence[Term], kind: Kind) -> Shape:
        """`terms` as a graph in which the leaves of `kind` have no name."""
        places: dict[Term, int] = {}
        graph: list[Hashable] = []
        names = []
        for part in subterms(*terms):
            places[part] = len(places)
            if part.symbol.kind is kind:
                names.append(part)
                graph.append(None)
            else:
                graph.append((part.symbol, *[places[argument] for argument in part.arguments]))
        key = (label, tuple(graph), tuple([places[term] for term in terms]))
        return Shape(self._numbers.setdefault(key, len(self._numbers)), tuple(names))


def _kind(process: Process) -> Hashable:
    if isinstance(process, Insert | Get):
        return type(process).__name__, process.table
    return process.number if isinstance(process, Phase) else type(process).__name__


def _written(pattern: Pattern) -> Term:
    if isinstance(pattern, Bind):
        return pattern.variable
    if isinstance(pattern, Equal):
        return _EQUAL(pattern.term)
    return Term(tuple_symbol(len(pattern.parts)), tuple([_written(part) for part in pattern.parts]))
