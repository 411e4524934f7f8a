"""The ground semantics for equivalence by session, in which each thread is matched with one thread of the other side.

The *actors* of a step are the threads that take it: one, or two for an internal communication. The threads that one
actor becomes at one step form a *pool*: they can be matched only within the corresponding pool of the other side. The
*sign* of a step is a number that stands for the pool and skeleton of each actor, and for the skeletons of the threads
that each actor starts. Some matching of threads relates two runs exactly if their steps have the same signs. So
comparing signs is enough, and the matchings are never listed.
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
    """Computes the steps of the runs of a query by session, and gives each step its sign.

    The other side must match each internal communication, so `start` and `step` do not take any by themselves.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._numbers: dict[Hashable, int] = {}
        self._pooled = lru_cache(1 << 14)(_pooled)

    def sign(self, run: Run) -> Hashable:
        return run.last.sign if run.last else self._skeletons(run.threads)

    def closed(self, runs: list[Run]) -> list[Run]:
        return self.distinct(runs)

    def skeleton(self, thread: Ready) -> Skeleton:
        """What `thread` is about to do: an input or an output, its channel if that is public, and its phase."""
        is_public = is_public_constant(self.problem.theory, thread.channel)
        return Skeleton("out" if thread.message else "in", thread.channel if is_public else None, thread.phase)

    def _started(self, before: Run, step: Step, started: list[Threads]) -> Threads:
        """Set the sign of `step`, and put the new threads of each actor in a pool.

        A pool's number depends on the sign of the step and not on its position in the run. So two independent steps
        give the same run in either order.
        """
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
    """The machine for the kind of query that `problem` asks."""
    return (SessionMachine if problem.query.by_session else Machine)(problem)


def _pooled(thread: Ready, pool: int) -> Ready:
    return replace(thread, pool=pool)
