"""Deadlines, as values of `time.monotonic()`.

Building a term, and traversing a term or a process, call `tick`. So inside `limited_to` every long computation checks
the deadline automatically, and any of those operations may raise `TimeoutError`. Code that continues after such an
error must cache only complete results, and must not resume a generator that the error has ended.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from time import monotonic

cancellation: ContextVar[Event | None] = ContextVar("cancellation", default=None)
"""Once this event is set, every deadline of the current thread has passed. Ctrl-C reaches other threads this way."""

TICKS_PER_LOOK = 200

_limit = ContextVar("limit", default=math.inf)
# Threads share this counter without a lock: a lost update only delays a check by a few ticks.
_ticks_left = TICKS_PER_LOOK


@contextmanager
def limited_to(deadline: float | None) -> Iterator[None]:
    """Make `deadline` apply to all the work in the block, unless an earlier one already does. None adds no limit."""
    token = _limit.set(_limit.get() if deadline is None else min(deadline, _limit.get()))
    try:
        yield
    finally:
        _limit.reset(token)


def check_deadline(deadline: float | None = None) -> None:
    now, event = monotonic(), cancellation.get()
    if now > _limit.get() or (deadline is not None and now > deadline) or (event and event.is_set()):
        raise TimeoutError("the deadline has passed")


def reraise_deadline(error: OSError) -> None:
    """Raise `error` again if it reports a deadline. Call this first in an `except OSError` that can run under one.

    `TimeoutError` is a subclass of `OSError`. Ours has no `errno`, unlike the timeout of a socket or a file system.
    """
    if isinstance(error, TimeoutError) and error.errno is None:
        raise error


def tick() -> None:
    """Count one small piece of work, and check the deadline after every so many. Cheap enough for an inner loop."""
    global _ticks_left
    _ticks_left -= 1
    if _ticks_left <= 0:
        _ticks_left = TICKS_PER_LOOK
        check_deadline()
