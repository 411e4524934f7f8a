"""The scheduler keeps one list of tasks. The task that has had the least time for its weight runs next.

Time divided by weight is called *virtual time*. All tasks have about the same virtual time, so a task of weight 3 gets
three times the seconds of a task of weight 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from time import monotonic
from typing import Protocol

RESTART_FACTOR = 4
# A paused task's next turn lasts this fraction of all its earlier turns together, so switches become rarer.
_GROWTH = 0.5


class Status(Enum):
    """How a turn ended."""

    FINISHED = "the task leaves the list"
    PAUSED = "the task will resume where it stopped"
    RAN_OUT = "the task cannot resume, so it will start again with more time"


class Task(Protocol):
    @property
    def weight(self) -> float:
        """The task's relative share of the time. The scheduler reads it after every turn, so it may change."""

    def run(self, seconds: float) -> Status:
        """Work for about `seconds`. A task may add and remove tasks while it runs."""


@dataclass(slots=True)
class _Entry:
    first_seconds: float
    half_life: float
    virtual_time: float
    budget: float
    spent: float = 0.0


class Scheduler:
    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self._clock = clock
        self._entries: dict[Task, _Entry] = {}
        self._added: list[_Entry] = []  # These tasks were added during the current turn.
        self._next: list[Task] = []

    def add(self, task: Task, first_seconds: float, delay: float = 0, half_life: float = math.inf) -> None:
        """Add `task`, at the virtual time of the task that is running plus `delay`, which may be negative.

        Its first turn lasts `first_seconds`. Among tasks with equal virtual time, the one added first runs first. Once
        the task has run for `half_life` seconds its weight counts half, after twice as long a third, and so on. That
        suits a task which is less likely to succeed the longer it has failed.
        """
        self._entries[task] = _Entry(first_seconds, half_life, virtual_time=delay, budget=first_seconds)
        self._added.append(self._entries[task])

    def run_next(self, task: Task) -> None:
        """Give the next turn to `task`, which is in the list. It is charged for that turn as for any other.

        A task that was to have that turn has the one after it.
        """
        self._next.append(task)

    def remove(self, task: Task) -> None:
        self._entries.pop(task, None)

    def run(self) -> None:
        """Give turns until no task is left. If a task raises an exception, that is passed on to the caller."""
        while self._entries:
            task = self._next.pop() if self._next else None
            if task is None or task not in self._entries:
                task = min(self._entries, key=lambda other: self._entries[other].virtual_time)
            self._turn(task)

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
        elif self._entries.get(task) is entry:  # A task that was added again during its own turn stays in the list.
            self.remove(task)


def _charge(entry: _Entry, seconds: float, weight: float) -> None:
    entry.virtual_time += seconds / weight * (1 + (entry.spent + seconds / 2) / entry.half_life)
    entry.spent += seconds
