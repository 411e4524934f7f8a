"""Where requests to Prolog run: the interface, and the crew of workers on this machine."""

import json
import selectors
from collections.abc import Collection
from typing import Any, NamedTuple, Protocol

from twintrace.engine import cache, worker

Answer = list[Any]
"""What `prolog/server.pl` answers: a tag, then its data."""


class Task(NamedTuple):
    """A request and the compiled query that it is about. Plain text, so any worker can run it."""

    program: str
    request: str


class Job(Protocol):
    def result(self) -> Answer:
        """Wait for the answer. Raises `WorkerDiedError`."""

    def cancel(self) -> None:
        """Give up a job whose result has not been taken."""


class Crew(Protocol):
    """`size` tasks can usefully run at once. Several threads may share a crew."""

    size: int

    def submit(self, task: Task) -> Job: ...

    def finished(self, jobs: Collection[Any], seconds: float) -> list[Any]:
        """Those of this crew's `jobs` that have ended, after waiting up to `seconds` for one."""

    def close(self) -> None: ...


class LocalJob:
    def __init__(self, task: Task) -> None:
        self._worker = worker.take(task.program)
        self._program = task.program
        self._worker.greeting()
        loaded = self._worker.program == task.program
        self._worker.send(task.request if loaded else f"load({task.program},{task.request})")

    def fileno(self) -> int:
        return self._worker.fileno()

    def result(self) -> Answer:
        answer: Answer = json.loads(self._worker.receive())
        if answer[0] in ("memory", "error"):
            self._worker.kill()  # it may have stopped half way through loading, and holds on to its stacks
        else:
            self._worker.program = self._program
            worker.give_back(self._worker)
        return answer

    def cancel(self) -> None:
        self._worker.kill()


class LocalCrew:
    """A process starts only when a task finds no idle one."""

    def __init__(self, size: int) -> None:
        self.size = size

    def submit(self, task: Task) -> LocalJob:
        return LocalJob(task)

    def finished(self, jobs: Collection[LocalJob], seconds: float) -> list[LocalJob]:
        with selectors.PollSelector() as selector:
            for job in jobs:
                selector.register(job, selectors.EVENT_READ, job)
            return [key.data for key, _ in selector.select(seconds)]

    def close(self) -> None:
        """Leave one worker warm for the next call."""
        worker.shut_down(keep=1)


def prolog_version() -> int:
    """The version of this machine's SWI-Prolog. Raises `PrologMissingError`."""
    host = worker.take()
    if not host.greeting() and cache.discard():
        host.kill()
        host = worker.Worker()
    if not host.greeting():
        host.kill()
        raise worker.PrologMissingError
    worker.give_back(host)
    version: int = json.loads(host.greeting())[1]
    return version
