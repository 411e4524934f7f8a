"""A worker pool on an existing Dask cluster. Each Dask worker keeps its Prolog processes between requests."""

import asyncio
from collections.abc import Collection, Coroutine
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from time import monotonic
from typing import Any

from twintrace.backend import worker
from twintrace.backend.compiled import release
from twintrace.backend.connection import Connection
from twintrace.backend.pool import Answer, LocalJob, PoolLostError, PrologRequest, prolog_version
from twintrace.model.errors import InputError

_CONNECT_SECONDS = 5
_START_SECONDS = 15  # A worker gets at least this long to import twintrace, and perhaps to compile its Prolog files.
# The cluster counts as lost once its scheduler has been silent, or has had no worker, for this long.
_LOST_AFTER_SECONDS = 60
_WATCH_SECONDS = 1
_CANCEL_SECONDS = 0.25


class ClusterJob:
    def __init__(self, future: Future[Answer]) -> None:
        self.future = future

    def result(self) -> Answer:
        return self.future.result()

    def cancel(self) -> None:
        self.future.cancel()


class ClusterPool:
    """Runs requests on the cluster at `address`. Its scheduler and workers get `seconds` to give their first answer."""

    def __init__(self, address: str, seconds: float) -> None:
        self._address = address
        self._connection = Connection()
        seconds = min(seconds, _LOST_AFTER_SECONDS)
        try:
            self._connect(min(seconds, _CONNECT_SECONDS))
            self._ask(self._on_workers("0"), seconds)
            self._build = self._agreed_build(max(seconds, _START_SECONDS))
            self.size: int = self._ask(self._threads(), seconds)
        except BaseException:
            self.close()
            raise
        self._answered = self._had_workers = monotonic()
        self._connection.start(self._watch())

    def submit(self, request: PrologRequest) -> ClusterJob:
        return ClusterJob(self._connection.start(self._run(request)))

    def finished(self, jobs: Collection[ClusterJob], seconds: float) -> list[ClusterJob]:
        done, _ = wait([job.future for job in jobs], seconds, FIRST_COMPLETED)
        self._check_alive()
        return [job for job in jobs if job.future in done]

    def close(self) -> None:
        self._connection.close()

    def _connect(self, seconds: float) -> None:
        try:
            # Dask gets a shorter timeout than ours, so that its error, which names the cause, comes first.
            self._connection.start(self._connection.open(self._address, 0.8 * seconds)).result(seconds)
        except OSError as error:
            why = str(error.__cause__ or error) or f"nothing came in {seconds:g} s"
            message = f"no Dask scheduler answers at {self._address}: {why}"
            raise InputError(message, hint="check the address, or start one with `dask scheduler`") from None
        except MemoryError:  # Dask has read the first bytes of another protocol as the length of a message.
            message = f"what answers at {self._address} is not a Dask scheduler"
            raise InputError(message, hint="check the port: the scheduler's is not its dashboard's") from None
        except Exception as error:
            hint = "check the address; for tls://, give the certificates in Dask's configuration"
            raise InputError(f"Dask cannot connect to {self._address}: {error}", hint=hint) from None

    def _ask(self, question: Coroutine[Any, Any, Any], seconds: float) -> Any:
        try:
            return self._connection.start(question).result(seconds)
        except TimeoutError:
            message = f"the scheduler at {self._address}, or one of its workers, did not answer in {seconds:g} s"
            raise InputError(message, hint="restart what hangs, or give a slow cluster a longer --timeout") from None
        except Exception as error:
            raise _failed(error) from None

    async def _on_workers(self, expression: str) -> Any:
        """Evaluate the Python `expression` on each Dask worker, and return each worker's value or error.

        The expression is sent as text and not as a function, since a worker may not have twintrace installed.
        """
        return await self._connection.client.run(eval, expression, {}, on_error="return")

    async def _threads(self) -> int:
        return sum((await self._connection.client.nthreads()).values())

    async def _run(self, request: PrologRequest) -> Answer:
        from distributed import KilledWorker

        future = None
        try:
            future = self._connection.client.submit(_perform, self._build, *request, pure=False)
            answer: Answer = await future
        except KilledWorker:
            raise worker.WorkerDiedError(killed=True) from None
        except (worker.WorkerDiedError, InputError):
            raise
        # A job that twintrace itself has cancelled also ends here. That is harmless, since nobody reads its error.
        except (Exception, asyncio.CancelledError) as error:
            self._check_alive()
            raise _failed(error) from None
        finally:
            if future is not None:
                future.release()
        return answer

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            with suppress(Exception):  # `_check_alive` notices if the scheduler stays silent.
                threads = await self._threads()
                self._answered = monotonic()
                self._had_workers = self._answered if threads else self._had_workers

    def _check_alive(self) -> None:
        late = monotonic() - _LOST_AFTER_SECONDS
        if self._connection.client.status != "running" or self._answered < late:
            raise PoolLostError(f"the Dask scheduler at {self._address} was lost", hint=_RUN_AGAIN)
        if self._had_workers < late and self._had_workers < self._answered:
            message = f"the cluster at {self._address} has had no worker for {_LOST_AFTER_SECONDS} s"
            raise PoolLostError(message, hint=_RUN_AGAIN)

    def _agreed_build(self, seconds: float) -> tuple[str, int]:
        """Check that all workers have this twintrace and the same SWI-Prolog, and return those two versions.

        With different versions, one path in the search tree might name different states on different workers.
        """
        builds = self._ask(self._on_workers("__import__('twintrace.backend.cluster', fromlist=['']).build()"), seconds)
        if not builds:
            raise InputError("the cluster has no workers", hint="start one with `dask worker ADDRESS`")
        for address, found in builds.items():
            if isinstance(found, BaseException):
                raise InputError(f"the worker at {address} cannot run twintrace: {found}", hint=_SAME_VERSION)
        agreed = (release(), next(iter(builds.values()))[1])
        for address, found in builds.items():
            _check(tuple(found), agreed, f"the worker at {address}")
        return agreed


_SAME_VERSION = "install the same twintrace and SWI-Prolog on every worker"
_RUN_AGAIN = "the results so far stand; restart the cluster, and run the rest again"


def _failed(error: BaseException) -> PoolLostError:
    return PoolLostError(f"the cluster failed: {type(error).__name__}: {error}", hint=_RUN_AGAIN)


def build() -> tuple[str, int]:
    """The versions of twintrace and SWI-Prolog on this machine. The second is 0 if SWI-Prolog is missing."""
    try:
        return release(), prolog_version()
    except worker.PrologMissingError:
        return release(), 0


def _check(found: tuple[Any, ...], agreed: tuple[str, int], who: str) -> None:
    if found[0] != agreed[0]:
        raise InputError(f"{who} has twintrace {found[0]}, not {agreed[0]}", hint=_SAME_VERSION)
    if not found[1]:
        raise InputError(f"{who} has no SWI-Prolog", hint=worker.INSTALL_HINT)
    if agreed[1] and found[1] != agreed[1]:
        raise InputError(f"{who} has SWI-Prolog {found[1]}, and another has {agreed[1]}", hint=_SAME_VERSION)


def _perform(agreed: tuple[str, int], program: str, request: str, saturation: str) -> Answer:
    """Run one request on a Dask worker. Its versions are checked again, since it may have joined the cluster late."""
    _check(build(), agreed, "a worker that joined the cluster")
    job = LocalJob(PrologRequest(program, request, saturation))
    while not worker.answered([job.worker], _CANCEL_SECONDS):
        if _is_cancelled():
            job.cancel()
            return ["timeout"]
    return job.result()


def _is_cancelled() -> bool:
    """Whether the current Dask task has been cancelled, or its Dask worker is closing.

    Dask cannot stop a running task, so the task must check this itself from time to time.
    """
    from distributed import get_worker

    host = get_worker()
    task = host.state.tasks.get(host.get_current_task())
    return task is None or task.state == "cancelled" or host.status.name.startswith("clos")
