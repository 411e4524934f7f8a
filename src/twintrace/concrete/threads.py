"""Threads: what is left of a process once its `new`s, tests and forks have run."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count

from twintrace.concrete.rewriting import Mismatch, Values, evaluate, match
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Bind, Choice, Equal, Input, Let, New, Origin, Output, Parallel, Pattern, Process
from twintrace.model.sessions import places_below
from twintrace.model.terms import Term, fresh, tuple_symbol
from twintrace.model.theory import Theory
from twintrace.model.traces import Place


@dataclass(slots=True, eq=False)
class Branch:
    """Branch `number`, counting from 1, of one copy of the `+` at `origin`."""

    origin: Origin
    number: int


@dataclass(slots=True, eq=False)
class Ready:
    """A thread at an input, or at the output of `message`. `parent` is the thread whose action started it.

    Only the semantics by session sets `pool`. `branches` holds those that lead here from `parent`.
    """

    process: Input | Output
    values: Values
    channel: Term
    message: Term | None
    parent: Ready | None
    pool: int = 0
    place: Place = ()
    branches: tuple[Branch, ...] = ()

    def offers(self, channel: Term, sending: bool) -> bool:
        return self.channel is channel and (self.message is not None) == sending


@dataclass(slots=True, eq=False)
class Undecided:
    """A thread at a `+`. Nobody can see when it chooses, so it waits until one of its `branches` acts."""

    process: Choice
    values: Values
    branches: tuple[Threads, ...]


Thread = Ready | Undecided
Threads = tuple[Thread, ...]


def ready_threads(threads: Threads) -> list[Ready]:
    """The threads that can act, perhaps after a choice."""
    found: list[Ready] = []
    for thread in threads:
        if isinstance(thread, Ready):
            found.append(thread)
        else:
            for branch in thread.branches:
                found += ready_threads(branch)
    return found


def take(threads: Threads, place: int, channel: Term, sending: bool) -> list[tuple[Ready, Threads]]:
    """Each way for `threads[place]` to send, or receive, on `channel`: the thread that acts, and all the others."""
    thread = threads[place]
    if isinstance(thread, Ready):
        ways: list[tuple[Ready, Threads]] = [(thread, ())] if thread.offers(channel, sending) else []
    else:
        ways = [
            way
            for branch in thread.branches
            for inner in range(len(branch))
            for way in take(branch, inner, channel, sending)
        ]
    return [(actor, threads[:place] + threads[place + 1 :] + siblings) for actor, siblings in ways]


def _placed(threads: Threads, place: Place) -> Threads:
    ready = ready_threads(threads)
    for thread, own in zip(ready, places_below(place, len(ready)), strict=True):
        thread.place = own
    return threads


def _undecided(choice: Choice, values: Values, branches: list[Threads]) -> Undecided:
    for number, threads in enumerate(branches, 1):
        branch = Branch(choice.origin, number)
        for thread in ready_threads(threads):
            thread.branches = (branch, *thread.branches)
    return Undecided(choice, values, tuple(branches))


class Launcher:
    """Runs a process up to its next actions. Every `new` that it runs makes a name that it never makes again."""

    def __init__(self, theory: Theory) -> None:
        allow_deep_recursion()
        self._theory = theory
        self._numbers = count(1)

    def start(self, process: Process) -> tuple[Threads, list[Mismatch]]:
        """The threads of `process`, and the matches that failed on the way to them."""
        mismatches: list[Mismatch] = []
        return _placed(self._run(process, {}, None, mismatches), ()), mismatches

    def resume(self, thread: Ready, received: Term | None) -> tuple[Threads, list[Mismatch]]:
        """As `start`, for what follows the action of `thread`."""
        mismatches: list[Mismatch] = []
        values = thread.values.copy()
        if isinstance(thread.process, Input):
            values[thread.process.variable] = received
        return _placed(self._run(thread.process.then, values, thread, mismatches), thread.place), mismatches

    def _run(self, process: Process, values: Values, parent: Ready | None, mismatches: list[Mismatch]) -> Threads:
        while isinstance(process, New | Let):
            if isinstance(process, New):
                values[process.variable] = fresh(process.variable.symbol.name, next(self._numbers))
                process = process.then
            else:
                process = process.then if self._bind(process, values, mismatches) else process.otherwise
        if isinstance(process, Parallel | Choice):
            branches = [self._run(branch, values.copy(), parent, mismatches) for branch in process.branches]
            if isinstance(process, Choice):
                return (_undecided(process, values, branches),)
            return tuple([thread for branch in branches for thread in branch])
        return self._ready(process, values, parent, mismatches) if isinstance(process, Input | Output) else ()

    def _ready(
        self, action: Input | Output, values: Values, parent: Ready | None, mismatches: list[Mismatch]
    ) -> Threads:
        """The thread at `action`, unless one of its terms fails."""
        channel = evaluate(self._theory, action.channel, values, mismatches)
        if channel is None:
            return ()
        if isinstance(action, Input):
            return (Ready(action, values, channel, None, parent),)
        message = evaluate(self._theory, action.message, values, mismatches)
        return (Ready(action, values, channel, message, parent),) if message else ()

    def _bind(self, test: Let, values: Values, mismatches: list[Mismatch]) -> bool:
        """Whether `test` succeeds. If so, `values` receives the variables of its pattern."""
        message = evaluate(self._theory, test.term, values, mismatches)
        pattern = self._expected(test.pattern, values, mismatches)
        if message is None or pattern is None:
            return False
        binding = match(pattern, message, {})
        if binding is None:
            mismatches.append((pattern, message))
            return False
        values.update(binding)
        return True

    def _expected(self, pattern: Pattern, values: Values, mismatches: list[Mismatch]) -> Term | None:
        """`pattern` as a term, with each `=t` evaluated."""
        if isinstance(pattern, Bind):
            return pattern.variable
        if isinstance(pattern, Equal):
            return evaluate(self._theory, pattern.term, values, mismatches)
        parts = tuple([term for part in pattern.parts if (term := self._expected(part, values, mismatches))])
        return Term(tuple_symbol(len(parts)), parts) if len(parts) == len(pattern.parts) else None
