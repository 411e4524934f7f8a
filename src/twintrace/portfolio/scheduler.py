"""One flat list of tasks. The task that has had the least time for its weight runs next.

Time divided by weight is called *virtual time*. All tasks keep about level in it, so a task of weight 3 gets three
times the seconds of a task of weight 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from time import monotonic
from typing import Protocol

RESTART_FACTOR = 4
_GROWTH = 0.5  # a turn lasts this share of all the task's earlier ones, so that changing tasks costs less and less
_FADING_SECONDS = 1.0  # once a fading task has had this much time for each unit of weight, its weight has halved


class Status(Enum):
    """How a turn ended."""

    FINISHED = "the task leaves the list"
    PAUSED = "the task will resume where it stopped"
    RAN_OUT = "the task cannot resume, so it will start again with more time"


class Task(Protocol):
    @property
    def weight(self) -> float:
        """It is read after every turn, so it may change."""

    def run(self, seconds: float) -> Status:
        """Work for about `seconds`. A task may add and remove tasks while it runs."""


@dataclass(slots=True)
class _Entry:
    first_seconds: float
    fades: bool
    virtual_time: float
    budget: float
    spent: float = 0.0


class Scheduler:
    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self._clock = clock
        self._entries: dict[Task, _Entry] = {}
        self._added: list[_Entry] = []  # during the turn that is running

    def add(self, task: Task, first_seconds: float, delay: float = 0, fades: bool = False) -> None:
        """The task starts level with the one that adds it, or `delay` behind it in virtual time.

        Its first turn has `first_seconds`. If it `fades`, its weight falls as it runs: that is for a shortcut, which is
        less likely to work the longer it has failed. Of tasks that are level, the one added first runs first.
        """
        self._entries[task] = _Entry(first_seconds, fades, virtual_time=delay, budget=first_seconds)
        self._added.append(self._entries[task])

    def remove(self, task: Task) -> None:
        self._entries.pop(task, None)

    def run(self) -> None:
        """Give turns until no task is left. An exception of a task ends this too."""
        while self._entries:
            self._turn(min(self._entries, key=lambda task: self._entries[task].virtual_time))

    def _turn(self, task: Task) -> None:
        entry, self._added = self._entries[task], []
        started = self._clock()
        status = task.run(entry.budget)
        seconds = self._clock() - started
        _charge(entry, seconds, task.weight)
        for added in self._added:
            added.virtual_time += entry.virtual_time
        if status is Status.RAN_OUT:
            entry.budget = RESTART_FACTOR * max(entry.budget, seconds)
        elif status is Status.PAUSED:
            entry.budget = max(entry.first_seconds, _GROWTH * entry.spent)
        elif self._entries.get(task) is entry:  # unless the task has been added anew during its turn
            self.remove(task)


def _charge(entry: _Entry, seconds: float, weight: float) -> None:
    cost = seconds / weight
    if entry.fades:
        cost *= 1 + (entry.spent + seconds / 2) / weight / _FADING_SECONDS
    entry.virtual_time += cost
    entry.spent += seconds
