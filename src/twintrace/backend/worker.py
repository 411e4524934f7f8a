"""SWI-Prolog in spawned processes, kept warm between queries.

An embedded Prolog cannot be interrupted, and takes its process down when it fails. A worker can simply be killed.
"""

import atexit
import errno
import os
import selectors
import signal
import subprocess
import sys
from collections.abc import Collection
from contextlib import suppress
from importlib.util import find_spec
from threading import Lock
from time import monotonic

from twintrace.backend import compiled
from twintrace.model.errors import InputError

_HOST = os.path.join(os.path.dirname(os.path.abspath(__file__)), "host.py")
_DEFAULT_STACK_MEGABYTES = 1024
_START_SECONDS = 30
_SHORTAGES = {errno.EMFILE: "open files", errno.ENFILE: "open files", errno.EAGAIN: "processes", errno.ENOMEM: "memory"}
_starting = Lock()  # starting a process takes spare descriptors, which `quotas.py` counts once


class PrologMissingError(Exception):
    def __init__(self) -> None:
        super().__init__("SWI-Prolog is not installed, or does not start")


INSTALL_HINT = "install it with `sudo apt-get install swi-prolog-nox` (Debian, Ubuntu) or `brew install swi-prolog`"


class WorkerDiedError(Exception):
    """`killed` means by SIGKILL, which is what the system does to a process when memory runs out."""

    def __init__(self, killed: bool) -> None:
        super().__init__(killed)
        self.killed = killed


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
                    start_new_session=True,  # Ctrl-C is for the parent to handle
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
        """Wait until SWI-Prolog has started. The answer names its version, and is empty if the process died."""
        while self._greeting is None:
            answered([self], _START_SECONDS)
        return self._greeting

    def send(self, request: str) -> None:
        """`request` holds no quote, backslash or line break. If the process has died, `receive` says so."""
        with suppress(BrokenPipeError):
            self._requests.write(request.encode("ascii") + b"\n")
            self._requests.flush()

    def receive(self) -> bytes:
        while not self.has_answered():
            answered([self], _START_SECONDS)
        line, self._received = bytes(self._received), bytearray()
        if not line.endswith(b"\n"):
            killed = self._process.wait() == -signal.SIGKILL and not self._overdue
            self.kill()
            raise WorkerDiedError(killed)
        return line

    def has_answered(self) -> bool:
        """Whether `receive` would not wait. A process that takes too long to start is ended."""
        if self._greeting is None and monotonic() > self._started + _START_SECONDS and not _readable([self], 0):
            self._signal()
            self._greeting, self._ended, self._overdue = b"", True, True
        return self._ended or (self._greeting is not None and self._received.endswith(b"\n"))

    def read(self) -> None:
        """Take what the process has written."""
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
        if self.is_alive():  # with its group, since pyswip runs `swipl` while it starts
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)


def answered(workers: Collection[Worker], seconds: float) -> list[Worker]:
    """Those of `workers` that have an answer, after waiting up to `seconds` for one to write."""
    if not any(worker.has_answered() for worker in workers):
        for worker in _readable(workers, seconds):
            worker.read()
    return [worker for worker in workers if worker.has_answered()]


def _readable(workers: Collection[Worker], seconds: float) -> list[Worker]:
    with selectors.PollSelector() as selector:  # it takes no descriptor of its own
        for worker in workers:
            selector.register(worker, selectors.EVENT_READ, worker)
        return [key.data for key, _ in selector.select(seconds)]


_idle: list[Worker] = []
_lock = Lock()


def take(program: str | None = None) -> Worker:
    """An idle worker, if possible one that has `program` loaded, or else a new one."""
    with _lock:
        _idle.sort(key=lambda worker: worker.program == program)
        while _idle:
            worker = _idle.pop()
            if worker.is_alive() and os.path.isdir(worker.folder):  # it loads modules as it needs them
                return worker
            worker.kill()
    return Worker()


def give_back(worker: Worker) -> None:
    with _lock:
        _idle.append(worker)


def warm_up() -> None:
    """Start a worker if none is idle, without waiting for it."""
    with suppress(PrologMissingError):  # whoever needs the worker reports it
        give_back(take())


@atexit.register
def shut_down(keep: int = 0) -> None:
    with _lock:
        while len(_idle) > keep:
            _idle.pop(0).kill()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
