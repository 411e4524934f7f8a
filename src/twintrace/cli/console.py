"""Standard output and standard error: colour, escaping, and writes that fail."""

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import click

from twintrace.clock import reraise_deadline
from twintrace.report.lines import Line, Style, Styled, printable

_STYLES: dict[Style, dict[str, Any]] = {
    "holds": {"fg": "green", "bold": True},
    "attack": {"fg": "red", "bold": True},
    "unknown": {"fg": "yellow", "bold": True},
    "error": {"fg": "red", "bold": True},
    "warning": {"fg": "yellow", "bold": True},
    "strong": {"bold": True},
    "faint": {"dim": True},
    "term": {"fg": "cyan"},
    "cancelled": {"fg": "cyan", "dim": True, "strikethrough": True},
    "left": {"fg": "blue", "bold": True},
    "right": {"fg": "magenta", "bold": True},
}


class Stream:
    """An output stream whose writes never raise an error of the system.

    `failure` holds the error if some output was lost. A pipe that its reader has closed does not count as a failure.
    """

    def __init__(self, file: TextIO | None) -> None:
        # Under `python -u` the stream has no buffer, and would drop the rest of a write that a signal cuts short.
        if file is not None and isinstance(getattr(file, "buffer", None), io.FileIO):
            file = os.fdopen(file.fileno(), "w", encoding=file.encoding, closefd=False)
        self._file = file
        self.failure: OSError | None = None
        self.is_terminal = file is not None and file.isatty() and os.environ.get("TERM") != "dumb"
        self._coloured = self.is_terminal and not os.environ.get("NO_COLOR")

    def show(self, lines: Iterable[Line]) -> None:
        self._write("".join("".join(map(self._paint, line)) + "\n" for line in lines))

    def dump(self, record: object) -> None:
        self._write(json.dumps(record, indent=2) + "\n")

    def send(self, data: bytes) -> None:
        """Write the content of a file, whatever the encoding of the terminal is."""
        if self._file is not None:
            with self._noting_failure(self._file):
                self._file.buffer.write(data)

    def flush(self) -> None:
        """Flush the stream, and record any failure.

        Call this after a library has failed to write to the stream, or the rest of its buffer would fail again at exit.
        """
        self._write("")

    def _paint(self, span: str | Styled) -> str:
        if isinstance(span, str):
            return printable(span)
        return click.style(printable(span.text), **_STYLES[span.style]) if self._coloured else printable(span.text)

    def _write(self, text: str) -> None:
        if self._file is None:
            return
        encoding = self._file.encoding or "utf-8"
        with self._noting_failure(self._file):
            self._file.write(text.encode(encoding, "backslashreplace").decode(encoding))

    @contextmanager
    def _noting_failure(self, file: TextIO) -> Iterator[None]:
        try:
            yield
            file.flush()
        except OSError as error:
            reraise_deadline(error)  # A warning may be printed during a step that has a time limit.
            self.failure = None if isinstance(error, BrokenPipeError) else error
            # Python flushes the stream again as it exits, which must not fail in turn.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), file.fileno())
            self._file = None


def streams() -> tuple[Stream, Stream]:
    return Stream(sys.stdout), Stream(sys.stderr)
