"""What every command shares: reporting faults, saving files, and the exit status."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

from twintrace.cli.console import streams
from twintrace.cli.signals import Signals
from twintrace.model.errors import InputError
from twintrace.report.errors import error_lines
from twintrace.report.lines import Styled, clipped
from twintrace.report.records import FORMAT, Record, error_record


class Status(IntEnum):
    """Exit statuses. Where several apply, the one listed first is used."""

    INTERRUPTED = 130
    INTERNAL_ERROR = 4
    BAD_INPUT = 2
    ATTACK = 1
    UNDECIDED = 3
    SUCCESS = 0


class Job(logging.Handler):
    """One run of a command. As a logging handler, it shows the library's warnings.

    Under `as_json`, `record` is printed at the end with any errors, however the command went.
    """

    def __init__(self, as_json: bool) -> None:
        super().__init__(logging.WARNING)
        self.as_json = as_json
        self.record: Record = {"format": FORMAT}
        self.out, self.err = streams()
        self.errors: list[InputError] = []
        self.statuses = {Status.SUCCESS}
        self.signals = Signals()
        logging.getLogger("twintrace").addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self.err.show([[Styled("twintrace: ", "strong"), Styled("warning: ", "warning"), record.getMessage()]])

    def fail(self, error: InputError, status: Status = Status.BAD_INPUT) -> None:
        self.errors.append(error)
        self.statuses.add(status)
        self.err.show(error_lines(error))

    @contextmanager
    def guard(self, file: str | None = None) -> Iterator[None]:
        """Report an exception of the block, which concerns `file`, and go on after it."""
        try:
            yield
        except InputError as error:
            self.fail(error)
        except Exception as error:
            self.fail(_internal_error(error, file), Status.INTERNAL_ERROR)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Guard the command's main work. A signal ends the block."""
        try:
            with self.guard():
                yield
        except KeyboardInterrupt:
            self.statuses.add(Status.INTERRUPTED)

    def exit(self) -> NoReturn:
        self.signals.hold()
        if self.as_json:
            errors = {"errors": [error_record(error) for error in self.errors]} if self.errors else {}
            self.out.dump(self.record | errors)
        if self.out.failure:
            self.fail(InputError(f"cannot write to standard output: {self.out.failure.strerror}"))
        logging.getLogger("twintrace").removeHandler(self)
        self.signals.restore()
        if self.signals.received is not None:
            sys.exit(128 + self.signals.received)
        sys.exit(next(status.value for status in Status if status in self.statuses))


def _internal_error(error: Exception, file: str | None) -> InputError:
    place = error.__traceback__
    while place and place.tb_next:
        place = place.tb_next
    where = f" in {place.tb_frame.f_globals.get('__name__')}, line {place.tb_lineno}" if place else ""
    message = f"internal error{where}: {type(error).__name__}: {clipped(str(error), 300)}"
    return InputError(message, file, hint="this is a bug in twintrace; please report it with the model")


def protect_models(target: str | None, flag: str, inputs: Iterable[str]) -> None:
    """Refuse to write over a model, as `--report a.dps b.dps` would."""
    if target and (
        target.lower().endswith((".dps", ".pv", ".pvl")) or os.path.realpath(target) in map(os.path.realpath, inputs)
    ):
        raise InputError(f"{flag} would write over a model", target, hint=f"give {flag} a file name of its own")


def save(path: str, text: str) -> None:
    try:
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write this file: {error.strerror}", path) from error
