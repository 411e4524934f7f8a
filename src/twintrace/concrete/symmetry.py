"""Recognising threads and runs that differ only by a renaming of fresh names.

Equal keys always mean such a renaming. The converse may fail on rare tangles of shared names, which costs time only.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from twintrace.concrete.frames import Frame
from twintrace.concrete.threads import Thread, Threads
from twintrace.model.processes import Bind, Equal, Input, Let, New, Output, Pattern, Process, children
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol

_EQUAL = Symbol("=", 1, Kind.DESTRUCTOR)


class _Outline(NamedTuple):
    """Something with its names, or variables, left out: a number for what remains, and those names in order."""

    shape: int
    names: tuple[Term, ...]


class Symmetry:
    """Computes keys. Keys of one instance can be compared, across both processes."""

    def __init__(self) -> None:
        self._shapes: dict[Hashable, int] = {}
        self._processes: dict[Process, _Outline] = {}
        self._thread = lru_cache(1 << 14)(self._outline_thread)
        self._message = lru_cache(1 << 14)(self._outline_message)
        self._frame = lru_cache(1 << 10)(self._outline_frame)

    def key(self, threads: Threads, frame: Frame) -> Hashable:
        """The run with its names numbered by first appearance, in the frame and then in its sorted threads."""
        frame_key, seen = self._frame(frame.messages)
        outlines = [self._thread(thread) for thread in threads]
        ranks = _ranks(outlines, seen)
        numbers = seen.copy()
        rows = []
        for place in sorted(range(len(outlines)), key=ranks.__getitem__):
            shape, names = outlines[place]
            rows.append((shape, *[numbers.setdefault(name, len(numbers)) for name in names]))
        return frame_key, tuple(sorted(rows))

    def representatives(self, places: list[int], threads: Threads, frame: Frame, aside: Threads) -> Iterable[int]:
        """One of `places` for each kind of thread. Two are of a kind if they differ in names that nobody else has.

        `aside` holds the threads of the run that are not in `threads`.
        """
        if len(places) < 2:
            return places
        holders = Counter([name for thread in threads + aside for name in self._thread(thread).names])
        _, seen = self._frame(frame.messages)
        kinds: dict[Hashable, int] = {}
        for place in places:
            shape, names = self._thread(threads[place])
            kinds.setdefault((shape, *[name if holders[name] > 1 or name in seen else None for name in names]), place)
        return kinds.values()

    def _outline(self, label: Hashable, terms: Sequence[Term], kind: Kind) -> _Outline:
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
        shape = (label, tuple(graph), tuple([places[term] for term in terms]))
        return _Outline(self._shapes.setdefault(shape, len(self._shapes)), tuple(names))

    def _outline_message(self, message: Term) -> _Outline:
        return self._outline(None, [message], Kind.FRESH)

    def _outline_frame(self, messages: tuple[Term, ...]) -> tuple[Hashable, dict[Term, int]]:
        numbers: dict[Term, int] = {}
        key: list[int] = []
        for shape, names in map(self._message, messages):
            key += (shape, *[numbers.setdefault(name, len(numbers)) for name in names])
        return tuple(key), numbers

    def _outline_thread(self, thread: Thread) -> _Outline:
        shape, variables = self._outline_process(thread.process)
        return self._outline(shape, [value for free in variables if (value := thread.values[free])], Kind.FRESH)

    def _outline_process(self, process: Process) -> _Outline:
        """The shape of `process` up to the spelling of its variables, and those that are free in it."""
        if process not in self._processes:
            below = [self._outline_process(child) for child in children(process)]
            terms, bound = _terms(process)
            terms += [variable for child in below for variable in child.names]
            label = (type(process).__name__, *[child.shape for child in below])
            shape, variables = self._outline(label, terms, Kind.VARIABLE)
            self._processes[process] = _Outline(shape, tuple([free for free in variables if free not in bound]))
        return self._processes[process]


def _terms(process: Process) -> tuple[list[Term], list[Term]]:
    """The terms written at the top of `process`, and the variables bound there."""
    match process:
        case New():
            return [process.variable], [process.variable]
        case Input():
            return [process.channel, process.variable], [process.variable]
        case Output():
            return [process.channel, process.message], []
        case Let():
            bound: list[Term] = []
            return [_pattern_term(process.pattern, bound), process.term], bound
        case _:
            return [], []


def _pattern_term(pattern: Pattern, bound: list[Term]) -> Term:
    if isinstance(pattern, Bind):
        bound.append(pattern.variable)
        return pattern.variable
    if isinstance(pattern, Equal):
        return _EQUAL(pattern.term)
    return Term(tuple_symbol(len(pattern.parts)), tuple([_pattern_term(part, bound) for part in pattern.parts]))


def _ranks(outlines: list[_Outline], seen: dict[Term, int]) -> list[int]:
    """A rank for each thread that no renaming changes, as fine as colour refinement makes it.

    A name in the frame has its number for a colour. Another is coloured by the ranks of the threads that hold it.
    """
    colours: dict[Term, int] = seen
    distinct, before = len(set(outlines)), 0
    while True:
        ranks = [hash((shape, *[colours.get(name, -1) for name in names])) for shape, names in outlines]
        now = len(set(ranks))
        if now == distinct or now <= before:
            return ranks
        before, colours = now, {}
        for rank, outline in zip(ranks, outlines, strict=True):
            for place, name in enumerate(outline.names):
                colours[name] = colours.get(name, 0) + hash((rank, place))
        colours |= seen
