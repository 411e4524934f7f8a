"""Executes a recorded run once more, to see inside its threads: their tests, their secrets, and where they stop."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from twintrace.algebra.rewriting import Mismatch, Values, evaluate
from twintrace.attacks.forms import forms_made
from twintrace.attacks.stalls import Stall, Untaken
from twintrace.clock import tick
from twintrace.concrete.semantics.thread_builder import Setting, ThreadBuilder
from twintrace.concrete.semantics.threads import Prefix, Ready, Replicated, Threads, placed_threads, ready_threads
from twintrace.model.explanations import Cause, Outcome, Outcomes
from twintrace.model.processes import (
    NIL,
    Bind,
    Equal,
    Let,
    Origin,
    Parallel,
    Pattern,
    Process,
    Replicate,
    children,
    used_by,
)
from twintrace.model.terms import Kind, Term, handle, subterms, tuple_symbol
from twintrace.model.theory import Theory
from twintrace.model.traces import (
    NO_CHANNEL,
    NO_MESSAGE,
    Actor,
    Chosen,
    Event,
    Handover,
    Occurrence,
    Place,
    SilentStep,
    TableStep,
    Trace,
)


class RecordedRun(Protocol):
    """The visible and silent steps of a run, as an attack, a rival or a replay records them."""

    @property
    def events(self) -> tuple[Event, ...]: ...
    @property
    def silent(self) -> tuple[SilentStep, ...]: ...


class ThreadPart(NamedTuple):
    """One thread's part in a step. `tests` holds the tests that it has run since its previous action."""

    thread: str
    origin: Origin
    tests: Outcomes


class InspectedStep(NamedTuple):
    """A visible action, an internal communication, or the `insert` or `get` in `at_table`.

    A communication has two `parts`, the sender first. The start of a phase has none.
    """

    parts: tuple[ThreadPart, ...]
    channel: Term
    message: Term
    at_table: TableStep | None = None


@dataclass(slots=True)
class InspectedRun:
    """What `inspect_run` has noted about one run. Fresh names are not numbered yet.

    The fields refer to a visible action by its index in the trace, and to the start of the run by None. `silent[i]`
    holds the silent steps just before action i, and `previous[i]` is the action that the same thread performed before
    i. If i was the last action of its thread, `dead_ends[i]` holds the sequences of tests that ended the thread, and
    `waiting[i]` holds where the thread waits, with the tests that led there.

    `latest` holds the tests that have run since the last step, and `secrets` the private names of each thread. For a
    message with several forms under a commutation equation, `made` gives the form in which a thread first built it, or
    else the form in which the attacker did.

    If the run stops before the trace does, `missed` holds the kind and the channel of the next action, and `stalls`
    holds the threads that have ended at a test or that still wait.
    """

    actions: list[InspectedStep] = field(default_factory=list)
    silent: defaultdict[int, list[InspectedStep | Chosen]] = field(default_factory=lambda: defaultdict(list))
    previous: list[int | None] = field(default_factory=list)
    dead_ends: defaultdict[int | None, list[Outcomes]] = field(default_factory=lambda: defaultdict(list))
    waiting: dict[int | None, tuple[Ready, Outcomes]] = field(default_factory=dict)
    latest: list[Outcome] = field(default_factory=list)
    secrets: dict[str, list[Term]] = field(default_factory=dict)
    made: dict[Term, Term] = field(default_factory=dict)
    missed: tuple[str, Term] | None = None
    stalls: list[Stall] = field(default_factory=list)


def inspect_run(theory: Theory, process: Process, trace: Trace, run: RecordedRun) -> InspectedRun:
    """Execute `run` again and take notes. It must be a run of `process` along a prefix of `trace`."""
    inspector = _Inspector(theory, process)
    found = inspector.notes
    frame: Values = {}
    seen = 0
    silent = list(reversed(run.silent))
    for index in range(len(run.events) + 1):
        while silent and silent[-1].after == index:
            step = silent.pop()
            assert not isinstance(step, Occurrence), "an equivalence has no events"
            found.silent[index].append(step if isinstance(step, Chosen) else inspector.act_silently(step))
        for action, event in zip(trace[index : index + 1], run.events[index : index + 1], strict=False):
            if action.phase:
                found.actions.append(InspectedStep((), NO_CHANNEL, NO_MESSAGE))
                found.previous.append(None)
                continue
            received = action.recipe and evaluate(theory, action.recipe, frame)
            actors: list[Actor | Event] = [event, event.receiver] if event.receiver else [event]
            found.actions.append(inspector.act(actors, received, index))
            if action.is_heard:
                seen += 1
                frame[handle(seen)] = found.actions[-1].message
    for thread in inspector.live.values():
        found.waiting.setdefault(inspector.since[thread], (thread, inspector.tests_before[thread]))
    for action in trace[len(run.events) :][:1]:
        if not action.phase and (channel := evaluate(theory, action.channel, frame.copy())):
            found.missed, found.stalls = (action.kind, channel), inspector.stalls()
    found.made = forms_made(theory, frame) | found.made
    return found


class _Inspector(ThreadBuilder):
    """Moves the threads that a recorded run names, and notes each test that they run."""

    def __init__(self, theory: Theory, process: Process) -> None:
        super().__init__(theory)
        self.notes = InspectedRun()
        self.since: dict[Ready, int | None] = {}
        self._now: int | None = None
        self._tests: list[Outcome] = []
        # The key is the `id` of an outcome, since two threads may have equal outcomes.
        self._untaken: dict[int, Untaken] = {}
        self.tests_before: dict[Ready, Outcomes] = {}
        self.live: dict[Place, Ready] = {}
        self._replicated_at: dict[Place, Replicated] = {}
        # The rows inserted so far. The key is the inserting thread and the row as the recorded run writes it.
        self._rows: dict[tuple[Actor | None, Term | None], Term] = {}
        self._admit(self.start(process)[0])

    def act_silently(self, step: Handover | TableStep) -> InspectedStep:
        if isinstance(step, Handover):
            return self.act([step.sender, step.receiver])
        received = self._rows.get((step.inserter, step.row), NO_MESSAGE) if step.kind == "get" else None
        inspected = self.act([step.actor], received)
        self._rows[step.actor, step.row] = inspected.message
        return inspected._replace(at_table=step)

    def act(self, actors: list[Actor | Event], received: Term | None = None, index: int | None = None) -> InspectedStep:
        """Perform one step of `actors`. `index` is its position in the trace, or None for a silent step."""
        threads = [self._taken(actor.place) for actor in actors]
        message = received or threads[0].message
        assert message
        if index is not None:
            self.notes.previous.append(self.since[threads[0]])
        parts = []
        self.notes.latest = []
        for actor, thread in zip(actors, threads, strict=True):
            parts.append(ThreadPart(actor.thread, actor.origin, self.tests_before[thread]))
            if actor.thread not in self.notes.secrets:
                self.notes.secrets[actor.thread] = _secrets(thread)
            self._now = self.since[thread] if index is None else index
            started, _ = self.resume(thread, None if thread.message else message)
            self._admit(started)
        return InspectedStep(tuple(parts), threads[0].channel, message)

    def stalls(self) -> list[Stall]:
        """The threads that have ended at a test, and those that still wait."""

        def stall(since: int | None, tests: Outcomes, waiting: Ready | None) -> Stall:
            return Stall(since, tuple([self._untaken[id(outcome)] for outcome in tests]), waiting)

        ended = [stall(since, tests, None) for since, ends in self.notes.dead_ends.items() for tests in ends]
        return [*ended, *[stall(self.since[each], self.tests_before[each], each) for each in self.live.values()]]

    def _note_forms(self, values: Values) -> None:
        for message, form in forms_made(self._theory, values).items():
            self.notes.made.setdefault(message, form)

    def _admit(self, threads: Threads) -> None:
        for thread in placed_threads(threads):
            if isinstance(thread, Ready):
                self.live[thread.place] = thread
            else:
                self._replicated_at[thread.place] = thread
                self._admit(thread.spare)

    def _taken(self, place: Place) -> Ready:
        """Remove and return the thread at `place`, after starting the copies of a `!` that it needs."""
        for depth, number in enumerate(place):
            while (copies := self._replicated_at.get(place[:depth])) and copies.number < number:
                self._admit((copies.rest(),))
        return self.live.pop(place)

    def _copy(self, process: Replicate, values: Values, phase: int, setting: Setting) -> Callable[[], Threads]:
        """A function that starts one more copy of `process`, and notes its tests as if it had started at once.

        A copy is started some time after its `!` is reached. So the function first restores the tests and the last
        action that came before the `!`.
        """
        start, tests, now = super()._copy(process, values, phase, setting), self._tests.copy(), self._now

        def with_its_past() -> Threads:
            present, self._tests, self._now = (self._tests, self._now), tests.copy(), now
            threads = start()
            self._tests, self._now = present
            return threads

        return with_its_past

    def _run(self, process: Process, values: Values, phase: int, setting: Setting) -> Threads:
        depth = len(self._tests)
        threads = super()._run(process, values, phase, setting)
        del self._tests[depth:]
        return threads

    def _bind(self, test: Let, values: Values, mismatches: list[Mismatch]) -> bool:
        matched = super()._bind(test, values, mismatches)
        self._note_forms(values)
        failure = why_it_fails(test, values) if test.negated or not matched else None
        if _can_fail(test):
            outcome = Outcome(test.origin, failure)
            self._untaken[id(outcome)] = Untaken(outcome, test.otherwise if matched else test.then, values)
            # A `<>` runs as two tests. The first only checks that its terms evaluate, so it is not shown.
            if self._tests and self._tests[-1].origin == test.origin:
                self._tests.pop()
            self._tests.append(outcome)
            self.notes.latest.append(outcome)
            if (test.then if matched else test.otherwise) is NIL and test.then is not test.otherwise:
                self.notes.dead_ends[self._now].append(tuple(self._tests))
        return matched

    def _ready(self, prefix: Prefix, values: Values, phase: int, setting: Setting) -> Threads:
        threads = super()._ready(prefix, values, phase, setting)
        self._note_forms(values)
        for thread in ready_threads(threads):
            self.tests_before[thread], self.since[thread] = tuple(self._tests), self._now
        if not threads:
            failure = Outcome(prefix.origin, _failing_term(prefix, values))
            self._untaken[id(failure)] = Untaken(failure, prefix, values)
            self.notes.dead_ends[self._now].append((*self._tests, failure))
            self.notes.latest.append(failure)
        return threads


def why_it_fails(step: Let | Prefix, values: Values) -> Cause | None:
    """Why a test or an action fails, given the `values` that running it has left. None if it succeeds."""
    failure = _failing_term(step, values)
    if failure or not isinstance(step, Let) or (message := values[step.term]) is None:
        return failure
    mismatch = _mismatch(step.pattern, message, values)
    return (None if mismatch else Cause("equal", (message,))) if step.negated else mismatch


def _can_fail(test: Let) -> bool:
    if test.is_idle:
        return False
    return not isinstance(test.pattern, Bind) or any(
        part.symbol.kind is Kind.DESTRUCTOR for part in subterms(test.term)
    )


def _failing_term(process: Process, values: Values) -> Cause | None:
    """The innermost destructor that failed in the first step of `process`, applied to the values that it got."""
    for part in subterms(*used_by(process)):
        arguments = tuple([value for argument in part.arguments if (value := values.get(argument))])
        if values.get(part, part) is None and len(arguments) == len(part.arguments):
            return Cause("no rule", (Term(part.symbol, arguments),))
    return None


def _mismatch(pattern: Pattern, message: Term | None, values: Values) -> Cause | None:
    """The first part of `message` that does not match `pattern`, or None if it matches."""
    tick()
    if message is None or isinstance(pattern, Bind):
        return None
    if isinstance(pattern, Equal):
        expected = values[pattern.term]
        return None if expected is None or expected is message else Cause("differ", (expected, message))
    if message.symbol != tuple_symbol(len(pattern.parts)):
        return Cause("no tuple", (message,), len(pattern.parts))
    causes = (_mismatch(*pair, values) for pair in zip(pattern.parts, message.arguments, strict=True))
    return next(filter(None, causes), None)


def _secrets(thread: Ready) -> list[Term]:
    """The private names that `thread` holds and may use before its next parallel composition or `!`."""
    processes: list[Process] = [thread.process]
    met = set(processes)
    for process in processes:
        below = [child for child in dict.fromkeys(children(process)) if child not in met]
        below = [child for child in below if not isinstance(child, Parallel | Replicate)]
        processes += below
        met.update(below)
    used = subterms(*[term for process in processes for term in used_by(process)])
    values = [thread.values.get(part) or part for part in used if not part.arguments]
    return list(dict.fromkeys(value for value in values if value.symbol.private and not value.arguments))
