"""Deadlines, as values of `time.monotonic()`."""

from time import monotonic


def check_deadline(deadline: float | None) -> None:
    if deadline is not None and monotonic() > deadline:
        raise TimeoutError("the deadline has passed")
