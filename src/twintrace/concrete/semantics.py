"""The ground semantics: every way in which a process can follow a trace."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from twintrace.concrete.frames import Frame
from twintrace.concrete.recipes import leaves
from twintrace.concrete.rewriting import Mismatch
from twintrace.concrete.symmetry import Symmetry
from twintrace.concrete.threads import Launcher, Ready, Threads, Undecided, ready_threads, take
from twintrace.model.clock import check_deadline
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Kind, Term, fresh, substitute
from twintrace.model.traces import Action, Event


@dataclass(slots=True, eq=False, repr=False)
class Step:
    """A message that passed between the attacker and one thread, or from the first of two threads to the second."""

    previous: Step | None
    actors: tuple[Ready, ...]
    message: Term
    visible: bool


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

    def events(self) -> tuple[Event, ...]:
        """One event per visible action. The fresh names of each spelling are numbered from 1 as they appear."""
        steps = [step for step in self.steps() if step.visible]
        counts: dict[str, int] = {}
        renaming = {}
        for name in leaves(Kind.FRESH, *[step.message for step in steps]):
            spelling = name.symbol.name
            counts[spelling] = counts.get(spelling, 0) + 1
            renaming[name] = fresh(spelling, counts[spelling])
        return tuple(Event(step.actors[0].process.origin, substitute(step.message, renaming)) for step in steps)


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
        self._empty = Frame.empty(problem.theory, deadline)
        self._symmetry = Symmetry()
        # A thread acts at most once in a run, so runs can share what it becomes, fresh names included.
        launcher = Launcher(problem.theory)
        self._start = lru_cache(2)(launcher.start)
        self._resume = lru_cache(1 << 14)(launcher.resume)

    def start(self, side: Side) -> list[Run]:
        """The runs of the empty trace."""
        threads, _ = self._start(self.problem.query.process(side))
        return self._close([Run(threads, self._empty, None)])

    def step(self, runs: Iterable[Run], action: Action) -> list[Run]:
        """The runs that continue `runs` by `action`."""
        return self._close([after for run in runs for after in self._perform(run, action)])

    def is_stuck(self, run: Run, action: Action) -> bool:
        """Whether `run` can do neither `action` nor a silent step."""
        return not any(self._perform(run, action)) and not any(self._silent_steps(run))

    def key(self, run: Run) -> Hashable:
        """Runs with equal keys differ by a renaming of fresh names."""
        return self._symmetry.key(run.threads, run.frame)

    def _perform(self, run: Run, action: Action) -> Iterator[Run]:
        channel = run.frame.evaluate(action.channel)
        if channel is None:
            return
        if action.kind == "eavesdrop":
            yield from self._communicate(run, channel, visible=True)
        elif action.recipe is None:
            for sender, others in self._actors(run.threads, run.frame, channel, sending=True):
                assert sender.message
                yield self._after(others, run.frame.extended(sender.message), run, (sender,), sender.message, True)
        elif message := run.frame.evaluate(action.recipe):
            for receiver, others in self._actors(run.threads, run.frame, channel, sending=False):
                yield self._after(others, run.frame, run, (receiver,), message, True)

    def _silent_steps(self, run: Run) -> Iterator[Run]:
        ready = ready_threads(run.threads)
        sending = {thread.channel: None for thread in ready if thread.message}
        for channel in {thread.channel: None for thread in ready if thread.channel in sending and not thread.message}:
            if self.problem.semantics == "classic" or run.frame.deduce(channel) is None:
                yield from self._communicate(run, channel, visible=False)

    def _communicate(self, run: Run, channel: Term, visible: bool) -> Iterator[Run]:
        for sender, rest in self._actors(run.threads, run.frame, channel, sending=True):
            assert sender.message
            for receiver, others in self._actors(rest, run.frame, channel, sending=False, aside=(sender,)):
                frame = run.frame.extended(sender.message) if visible else run.frame
                yield self._after(others, frame, run, (sender, receiver), sender.message, visible)

    def _actors(
        self, threads: Threads, frame: Frame, channel: Term, sending: bool, aside: Threads = ()
    ) -> Iterator[tuple[Ready, Threads]]:
        places = [
            place
            for place, thread in enumerate(threads)
            if isinstance(thread, Undecided) or thread.offers(channel, sending)
        ]
        for place in self._symmetry.representatives(places, threads, frame, aside):
            yield from take(threads, place, channel, sending)

    def _after(
        self, others: Threads, frame: Frame, before: Run, actors: tuple[Ready, ...], message: Term, visible: bool
    ) -> Run:
        check_deadline(self.deadline)
        self.work += 1
        for actor in actors:
            started, mismatches = self._resume(actor, None if actor.message else message)
            others += started
            if self.failures is not None:
                self.failures += [(frame, mismatch) for mismatch in mismatches]
        return Run(others, frame, Step(before.last, actors, message, visible))

    def _close(self, runs: list[Run]) -> list[Run]:
        """`runs` and all that silent steps make of them, without repetition. Consumes the list."""
        if len(runs) == 1 and not any(self._silent_steps(runs[0])):
            return runs
        met: set[Hashable] = set()
        found: dict[Hashable, Run] = {}
        for run in runs:
            check_deadline(self.deadline)
            exact = (run.frame, frozenset(run.threads))
            if exact not in met:
                met.add(exact)
                if found.setdefault(self.key(run), run) is run:
                    runs += self._silent_steps(run)
        return list(found.values())
