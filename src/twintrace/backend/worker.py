"""Runs SWI-Prolog in child processes, which are reused between queries.

A Prolog embedded in this process could not be interrupted, and would take it down in a crash. A worker can be killed.
"""

import atexit
import errno
import os
import selectors
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from importlib.util import find_spec
from threading import Lock
from time import monotonic

from twintrace.backend import compiled
from twintrace.backend.quotas import limit_within_reach
from twintrace.model.errors import InputError

_HOST = os.path.join(os.path.dirname(os.path.abspath(__file__)), "host.py")
_DEFAULT_STACK_MEGABYTES = 1024
_START_SECONDS = 30
_REMEMBERED_SATURATIONS = 64
_SHORTAGES = {errno.EMFILE: "open files", errno.ENFILE: "open files", errno.EAGAIN: "processes", errno.ENOMEM: "memory"}
_starting = Lock()  # Processes start one at a time, since `quotas.py` reserves spare descriptors for only one start.


class PrologMissingError(Exception):
    def __init__(self) -> None:
        super().__init__("SWI-Prolog is not installed, or does not start")


INSTALL_HINT = "install it with `sudo apt-get install swi-prolog-nox` (Debian, Ubuntu) or `brew install swi-prolog`"


class WorkerDiedError(Exception):
    """A worker ended without answering.

    `killed` means that it got SIGKILL, which is what the system sends when memory runs out. `limit_reached` is the
    limit of `ulimit -v` in bytes, if the worker had used enough memory for that limit to explain a crash.
    """

    def __init__(self, killed: bool, limit_reached: float | None = None) -> None:
        super().__init__(killed, limit_reached)
        self.killed = killed
        self.limit_reached = limit_reached

    @property
    def suggests_memory(self) -> bool:
        return self.killed or self.limit_reached is not None


def stack_megabytes() -> int:
    setting = os.environ.get("TWINTRACE_STACK_MB", "")
    return max(int(setting), 1) if setting.isdecimal() else _DEFAULT_STACK_MEGABYTES


class Worker:
    """One process, which answers one request at a time. `program` is the compiled query that it has loaded."""

    def __init__(self, folder: str | None = None) -> None:
        pyswip = find_spec("pyswip")
        if pyswip is None or pyswip.origin is None or os.name != "posix":
            raise PrologMissingError
        libraries = os.path.dirname(os.path.dirname(pyswip.origin))
        self.program: str | None = None
        self.saturations: deque[str] = deque(maxlen=_REMEMBERED_SATURATIONS)  # Those that it has run most recently.
        self.folder = folder or compiled.prolog_folder()
        self._greeting: bytes | None = None
        self._received = bytearray()
        self._ended = self._overdue = False
        self._started = monotonic()
        try:
            with _starting:
                self._process = subprocess.Popen(
                    [sys.executable, "-S", "-P", _HOST, libraries],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    cwd=self.folder,
                    env=compiled.environment(),
                    start_new_session=True,  # The worker must not receive Ctrl-C, which the parent handles.
                )
        except OSError as error:
            if error.errno not in _SHORTAGES:
                raise
            message = f"cannot start a worker: the system allows no more {_SHORTAGES[error.errno]}"
            raise InputError(message, hint="use fewer --jobs, or raise the limit with `ulimit`") from None
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout
        self.send(f"configure({stack_megabytes()})")

    def fileno(self) -> int:
        return self._answers.fileno()

    def greeting(self) -> bytes:
        """Wait until SWI-Prolog has started, and return its first answer, which names its version. Empty if it died."""
        while self._greeting is None:
            answered([self], _START_SECONDS)
        return self._greeting

    def send(self, request: str) -> None:
        """Send a request, which must have no double quote, backslash or line break.

        If the process has died, this method does nothing, and `receive` reports the death.
        """
        with suppress(BrokenPipeError):
            self._requests.write(request.encode("ascii") + b"\n")
            self._requests.flush()

    def receive(self) -> bytes:
        while not self.has_answered():
            answered([self], _START_SECONDS)
        line, self._received = bytes(self._received), bytearray()
        if not line.endswith(b"\n"):
            peak_bytes = self._wait_for_exit()
            killed = self._process.returncode == -signal.SIGKILL and not self._overdue
            self.kill()
            raise WorkerDiedError(killed, limit_within_reach(peak_bytes))
        return line

    def _wait_for_exit(self) -> int:
        """Wait for the process to end. Return its peak resident memory in bytes, or 0 if that is unknown."""
        if self._process.returncode is None:
            with suppress(ChildProcessError):  # A program that ignores SIGCHLD gets no status from its children.
                _, status, usage = os.wait4(self._process.pid, 0)
                self._process.returncode = os.waitstatus_to_exitcode(status)
                return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        self._process.wait()
        return 0

    def has_answered(self) -> bool:
        """Whether `receive` would return without waiting. This also kills a process that takes too long to start."""
        if self._greeting is None and monotonic() > self._started + _START_SECONDS and not _readable([self], 0):
            self._signal()
            self._greeting, self._ended, self._overdue = b"", True, True
        return self._ended or (self._greeting is not None and self._received.endswith(b"\n"))

    def read(self) -> None:
        """Add what the process has written to the buffer."""
        data = os.read(self.fileno(), 1 << 20)
        self._ended = not data
        self._received += data
        if self._greeting is None and (self._ended or b"\n" in self._received):
            greeting, newline, self._received = self._received.partition(b"\n")
            self._greeting = bytes(greeting) if newline else b""

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._signal()
        self._process.wait()
        self._answers.close()
        with suppress(BrokenPipeError):
            self._requests.close()

    def _signal(self) -> None:
        if self.is_alive():  # Kill the whole process group, since pyswip runs `swipl` while it starts.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)


def answered(workers: Collection[Worker], seconds: float) -> list[Worker]:
    """Wait up to `seconds` for one of `workers` to write, and return those that have a complete answer."""
    if not any(worker.has_answered() for worker in workers):
        for worker in _readable(workers, seconds):
            worker.read()
    return [worker for worker in workers if worker.has_answered()]


def _readable(workers: Collection[Worker], seconds: float) -> list[Worker]:
    with selectors.PollSelector() as selector:  # Unlike epoll, poll needs no descriptor of its own.
        for worker in workers:
            selector.register(worker, selectors.EVENT_READ, worker)
        return [key.data for key, _ in selector.select(seconds)]


_idle: list[Worker] = []
_lock = Lock()


def take(program: str | None = None, saturation: str = "") -> Worker:
    """An idle worker, or else a new one. It is if possible one that holds `saturation`, or has `program` loaded."""
    with _lock:
        _idle.sort(key=lambda worker: (saturation in worker.saturations, worker.program == program))
        while _idle:
            worker = _idle.pop()
            # A worker loads modules on demand, so its folder must still exist.
            if worker.is_alive() and os.path.isdir(worker.folder):
                return worker
            worker.kill()
    return Worker()


def give_back(worker: Worker) -> None:
    with _lock:
        _idle.append(worker)


def warm_up() -> None:
    """Start a worker if none is idle, without waiting for it."""
    with suppress(PrologMissingError):  # The error is reported later, when the worker is needed.
        give_back(take())


@atexit.register
def shut_down(keep: int = 0) -> None:
    with _lock:
        while len(_idle) > keep:
            _idle.pop(0).kill()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
