"""The ground semantics: every way in which a process can follow a trace."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from twintrace.concrete.frames import Frame
from twintrace.concrete.rewriting import Mismatch
from twintrace.concrete.symmetry import Symmetry
from twintrace.concrete.threads import Launcher, Ready, Thread, Threads, Undecided, ready_threads, take
from twintrace.model.clock import check_deadline
from twintrace.model.processes import Origin
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Term
from twintrace.model.traces import Action, Place

Fits = Callable[[Ready], bool]
"""Which threads may take a part in a step."""


def only(thread: Ready) -> Fits:
    return lambda other: other is thread


@dataclass(slots=True, eq=False, repr=False)
class Step:
    """A message that passed between the attacker and one thread, or from the first of two threads to the second."""

    previous: Step | None
    actors: tuple[Ready, ...]
    message: Term
    visible: bool
    sign: int = 0

    def origins(self) -> tuple[Origin, ...]:
        return tuple([actor.process.origin for actor in self.actors])

    def places(self) -> tuple[Place, ...]:
        return tuple([actor.place for actor in self.actors])


class Run(NamedTuple):
    """One execution so far."""

    threads: Threads
    frame: Frame
    last: Step | None

    def steps(self) -> list[Step]:
        steps, step = [], self.last
        while step:
            steps.append(step)
            step = step.previous
        return steps[::-1]


class OutOfWorkError(Exception):
    """A machine has made as many runs as it was allowed."""


class Machine:
    """Steps the runs of one problem. Its lists of runs are closed under silent steps, and hold no two alike.

    While `failures` is a list, it receives each match that fails in a thread, with the frame at that moment.
    `work` counts the runs made.
    """

    def __init__(self, problem: Problem, deadline: float | None = None) -> None:
        self.problem = problem
        self.deadline = deadline
        self.failures: list[tuple[Frame, Mismatch]] | None = None
        self.work = 0
        self._allowance = math.inf
        self._empty = Frame.empty(problem.theory, deadline)
        self._symmetry = Symmetry()
        # A thread acts at most once in a run, so runs can share what it becomes, fresh names included.
        launcher = Launcher(problem.theory)
        self._start = lru_cache(2)(launcher.start)
        self._resume = lru_cache(1 << 14)(launcher.resume)

    @contextmanager
    def allowing(self, runs: int) -> Iterator[None]:
        """Within the block, a step raises OutOfWorkError once so many more runs have been made."""
        before = self._allowance
        self._allowance = min(before, self.work + runs)
        try:
            yield
        finally:
            self._allowance = before

    def start(self, side: Side) -> list[Run]:
        """The runs of the empty trace."""
        return self.closed([self.initial(side)])

    def initial(self, side: Side) -> Run:
        """The run that has made no step."""
        threads, _ = self._start(self.problem.query.process(side))
        return Run(threads, self._empty, None)

    def step(self, runs: Iterable[Run], action: Action) -> list[Run]:
        """The runs that continue `runs` by `action`."""
        return self.closed([after for run in runs for after in self.perform(run, action)])

    def is_stuck(self, run: Run, action: Action) -> bool:
        """Whether `run` can do neither `action` nor a silent step."""
        return not any(self.perform(run, action)) and not any(self.talks(run))

    def key(self, run: Run) -> Hashable:
        """Runs with equal keys differ by a renaming of fresh names."""
        return self._symmetry.key(run.threads, run.frame)

    def sign(self, run: Run) -> Hashable:
        """What a matching run has in common with `run` at its last step, besides the action and the frame."""
        return None

    def distinct(self, runs: list[Run]) -> list[Run]:
        """One of `runs` for each key."""
        return list({self.key(run): run for run in reversed(runs)}.values()) if len(runs) > 1 else runs

    def kinds(self, run: Run, threads: list[Ready]) -> list[Ready]:
        """Those of `threads` that stand for all of them, up to a renaming."""
        places = [run.threads.index(thread) for thread in threads]
        chosen = self._symmetry.representatives(places, run.threads, run.frame, ())
        return [threads[places.index(place)] for place in chosen]

    def perform(self, run: Run, action: Action, fits: Fits | None = None) -> Iterator[Run]:
        """The runs that continue `run` by `action` alone."""
        channel = run.frame.evaluate(action.channel)
        if channel is None:
            return
        if action.kind == "eavesdrop":
            yield from self._communicate(run, channel, True, fits, None)
        elif action.recipe is None:
            for sender, others in self._actors(run.threads, run.frame, channel, True, fits):
                assert sender.message
                yield self._after(others, run.frame.extended(sender.message), run, (sender,), sender.message, True)
        elif message := run.frame.evaluate(action.recipe):
            for receiver, others in self._actors(run.threads, run.frame, channel, False, fits):
                yield self._after(others, run.frame, run, (receiver,), message, True)

    def talks(self, run: Run, senders: Fits | None = None, receivers: Fits | None = None) -> Iterator[Run]:
        """The runs that continue `run` by one silent step."""
        ready = ready_threads(run.threads)
        sending = {thread.channel: None for thread in ready if thread.message}
        for channel in {thread.channel: None for thread in ready if thread.channel in sending and not thread.message}:
            if self.problem.semantics == "classic" or run.frame.deduce(channel) is None:
                yield from self._communicate(run, channel, False, senders, receivers)

    def _communicate(
        self, run: Run, channel: Term, visible: bool, senders: Fits | None, receivers: Fits | None
    ) -> Iterator[Run]:
        for sender, rest in self._actors(run.threads, run.frame, channel, True, senders):
            assert sender.message
            for receiver, others in self._actors(rest, run.frame, channel, False, receivers, aside=(sender,)):
                frame = run.frame.extended(sender.message) if visible else run.frame
                yield self._after(others, frame, run, (sender, receiver), sender.message, visible)

    def _actors(
        self, threads: Threads, frame: Frame, channel: Term, sending: bool, fits: Fits | None, aside: Threads = ()
    ) -> Iterator[tuple[Ready, Threads]]:
        def can_act(thread: Thread) -> bool:
            if isinstance(thread, Undecided):
                return any(map(can_act, ready_threads((thread,))))
            return thread.offers(channel, sending) and (not fits or fits(thread))

        places = [place for place, thread in enumerate(threads) if can_act(thread)]
        for place in self._symmetry.representatives(places, threads, frame, aside):
            yield from (way for way in take(threads, place, channel, sending) if not fits or fits(way[0]))

    def _after(
        self, others: Threads, frame: Frame, before: Run, actors: tuple[Ready, ...], message: Term, visible: bool
    ) -> Run:
        check_deadline(self.deadline)
        self.work += 1
        if self.work > self._allowance:
            raise OutOfWorkError
        started = []
        for actor in actors:
            threads, mismatches = self._resume(actor, None if actor.message else message)
            started.append(threads)
            if self.failures is not None:
                self.failures += [(frame, mismatch) for mismatch in mismatches]
        step, threads = self._step(before, actors, message, visible, started)
        return Run(others + threads, frame, step)

    def _step(
        self, before: Run, actors: tuple[Ready, ...], message: Term, visible: bool, started: list[Threads]
    ) -> tuple[Step, Threads]:
        """The step, and its new threads. `started` holds those of each actor."""
        return Step(before.last, actors, message, visible), sum(started, ())

    def closed(self, runs: list[Run]) -> list[Run]:
        """`runs` and all that silent steps make of them, without repetition. Consumes the list."""
        if len(runs) == 1 and not any(self.talks(runs[0])):
            return runs
        met: set[Hashable] = set()
        found: dict[Hashable, Run] = {}
        for run in runs:
            check_deadline(self.deadline)
            exact = (run.frame, frozenset(run.threads))
            if exact not in met:
                met.add(exact)
                if found.setdefault(self.key(run), run) is run:
                    runs += self.talks(run)
        return list(found.values())
