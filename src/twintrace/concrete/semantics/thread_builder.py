"""Turns a process into threads, by running its `new`s, tests and forks until each part waits to take a step."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple, assert_never

from twintrace.algebra.matching import match
from twintrace.algebra.rewriting import Mismatch, Values, evaluate
from twintrace.analysis.shapes import Shapes
from twintrace.clock import check_deadline, tick
from twintrace.concrete.semantics.threads import (
    NO_PAST,
    Branch,
    Past,
    Prefix,
    Ready,
    Replicated,
    Threads,
    Undecided,
    placed,
    ready_threads,
    table_channel,
)
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import (
    MISS,
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Pattern,
    Phase,
    Process,
    Replicate,
)
from twintrace.model.terms import Term, fresh, tuple_symbol
from twintrace.model.theory import Theory
from twintrace.model.traces import NO_MESSAGE


class Setting(NamedTuple):
    """What is common to all the threads that one step starts.

    `parent` is the thread that took the step. Each match that fails on the way is appended to `mismatches`.
    """

    parent: Ready | None
    past: Past
    mismatches: list[Mismatch]


class ThreadBuilder:
    """Builds threads. Each time that it runs a `new`, it makes a name that it has not made before."""

    def __init__(self, theory: Theory, skips_outer_copies: bool = True) -> None:
        allow_deep_recursion()
        self._theory = theory
        self._skips_outer_copies = skips_outer_copies
        self._numbers = count(1)
        self._shapes = Shapes()

    def start(self, process: Process) -> tuple[Threads, list[Mismatch]]:
        """The threads of `process`, and the matches that failed on the way to them."""
        setting = Setting(None, NO_PAST, [])
        return placed(self._run(process, {}, 0, setting), ()), setting.mismatches

    def resume(self, thread: Ready, received: Term | None, past: Past = NO_PAST) -> tuple[Threads, list[Mismatch]]:
        """The threads that `thread` becomes after its step, and the matches that failed on the way to them.

        `received` is the message of an input or the row of a `get`. A `get` that receives `NO_MESSAGE` takes its
        `else`. An output of a nonce that no other thread holds may be given a name, which then replaces that nonce.
        """
        setting, prefix, values = Setting(thread, past, []), thread.process, thread.values.copy()
        if isinstance(prefix, Input | Get):
            values[prefix.variable] = received
        elif received:
            assert isinstance(prefix, Output)
            values[prefix.message] = received
        then = (prefix.otherwise if received is NO_MESSAGE else prefix.test) if isinstance(prefix, Get) else prefix.then
        return placed(self._run(then, values, thread.phase, setting), thread.place), setting.mismatches

    def accepts(self, getter: Ready, row: Term) -> tuple[bool, list[Mismatch]]:
        """Whether `row` passes the test of the `get` at which `getter` waits, and the matches that failed in it."""
        assert isinstance(getter.process, Get)
        mismatches: list[Mismatch] = []
        process, values = getter.process.test, getter.values | {getter.process.variable: row}
        while isinstance(process, Let):
            process = process.then if self._bind(process, values, mismatches) else process.otherwise
        return process is not MISS, mismatches

    def _run(self, process: Process, values: Values, phase: int, setting: Setting) -> Threads:
        tick()
        while isinstance(process, New | Let | Phase):
            if isinstance(process, New):
                values[process.variable] = fresh(process.variable.symbol.name, next(self._numbers))
                process = process.then
            elif isinstance(process, Let):
                process = process.then if self._bind(process, values, setting.mismatches) else process.otherwise
            else:
                phase, process = process.number, process.then
        if isinstance(process, Prefix):
            return self._ready(process, values, phase, setting)
        if isinstance(process, Parallel | Choice):
            branches = [self._run(branch, values.copy(), phase, setting) for branch in process.branches]
            if isinstance(process, Choice):
                return (Undecided(process, values, phase, setting.past, _marked(process, branches)),)
            return tuple([thread for branch in branches for thread in branch])
        if isinstance(process, Replicate):
            process = self._innermost(process) if self._skips_outer_copies else process
            another = self._copy(process, values, phase, setting._replace(mismatches=[]))
            if ready_threads(spare := another()):
                return (Replicated(process, values, phase, setting.past, spare, another),)
            return ()
        if isinstance(process, Nil | Miss):
            return ()
        assert_never(process)

    def _innermost(self, process: Replicate) -> Replicate:
        """Skip the outer `!`s that add nothing: `!!P` is `!P`, and so is `!new n; !P` if P does not use n.

        This saves work, since a step under nested `!`s has to start a new copy at each level.
        """
        below, names = process.then, set()
        while isinstance(below, New | Replicate):
            if isinstance(below, New):
                names.add(below.variable)
            elif not names or names.isdisjoint(self._shapes.of(below).free):
                process, names = below, set()
            else:
                break
            below = below.then
        return process

    def _copy(self, process: Replicate, values: Values, phase: int, setting: Setting) -> Callable[[], Threads]:
        """A function that starts one more copy of `process`, and returns the threads of that copy.

        The function checks the deadline, since nested `!`s start very many copies.
        """

        def another() -> Threads:
            check_deadline()
            return self._run(process.then, values.copy(), phase, setting)

        return another

    def _ready(self, prefix: Prefix, values: Values, phase: int, setting: Setting) -> Threads:
        """The thread that waits at `prefix`. There is none if its channel or its message fails to evaluate."""
        parent, past, mismatches = setting
        if isinstance(prefix, Input | Output):
            channel = evaluate(self._theory, prefix.channel, values, mismatches)
        else:
            channel = table_channel(prefix.table, isinstance(prefix, Insert))
        if channel is None:
            return ()
        if isinstance(prefix, Input | Get):
            return (Ready(prefix, values, channel, None, parent, phase, past),)
        sent = prefix.message if isinstance(prefix, Output) else prefix.row
        message = evaluate(self._theory, sent, values, mismatches)
        return (Ready(prefix, values, channel, message, parent, phase, past),) if message else ()

    def _bind(self, test: Let, values: Values, mismatches: list[Mismatch]) -> bool:
        """Whether `test` succeeds. If it does, the variables of its pattern are added to `values`."""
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
        """`pattern` as a term to match against, with each `=t` evaluated. None if one of those fails."""
        if isinstance(pattern, Bind):
            return pattern.variable
        if isinstance(pattern, Equal):
            return evaluate(self._theory, pattern.term, values, mismatches)
        parts = tuple([term for part in pattern.parts if (term := self._expected(part, values, mismatches))])
        return Term(tuple_symbol(len(parts)), parts) if len(parts) == len(pattern.parts) else None


def _marked(choice: Choice, branches: list[Threads]) -> tuple[Threads, ...]:
    """Record in each thread which branch of `choice` it belongs to, so that a report can show the branch taken."""
    for number, threads in enumerate(branches, 1):
        branch = Branch(choice.origin, number)
        for thread in ready_threads(threads):
            thread.branches = (branch, *thread.branches)
    return tuple(branches)
