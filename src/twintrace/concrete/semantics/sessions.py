"""The ground semantics by session.

The threads that one actor of one step starts are a *pool*. A run answers another, by some matching of their threads,
exactly if their steps have the same *signs*: the pools and skeletons of the actors, and the skeletons that each starts.
So no matching is ever listed.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache

from twintrace.analysis.determinacy import is_public_constant
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.concrete.semantics.threads import Ready, Threads, ready_threads
from twintrace.model.queries import Problem
from twintrace.model.traces import Skeleton


class SessionMachine(Machine):
    """A talk is a step like any other here: `start` and `step` make none."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._numbers: dict[Hashable, int] = {}
        self._pooled = lru_cache(1 << 14)(_pooled)

    def sign(self, run: Run) -> Hashable:
        return run.last.sign if run.last else self._skeletons(run.threads)

    def closed(self, runs: list[Run]) -> list[Run]:
        return self.distinct(runs)

    def skeleton(self, thread: Ready) -> Skeleton:
        is_public = is_public_constant(self.problem.theory, thread.channel)
        return Skeleton("out" if thread.message else "in", thread.channel if is_public else None, thread.phase)

    def _started(self, before: Run, step: Step, started: list[Threads]) -> Threads:
        """A pool is named by the sign of its step, and not by its time, so that steps that commute give one run."""
        roles = tuple([(actor.pool, self.skeleton(actor)) for actor in step.actors])
        sign = step.sign = self._number((roles, *map(self._skeletons, started)))
        repeats = sum([earlier.sign == sign for earlier in before.steps()])
        threads = [
            self._pooled(thread, self._number((sign, repeats, role)))
            for role, own in enumerate(started)
            for thread in ready_threads(own)
        ]
        return tuple(threads)

    def _skeletons(self, threads: Threads) -> Hashable:
        return frozenset(Counter(map(self.skeleton, ready_threads(threads))).items())

    def _number(self, description: Hashable) -> int:
        return self._numbers.setdefault(description, len(self._numbers) + 1)


def machine_for(problem: Problem) -> Machine:
    return (SessionMachine if problem.query.by_session else Machine)(problem)


def _pooled(thread: Ready, pool: int) -> Ready:
    return replace(thread, pool=pool)
