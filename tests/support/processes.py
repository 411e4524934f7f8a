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
    """Wait until `count` workers are well into a search, and return them."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        with suppress(psutil.Error):
            before = {worker: worker.cpu_times().user for worker in workers(pid)}
            time.sleep(0.1)
            busy = [worker for worker, spent in before.items() if worker.cpu_times().user > spent > 0.4]
            if len(busy) >= count:
                return busy
    raise AssertionError("no worker got busy")


def survivors(processes):
    """Those of `processes` that still run after a grace period. An orphan that nobody reaps has ended."""
    deadline = time.monotonic() + 20
    while (alive := [process for process in processes if _runs(process)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    return alive


def _runs(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
