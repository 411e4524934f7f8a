"""Deadlines, as values of `time.monotonic()`.

Building a term, and walking a term or a process, call `tick`. So inside `limited_to` any long computation looks at the
clock without asking to, and any of those operations may raise `TimeoutError`. Code that outlives such an error must
store a result only once it is whole, and must not resume a generator that the error has ended.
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
_ticks_left = TICKS_PER_LOOK  # Threads share it without a lock: a lost update only moves a look by a few ticks.


@contextmanager
def limited_to(deadline: float | None) -> Iterator[None]:
    """Within the block, no deadline is later than this one. None adds no limit."""
    token = _limit.set(_limit.get() if deadline is None else min(deadline, _limit.get()))
    try:
        yield
    finally:
        _limit.reset(token)


def check_deadline(deadline: float | None = None) -> None:
    now, event = monotonic(), cancellation.get()
    if now > _limit.get() or (deadline is not None and now > deadline) or (event and event.is_set()):
        raise TimeoutError("the deadline has passed")


def tick() -> None:
    """Count one small piece of work, and check the deadline after every so many. Cheap enough for an inner loop."""
    global _ticks_left
    _ticks_left -= 1
    if _ticks_left <= 0:
        _ticks_left = TICKS_PER_LOOK
        check_deadline()
