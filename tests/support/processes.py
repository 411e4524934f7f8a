"""Finding the Prolog workers that a test's own processes have started."""

import time
from contextlib import suppress
from pathlib import Path

import psutil


def workers(pid=None):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error):
            if any(Path(word).name == "host.py" for word in child.cmdline()):
                found.append(child)
    return found


def busy_workers(pid=None, count=1):
    """Wait until `count` workers are well into a search, and return them.

    Workers are reused, so only the processor time that they spend after this call counts.
    """
    deadline = time.monotonic() + 60
    earlier = _processor_times(pid)
    while time.monotonic() < deadline:
        busy = [worker for worker, spent in _running(pid).items() if spent - earlier.get(worker, 0) > 0.4]
        if len(busy) >= count:
            return busy
    raise AssertionError("no worker got busy")


def still_busy():
    """The workers that still compute after a grace period. A cancelled unit takes a moment to stop."""
    deadline = time.monotonic() + 20
    while (busy := list(_running())) and time.monotonic() < deadline:
        pass
    return busy


def survivors(processes):
    """Those of `processes` that still run after a grace period. An orphan that nobody reaps has ended."""
    deadline = time.monotonic() + 20
    while (alive := [process for process in processes if _runs(process)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    return alive


def _running(pid=None):
    """The workers that compute during the next tenth of a second, each with its total processor time."""
    before = _processor_times(pid)
    time.sleep(0.1)
    return {worker: spent for worker, spent in _processor_times(pid).items() if spent > before.get(worker, 0)}


def _processor_times(pid):
    times = {}
    for worker in workers(pid):
        with suppress(psutil.Error):
            times[worker] = worker.cpu_times().user
    return times


def _runs(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
