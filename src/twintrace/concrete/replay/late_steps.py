"""Takes each silent step only when a visible action needs it, however long ago it would really have happened.

The result is called a *late run*, as opposed to a *real run*, which the semantics allows. Every real run has a late run
with the same frame. The converse can fail only if a `get` takes its `else`, since a row may by then have been inserted.
`docs/internals/replay.md` has the argument.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from twintrace.analysis.shapes import Shapes
from twintrace.concrete.replay.offers import Offers
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.tables import forgets_its_row
from twintrace.concrete.semantics.threads import NO_PAST, Past, Ready, Row, ready_threads, rows_of, table_channel
from twintrace.model.processes import Get, Insert
from twintrace.model.properties import EVENTS, is_event_step
from twintrace.model.queries import Side
from twintrace.model.terms import Term
from twintrace.model.traces import NO_MESSAGE, Action, Trace

Path = tuple[Run, ...]
"""A run, followed by the run after each of some further steps."""

MOST_WORK = 100_000  # This is how many steps replay may make for one trace if the query has a `!`.
# One silent step may need another, which needs a third, and so on. With a `!` such a chain can be endless, so its
# length is limited to the number of threads plus this.
_NESTING = 4


class UnsettledError(OutOfWorkError):
    """Replay cannot tell whether a trace is an attack on processes with `!`. The message says why."""


class Need(NamedTuple):
    """A request for a thread that sends, or receives, on `channel` in one of `phases`.

    Serving a request may take a silent step, whose thread then requests a partner, and so on. `held` holds the threads
    that wait in this chain, which cannot serve the request. `room` is how many more threads may join the chain.
    """

    channel: Term
    sending: bool
    phases: range
    held: tuple[Ready, ...]
    room: int

    def of_partner(self, thread: Ready) -> "Need":
        """The request for a partner of `thread`: the other end of its channel, or an `insert` for its `get`."""
        held, room = (*self.held, thread), self.room - 1
        if isinstance(thread.process, Get):
            return Need(table_channel(thread.process.table, True), True, range(thread.phase + 1), held, room)
        return Need(thread.channel, not thread.message, range(thread.phase, thread.phase + 1), held, room)


class LateSteps:
    """Computes late runs.

    With a `!`, one silent step may need another without end. The methods raise UnsettledError if such a chain grows too
    long: see `_NESTING`.

    With `takes_events`, an event needs no action of the trace, and happens when an action needs it. It still adds its
    message to the frame, so that threads which an event tells apart do not count as equal.
    """

    def __init__(self, machine: Machine, takes_events: bool = False) -> None:
        self._machine = machine
        self._takes_events = takes_events
        self._offers = Offers(machine.problem, lambda step: takes_events and is_event_step(step))
        self._shapes = Shapes()

    def paths(self, run: Run, action: Action) -> Iterator[Path]:
        """Each path by which `run` can do `action`, with only the silent steps that lead to that action."""
        machine = self._machine
        if action.phase is not None:
            yield run, machine.announced(run._replace(phase=action.phase))
            return
        channel, sent = run.frame.evaluate(action.channel), action.recipe and run.frame.evaluate(action.recipe)
        if channel is None or (action.recipe and not sent):
            return
        start = self._with_rows(run, channel, not sent) if machine.has_too_many_silent_steps else (run,)
        need = _first_need(start[-1], channel, not sent)
        for path, actor in self.ready_for(start, channel, not sent):
            options = [(path, (actor,))] if action.kind != "eavesdrop" else self._pairs(path, actor, need)
            for longer, actors in options:
                message = actor.message or sent
                assert message
                past = self._past_after(longer[-1], action)
                yield *longer, machine.after(longer[-1], actors, message, True, past=past)

    def ready_for(self, path: Path, channel: Term, sending: bool) -> Iterator[tuple[Path, Ready]]:
        """Each thread that can come to send, or receive, on `channel`, with `path` extended by the steps to it."""
        return self._satisfying(path, ready_threads(path[-1].threads), _first_need(path[-1], channel, sending))

    def furthest(self, side: Side, trace: Trace) -> Iterator[Run]:
        """One late run for each prefix of `trace` that `side` can do, the shortest first. The search is depth first."""
        longest, start = 0, self._machine.initial(side)
        # For each action so far, the stack holds the paths that have not been tried yet.
        stack: list[Iterator[Path]] = [iter([(start,)])]
        met: set[Hashable] = set()
        while stack and longest <= len(trace):
            done, path = len(stack) - 1, next(stack[-1], None)
            if path is None:
                stack.pop()
            elif (key := (done, self._machine.key(path[-1]))) not in met:
                met.add(key)
                if done == longest:
                    longest += 1
                    yield path[-1]
                stack += [self.paths(path[-1], action) for action in trace[done : done + 1]]

    def may_be_unreal(self, run: Run) -> bool:
        """Whether a `get` of `run` took its `else`, although a row that fits is inserted at some time in that run."""
        getters = [step.actors[0] for step in run.steps() if step.is_else]
        return any(self._machine.fitting_rows(run, getter) for getter in getters)

    def _with_rows(self, run: Run, channel: Term, sending: bool) -> Path:
        """Take at once each `insert` after which a thread may come to send, or receive, on `channel`.

        An `insert` is skipped if its table is among `Machine.tables_with_else`. Any other `insert` disables no step, so
        the run loses nothing by it. Threads that differed only in the row that they insert then become equal, and just
        one of them has to be tried.
        """
        path = [run]
        for thread in run.threads:
            if isinstance(thread, Ready) and isinstance(thread.process, Insert) and thread.phase <= run.phase:
                is_harmless = thread.channel not in self._machine.tables_with_else
                if is_harmless and self._offers.may_lead_to(thread, channel, sending):
                    path.append(self._inserted((path[-1],), thread)[-1])
        return tuple(path)

    def _satisfying(self, path: Path, threads: list[Ready], need: Need) -> Iterator[tuple[Path, Ready]]:
        """Each thread that satisfies `need`, with `path` extended by the silent steps that lead to that thread.

        The thread is one of `threads`, or is what one of them becomes by silent steps.
        """
        run, representatives = path[-1], self._machine.representatives
        ready = [thread for thread in threads if thread.offers(need.channel, need.sending)]
        for thread in representatives(run, [thread for thread in ready if thread.phase in need.phases]):
            yield self._committed(path, thread), thread
        early = [thread for thread in threads if thread.phase < need.phases.stop]
        for thread in representatives(
            run, [each for each in early if self._offers.may_lead_to(each, need.channel, need.sending)]
        ):
            for longer in self._silent_steps(self._committed(path, thread), thread, need):
                started = [own for own in ready_threads(longer[-1].threads) if own.parent is thread]
                yield from self._satisfying(longer, started, need)

    def _committed(self, path: Path, thread: Ready) -> Path:
        """`path`, with its last run committed to `thread`."""
        if thread in path[-1].threads:
            return path
        self._machine.spend()
        return *path[:-1], path[-1].committed_to(thread)

    def _partners(self, path: Path, thread: Ready, need: Need) -> Iterator[tuple[Path, Ready]]:
        """Each thread that can be the partner of `thread` in a step, with the path to it."""
        own = need.of_partner(thread)
        if own.room < 0 and self._machine.problem.query.is_unbounded:
            line = thread.process.origin.line
            raise UnsettledError(f"the step at line {line} may follow any number of silent steps of other copies")
        return self._satisfying(
            path, [other for other in ready_threads(path[-1].threads) if other not in own.held], own
        )

    def _pairs(self, path: Path, thread: Ready, need: Need) -> Iterator[tuple[Path, tuple[Ready, ...]]]:
        """Each (sender, receiver) pair that `thread` can be part of, with the path to it."""
        for longer, partner in self._partners(path, thread, need):
            yield longer, (thread, partner) if thread.message else (partner, thread)

    def _silent_steps(self, path: Path, thread: Ready, need: Need) -> Iterator[Path]:
        """Each extension of `path` that ends with a silent step of `thread`."""
        if isinstance(thread.process, Insert):
            yield self._inserted(path, thread)
        elif isinstance(thread.process, Get):
            yield from self._gets(path, thread, thread.process, need)
        elif thread.channel is EVENTS:
            if self._takes_events and thread.message:
                yield *path, self._machine.after(path[-1], (thread,), thread.message, True, past=thread.past)
        elif self._may_communicate(path[-1], thread, thread.past):
            for longer, actors in self._pairs(path, thread, need):
                past, message = joined(actors[0].past, actors[1].past), actors[0].message
                assert message
                if self._may_communicate(longer[-1], thread, past):
                    yield *longer, self._machine.after(longer[-1], actors, message, False, past=past)

    def _inserted(self, path: Path, thread: Ready) -> Path:
        assert thread.message
        past = joined(thread.past, Past(0, self._rows_seen_by_else([Row(thread, NO_PAST)])))
        return *path, self._machine.after(path[-1], (thread,), thread.message, False, past=past)

    def _gets(self, path: Path, getter: Ready, get: Get, need: Need) -> Iterator[Path]:
        """Each extension of `path` in which `getter` takes an existing row, a row inserted for it, or its `else`."""
        machine, run = self._machine, path[-1]
        rows = [row for row in rows_of(run.threads, get.table) if row.source.phase <= getter.phase]
        rows = [row for row in rows if machine.accepts(run, getter, row.message)]
        # Suppose that the thread does not use its row. Then an existing row is as good as any other, provided that it
        # adds nothing to the thread's `Past`. The thread continues in the same way, and the steps that would have
        # inserted another row can still be taken when something needs them.
        existing = next((row for row in rows if joined(getter.past, row.past) == getter.past), None)
        if existing and forgets_its_row(get, self._shapes):
            yield self._got(path, getter, existing)
        else:
            yield from (self._got(path, getter, row) for row in {(row.message, row.past): row for row in rows}.values())
            yield from self._gets_of_new_rows(path, getter, get, need)
        is_sure_of_a_row = any(row.source.phase < getter.phase or row.fact in getter.past.rows for row in rows)
        if get in machine.gets_with_else and not is_sure_of_a_row:
            yield *path, machine.after(run, (getter,), NO_MESSAGE, False, past=getter.past)

    def _gets_of_new_rows(self, path: Path, getter: Ready, get: Get, need: Need) -> Iterator[Path]:
        for longer, inserter in self._partners(path, getter, need):
            assert inserter.message
            if self._machine.accepts(longer[-1], getter, inserter.message):
                inserted = self._inserted(longer, inserter)
                yield self._got(inserted, getter, rows_of(inserted[-1].threads, get.table)[-1])

    def _got(self, path: Path, getter: Ready, row: Row) -> Path:
        past = joined(getter.past, row.past)
        return *path, self._machine.after(path[-1], (getter,), row.message, False, row.source, past)

    def _may_communicate(self, run: Run, thread: Ready, past: Past) -> bool:
        """Whether the channel of `thread` was still secret at the earliest time that the communication could happen.

        That time is just after `past`, or the start of the thread's phase if that is later.
        """
        if self._machine.hides(run.frame, thread.channel):
            return True
        heard = max(past.heard, sum([step.is_heard and step.phase < thread.phase for step in run.steps()]))
        return self._machine.hides(self._machine.frame_of(run.frame.messages[:heard]), thread.channel)

    def _past_after(self, run: Run, action: Action) -> Past:
        """The `Past` of the threads that `action` starts.

        Facts that cannot matter in this query are left out, so that more runs are equal and can be merged.
        """
        heard = len(run.frame.messages) + action.is_heard if self._machine.channels_may_leak else 0
        if not self._machine.tables_with_else:
            return Past(heard)
        return Past(heard, self._rows_seen_by_else([thread for thread in run.threads if isinstance(thread, Row)]))

    def _rows_seen_by_else(self, rows: list[Row]) -> tuple[Term, ...]:
        """Those of `rows` whose presence can prevent the `else` of some `get`."""
        return tuple({row.fact: None for row in rows if row.source.channel in self._machine.tables_with_else})


def _first_need(run: Run, channel: Term, sending: bool) -> Need:
    return Need(channel, sending, range(run.phase, run.phase + 1), (), len(ready_threads(run.threads)) + _NESTING)


def joined(one: Past, other: Past) -> Past:
    """The past of a step that comes after both `one` and `other`."""
    if one == other:
        return one
    rows = tuple(dict.fromkeys(one.rows + other.rows))
    return Past(max(one.heard, other.heard), rows, max(one.actions, other.actions))
