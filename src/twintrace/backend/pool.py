"""The interface of a worker pool, which runs requests to Prolog, and the pool for this machine."""

import json
from collections.abc import Collection
from typing import Any, NamedTuple, Protocol

from twintrace.backend import compiled, worker
from twintrace.cache import remove
from twintrace.model.errors import InputError

Answer = list[Any]
"""What `prolog/server.pl` answers: a tag, then its data."""


class PoolLostError(InputError):
    """The pool can run no more requests, so all the remaining queries end."""


class PrologRequest(NamedTuple):
    """A `command` for `prolog/server.pl`, with the `program` of the compiled query that it is about.

    Both are plain text, so the request can be sent to any worker. If it names a `saturation`, the pool tries to give
    it to the worker that holds that saturation.
    """

    program: str
    command: str
    saturation: str = ""


class Job(Protocol):
    """A request that has been submitted to a pool."""

    def result(self) -> Answer:
        """Wait for the answer. Raises `WorkerDiedError`."""

    def cancel(self) -> None:
        """Abandon the job. Call this only if `result` has not been called."""


class WorkerPool(Protocol):
    """A set of workers that can run `size` requests at once. Several threads may share a pool."""

    size: int

    def submit(self, request: PrologRequest) -> Job: ...

    def finished(self, jobs: Collection[Any], seconds: float) -> list[Any]:
        """Wait up to `seconds` for one of `jobs` to end, and return all those that have ended."""

    def close(self) -> None: ...


class LocalJob:
    def __init__(self, request: PrologRequest) -> None:
        self.worker = worker.take(request.program, request.saturation)
        if request.saturation:
            self.worker.saturations.append(request.saturation)
        self._program = request.program
        loaded = self.worker.program == request.program
        self.worker.send(request.command if loaded else f"load({request.program},{request.command})")

    def result(self) -> Answer:
        answer: Answer = json.loads(self.worker.receive())
        if answer[0] in ("memory", "error"):
            self.worker.kill()  # The program may be only half loaded, and Prolog does not release its stacks.
        else:
            self.worker.program = self._program
            worker.give_back(self.worker)
        return answer

    def cancel(self) -> None:
        self.worker.kill()


class LocalPool:
    """Runs requests in processes on this machine. A new process starts only when no idle one is available."""

    def __init__(self, size: int) -> None:
        self.size = size

    def submit(self, request: PrologRequest) -> LocalJob:
        return LocalJob(request)

    def finished(self, jobs: Collection[LocalJob], seconds: float) -> list[LocalJob]:
        ready = worker.answered([job.worker for job in jobs], seconds)
        return [job for job in jobs if job.worker in ready]

    def close(self) -> None:
        """Stop all idle workers but one, which is kept so that the next query need not wait for a worker to start."""
        worker.shut_down(keep=1)


def prolog_version() -> int:
    """The version of this machine's SWI-Prolog. Raises `PrologMissingError`."""
    host = worker.take()
    if not host.greeting() and (broken := host.folder) != compiled.source_folder():
        host.kill()
        host = worker.Worker(compiled.source_folder())
        if host.greeting():  # The sources work, so the compiled copy is at fault.
            remove(broken)
    if not host.greeting():
        host.kill()
        raise worker.PrologMissingError
    worker.give_back(host)
    version: int = json.loads(host.greeting())[1]
    return version
