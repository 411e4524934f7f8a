"""Ctrl-C, the signals with which a batch system or a closed terminal ends a job, and the alarm behind time limits."""

import math
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from twintrace.clock import limited_to

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")
_TICK_SECONDS = 0.25
_OVERRUN_SECONDS = 0.5  # for work to notice its deadline by itself
_PRINTING_SECONDS = 3  # after a signal, for explaining the attacks found so far
_LAST_SECONDS = 8  # after a signal, for everything: by then an output must be blocked


class Signals:
    """The first of them is `received`, and raises KeyboardInterrupt. Later ones cannot cut short what is then saved."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._received_at = math.inf
        self._deadline: float | None = None  # of the `limited` block that is running
        self._postponing = False
        self._before: dict[int, Any] = {}
        self._before_alarm: Any = None
        self._is_main = threading.current_thread() is threading.main_thread()
        if self._is_main:
            for number in [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as under nohup
                    self._before[number] = signal.signal(number, self._receive)

    def restore(self) -> None:
        if self._before_alarm is not None:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, self._before_alarm)
        if self.received is None:
            for number, handler in self._before.items():
                signal.signal(number, handler)

    @contextmanager
    def postponed(self) -> Iterator[None]:
        """A signal that comes during the block interrupts what follows it."""
        earlier, self._postponing = self.received, True
        try:
            yield
        finally:
            self._postponing = False
        if self.received != earlier:
            raise KeyboardInterrupt

    def hold(self) -> None:
        """From now on, a signal only sets the exit status, and hurries what is left."""
        self._postponing = True

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """The block raises `TimeoutError` after `seconds`, or soon after a signal. Blocks do not nest.

        If its work does not look at the deadline, the alarm raises that error for it.
        """
        deadline = min(monotonic() + seconds, self._received_at + _PRINTING_SECONDS)
        if deadline < math.inf:
            self._start_alarm()
        try:
            self._deadline = deadline
            with limited_to(deadline):
                yield
        finally:
            self._deadline = None

    def _receive(self, number: int, _: object) -> None:
        if self.received is None:
            self.received, self._received_at = number, monotonic()
            self._start_alarm()
            if not self._postponing:
                raise KeyboardInterrupt

    def _start_alarm(self) -> None:
        if self._before_alarm is None and self._is_main and hasattr(signal, "setitimer"):
            self._before_alarm = signal.signal(signal.SIGALRM, self._tick) or signal.SIG_DFL
            signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)

    def _tick(self, *_: object) -> None:
        now = monotonic()
        if self.received is not None and now > self._received_at + _LAST_SECONDS:
            os._exit(128 + self.received)
        if self._deadline is not None and now > min(
            self._deadline + _OVERRUN_SECONDS, self._received_at + _PRINTING_SECONDS
        ):
            raise TimeoutError("the deadline has passed")
