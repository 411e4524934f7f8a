"""A crew on an existing Dask cluster. Each Dask worker keeps its own Prolog processes warm."""

import hashlib
import logging
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

from twintrace.engine import worker
from twintrace.engine.cache import source_files
from twintrace.engine.crew import Answer, LocalJob, Task, prolog_version
from twintrace.model.errors import InputError
from twintrace.version import VERSION

_CONNECT_SECONDS = 5


class ClusterJob:
    def __init__(self, future: Any) -> None:
        self.future = future

    def result(self) -> Answer:
        from distributed import KilledWorker

        try:
            answer: Answer = self.future.result()
        except KilledWorker:
            raise worker.WorkerDiedError(killed=True) from None
        except (worker.WorkerDiedError, InputError):
            raise
        except BaseException as error:  # Dask's cancellation is no Exception
            raise InputError(f"the cluster failed: {type(error).__name__}: {error}") from error
        return answer

    def cancel(self) -> None:
        """A task that has begun runs on to the end of its time slice."""
        with suppress(OSError):
            self.future.cancel()


class ClusterCrew:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            hint = "install twintrace with its `cluster` extra: pip install '.[cluster]'"
            raise InputError("--scheduler needs Dask, which is not installed", hint=hint) from None
        logging.getLogger("distributed").setLevel(logging.ERROR)
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, TypeError, NotImplementedError):
            raise InputError(
                f"no Dask scheduler answers at {address}", hint="start one with `dask scheduler`"
            ) from None
        self._client = cast(Any, client)
        try:
            self._build = self._agreed_build()
            self.size = sum(self._client.nthreads().values())
        except BaseException:
            self.close()
            raise

    def submit(self, task: Task) -> ClusterJob:
        return ClusterJob(self._client.submit(_perform, self._build, task.program, task.request, pure=False))

    def finished(self, jobs: Collection[ClusterJob], seconds: float) -> list[ClusterJob]:
        from distributed import wait

        with suppress(Exception):  # a timeout, or a failure that `result` reports
            wait([job.future for job in jobs], timeout=seconds, return_when="FIRST_COMPLETED")  # type: ignore[no-untyped-call]
        return [job for job in jobs if job.future.done()]

    def close(self) -> None:
        self._client.close()

    def _agreed_build(self) -> tuple[str, int]:
        """A path means the same everywhere only if all workers have this twintrace, and one SWI-Prolog."""
        # Not a function of twintrace, which a worker may lack.
        probe = "__import__('twintrace.engine.cluster', fromlist=['']).build()"
        builds = self._client.run(eval, probe, {}, on_error="return")
        if not builds:
            raise InputError("the cluster has no workers", hint="start one with `dask worker ADDRESS`")
        for address, found in builds.items():
            if isinstance(found, BaseException):
                raise InputError(f"the worker at {address} cannot run twintrace: {found}", hint=_SAME_VERSION)
        agreed = (_release(), next(iter(builds.values()))[1])
        for address, found in builds.items():
            _check(tuple(found), agreed, f"the worker at {address}")
        return agreed


_SAME_VERSION = "install the same twintrace and SWI-Prolog on every worker"


@cache
def _release() -> str:
    """The version, and a digest of the Prolog files, which tells apart checkouts between two releases."""
    files = map(Path, source_files())
    return f"{VERSION}+{hashlib.sha256(b''.join(file.read_bytes() for file in files)).hexdigest()[:8]}"


def build() -> tuple[str, int]:
    """This machine's twintrace, and its SWI-Prolog, or 0 if it has none."""
    try:
        return _release(), prolog_version()
    except worker.PrologMissingError:
        return _release(), 0


def _check(found: tuple[Any, ...], agreed: tuple[str, int], who: str) -> None:
    if found[0] != agreed[0]:
        raise InputError(f"{who} has twintrace {found[0]}, not {agreed[0]}", hint=_SAME_VERSION)
    if not found[1]:
        raise InputError(f"{who} has no SWI-Prolog", hint=worker.INSTALL_HINT)
    if agreed[1] and found[1] != agreed[1]:
        raise InputError(f"{who} has SWI-Prolog {found[1]}, and another has {agreed[1]}", hint=_SAME_VERSION)


def _perform(agreed: tuple[str, int], program: str, request: str) -> Answer:
    """Runs on a Dask worker, which may have joined after the first check."""
    _check(build(), agreed, "a worker that joined the cluster")
    return LocalJob(Task(program, request)).result()
