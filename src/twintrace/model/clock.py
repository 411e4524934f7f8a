"""Deadlines, as values of `time.monotonic()`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from time import monotonic

cancellation: ContextVar[Event | None] = ContextVar("cancellation", default=None)
"""Once this event is set, every deadline of the current thread has passed. Ctrl-C reaches other threads this way."""

_limit = ContextVar("limit", default=math.inf)


@contextmanager
def limited_to(deadline: float) -> Iterator[None]:
    """Within the block, no deadline is later than this one."""
    token = _limit.set(min(deadline, _limit.get()))
    try:
        yield
    finally:
        _limit.reset(token)


def check_deadline(deadline: float | None = None) -> None:
    now, event = monotonic(), cancellation.get()
    if now > _limit.get() or (deadline is not None and now > deadline) or (event and event.is_set()):
        raise TimeoutError("the deadline has passed")
