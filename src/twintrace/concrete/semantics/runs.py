"""Runs, and the steps that they are made of."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.semantics.threads import Past, Ready, Row, Thread, Threads, ready_threads, take
from twintrace.model.processes import Origin
from twintrace.model.terms import Term
from twintrace.model.traces import NO_MESSAGE, Place


@dataclass(slots=True, eq=False, repr=False)
class Step:
    """One step of a run, linked to the `previous` one.

    In a `visible` step, `message` passes between the attacker and one of the `actors`. In an internal communication,
    which is visible only if the attacker eavesdrops on it, it passes from the first actor to the second. For an
    `insert` or a `get`, `message` is the row, and `source` is the thread that inserted the row of a `get`.

    The `else` of a `get` has `NO_MESSAGE`. So has the start of a phase, which has no actors either. Only the semantics
    by session sets `sign`: see `sessions.py`. A step that `claims` a `Postponed` action holds the index of that action.
    """

    previous: Step | None
    actors: tuple[Ready, ...]
    message: Term
    visible: bool
    phase: int
    source: Ready | None = None
    sign: int = 0
    claims: int | None = None

    @property
    def is_at_table(self) -> bool:
        return bool(self.actors) and self.actors[0].is_at_table

    @property
    def is_else(self) -> bool:
        return self.message is NO_MESSAGE and not self.visible

    @property
    def is_heard(self) -> bool:
        """Whether the step adds its message to the frame."""
        return self.visible and bool(self.actors) and self.actors[0].message is not None

    def parties(self) -> tuple[Ready, ...]:
        """The threads by which a `Hint` names this step. For a `get`, the thread that inserted the row comes first."""
        return (self.source, *self.actors) if self.source else self.actors[: 1 if self.visible else 2]

    def origins(self) -> tuple[Origin, ...]:
        return tuple([party.process.origin for party in self.parties()])

    def places(self) -> tuple[Place, ...]:
        return tuple([party.place for party in self.parties()])


class Postponed(NamedTuple):
    """The action at `position` of a trace, while it is open which thread performs it: see `replay/postponing.py`."""

    position: int
    channel: Term
    message: Term
    is_output: bool
    past: Past


class Run(NamedTuple):
    """An execution of one process so far: the threads and rows that are left, the frame, and the `last` step.

    `dropped` holds the threads that a change of phase has discarded. They are kept only so that the numbers in thread
    labels, such as `Tag 2`, do not shift.
    """

    threads: Threads
    frame: Frame
    last: Step | None
    phase: int = 0
    dropped: Threads = ()
    postponed: tuple[Postponed, ...] = ()

    def steps(self) -> list[Step]:
        steps, step = [], self.last
        while step:
            steps.append(step)
            step = step.previous
        return steps[::-1]

    def places(self) -> tuple[tuple[Place, ...], ...]:
        """For each step, the places of its threads. As the steps of a `Hint`, they describe exactly this run."""
        return tuple([step.places() for step in self.steps()])

    def active_threads(self) -> list[Ready]:
        """The threads that can act in the current phase."""
        return [thread for thread in ready_threads(self.threads) if thread.phase == self.phase]

    def committed_to(self, thread: Ready) -> Run:
        """This run with `thread` taken out of each `+` and `!` that encloses it.

        Each such `+` is decided for the branch that holds the thread, and the copy of each such `!` is started.
        """
        if thread in self.threads:
            return self
        places = range(len(self.threads))
        [(_, others)] = [option for place in places for option in take(self.threads, place, lambda own: own is thread)]
        return self._replace(threads=(*others, thread))

    def in_phase(self, phase: int) -> Run:
        """This run, moved to `phase`. The threads that wait in an earlier phase are dropped, and the rows stay."""
        kept: list[Thread] = []
        dropped = list(self.dropped)
        for thread in self.threads:
            stays = isinstance(thread, Row) or any(ready.phase >= phase for ready in ready_threads((thread,)))
            (kept if stays else dropped).append(thread)
        return Run(tuple(kept), self.frame, self.last, phase, tuple(dropped))
