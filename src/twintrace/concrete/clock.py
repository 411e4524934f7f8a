"""Deadlines, as values of `time.monotonic()`."""

from contextvars import ContextVar
from threading import Event
from time import monotonic

cancellation: ContextVar[Event | None] = ContextVar("cancellation", default=None)
"""Once this event is set, every deadline of the current thread has passed. Ctrl-C reaches other threads this way."""


def check_deadline(deadline: float | None) -> None:
    if (deadline is not None and monotonic() > deadline) or ((event := cancellation.get()) and event.is_set()):
        raise TimeoutError("the deadline has passed")
