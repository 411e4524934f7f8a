"""Runs a command on one core, under caps, and measures it with all its descendants. Linux only."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from twintrace.peers.commands import Cap, Child, Finished, started

_SAMPLING_SECONDS = 0.005


@dataclass(frozen=True)
class Limits:
    seconds: float
    megabytes: float
    core: int


@dataclass(frozen=True)
class Usage(Finished):
    megabytes: float


def measure(
    command: Sequence[str], limits: Limits, environment: Mapping[str, str] | None = None, folder: str | None = None
) -> Usage:
    """Run `command` to its end or to a cap. `environment` is added to ours. Nothing that it started is left running."""
    start = time.perf_counter()
    with started(command, folder, environment or {}, lambda: os.sched_setaffinity(0, {limits.core})) as child:
        watch = _Watch(child, limits)
        watch.start()
        try:
            # Leave the process unreaped, so that its id cannot pass to another while we may still signal it.
            os.waitid(os.P_PID, child.process.pid, os.WEXITED | os.WNOWAIT)
            seconds = time.perf_counter() - start
        finally:
            watch.finish()
        return Usage(**vars(child.finished(seconds, watch.stopped)), megabytes=watch.megabytes)


class _Watch(threading.Thread):
    """Samples a process tree, and ends it at a cap.

    Memory is the largest sum, over the processes alive at one time, of the kernel's high-water mark of each.
    `getrusage` will not do: it gives the largest single process, and counts the memory of the one that forked it.
    """

    def __init__(self, child: Child, limits: Limits) -> None:
        super().__init__(daemon=True)
        self.megabytes = 0.0
        self.stopped: Cap | None = None
        self._child = child
        self._root = child.process.pid
        self._limits = limits
        self._finished = threading.Event()

    def run(self) -> None:
        if others := os.sched_getaffinity(0) - {self._limits.core}:
            os.sched_setaffinity(0, others)  # This thread alone: it must take no time from what it measures.
        deadline = time.monotonic() + self._limits.seconds
        while not self.stopped:
            self.megabytes = max(self.megabytes, sum(map(_peak_megabytes, _tree(self._root))))
            if self.megabytes > self._limits.megabytes:
                self.stopped = "memory"
            elif time.monotonic() > deadline:
                self.stopped = "timeout"
            elif self._finished.wait(_SAMPLING_SECONDS):
                return
        self._kill()

    def finish(self) -> None:
        self._finished.set()
        self.join()
        self._kill()

    def _kill(self) -> None:
        for process in list(_tree(self._root)):
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
        self._child.kill()


def _tree(process: int) -> Iterator[int]:
    yield process
    with suppress(OSError):  # It has ended meanwhile.
        for task in Path(f"/proc/{process}/task").iterdir():
            for child in (task / "children").read_text().split():
                yield from _tree(int(child))


def _peak_megabytes(process: int) -> float:
    with suppress(OSError):
        for line in Path(f"/proc/{process}/status").read_bytes().splitlines():
            if line.startswith(b"VmHWM:"):
                return int(line.split()[1]) / 1024
    return 0.0
