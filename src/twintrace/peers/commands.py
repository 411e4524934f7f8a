"""Runs another program, and leaves nothing of it running."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Literal

Cap = Literal["timeout", "memory"]

_LONGEST_OUTPUT = 64 << 20  # Of a longer output only the end is kept, which is where the answers are.


@dataclass(frozen=True)
class Finished:
    """A command that has ended. `stopped` names the cap that ended it, if one did."""

    seconds: float
    stopped: Cap | None
    status: int
    output: str
    errors: str


class Child:
    """A running command, which leads a process group of its own."""

    def __init__(self, process: subprocess.Popen[bytes], output: IO[bytes], errors: IO[bytes]) -> None:
        self.process = process
        self._streams = output, errors

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a group that has ended.
            os.killpg(self.process.pid, signal.SIGKILL)

    def finished(self, seconds: float, stopped: Cap | None) -> Finished:
        output, errors = map(_text, self._streams)
        return Finished(seconds, stopped, self.process.wait(), output, errors)


@contextmanager
def started(
    command: Sequence[str],
    folder: str | None,
    environment: Mapping[str, str],
    prepare: Callable[[], None] | None = None,
) -> Iterator[Child]:
    """Start `command` in `folder`, with `environment` added to ours. However the block ends, its group is killed.

    `prepare` runs in the new process, before the command.
    """
    starting: Future[Child] = Future()

    def start() -> None:
        if starting.set_running_or_notify_cancel():
            try:
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    cwd=folder,
                    env={**os.environ, **environment},
                    start_new_session=True,
                    preexec_fn=prepare,
                )
                starting.set_result(Child(process, output, errors))
            except Exception as error:
                starting.set_exception(error)

    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            # In this thread, Ctrl-C could interrupt `Popen` after the process has started, and its id would be lost.
            threading.Thread(target=start).start()
            yield starting.result()
        finally:
            if not (starting.cancel() or starting.exception()):
                child = starting.result()
                child.kill()
                child.process.wait()


def run(command: Sequence[str], folder: str, environment: Mapping[str, str], seconds: float) -> Finished:
    """Run `command` to its end, or for `seconds`. Raises `OSError` if it cannot be started."""
    start, expired = time.perf_counter(), threading.Event()
    with started(command, folder, environment) as child:

        def expire() -> None:
            expired.set()
            child.kill()

        # A wait with a timeout would poll, which would blur the time of a short run.
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), expire)
        try:
            timer.start()
            child.process.wait()
        finally:
            timer.cancel()
        return child.finished(time.perf_counter() - start, "timeout" if expired.is_set() else None)


def _text(file: IO[bytes]) -> str:
    length = os.fstat(file.fileno()).st_size
    return os.pread(file.fileno(), min(length, _LONGEST_OUTPUT), max(0, length - _LONGEST_OUTPUT)).decode(
        errors="replace"
    )
