"""Lets one thread take one step, on the ground semantics, and notes how far it gets through the tests that follow."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count, islice

from twintrace.algebra.rewriting import Mismatch, Values
from twintrace.analysis.budget import Budget
from twintrace.concrete.semantics.thread_builder import Setting, ThreadBuilder
from twintrace.concrete.semantics.threads import Prefix, Ready, Threads
from twintrace.model.processes import (
    NIL,
    Bind,
    Equal,
    Get,
    Input,
    Let,
    Origin,
    Parts,
    Pattern,
    Process,
    Replicate,
    bound_by,
    children,
    used_by,
)
from twintrace.model.terms import Kind, Term, invented, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import NO_MESSAGE, Place


class Test:
    """One execution of a `let`, or of an action whose terms may fail.

    A *check* is a part of a test that an arbitrary message would not pass: an equality, or a rule that opens a message,
    such as a decryption. Splitting a tuple is not a check. `checks` counts the checks that have succeeded since the
    thread's last step, and `mismatches` holds the matches that have failed since its previous test.
    """

    __slots__ = ("checks", "mismatches", "passed", "process", "values")

    def __init__(
        self, process: Let | Prefix, values: Values, passed: bool, checks: int, mismatches: list[Mismatch]
    ) -> None:
        self.process = process
        self.values = values
        self.passed = passed
        self.checks = checks
        self.mismatches = mismatches


class Attempt:
    """A step in which `thread` sends or receives `message`. The `else` of a `get` has `NO_MESSAGE`.

    After the step the thread runs `tests`, and becomes the threads `started`. The step is `accepted` unless the last
    test fails. `before` is the attempt that started the thread, and `source` is the attempt that sent what it receives.

    A set of attempts is stored as a bit mask, in which each attempt has its own `bit`. `past` is the set of this
    attempt and all those that lead up to it.
    """

    def __init__(self, thread: Ready, before: Attempt | None, source: Attempt | None, bit: int) -> None:
        self.thread = thread
        self.before = before
        self.source = source
        self.message: Term = (source or self).thread.message or NO_MESSAGE
        # `head` is the origin of the first step that the thread took after the last fork.
        self.head: Origin = before.head if before and before.thread.place == thread.place else thread.process.origin
        self.bit = bit
        self.past: int = bit | (before.past if before else 0) | (source.past if source else 0)
        self.started: Threads = ()
        self.tests: tuple[Test, ...] = ()
        self.checks = 0
        self.accepted = True
        self.fits = True  # False for a row that the tests of a `get` refuse. That step cannot be taken.

    @property
    def origin(self) -> Origin:
        return self.thread.process.origin

    def history(self) -> Iterator[Attempt]:
        """This step and the earlier steps of its thread, the latest first."""
        attempt: Attempt | None = self
        while attempt:
            yield attempt
            attempt = attempt.before

    def is_last_reply(self) -> bool:
        """Whether this step receives the reply to the thread's previous step, and the thread then ends.

        A message counts as the reply if its sender had received the message of that previous step, and passed a check
        on it.
        """
        if self.started or not (self.source and self.before):
            return False
        return any(step.checks and step.source is self.before for step in self.source.history())

    def is_from_other_role(self) -> bool:
        """Whether another role sent the message. Threads that are written side by side count as different roles."""
        if (source := self.source) is None:
            return False
        if self.origin.role != source.origin.role:
            return True
        return self.head != source.head and not (self.origin.role and source in self.history())


class Attempts(ThreadBuilder):
    """Makes each `Attempt` only once, and records which tests and actions have ever succeeded.

    `passed` holds the origin of each test that has passed, after that of the action which the test follows. `accepted`
    holds the origins of the actions that have had an accepted attempt.
    """

    def __init__(self, theory: Theory, budget: Budget) -> None:
        super().__init__(theory)
        self.theory = theory
        self.budget = budget
        self.passed: set[tuple[Origin, Origin]] = set()
        self.accepted: set[Origin] = set()
        self._understood: dict[Origin, set[tuple[Origin, Place]]] = {}
        self.made: dict[tuple[Ready, Attempt | None], Attempt] = {}
        self._opening = {
            symbol
            for symbol, rules in theory.rules.items()
            if any(part.arguments and part.symbol.kind is not Kind.TUPLE for r in rules for part in r.left.arguments)
        }
        self._started_by: dict[Ready, Attempt | None] = {}
        self._lengths: dict[Process, int] = {}
        self._received: set[Term] = set()  # The variables whose value comes from an input or a `get`.
        self._reading: dict[Process, bool] = {}
        self._inventions = count(1)
        self._current: Attempt | None = None
        self._path: list[Test] = []
        self._paths: list[tuple[Test, ...]] = []
        self._checks = 0
        self._mismatches: list[Mismatch] = []

    def begin(self, process: Process) -> tuple[Threads, list[tuple[Test, ...]]]:
        """The threads of `process`, and the tests of each thread that fails before its first step."""
        self._reset(None)
        return self.start(process)[0], [path for path in self._paths if path and not path[-1].passed]

    def of(self, thread: Ready, source: Attempt | None = None) -> Attempt:
        """The step in which `thread` receives what `source` sent.

        Without a `source`, the thread sends, or takes the `else` of its `get`, or receives a name that the attacker
        invents.
        """
        attempt = self.made.get((thread, source))
        if attempt is None:
            self.budget.spend(4 + len(thread.values) // 50 + len(self.made) // 100)
            attempt = Attempt(thread, self._started_by[thread], source, 1 << len(self.made))
            self._received.update(bound_by(thread.process))
            if not source and isinstance(thread.process, Input):
                attempt.message = invented(next(self._inventions))
            if source and isinstance(thread.process, Get):
                attempt.fits = self.accepts(thread, attempt.message)[0]
            self._reset(attempt)
            attempt.started = self.resume(thread, None if thread.message else attempt.message)[0]
            self._judge(attempt)
            self.made[thread, source] = attempt
        return attempt

    def has_a_reader(self, sent: Attempt, role: str, apart_from: Origin | None) -> bool:
        """Whether some input, other than the one at `apart_from`, has understood the message of `sent`.

        An input understands a message of another role if it accepts the message after a check, or as a last reply. An
        input of `role` counts only if the message came from the same thread as `sent`. An input of any other role
        counts if it came from any thread at the same `out`.
        """
        readers = [(at.role, place) for at, place in self._understood.get(sent.origin, ()) if at != apart_from]
        return any(reader != role or place == sent.thread.place for reader, place in readers)

    def goes_on_in_else(self, test: Let | Get) -> bool:
        """Whether `test` looks for something that should not happen, as `if ballot = other then 0 else P` does.

        A test is taken to be of this kind if its first branch has at most one step, and its `else` has more.
        """
        first = test.then if isinstance(test, Let) else test.test
        return (length := self._length(first)) <= 1 and length < self._length(test.otherwise)

    def has_useful_else(self, get: Get) -> bool:
        """Whether the `else` of `get` does more than report that no row fits."""
        return self.goes_on_in_else(get) or self._length(get.otherwise) > 1

    def _length(self, process: Process) -> int:
        """The number of steps on the longest path of `process`. Counting stops once it has reached 2."""
        if process not in self._lengths:
            self.budget.spend(1)
            length = own = int(isinstance(process, Prefix))
            for child in children(process):
                length = length if length >= 2 else max(length, own + self._length(child))
            self._lengths[process] = length
        return self._lengths[process]

    def _reset(self, attempt: Attempt | None) -> None:
        self._current, self._path, self._paths, self._checks, self._mismatches = attempt, [], [], 0, []

    def _judge(self, attempt: Attempt) -> None:
        """Record the tests of `attempt`, and whether it is accepted.

        If the thread has forked, the tests are those of the part that has done best.
        """
        attempt.tests = max(self._paths, key=lambda path: (not path or path[-1].passed, len(path)))
        if attempt.tests:
            attempt.accepted, attempt.checks = attempt.tests[-1].passed, attempt.tests[-1].checks
            origin = attempt.origin
            self.passed.update([(origin, test.process.origin) for path in self._paths for test in path if test.passed])
        attempt.accepted &= attempt.fits
        if attempt.accepted:
            self.accepted.add(attempt.origin)
            if (
                (sent := attempt.source)
                and attempt.is_from_other_role()
                and (attempt.checks or attempt.is_last_reply())
            ):
                self._understood.setdefault(sent.origin, set()).add((attempt.origin, sent.thread.place))

    def _run(self, process: Process, values: Values, phase: int, setting: Setting) -> Threads:
        self.budget.spend(2)
        path, ended, checks = self._path.copy(), len(self._paths), self._checks
        threads = super()._run(process, values, phase, setting)
        if len(self._paths) == ended:
            self._paths.append(tuple(self._path))
        self._path, self._checks, self._mismatches = path, checks, []
        return threads

    def _copy(self, process: Replicate, values: Values, phase: int, setting: Setting) -> Callable[[], Threads]:
        """A function that starts one more copy of `process`.

        A copy may be built long after the `!` is reached. It still counts as started by the attempt that reached the
        `!`.
        """
        start, attempt = super()._copy(process, values, phase, setting), self._current

        def another() -> Threads:
            self._current = attempt
            return start()

        return another

    def _bind(self, test: Let, values: Values, mismatches: list[Mismatch]) -> bool:
        known = len(values)
        found: list[Mismatch] = []
        matched = super()._bind(test, values, found)
        self.budget.spend(3 + 2 * (len(values) - known))
        if not self._reads_a_message(test):
            # This test reads nothing that was received, so it is recorded only if it fails and ends the thread.
            if not matched and test.otherwise is NIL:
                self._mismatches = []
                self._note(test, values, False)
            return matched
        self._count(values, known, found)
        if test.is_idle or (matched and isinstance(test.pattern, Bind) and not self._has_opened(values, known)):
            return matched
        is_comparison = isinstance(test.pattern, Equal) and values[test.term] is not None
        if test.negated:
            passed = not matched and values[test.term] is not None
        elif is_comparison and not matched and self.goes_on_in_else(test):
            passed = True
        else:
            passed = matched
            self._checks += _equalities(test.pattern, values[test.term], values)
        self._note(test, values, passed)
        return matched

    def _ready(self, prefix: Prefix, values: Values, phase: int, setting: Setting) -> Threads:
        known = len(values)
        found: list[Mismatch] = []
        threads = super()._ready(prefix, values, phase, Setting(setting.parent, setting.past, found))
        self.budget.spend(3 + 2 * (len(values) - known))
        self._count(values, known, found)
        if not threads or (self._has_opened(values, known) and (not self._path or self._path[-1].passed)):
            self._note(prefix, values, bool(threads))
        for thread in threads:
            assert isinstance(thread, Ready)
            self._started_by[thread] = self._current
        return threads

    def _reads_a_message(self, test: Let) -> bool:
        if test not in self._reading:
            self._reading[test] = not self._received.isdisjoint(subterms(*used_by(test)))
            self._received.update(bound_by(test) if self._reading[test] else ())
        return self._reading[test]

    def _has_opened(self, values: Values, known: int) -> bool:
        """Whether a newly evaluated term applies a destructor, or another symbol whose rules open a message.

        The new terms are the keys of `values` after the first `known`.
        """
        new = islice(reversed(values), len(values) - known)
        return any(term.symbol.kind is Kind.DESTRUCTOR or term.symbol in self._opening for term in new)

    def _count(self, values: Values, known: int, mismatches: list[Mismatch]) -> None:
        """Record the `mismatches`, and count a check for each newly evaluated term that has opened a message.

        The new terms are the keys of `values` after the first `known`.
        """
        self._mismatches += mismatches
        refused = {term.symbol for _, term in mismatches}
        for term in islice(reversed(values), len(values) - known):
            if term.symbol in self._opening and values[term]:
                self._checks += term.symbol not in refused

    def _note(self, process: Let | Prefix, values: Values, passed: bool) -> None:
        # One written test, such as a `<>` or a pattern with a data constructor, may run as several. Keep only the last.
        if self._path and self._path[-1].process.origin == process.origin:
            self._path.pop()
        self._path.append(Test(process, values, passed, self._checks, self._mismatches))
        # An equation symbol does not fail where its rules do not match. Keep such a mismatch for the later test that
        # fails.
        self._mismatches = [pair for pair in self._mismatches if passed and pair[1].symbol in self._opening]


def _equalities(pattern: Pattern, message: Term | None, values: Values) -> int:
    """How many `=t` of `pattern` agree with their part of `message`."""
    if message is None or isinstance(pattern, Bind):
        return 0
    if isinstance(pattern, Parts):
        is_tuple = message.symbol.kind is Kind.TUPLE and len(message.arguments) == len(pattern.parts)
        pairs = zip(pattern.parts, message.arguments, strict=True) if is_tuple else ()
        return sum([_equalities(part, argument, values) for part, argument in pairs])
    return int(values.get(pattern.term) is message)
