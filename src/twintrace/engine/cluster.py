"""A crew on an existing Dask cluster. Each Dask worker keeps its own Prolog processes warm."""

import logging
from collections.abc import Collection
from contextlib import suppress
from threading import Condition, Event, Thread
from time import monotonic
from typing import Any, cast

from twintrace.engine import worker
from twintrace.engine.compiled import release
from twintrace.engine.crew import Answer, CrewLostError, LocalJob, Task, prolog_version
from twintrace.model.errors import InputError

_CONNECT_SECONDS = 5
_PATIENCE_SECONDS = 60  # for a scheduler that is silent, or has no worker
_WATCH_SECONDS = 1
_CANCEL_SECONDS = 0.25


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
            raise CrewLostError(f"the cluster failed: {type(error).__name__}: {error}", hint=_RUN_AGAIN) from error
        return answer

    def cancel(self) -> None:
        with suppress(Exception):  # the cluster is lost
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
        except OSError as error:
            message = f"no Dask scheduler answers at {address}: {error.__cause__ or error}"
            raise InputError(message, hint="start one with `dask scheduler`") from None
        except Exception as error:
            hint = "check the address; for tls://, give the certificates in Dask's configuration"
            raise InputError(f"Dask cannot connect to {address}: {error}", hint=hint) from None
        self._address = address
        self._closed = Event()
        self._news = Condition()
        self._answered = self._staffed = monotonic()
        self._client = cast(Any, client)
        try:
            self._build = self._agreed_build()
            self.size = sum(self._client.nthreads().values())
        except BaseException:
            self.close()
            raise
        Thread(target=self._watch, daemon=True).start()

    def submit(self, task: Task) -> ClusterJob:
        try:
            future = self._client.submit(_perform, self._build, task.program, task.request, pure=False)
            future.add_done_callback(self._announce)
        except Exception:
            self._check_alive()
            raise
        return ClusterJob(future)

    def finished(self, jobs: Collection[ClusterJob], seconds: float) -> list[ClusterJob]:
        """Dask's own `wait` runs on the default client's event loop, which is not this client's."""
        with self._news:
            self._news.wait_for(lambda: any(job.future.done() for job in jobs), seconds)
        self._check_alive()
        return [job for job in jobs if job.future.done()]

    def close(self) -> None:
        self._closed.set()
        with suppress(Exception):  # the cluster is lost
            self._client.close(timeout=1)

    def _announce(self, _: object) -> None:
        with self._news:
            self._news.notify_all()

    def _watch(self) -> None:
        """In a thread of its own, since a scheduler that is cut off blocks whoever asks it."""
        while not self._closed.wait(_WATCH_SECONDS):
            with suppress(BaseException):  # Dask's cancellation is no Exception
                workers = self._client.nthreads()
                self._answered = monotonic()
                self._staffed = self._answered if workers else self._staffed

    def _check_alive(self) -> None:
        late = monotonic() - _PATIENCE_SECONDS
        if self._client.status != "running" or self._answered < late:
            raise CrewLostError(f"the Dask scheduler at {self._address} was lost", hint=_RUN_AGAIN)
        if self._staffed < late and self._staffed < self._answered:
            message = f"the cluster at {self._address} has had no worker for {_PATIENCE_SECONDS} s"
            raise CrewLostError(message, hint=_RUN_AGAIN)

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
        agreed = (release(), next(iter(builds.values()))[1])
        for address, found in builds.items():
            _check(tuple(found), agreed, f"the worker at {address}")
        return agreed


_SAME_VERSION = "install the same twintrace and SWI-Prolog on every worker"
_RUN_AGAIN = "the results so far stand; restart the cluster, and run the rest again"


def build() -> tuple[str, int]:
    """This machine's twintrace, and its SWI-Prolog, or 0 if it has none."""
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


def _perform(agreed: tuple[str, int], program: str, request: str) -> Answer:
    """Runs on a Dask worker, which may have joined after the first check."""
    _check(build(), agreed, "a worker that joined the cluster")
    job = LocalJob(Task(program, request))
    while not worker.answered([job.worker], _CANCEL_SECONDS):
        if _is_cancelled():
            job.cancel()
            return ["timeout"]
    return job.result()


def _is_cancelled() -> bool:
    """Dask cannot stop a task that has begun, and only notes that nobody waits for it."""
    from distributed import get_worker

    host = get_worker()
    task = host.state.tasks.get(host.get_current_task())
    return task is None or task.state == "cancelled" or host.status.name.startswith("clos")
