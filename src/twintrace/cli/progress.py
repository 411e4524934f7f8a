"""A progress line on standard error for a query that takes long."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from twintrace.cli.console import Stream
from twintrace.model.results import Progress
from twintrace.report.lines import counted, printable

if TYPE_CHECKING:
    from rich.live import Live

QUIET_SECONDS = 0.5  # A query that ends sooner shows no progress, and does not pay for importing Rich.


class ProgressLine:
    """Draws and redraws the line. If writing to the terminal fails, the command continues without it."""

    def __init__(self, terminal: Stream) -> None:
        self._terminal = terminal
        self._failed = False
        self._live: Live | None = None
        self._lock = threading.Lock()

    def update(self, progress: Progress) -> None:
        if progress.seconds < QUIET_SECONDS or self._failed:
            return
        with self._drawing():
            from rich.console import Console
            from rich.live import Live
            from rich.text import Text

            if self._live is None:
                self._live = Live(
                    console=Console(stderr=True),
                    auto_refresh=False,
                    transient=True,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                self._live.start()
            self._live.update(Text(describe(progress), no_wrap=True, overflow="crop"), refresh=True)

    def clear(self) -> None:
        with self._drawing():
            if self._live is not None:
                self._live.stop()
                self._live = None

    @contextmanager
    def _drawing(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except OSError:
                self._live, self._failed = None, True
                self._terminal.flush()


def describe(progress: Progress) -> str:
    """The text of the line. The file name comes last, so that a narrow terminal cuts nothing else."""
    parts = [progress.engine, f"{progress.seconds:.0f} s", counted(progress.nodes, "node")]
    if progress.share is not None:
        parts.append(f"about {min(progress.share, 0.99):.0%} done")
    return printable(f"{', '.join(parts)}: query {progress.query} of {progress.file}")
