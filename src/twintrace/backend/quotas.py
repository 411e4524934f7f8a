"""How many workers and threads fit in the limits that `ulimit` has set for this process."""

import math
import os
import sys
from contextlib import suppress

_FILES_PER_WORKER = 3  # A worker needs two pipes, and the thread of its query may be importing a module.
_SPARE_FILES = 6  # Starting a process briefly takes four more descriptors.
_THREAD_BYTES = 64 << 20  # glibc's malloc reserves this much address space for each thread, besides its stack.
_STACK_BYTES = 8 << 20
_SHARE_FOR_THREADS = 0.4  # Threads may take this share of the address space. The rest is for the work itself.
_WORKER_RESERVED_BYTES = 300 << 20  # A worker maps up to this much for libraries and threads without touching it.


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
    """The limit that `ulimit -v` sets, in bytes. It applies to this process and to each worker separately."""
    return _limit("RLIMIT_AS")


def limit_within_reach(peak_bytes: int) -> float | None:
    """The limit of `ulimit -v` if it may have stopped a worker whose memory peaked at `peak_bytes`, or else None.

    To grow a stack, Prolog maps an area of twice the size while it still holds the old one. So a worker may briefly
    need three times its resident memory.
    """
    limit = address_space()
    return limit if 3 * peak_bytes + _WORKER_RESERVED_BYTES >= limit else None


def _limit(name: str) -> float:
    if os.name != "posix":
        return math.inf
    import resource

    soft, _ = resource.getrlimit(getattr(resource, name))
    return math.inf if soft == resource.RLIM_INFINITY else soft


def _at_least_one(count: float) -> int:
    return max(1, int(min(count, sys.maxsize)))
