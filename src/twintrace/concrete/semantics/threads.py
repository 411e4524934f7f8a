"""Threads: what is left of a process once its `new`s, tests and forks have run.

A thread's *place* is its position in the tree of forks. For example, (2, 1) is the first part of the second thread.
"""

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

_OF_TABLE = -1  # This number marks the symbol of a `table_channel`.


class Past(NamedTuple):
    """What had certainly happened before a thread reached its current step.

    The attacker had `heard` that many messages, the `rows` had been inserted, and that many `actions` of the trace were
    done. Only late runs record this (see `replay/late_steps.py`): they take steps later than those really happen, and
    need to know how early they could have been.
    """

    heard: int = 0
    rows: tuple[Term, ...] = ()
    actions: int = 0


NO_PAST = Past()


class CopyNumber(int):
    """The part of a place that says which copy of a `!` a thread is in. Copies count from 1, in order of first use."""

    __slots__ = ()


@dataclass(slots=True, eq=False)
class Branch:
    """Branch `number`, counting from 1, of one copy of the `+` at `origin`."""

    origin: Origin
    number: int


@dataclass(slots=True, eq=False)
class Ready:
    """A thread that waits to take a step, which it can do only in its `phase`.

    At an output or an `insert`, `message` is what it sends. At an input or a `get`, `message` is None. `parent` is the
    thread whose step started this one, and `branches` holds the branches of each `+` between the two. Only the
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
    """A thread at a `+`. The choice cannot be observed, so it is made only when one of the `branches` takes a step."""

    process: Choice
    values: Values
    phase: int
    past: Past
    branches: tuple[Threads, ...]


@dataclass(slots=True, eq=False)
class Replicated:
    """A thread at a `!`, unfolded once as `P | !P`.

    `spare` holds the threads of that copy of P, and `number` is its `CopyNumber`. The copy counts as started only when
    one of its threads takes a step. `another` builds a further copy.
    """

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
        """The `!P` that is left once the spare copy has started."""
        if self._rest is None:
            spare, number = self.another(), self.number + 1
            rest = Replicated(self.process, self.values, self.phase, self.past, spare, self.another, number)
            rest.put_at(self.place)
            self._rest = rest  # Store it last: a timeout in `put_at` must not leave a thread without its place.
        return self._rest

    def put_at(self, place: Place) -> None:
        check_deadline()
        self.place = place
        placed(self.spare, (*place, CopyNumber(self.number)))


@dataclass(slots=True, eq=False)
class Row:
    """A row that the thread `source` has inserted in a table. It is kept among a run's threads, and never acts."""

    source: Ready
    past: Past

    @property
    def message(self) -> Term:
        assert self.source.message
        return self.source.message

    @property
    def fact(self) -> Term:
        """One term for the row and its table, so that equal rows of different tables differ."""
        return Symbol(self.source.channel.symbol.name, 1, Kind.CONSTRUCTOR, private=True)(self.message)


Thread = Ready | Undecided | Replicated | Row
Threads = tuple[Thread, ...]

Fits = Callable[[Ready], bool]
"""A filter that says which threads may take part in a step."""


def table_channel(table: Table, inserting: bool) -> Term:
    """A private name that serves as the channel of a thread at an `insert` or a `get`. It occurs in no message.

    An `insert` and a `get` of one table have different channels, so that they never communicate directly.
    """
    return Symbol(f"{'insert' if inserting else 'get'} {table.name}", 0, Kind.NAME, True, _OF_TABLE)()


def is_table_channel(channel: Term) -> bool:
    return channel.symbol.kind is Kind.NAME and channel.symbol.number == _OF_TABLE


def ready_threads(threads: Threads) -> list[Ready]:
    """The threads that wait to take a step, in any phase, including those in a `+` or in the spare copy of a `!`."""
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


def descends(thread: Ready, ancestor: Ready) -> bool:
    parent = thread.parent
    while parent and parent is not ancestor:
        parent = parent.parent
    return parent is ancestor


def rows_of(threads: Threads, table: Table) -> list[Row]:
    channel = table_channel(table, inserting=True)
    return [thread for thread in threads if isinstance(thread, Row) and thread.source.channel is channel]


def take(threads: Threads, place: int, fits: Fits) -> list[tuple[Ready, Threads]]:
    """Each `Ready` thread within `threads[place]` that `fits`, with the threads that are left if it acts.

    Acting in one branch of a `+` discards the other branches. Acting in the spare copy of a `!` starts that copy.
    """
    tick()
    thread = threads[place]
    options: list[tuple[Ready, Threads]] = []
    if isinstance(thread, Ready):
        options = [(thread, ())] if fits(thread) else []
    elif isinstance(thread, Undecided):
        options = [option for branch in thread.branches for option in _takings(branch, fits)]
    elif isinstance(thread, Replicated):
        options = [(actor, (*siblings, thread.rest())) for actor, siblings in _takings(thread.spare, fits)]
    return [(actor, threads[:place] + threads[place + 1 :] + siblings) for actor, siblings in options]


def _takings(threads: Threads, fits: Fits) -> list[tuple[Ready, Threads]]:
    return [option for place in range(len(threads)) for option in take(threads, place, fits)]


def placed(threads: Threads, place: Place) -> Threads:
    """Give places to `threads`, which the thread at `place` has become, and return them. A `!` takes a single place."""
    leaves = placed_threads(threads)
    for thread, own in zip(leaves, places_below(place, len(leaves)), strict=True):
        if isinstance(thread, Ready):
            thread.place = own
        else:
            thread.put_at(own)
    return threads


def placed_threads(threads: Threads) -> list[Ready | Replicated]:
    """The threads that get a place of their own. A `+` gets none, but the threads in its branches do."""
    found: list[Ready | Replicated] = []
    for thread in threads:
        if isinstance(thread, Ready | Replicated):
            found.append(thread)
        elif isinstance(thread, Undecided):
            for branch in thread.branches:
                found += placed_threads(branch)
    return found
