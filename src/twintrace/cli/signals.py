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
_OVERRUN_SECONDS = 0.5  # Work gets this long to notice its deadline by itself, before the alarm interrupts it.
_PRINTING_SECONDS = 3  # After a signal, explaining the attacks found so far may take this long.
_LAST_SECONDS = 8  # This long after a signal, the process exits at once: if it still runs, a write must be blocking it.


class Signals:
    """Handles the signals that end a command.

    The first signal is stored in `received`, and raises `KeyboardInterrupt`. Later signals are ignored, so that they
    cannot interrupt the saving of the results.
    """

    def __init__(self) -> None:
        self.received: int | None = None
        self._received_at = math.inf
        self._deadline: float | None = None  # The deadline of the `limited` block that is running, if any.
        self._postponing = False
        self._before: dict[int, Any] = {}
        self._before_alarm: Any = None
        self._is_main = threading.current_thread() is threading.main_thread()
        if self._is_main:
            for number in [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]:
                # A signal that is ignored, as under nohup, stays ignored.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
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
        """Let the block finish if a signal arrives during it, and raise `KeyboardInterrupt` afterwards."""
        earlier, self._postponing = self.received, True
        try:
            yield
        finally:
            self._postponing = False
        if self.received != earlier:
            raise KeyboardInterrupt

    def hold(self) -> None:
        """From now on, a signal raises nothing. It sets the exit status and shortens the remaining time limits."""
        self._postponing = True

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Raise `TimeoutError` in the block after `seconds`, or soon after a signal. These blocks must not be nested.

        If the code in the block never checks the deadline, a periodic alarm raises the error wherever that code is.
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
