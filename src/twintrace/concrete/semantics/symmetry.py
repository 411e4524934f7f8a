"""Recognising threads and runs that differ only by a renaming of fresh names.

Equal keys always mean such a renaming. The converse may fail on rare tangles of shared names, which costs time only.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import lru_cache

from twintrace.analysis.shapes import Shape, Shapes
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.semantics.threads import Ready, Replicated, Row, Thread, Threads
from twintrace.model.terms import Kind, Term


class Symmetry:
    """Computes keys. Keys of one instance can be compared, across both processes."""

    def __init__(self) -> None:
        self._shapes = Shapes()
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

    def without_repeats(self, threads: Threads) -> Threads:
        """`!P | !P` is `!P`."""
        return tuple({self._thread(each) if isinstance(each, Replicated) else each: each for each in threads}.values())

    def representatives(self, places: list[int], threads: Threads, frame: Frame, aside: Threads) -> Iterable[int]:
        """One of `places` for each kind of thread. Two are of a kind if they differ in names that nobody else has.

        `aside` holds the threads of the run that are not in `threads`.
        """
        if len(places) < 2:
            return places
        holders = Counter([name for thread in threads + aside for name in self._thread(thread).free])
        _, seen = self._frame(frame.messages)
        kinds: dict[Hashable, int] = {}
        for place in places:
            shape, names = self._thread(threads[place])
            kinds.setdefault((shape, *[name if holders[name] > 1 or name in seen else None for name in names]), place)
        return kinds.values()

    def _outline_message(self, message: Term) -> Shape:
        return self._shapes.of_terms(None, [message], Kind.FRESH)

    def _outline_frame(self, messages: tuple[Term, ...]) -> tuple[Hashable, dict[Term, int]]:
        numbers: dict[Term, int] = {}
        key: list[int] = []
        for shape, names in map(self._message, messages):
            key += (shape, *[numbers.setdefault(name, len(numbers)) for name in names])
        return tuple(key), numbers

    def _outline_thread(self, thread: Thread) -> Shape:
        heard, rows = thread.past
        if isinstance(thread, Row):
            return self._shapes.of_terms((thread.source.phase, heard), [thread.fact, *rows], Kind.FRESH)
        shape, variables = self._shapes.of(thread.process)
        label = (shape, isinstance(thread, Ready) and thread.pool, thread.phase, heard)
        values = [value for free in variables if (value := thread.values[free])]
        return self._shapes.of_terms(label, [*values, *rows], Kind.FRESH)


def _ranks(outlines: list[Shape], seen: dict[Term, int]) -> list[int]:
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
            for place, name in enumerate(outline.free):
                colours[name] = colours.get(name, 0) + hash((rank, place))
        colours |= seen
