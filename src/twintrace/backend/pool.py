"""Where requests to Prolog run: the interface, and the crew of workers on this machine."""

import json
from collections.abc import Collection
from typing import Any, NamedTuple, Protocol

from twintrace.backend import compiled, worker
from twintrace.cache import remove
from twintrace.model.errors import InputError

Answer = list[Any]
"""What `prolog/server.pl` answers: a tag, then its data."""


class PoolLostError(InputError):
    """No task can run any more, so the whole batch ends."""


class PrologRequest(NamedTuple):
    """A request and the compiled query that it is about. Plain text, so any worker can run it."""

    program: str
    request: str


class Job(Protocol):
    def result(self) -> Answer:
        """Wait for the answer. Raises `WorkerDiedError`."""

    def cancel(self) -> None:
        """Give up a job whose result has not been taken."""


class WorkerPool(Protocol):
    """`size` tasks can usefully run at once. Several threads may share a crew."""

    size: int

    def submit(self, task: PrologRequest) -> Job: ...

    def finished(self, jobs: Collection[Any], seconds: float) -> list[Any]:
        """Those of this crew's `jobs` that have ended, after waiting up to `seconds` for one."""

    def close(self) -> None: ...


class LocalJob:
    def __init__(self, task: PrologRequest) -> None:
        self.worker = worker.take(task.program)
        self._program = task.program
        loaded = self.worker.program == task.program
        self.worker.send(task.request if loaded else f"load({task.program},{task.request})")

    def result(self) -> Answer:
        answer: Answer = json.loads(self.worker.receive())
        if answer[0] in ("memory", "error"):
            self.worker.kill()  # it may have stopped half way through loading, and holds on to its stacks
        else:
            self.worker.program = self._program
            worker.give_back(self.worker)
        return answer

    def cancel(self) -> None:
        self.worker.kill()


class LocalPool:
    """A process starts only when a task finds no idle one."""

    def __init__(self, size: int) -> None:
        self.size = size

    def submit(self, task: PrologRequest) -> LocalJob:
        return LocalJob(task)

    def finished(self, jobs: Collection[LocalJob], seconds: float) -> list[LocalJob]:
        ready = worker.answered([job.worker for job in jobs], seconds)
        return [job for job in jobs if job.worker in ready]

    def close(self) -> None:
        """Leave one worker warm for the next call."""
        worker.shut_down(keep=1)


def prolog_version() -> int:
    """The version of this machine's SWI-Prolog. Raises `PrologMissingError`."""
    host = worker.take()
    if not host.greeting() and (broken := host.folder) != compiled.source_folder():
        host.kill()
        host = worker.Worker(compiled.source_folder())
        if host.greeting():  # so the fault is in the compiled copy
            remove(broken)
    if not host.greeting():
        host.kill()
        raise worker.PrologMissingError
    worker.give_back(host)
    version: int = json.loads(host.greeting())[1]
    return version
