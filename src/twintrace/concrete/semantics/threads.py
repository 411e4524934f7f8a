"""Threads: what is left of a process once its `new`s, tests and forks have run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from twintrace.algebra.rewriting import Values
from twintrace.clock import check_deadline, tick
from twintrace.model.hints import places_below
from twintrace.model.processes import Choice, Get, Input, Insert, Origin, Output, Replicate, Table
from twintrace.model.terms import Kind, Symbol, Term
from twintrace.model.traces import Place

Prefix = Input | Output | Insert | Get

_OF_TABLE = -1  # the number in the symbol of a `table_channel`


class Past(NamedTuple):
    """What had surely happened when a thread got where it is: the attacker had `heard` so many messages, and the `rows`
    had been inserted. Only steps on demand record it, since only they are taken later than they happen.
    """

    heard: int = 0
    rows: tuple[Term, ...] = ()


NO_PAST = Past()


class CopyNumber(int):
    """The part of a place that tells the copies of a `!` apart. They count from 1, in the order of their first use."""

    __slots__ = ()


@dataclass(slots=True, eq=False)
class Branch:
    """Branch `number`, counting from 1, of one copy of the `+` at `origin`."""

    origin: Origin
    number: int


@dataclass(slots=True, eq=False)
class Ready:
    """A thread at an input or a `get`, or at the output or `insert` of `message`. It can act only in its `phase`.

    `parent` is the thread whose step started it, and `branches` holds those that lead here from `parent`. Only the
    semantics by session sets `pool`.
    """

    process: Prefix
    values: Values
    channel: Term
    message: Term | None
    parent: Ready | None
    phase: int
    past: Past
    pool: int = 0
    place: Place = ()
    branches: tuple[Branch, ...] = ()

    def offers(self, channel: Term, sending: bool) -> bool:
        return self.channel is channel and (self.message is not None) == sending

    @property
    def is_at_table(self) -> bool:
        return isinstance(self.process, Insert | Get)


@dataclass(slots=True, eq=False)
class Undecided:
    """A thread at a `+`. Nobody can see when it chooses, so it waits until one of its `branches` acts."""

    process: Choice
    values: Values
    phase: int
    past: Past
    branches: tuple[Threads, ...]


@dataclass(slots=True, eq=False)
class Replicated:
    """A thread at a `!`, as `P | !P`. The `spare` copy, which has that `number`, counts as started once it acts."""

    process: Replicate
    values: Values
    phase: int
    past: Past
    spare: Threads
    another: Callable[[], Threads]
    number: int = 1
    place: Place = ()
    _rest: Replicated | None = None

    def rest(self) -> Replicated:
        """The copies after the spare one."""
        if self._rest is None:
            spare, number = self.another(), self.number + 1
            rest = Replicated(self.process, self.values, self.phase, self.past, spare, self.another, number)
            rest.put_at(self.place)
            self._rest = rest  # only now, since a timeout may leave it without its places
        return self._rest

    def put_at(self, place: Place) -> None:
        check_deadline()
        self.place = place
        placed(self.spare, (*place, CopyNumber(self.number)))


@dataclass(slots=True, eq=False)
class Row:
    """The row that `source` has inserted. It stays among the threads of a run, and never acts."""

    source: Ready
    past: Past

    @property
    def message(self) -> Term:
        assert self.source.message
        return self.source.message

    @property
    def fact(self) -> Term:
        """The row with its table."""
        return Symbol(self.source.channel.symbol.name, 1, Kind.CONSTRUCTOR, private=True)(self.message)


Thread = Ready | Undecided | Replicated | Row
Threads = tuple[Thread, ...]

Fits = Callable[[Ready], bool]
"""Which threads may take a part in a step."""


def table_channel(table: Table, inserting: bool) -> Term:
    """What a thread at a table has for a channel. No message holds it, and `insert` and `get` do not share it."""
    return Symbol(f"{'insert' if inserting else 'get'} {table.name}", 0, Kind.NAME, True, _OF_TABLE)()


def is_table_channel(channel: Term) -> bool:
    return channel.symbol.kind is Kind.NAME and channel.symbol.number == _OF_TABLE


def ready_threads(threads: Threads) -> list[Ready]:
    """The threads that can act in some phase, perhaps after a choice, or in a new copy."""
    tick()
    found: list[Ready] = []
    for thread in threads:
        if isinstance(thread, Ready):
            found.append(thread)
        elif isinstance(thread, Undecided):
            for branch in thread.branches:
                found += ready_threads(branch)
        elif isinstance(thread, Replicated):
            found += ready_threads(thread.spare)
    return found


def rows_of(threads: Threads, table: Table) -> list[Row]:
    channel = table_channel(table, inserting=True)
    return [thread for thread in threads if isinstance(thread, Row) and thread.source.channel is channel]


def take(threads: Threads, place: int, fits: Fits) -> list[tuple[Ready, Threads]]:
    """Each way for `threads[place]` to act as a thread that `fits`: that thread, and all the others."""
    tick()
    thread = threads[place]
    ways: list[tuple[Ready, Threads]] = []
    if isinstance(thread, Ready):
        ways = [(thread, ())] if fits(thread) else []
    elif isinstance(thread, Undecided):
        ways = [way for branch in thread.branches for way in _takings(branch, fits)]
    elif isinstance(thread, Replicated):
        ways = [(actor, (*siblings, thread.rest())) for actor, siblings in _takings(thread.spare, fits)]
    return [(actor, threads[:place] + threads[place + 1 :] + siblings) for actor, siblings in ways]


def _takings(threads: Threads, fits: Fits) -> list[tuple[Ready, Threads]]:
    return [way for place in range(len(threads)) for way in take(threads, place, fits)]


def placed(threads: Threads, place: Place) -> Threads:
    """`threads`, given their places as those that the thread at `place` becomes. A `!` counts as one."""
    leaves = placed_threads(threads)
    for thread, own in zip(leaves, places_below(place, len(leaves)), strict=True):
        if isinstance(thread, Ready):
            thread.place = own
        else:
            thread.put_at(own)
    return threads


def placed_threads(threads: Threads) -> list[Ready | Replicated]:
    """Those that have a place of their own."""
    found: list[Ready | Replicated] = []
    for thread in threads:
        if isinstance(thread, Ready | Replicated):
            found.append(thread)
        elif isinstance(thread, Undecided):
            for branch in thread.branches:
                found += placed_threads(branch)
    return found
