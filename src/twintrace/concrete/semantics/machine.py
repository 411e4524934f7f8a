"""The ground semantics: the steps that a run can take, and all the runs by which a process can follow a trace."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache, reduce

from twintrace.algebra.rewriting import Mismatch
from twintrace.analysis.sessions import channel_obstacle
from twintrace.clock import check_deadline
from twintrace.concrete.attacker.equivalence import doubt_between, failed_check
from twintrace.concrete.attacker.frames import Check, Frame
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.concrete.semantics.symmetry import Symmetry
from twintrace.concrete.semantics.tables import gets_with_else
from twintrace.concrete.semantics.thread_builder import ThreadBuilder
from twintrace.concrete.semantics.threads import (
    NO_PAST,
    Fits,
    Past,
    Ready,
    Row,
    Thread,
    Threads,
    ready_threads,
    rows_of,
    table_channel,
    take,
)
from twintrace.model.processes import Get, Insert, Phase, nodes
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Term
from twintrace.model.traces import NO_MESSAGE, Action

# How much work may go into listing silent steps before replay changes its method. Each step counts as the number of
# threads and rows in its run.
MOST_SILENT_WORK = 30_000


def only(thread: Ready) -> Fits:
    """A filter that accepts just `thread`."""
    return lambda other: other is thread


def _any(_: Ready) -> bool:
    return True


class OutOfWorkError(Exception):
    """A machine has made more steps than `Machine.allowing` permits."""


class TooManySilentStepsError(Exception):
    """The silent steps have too many interleavings to list them all."""


class Machine:
    """Computes the steps of the runs of one query. A *silent* step is an internal communication, `insert` or `get`.

    `start`, `step` and `closed` return lists that are closed under silent steps, and that hold no two runs that are
    equal up to renaming. With a `!` such a list may be infinite, so use only the methods that take a single step.

    `work` counts the steps made. While `failures` is a list, each match that fails in a thread is appended to it, with
    the frame at that moment. `tables_with_else` holds the `table_channel` of each table that is read by a `get` whose
    `else` does something: only there can it matter that a row is inserted late.

    Deduction and static equivalence are complete if the machine `is_exact`. Under other rewrite rules it may miss a
    test, or allow an internal communication on a channel that the attacker knows. Once that may have happened, `doubt`
    holds the reason, and finding no attack proves nothing.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.failures: list[tuple[Frame, Mismatch]] | None = None
        self.work = 0
        self.doubt: str | None = None
        self.is_exact = not any(rule.tier or rule.builds for rules in problem.theory.rules.values() for rule in rules)
        self.gets_with_else = gets_with_else(problem.query)
        self.tables_with_else = {table_channel(get.table, inserting=True) for get in self.gets_with_else}
        self._has_tables, self._is_unbounded = problem.query.has_tables, problem.query.is_unbounded
        self.has_too_many_silent_steps = False  # `limiting_silent_steps` sets this when it gives up.
        self._allowance = self._room = math.inf
        self._empty = Frame.empty(problem.theory)
        self._symmetry = Symmetry()
        # A thread acts at most once in a run. So different runs can share the threads that it becomes, with the same
        # fresh names, and these calls can be cached.
        # The kernel follows an attack on a claim through each `!`, so none may be skipped there.
        builder = ThreadBuilder(problem.theory, skips_outer_copies=not problem.query.claim)
        self._start = lru_cache(2)(builder.start)
        self._resume = lru_cache(1 << 14)(builder.resume)
        self._accepts = lru_cache(1 << 14)(builder.accepts)

    @cached_property
    def phases(self) -> list[int]:
        """The number of each phase that occurs in either process, in ascending order."""
        query = self.problem.query
        every = nodes(query.left, query.right) if query.has_phases else ()
        return sorted({node.number for node in every if isinstance(node, Phase)})

    @cached_property
    def channels_may_leak(self) -> bool:
        """Whether the attacker may learn a private channel, and so prevent later internal communications on it."""
        problem = self.problem
        return not problem.query.by_session and problem.semantics != "classic" and bool(channel_obstacle(problem))

    @contextmanager
    def allowing(self, runs: int) -> Iterator[None]:
        """Within the block, raise OutOfWorkError once the machine has made more than `runs` further steps."""
        before = self._allowance
        self._allowance = min(before, self.work + runs)
        try:
            yield
        finally:
            self._allowance = before

    @contextmanager
    def limiting_silent_steps(self) -> Iterator[None]:
        """Abandon the block, and set `has_too_many_silent_steps`, once its silent steps cost `MOST_SILENT_WORK`."""
        self._room = MOST_SILENT_WORK
        try:
            yield
        except TooManySilentStepsError:
            self.has_too_many_silent_steps = True
        finally:
            self._room = math.inf

    def start(self, side: Side) -> list[Run]:
        """The runs of the empty trace."""
        return self.closed([self.initial(side)])

    def initial(self, side: Side) -> Run:
        """The run that has made no step."""
        threads, _ = self._start(self.problem.query.process(side))
        return Run(threads, self._empty, None)

    def frame_of(self, messages: Iterable[Term]) -> Frame:
        return reduce(Frame.extended, messages, self._empty)

    def failed_check(self, one: Frame, other: Frame) -> Check | None:
        """A test that uses the last message of two frames, and that holds in only one. May set `doubt`."""
        check = failed_check(one, other)
        if not (check or self.is_exact or self.doubt):
            self.doubt = doubt_between(one, other)
        return check

    def hides(self, frame: Frame, channel: Term) -> bool:
        """Whether two threads may communicate on `channel` without the attacker, who knows `frame`. May set `doubt`."""
        if self.problem.semantics == "classic":
            return True
        if frame.deduce(channel):
            return False
        if not (self.is_exact or self.doubt):
            self.doubt = frame.doubt_about(channel)
        return True

    def is_real(self, run: Run) -> bool:
        """Whether it is certain that the attacker did not know the channel of any internal communication of `run`."""
        frame = self._empty
        for step in () if self.is_exact or self.problem.semantics == "classic" else run.steps():
            if step.is_heard:
                frame = frame.extended(step.message)
            elif not step.visible and len(step.actors) == 2 and frame.doubt_about(step.actors[0].channel):
                return False
        return True

    def step(self, runs: list[Run], action: Action) -> list[Run]:
        """The runs that continue `runs` by `action`."""
        return self.closed([after for run in self.awaiting(runs, action) for after in self.perform(run, action)])

    def awaiting(self, runs: list[Run], action: Action) -> list[Run]:
        """`runs`, taken through the phases that `action` skips, with every silent step that is possible in each.

        If `action` skips no phase, the result is `runs` itself.
        """
        for phase in self.passed(runs[0], action) if runs else ():
            runs = self.closed([run.in_phase(phase) for run in runs])
        return runs

    def passed(self, run: Run, action: Action | None) -> list[int]:
        """The phases that `action` skips. From phase 0, the action `phase 3` skips 1 and 2, if the model has them."""
        return [phase for phase in self.phases if run.phase < phase < action.phase] if action and action.phase else []

    def is_stuck(self, run: Run, action: Action) -> bool:
        """Whether `run` can do neither `action` nor a silent step."""
        return not any(self.perform(run, action)) and not any(self.silent_steps(run))

    def key(self, run: Run) -> Hashable:
        """A key for merging runs of one phase. Runs with equal keys are equal up to fresh names and `!P | !P = !P`."""
        threads = self._symmetry.without_repeats(run.threads) if self._is_unbounded else run.threads
        return self._symmetry.key((*threads, *run.postponed), run.frame)

    def sign(self, run: Run) -> Hashable:
        """What a matching run must share with the last step of `run`, besides the action and the frame.

        A trace query asks for nothing more, so the result is None. `SessionMachine` overrides this method.
        """
        return None

    def distinct(self, runs: list[Run]) -> list[Run]:
        """One of `runs` for each key."""
        return list({self.key(run): run for run in reversed(runs)}.values()) if len(runs) > 1 else runs

    def representatives(self, run: Run, threads: list[Ready]) -> list[Ready]:
        """`threads`, without those that behave like an earlier one up to a renaming of fresh names."""
        if len(threads) < 2:
            return threads
        homes = {ready: place for place, thread in enumerate(run.threads) for ready in ready_threads((thread,))}
        places = list({homes[thread]: None for thread in threads})
        chosen = set(self._symmetry.representatives(places, run.threads, run.frame, ()))
        return [thread for thread in threads if homes[thread] in chosen]

    def perform(self, run: Run, action: Action, fits: Fits = _any) -> Iterator[Run]:
        """The runs that continue `run` by `action`, with no silent step. Only a thread that `fits` may act."""
        if action.phase is not None:
            yield self.announced(run.in_phase(action.phase))
        elif (channel := run.frame.evaluate(action.channel)) is None:
            return
        elif action.kind == "eavesdrop":
            yield from self._communicate(run, channel, True, fits, _any)
        elif action.recipe is None:
            for sender, others in self._actors(run, run.threads, _offering(channel, True, fits)):
                assert sender.message
                yield self._after(run, others, (sender,), sender.message, True)
        elif message := run.frame.evaluate(action.recipe):
            for receiver, others in self._actors(run, run.threads, _offering(channel, False, fits)):
                yield self._after(run, others, (receiver,), message, True)

    def announced(self, run: Run) -> Run:
        """`run`, whose phase has just been changed, with a visible step that records the change."""
        self.spend()
        return run._replace(last=Step(run.last, (), NO_MESSAGE, True, run.phase))

    def silent_steps(self, run: Run) -> Iterator[Run]:
        """The runs that continue `run` by one silent step."""
        yield from self.internal_communications(run)
        if self._has_tables:
            yield from self.single_thread_steps(run)

    def internal_communications(self, run: Run, senders: Fits = _any, receivers: Fits = _any) -> Iterator[Run]:
        """The runs that continue `run` by a silent step that passes a message from one thread to another.

        That is an output and an input on a hidden channel, or a `get` of a row. For a `get`, `senders` filters the
        thread that inserted the row.
        """
        ready = run.active_threads()
        sending = {thread.channel: None for thread in ready if thread.message}
        for channel in {thread.channel: None for thread in ready if thread.channel in sending and not thread.message}:
            if self.hides(run.frame, channel):
                yield from self._communicate(run, channel, False, senders, receivers)
        for getter, others in self._at_tables(run, Get, receivers) if self._has_tables else ():
            for row in {
                row.message: row for row in self.fitting_rows(run, getter)[::-1] if senders(row.source)
            }.values():
                yield self._after(run, others, (getter,), row.message, False, row.source)

    def single_thread_steps(self, run: Run, fits: Fits = _any) -> Iterator[Run]:
        """The runs that continue `run` by a silent step of one thread alone: an `insert`, or the `else` of a `get`."""
        for inserter, others in self._at_tables(run, Insert, fits):
            assert inserter.message
            yield self._after(run, others, (inserter,), inserter.message, False)
        for getter, others in self._at_tables(run, Get, fits):
            if getter.process in self.gets_with_else and not self.fitting_rows(run, getter):
                yield self._after(run, others, (getter,), NO_MESSAGE, False)

    def accepts(self, run: Run, getter: Ready, row: Term) -> bool:
        """Whether `row` passes the test of the `get` at which `getter` waits."""
        fits, mismatches = self._accepts(getter, row)
        self._note(run.frame, mismatches)
        return fits

    def fitting_rows(self, run: Run, getter: Ready) -> list[Row]:
        assert isinstance(getter.process, Get)
        return [row for row in rows_of(run.threads, getter.process.table) if self.accepts(run, getter, row.message)]

    def _at_tables(self, run: Run, kind: type[Insert | Get], fits: Fits) -> Iterator[tuple[Ready, Threads]]:
        return self._actors(run, run.threads, lambda thread: isinstance(thread.process, kind) and fits(thread))

    def _communicate(self, run: Run, channel: Term, visible: bool, senders: Fits, receivers: Fits) -> Iterator[Run]:
        for sender, rest in self._actors(run, run.threads, _offering(channel, True, senders)):
            assert sender.message
            for receiver, others in self._actors(run, rest, _offering(channel, False, receivers), aside=(sender,)):
                yield self._after(run, others, (sender, receiver), sender.message, visible)

    def _actors(self, run: Run, threads: Threads, fits: Fits, aside: Threads = ()) -> Iterator[tuple[Ready, Threads]]:
        """Each thread of `threads` that `fits` and can act now, with the threads that are left if it acts.

        Of threads that are equal up to renaming, only one is given. `aside` holds the run's threads outside `threads`.
        """

        def can_act(thread: Thread) -> bool:
            if isinstance(thread, Ready):
                return fits(thread) and thread.phase == run.phase
            return any(map(can_act, ready_threads((thread,))))

        places = [place for place, thread in enumerate(threads) if can_act(thread)]
        for place in self._symmetry.representatives(places, threads, run.frame, aside):
            yield from take(threads, place, can_act)

    def after(
        self,
        run: Run,
        actors: tuple[Ready, ...],
        message: Term,
        visible: bool,
        source: Ready | None = None,
        past: Past = NO_PAST,
    ) -> Run:
        """`run` after a step of `actors`, which are among its threads.

        The caller must have checked that the step is possible.
        """
        others = tuple([thread for thread in run.threads if thread not in actors])
        return self._after(run, others, actors, message, visible, source, past)

    def _after(
        self,
        before: Run,
        others: Threads,
        actors: tuple[Ready, ...],
        message: Term,
        visible: bool,
        source: Ready | None = None,
        past: Past = NO_PAST,
    ) -> Run:
        self.spend()
        if not visible:
            self._room -= len(before.threads)
            if self._room < 0:
                raise TooManySilentStepsError
        step = Step(before.last, actors, message, visible, actors[0].phase, source)
        frame = before.frame.extended(message) if step.is_heard else before.frame
        started = []
        for actor in actors:
            threads, mismatches = self._resume(actor, None if actor.message is message else message, past)
            started.append(threads)
            self._note(frame, mismatches)
        if isinstance(actors[0].process, Insert):
            others += (Row(actors[0], past),)
        threads = others + self._started(before, step, started)
        return Run(threads, frame, step, before.phase, before.dropped, before.postponed)

    def spend(self) -> None:
        """Count one step of work. Raises TimeoutError past the deadline, and OutOfWorkError past `allowing`'s limit."""
        check_deadline()
        self.work += 1
        if self.work > self._allowance:
            raise OutOfWorkError

    def _note(self, frame: Frame, mismatches: list[Mismatch]) -> None:
        if self.failures is not None:
            self.failures += [(frame, mismatch) for mismatch in mismatches]

    def _started(self, before: Run, step: Step, started: list[Threads]) -> Threads:
        """The threads that `step` adds to the run. `started` holds the threads that each actor has become."""
        return sum(started, ())

    def closed(self, runs: list[Run]) -> list[Run]:
        """`runs` and every run that silent steps lead to from them, up to renaming. The list `runs` is modified.

        A row is inserted at once if no `get` on its table has an `else` that does something. Such a row can only add to
        what the run can do, so the runs that delay it are not needed.
        """
        if len(runs) == 1 and not any(self.silent_steps(runs[0])):
            return runs
        met: set[Hashable] = set()
        found: dict[Hashable, Run] = {}
        for run in map(self._with_rows, runs) if self._has_tables else runs:
            check_deadline()
            exact = (run.frame, frozenset(run.threads))
            if exact not in met:
                met.add(exact)
                if found.setdefault(self.key(run), run) is run:
                    runs += self.silent_steps(run)
        return list(found.values())

    def _with_rows(self, run: Run) -> Run:
        """`run` after every `insert` that is enabled and whose table is not among `tables_with_else`."""
        for thread in run.active_threads():
            if (
                thread.is_at_table
                and thread.message
                and thread.channel not in self.tables_with_else
                and thread in run.threads
            ):
                return self._with_rows(self.after(run, (thread,), thread.message, False))
        return run


def _offering(channel: Term, sending: bool, fits: Fits) -> Fits:
    return lambda thread: thread.channel is channel and (thread.message is not None) == sending and fits(thread)
