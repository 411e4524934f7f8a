"""Runs a trace of a paired query on one side."""

from collections.abc import Hashable
from typing import NamedTuple

from twintrace.algebra.rewriting import Values, evaluate
from twintrace.concrete.semantics.thread_builder import ThreadBuilder
from twintrace.concrete.semantics.threads import CopyNumber, Ready, Replicated, Thread, Threads, descends, placed
from twintrace.kernel.lookups import NAME, ROW
from twintrace.model.limits import remembering
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.processes import (
    NIL,
    Bind,
    Get,
    Insert,
    Let,
    New,
    Process,
    Table,
    nodes,
    used_by,
    with_children,
)
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Kind, Term, fresh, handle, substitute, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import NO_MESSAGE

_Copies = tuple[Hashable, ...]


class Done(NamedTuple):
    """A step of a paired process: `thread` has sent or received `message`. `goes_on` is false if it then stopped.

    `position` is the index of the step in the paired trace.
    """

    thread: Ready
    message: Term
    goes_on: bool
    position: int


class PairedRun(ThreadBuilder):
    """The run of one side of a paired query. The channel and the copies of a step determine its thread.

    If each side looks up rows on its own, the trace has no step for an `insert` or a `get`. The run then inserts each
    row as early as it can, and does a `get` only when the trace needs an action below it.
    """

    def __init__(self, paired: Problem, side: Side, trace: PairedTrace) -> None:
        super().__init__(paired.theory, skips_outer_copies=False)  # Each `!` has a channel of its own.
        self.done: list[Done] = []
        self._trace = trace
        self._threads: dict[_Copies, list[Thread]] = {}
        self._started: set[tuple[Term, _Copies]] = set()
        self._rows: dict[str, list[Term]] = {}
        self._add((), self.start(_with_inserts(paired.query.process(side)))[0])

    def follow(self) -> None:
        """Take each step of the trace that this side can take."""
        frame: Values = {}
        outputs = 0
        for position, (kind, channel, copies, recipe, _) in enumerate(self._trace):
            outputs += kind == "out"
            self._look_up_for(copies[:-1] if kind == "copy" else copies, channel)
            if kind == "copy":
                self._start_copy(channel, copies)
            elif thread := self._thread(copies, channel, kind == "out"):
                message = thread.message or (recipe and _value(self._theory, recipe, frame))
                if message:
                    self._take(position, thread, message)
                    frame |= {handle(outputs): message} if thread.message else {}

    def finish(self) -> None:
        """Take the outputs that the last thread goes on to offer."""
        for telling in self.done[-1:]:
            last = self._trace[telling.position].copies
            while sender := next((each for each in self._senders(last) if descends(each, telling.thread)), None):
                assert sender.message
                self._take(telling.position, sender, sender.message)

    def _start_copy(self, channel: Term, copies: _Copies) -> None:
        for thread in self._threads.get(copies[:-1], []) if (channel, copies) not in self._started else ():
            if isinstance(thread, Replicated) and thread.process.channel is channel:
                self._started.add((channel, copies))
                self._add(copies, placed(thread.another(), (*thread.place, CopyNumber(1))))
                return

    def _thread(self, copies: _Copies, channel: Term, sending: bool) -> Ready | None:
        threads = self._threads.get(copies, [])
        return next((each for each in threads if isinstance(each, Ready) and each.offers(channel, sending)), None)

    def _senders(self, copies: _Copies) -> list[Ready]:
        return [thread for thread in self._threads[copies] if isinstance(thread, Ready) and thread.message]

    def _take(self, position: int, thread: Ready, message: Term) -> None:
        copies = self._trace[position].copies
        started, _ = self.resume(thread, None if thread.message else message)
        self._threads[copies].remove(thread)
        self._add(copies, started)
        self.done.append(Done(thread, message, bool(started), position))

    def _add(self, copies: _Copies, threads: Threads) -> None:
        self._threads.setdefault(copies, [])
        for thread in threads:
            if isinstance(thread, Ready) and isinstance(thread.process, Insert):
                assert thread.message
                self._rows.setdefault(thread.process.table.name, []).append(thread.message)
                self._add(copies, self.resume(thread, None)[0])
            else:
                self._threads[copies].append(thread)

    def _look_up_for(self, copies: _Copies, channel: Term) -> None:
        """Do each `get` in those `copies` that has an action on `channel` below it."""
        for thread in self._threads.get(copies, []):
            if not (isinstance(thread, Ready) and isinstance(thread.process, Get)):
                continue
            if any(channel in used_by(node) for node in nodes(thread.process)):
                self._threads[copies].remove(thread)
                self._add(copies, self.resume(thread, self._row_for(thread, thread.process))[0])
                self._look_up_for(copies, channel)
                return

    def _row_for(self, getter: Ready, get: Get) -> Term:
        """The first row that fits, once all the copies of the trace that can start have inserted theirs.

        If none fits and the `else` does nothing, the row is made up. It stands for one of a copy that the trace does
        not mention, which the imitation will start.
        """
        for kind, channel, copies, _, _ in self._trace:
            if kind == "copy":
                self._start_copy(channel, copies)
        rows = self._rows.setdefault(get.table.name, [])
        made_up = [self._made_up(row.term) for row in get.rows or ()] if get.otherwise is NIL else []
        row = next((row for row in (*rows, *made_up) if self.accepts(getter, row)[0]), NO_MESSAGE)
        rows += [row] if row in made_up else []
        return row

    def _made_up(self, pattern: Term) -> Term:
        unknown = [part for part in subterms(pattern) if part.symbol.kind is Kind.VARIABLE or part.symbol.name == NAME]
        return substitute(pattern, {part: fresh("row", next(self._numbers)) for part in unknown})


def _with_inserts(process: Process) -> Process:
    """`process` with the `new`s and `insert`s for which `kernel/lookups.py` has put a `let`."""

    @remembering
    def restored(node: Process) -> Process:
        match node := with_children(node, restored):
            case Let(Bind(name), term, then) if term.symbol.name == NAME:
                return New(name, then)
            case Let(Bind(name), term, then) if name.symbol.name.startswith(ROW):
                return Insert(Table(name.symbol.name.removeprefix(ROW), 1), term, then, node.origin)
        return node

    return restored(process)


def _value(theory: Theory, recipe: Term, frame: Values) -> Term | None:
    """The message that `recipe` gives. None if it fails, or uses an output that this side has not made."""
    is_known = all(part in frame for part in subterms(recipe) if part.symbol.kind is Kind.HANDLE)
    return evaluate(theory, recipe, frame.copy()) if is_known else None


def purpose_of_slot(channel: Term) -> str:
    """The channel of a slot is named `purpose~number`. The purpose is a constant, or else starts with `~`."""
    return channel.symbol.name.rpartition("~")[0]
