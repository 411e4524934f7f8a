"""Sharing a query's time among its procedures."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from time import monotonic
from typing import NamedTuple

from twintrace.backend.worker import WorkerDiedError
from twintrace.procedures.search import Conclusion, GaveUp, Procedure, Refusal, Turn

_FIRST_ROUND_SECONDS = 0.05
_LOADING_SECONDS = 0.1  # what a first turn may spend on loading code
_LAST_DOUBLING = 20

Share = Callable[[int], float]
"""A procedure's time in each round, counting from 0, as a multiple of the exact search's."""


def steady(_: int) -> float:
    return 1


def constant(weight: float) -> Share:
    return lambda _: weight


def once(weight: float) -> Share:
    return lambda number: 0 if number else weight


def early(weight: float, then: float) -> Share:
    """For what is likely to end within seconds if it ends at all. It gets those once the others have had two turns."""
    return lambda number: weight * (1, 1, 5, 0.5, 0.3)[number] if number < 5 else then


def late(share: Share) -> Share:
    """For what costs much to start, and is seldom needed."""
    return lambda number: share(number - 2) if number >= 2 else 0


def alone(_: int) -> float:
    return 1 << _LAST_DOUBLING


def fading(start: float) -> Share:
    """What has not worked soon is unlikely to work later."""
    return lambda number: start / max(1, number)


def seldom(weight: float) -> Share:
    """Saturation starts afresh each time, so it takes few and long turns."""
    return lambda number: weight * {0: 3, 1: 3, 2: 3}.get(number, 0 if number % 3 or number < 6 else 1)


def in_bursts(weight: float) -> Share:
    """As `seldom`, where saturation is the only way to a proof."""
    return lambda number: 0 if number % 3 else weight * {0: 5, 3: 2.5}.get(number, 1)


class Entry(NamedTuple):
    """The plan fails when all its `decisive` procedures have given up. The others are shortcuts."""

    procedure: Procedure
    share: Share = steady
    decisive: bool = True


class Rounds:
    """Gives each procedure a turn, in rounds that double, until one concludes. `entries` is read as the first goes."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._turns = _turns(entries)

    def turn(self, seconds: float) -> Turn:
        until = monotonic() + seconds
        return next(ended for ended in self._turns if ended or monotonic() >= until)


class InOrder:
    """Each procedure starts when the one before it has given up. `procedures` is read as they do, and is not empty."""

    def __init__(self, procedures: Iterable[Procedure]) -> None:
        self._procedures = iter(procedures)
        self._current = next(self._procedures)

    def turn(self, seconds: float) -> Turn:
        until = monotonic() + seconds
        ended = self._current.turn(seconds)
        if not isinstance(ended, GaveUp):
            return ended
        self._current = next(self._procedures, Refusal(ended))
        if isinstance(self._current, Refusal):
            return self._current.why
        return self.turn(left) if (left := until - monotonic()) > 0 else None


def to_the_end(procedure: Procedure) -> Conclusion | GaveUp:
    while not (ended := procedure.turn(math.inf)):
        pass
    return ended


def _turns(entries: Iterable[Entry]) -> Iterator[Turn]:
    failure: GaveUp | Exception | None = None
    overruns: dict[Entry, float] = {}
    for number in count():
        going_on = []
        for entry in entries:
            seconds = entry.share(number) * _FIRST_ROUND_SECONDS * 2 ** min(number, _LAST_DOUBLING)
            due = monotonic() + seconds - overruns.get(entry, 0)
            ended: Conclusion | GaveUp | Exception | None
            try:
                ended = entry.procedure.turn(left) if (left := due - monotonic()) > 0 else None
            except (MemoryError, WorkerDiedError) as error:
                ended = error
            overruns[entry] = max(0, monotonic() - due - (0 if number else _LOADING_SECONDS))
            yield ended if isinstance(ended, Conclusion) else None
            if ended is None:
                going_on.append(entry)
            elif entry.decisive and not isinstance(failure, Exception):
                assert not isinstance(ended, Conclusion), "nobody asks for more after a conclusion"
                failure = ended
        if not any(entry.decisive for entry in going_on):
            break
        entries = going_on
    if isinstance(failure, Exception):
        raise failure
    assert failure is not None
    yield failure
