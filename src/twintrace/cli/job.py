"""What every command shares: reporting faults, time limits, saving files, and the exit status."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from enum import IntEnum
from typing import NoReturn, TypeVar

from twintrace import arguments, notices
from twintrace.cli import outputs
from twintrace.cli.console import streams
from twintrace.cli.signals import Signals
from twintrace.model.errors import InputError
from twintrace.report.errors import error_lines
from twintrace.report.lines import Styled
from twintrace.report.records import FORMAT, Record, error_record
from twintrace.syntax.excerpts import clipped
from twintrace.verification.options import allowance

_T = TypeVar("_T")


class OutOfTimeError(InputError):
    """`--timeout` ended the work on a file. The file itself may be fine."""


class Status(IntEnum):
    """Exit statuses. Where several apply, the one listed first is used."""

    INTERRUPTED = 130
    INTERNAL_ERROR = 4
    BAD_INPUT = 2
    ATTACK = 1
    UNDECIDED = 3
    SUCCESS = 0


class Job:
    """One run of a command. It also prints the library's warnings.

    With `as_json`, `record` is printed at the end together with any errors, even if the command failed. Otherwise the
    command prints to the stream `text`.
    """

    def __init__(self, as_json: bool, timeout: float | None) -> None:
        self.as_json = as_json
        self.record: Record = {"format": FORMAT}
        self.out, self.err = streams()
        self.text = self.out
        self._timeout = timeout
        self.errors: list[InputError] = []
        self._warnings: set[str] = set()
        self._reserved: dict[str, str] = {}  # the path that each flag writes to
        self.statuses = {Status.SUCCESS}
        self.signals = Signals()
        notices.listeners.append(self._warn)

    def _warn(self, message: str) -> None:
        """A rule file may be loaded for each model or query, but a warning about it is shown once."""
        if message not in self._warnings:
            self._warnings.add(message)
            self.err.show([[Styled("twintrace: ", "strong"), Styled("warning: ", "warning"), message]])

    def fail(self, error: InputError, status: Status = Status.BAD_INPUT) -> None:
        self.errors.append(error)
        self.statuses.add(status)
        self.err.show(error_lines(error))

    @contextmanager
    def guard(self, file: str | None = None) -> Iterator[None]:
        """Report any exception in the block as an error about `file`, and continue after the block."""
        try:
            yield
        except OutOfTimeError as error:
            self.fail(error, Status.UNDECIDED)
        except InputError as error:
            self.fail(error)
        except MemoryError:
            self.fail(InputError("the memory ran out", file, hint="see the limit of `ulimit -v`"), Status.UNDECIDED)
        except Exception as error:
            self.fail(_internal_error(error, file), Status.INTERNAL_ERROR)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Like `guard`, for the command's main work. A signal such as Ctrl-C also ends the block."""
        try:
            with self.guard():
                yield
        except KeyboardInterrupt:
            self.statuses.add(Status.INTERRUPTED)

    def seconds(self, spent: float = 0) -> float:
        """The time allowed for one step of reading or printing, once `spent` seconds of `--timeout` are used up."""
        return allowance(arguments.seconds("timeout", self._timeout), spent)

    def limited(self, spent: float = 0) -> AbstractContextManager[None]:
        return self.signals.limited(self.seconds(spent))

    @contextmanager
    def in_time(self, doing: str, file: str) -> Iterator[None]:
        """Limit the time of a step that has no partial result, such as reading a file. Raises `OutOfTimeError`."""
        try:
            with self.limited():
                yield
        except TimeoutError:
            raise OutOfTimeError(f"the time ran out while {doing}", file, hint="give a longer --timeout") from None

    def model_files(self, paths: Iterable[str], lib: Iterable[str]) -> list[str]:
        """The files that `paths` stand for. A bad folder, like a bad file, does not stop those after it."""
        from twintrace.syntax.reader import model_files

        files = []
        for path in paths:
            with self.guard(path), self.in_time("listing this folder", path):
                files += model_files([path], lib)
        return files

    def rendered(self, in_full: Callable[[], _T], plainly: Callable[[], _T], seconds: float) -> _T:
        """Return `in_full()`, or `plainly()` if that runs out of time or memory, so that a verdict is never lost."""
        try:
            with self.signals.limited(seconds):
                return in_full()
        except (TimeoutError, MemoryError):
            pass
        return plainly()

    def reserve(self, path: str, flag: str, read: Iterable[str | int]) -> None:
        """Check before the work starts that `flag` can write to `path`. If that is `-`, other text goes to standard
        error.
        """
        other = next((each for each, taken in self._reserved.items() if outputs.is_same_output(path, taken)), None)
        if other is not None:
            raise InputError(f"{other} and {flag} both write to {path}", hint=f"give {flag} a file name of its own")
        self._reserved[flag] = path
        if path != outputs.STANDARD:
            outputs.check_output(path, flag, read)
        elif self.as_json:
            raise InputError(f"--json and `{flag} -` both write to standard output", hint=f"give {flag} a file name")
        else:
            self.text = self.err

    def save(self, path: str, text: str) -> None:
        data = text.encode("utf-8", "backslashreplace")
        if outputs.is_standard_output(path):
            self.out.send(data)
        else:
            outputs.save(path, data)

    def exit(self) -> NoReturn:
        self.signals.hold()
        if self.as_json:
            errors = {"errors": [error_record(error) for error in self.errors]} if self.errors else {}
            self.out.dump(self.record | errors)
        if self.out.failure:
            self.fail(InputError(f"cannot write to standard output: {self.out.failure.strerror}"))
        notices.listeners.remove(self._warn)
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
