"""How many workers and threads fit in the limits that `ulimit` has set for this process."""

import math
import os
import sys
from contextlib import suppress

_FILES_PER_WORKER = 3  # its two pipes, and a module that the thread of its query may be importing
_SPARE_FILES = 6  # starting a process takes four more for a moment
_THREAD_BYTES = 64 << 20  # the address space that glibc's malloc reserves for each thread, beside its stack
_STACK_BYTES = 8 << 20
_SHARE_FOR_THREADS = 0.4  # the rest of the address space is for the work itself


def most_workers() -> int:
    in_use = 3
    with suppress(OSError):
        in_use = len(os.listdir("/dev/fd"))
    return _at_least_one((_limit("RLIMIT_NOFILE") - in_use - _SPARE_FILES) / _FILES_PER_WORKER)


def most_threads() -> int:
    stack = _limit("RLIMIT_STACK")
    each = _THREAD_BYTES + (stack if stack < math.inf else _STACK_BYTES)
    return _at_least_one(address_space() * _SHARE_FOR_THREADS / each)


def address_space() -> float:
    """In bytes. Each worker has as much again."""
    return _limit("RLIMIT_AS")


def _limit(name: str) -> float:
    if os.name != "posix":
        return math.inf
    import resource

    soft, _ = resource.getrlimit(getattr(resource, name))
    return math.inf if soft == resource.RLIM_INFINITY else soft


def _at_least_one(count: float) -> int:
    return max(1, int(min(count, sys.maxsize)))
