"""Recognises threads and runs that differ only by a renaming of fresh names, so that one of them can stand for all.

Equal keys always imply such a renaming. Runs whose threads share names in a very symmetric pattern may get different
keys although there is a renaming. That costs time, but changes no answer.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache

from twintrace.analysis.shapes import Shape, Shapes
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.semantics.runs import Postponed
from twintrace.concrete.semantics.threads import Ready, Replicated, Row, Thread, Threads
from twintrace.model.terms import Kind, Term


class Symmetry:
    """Computes keys. Keys from the same `Symmetry` object can be compared, even between the two processes."""

    def __init__(self) -> None:
        self._shapes = Shapes()
        self._thread = lru_cache(1 << 14)(self._outline_thread)
        self._message = lru_cache(1 << 14)(self._outline_message)
        self._frame = lru_cache(1 << 10)(self._outline_frame)

    def key(self, threads: Sequence[Thread | Postponed], frame: Frame) -> Hashable:
        """A key for `threads` and `frame` that is meant not to depend on which fresh names they use.

        Fresh names are numbered by first appearance: first in the frame, and then in the threads.
        """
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
        """`threads` with one of each group of identical replications, by the law `!P | !P = !P`."""
        return tuple({self._thread(each) if isinstance(each, Replicated) else each: each for each in threads}.values())

    def representatives(self, places: list[int], threads: Threads, frame: Frame, aside: Threads) -> Iterable[int]:
        """`places`, without each index whose thread in `threads` is interchangeable with that of an earlier index.

        Two threads are interchangeable if they differ only in fresh names that occur neither in the frame nor in any
        other thread. `aside` holds the threads of the run that are not in `threads`.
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

    def _outline_thread(self, thread: Thread | Postponed) -> Shape:
        heard, rows, actions = thread.past
        if isinstance(thread, Postponed):
            return self._shapes.of_terms(thread.position, rows, Kind.FRESH)  # The frame determines its message.
        if isinstance(thread, Row):
            return self._shapes.of_terms((thread.source.phase, heard, actions), [thread.fact, *rows], Kind.FRESH)
        shape, variables = self._shapes.of(thread.process)
        label = (shape, isinstance(thread, Ready) and thread.pool, thread.phase, heard, actions)
        values = [value for free in variables if (value := thread.values[free])]
        return self._shapes.of_terms(label, [*values, *rows], Kind.FRESH)


def _ranks(outlines: list[Shape], seen: dict[Term, int]) -> list[int]:
    """A number for each thread that does not depend on the choice of fresh names, by which the threads are sorted.

    This is colour refinement, as for graph isomorphism. A name in the frame is coloured by its number there. Any other
    name is coloured by the ranks of the threads that hold it, and the ranks are then computed again, until they
    separate no more threads.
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
