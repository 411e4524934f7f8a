"""Ctrl-C, and the signals with which a batch system or a closed terminal ends a job."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")


class Signals:
    """The first of them is `received`, and raises KeyboardInterrupt. Later ones cannot cut short what is then saved."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._postponing = False
        self._before: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            for number in [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as under nohup
                    self._before[number] = signal.signal(number, self._receive)

    def restore(self) -> None:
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
        """From now on, a signal only sets the exit status."""
        self._postponing = True

    def _receive(self, number: int, _: object) -> None:
        if self.received is None:
            self.received = number
            if not self._postponing:
                raise KeyboardInterrupt
