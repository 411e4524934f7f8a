"""The files that a command writes: checked before the work starts, and written whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from twintrace.model.errors import InputError

STANDARD = "-"
"""As an input it names standard input, and as an output standard output."""

_MODEL_ENDINGS = (".dps", ".pv", ".pvl")


def inputs(files: Iterable[str], lib: Iterable[str], rules: str | None) -> list[str | int]:
    """The path or descriptor of every file that a command with these arguments reads."""
    from twintrace.backend.rules import NAMES
    from twintrace.syntax.libraries import library_paths

    read: list[str | int] = [0 if file == STANDARD else file for file in files]
    read += library_paths(lib)
    return read if rules is None or rules in NAMES else [*read, rules]


def check_output(path: str, flag: str, read: Iterable[str | int]) -> None:
    """Raise `InputError` if writing to `path` would destroy a model or one of the files `read`, or is sure to fail."""
    hint = f"give {flag} a file name of its own"
    if any(name.lower().endswith(_MODEL_ENDINGS) for name in (path, os.path.realpath(path))):
        raise InputError(f"{flag} would write over a model", path, hint=hint)
    # A terminal may well be both an input and an output.
    if os.path.isfile(path) and any(_same_file(path, file) for file in read):
        raise InputError(f"{flag} would write over a file that this command reads", path, hint=hint)
    with _writing(path):
        try:
            status = os.stat(path)
        except FileNotFoundError:
            if not os.path.basename(path):
                raise
            with _draft(os.path.realpath(path)):
                return
        if stat.S_ISDIR(status.st_mode):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def is_standard_output(path: str) -> bool:
    return path == STANDARD or _same_file(path, 1)


def is_same_output(path: str, other: str) -> bool:
    """Whether what is written to `path` would replace what is written to `other`, or be mixed with it."""
    if STANDARD in (path, other):
        return is_standard_output(path) and is_standard_output(other)
    if os.path.exists(path):
        return os.path.isfile(path) and _same_file(path, other)
    return os.path.realpath(path) == os.path.realpath(other)


def save(path: str, data: bytes) -> None:
    """Write `data` to `path`. If this raises `InputError`, a regular file keeps its old content."""
    with _writing(path):
        if not os.path.exists(path):
            _replace(os.path.realpath(path), data, None)
        elif not os.path.isfile(path):  # The path names a device or a pipe.
            with open(path, "wb") as file:
                file.write(data)
        elif _is_replaceable(path):
            _replace(os.path.realpath(path), data, stat.S_IMODE(os.stat(path).st_mode))
        else:
            _overwrite(path, data)


def _same_file(path: str, other: str | int) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.stat(other))
    except OSError:
        return False


def _is_replaceable(path: str) -> bool:
    """Whether a new file can be renamed over this one without changing its owner or breaking a hard link to it."""
    status, folder = os.stat(path), os.path.dirname(os.path.realpath(path))
    is_own = not hasattr(os, "getuid") or (status.st_uid, status.st_gid) == (os.getuid(), os.getgid())
    is_descriptor = os.path.realpath(os.path.dirname(path)) in ("/dev", os.path.realpath("/dev/fd"))
    is_mounted = os.stat(folder).st_dev != status.st_dev
    return is_own and status.st_nlink == 1 and not is_descriptor and not is_mounted and os.access(folder, os.W_OK)


def _replace(path: str, data: bytes, mode: int | None) -> None:
    with _draft(path) as draft:
        if mode is not None:
            os.chmod(draft, mode)
        with open(draft, "wb") as file:
            file.write(data)
        os.replace(draft, path)


def _overwrite(path: str, data: bytes) -> None:
    """Write the file in place. It is truncated last, so after a failure there is room to restore the old content."""

    def put(content: bytes) -> None:
        with open(path, "r+b") as file:
            file.write(content)
            file.truncate()

    with open(path, "rb") as file:
        old = file.read()
    try:
        put(data)
    except OSError:
        with suppress(OSError):
            put(old)
        raise


@contextmanager
def _draft(path: str) -> Iterator[str]:
    """Create a temporary file beside `path`, and remove it after the block. Unlike `tempfile`, use the default mode."""
    draft = os.path.join(os.path.dirname(path), f".twintrace-{os.urandom(8).hex()}")
    with open(draft, "xb"):
        pass
    try:
        yield draft
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)


@contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write this file: {error.strerror}", path) from error
