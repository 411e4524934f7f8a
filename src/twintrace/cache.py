"""The user's cache folder: where it is, whether it can be trusted, and when old entries are removed."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

from twintrace.clock import reraise_deadline

_ALWAYS_KEPT = 3  # The newest entries are kept longer, for a user who has several versions installed.
_BUSY_SECONDS = 3600  # An entry that was used this recently may still be in use by another process.
_STALE_SECONDS = 30 * 86400


def cache_folder() -> str | None:
    """The folder, which is created if necessary. None if that fails, or if another user can write to it."""
    roots = [
        root for root in (os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")) if os.path.isabs(root)
    ]
    if roots:
        folder = os.path.join(roots[0], "twintrace")
        with ignoring_file_errors():
            os.makedirs(folder, mode=0o700, exist_ok=True)
            return folder if is_private(os.stat(folder)) else None
    return None


def is_private(status: os.stat_result) -> bool:
    """Whether only this user can write the file. Windows has no such modes, and keeps a home folder private."""
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def mark_used(path: str) -> None:
    with ignoring_file_errors():
        os.utime(path)


def remove(path: str) -> None:
    import shutil

    with ignoring_file_errors():
        if os.path.isdir(path) and not os.path.islink(path):
            shutil.rmtree(path, ignore_errors=True)
        else:
            os.unlink(path)


def remove_old(folder: str, prefix: str) -> None:
    """Remove the entries that start with `prefix` and were last used 30 days ago, or an hour ago beyond the newest
    three.
    """
    with ignoring_file_errors():
        paths = [os.path.join(folder, name) for name in os.listdir(folder) if name.startswith(prefix)]
        for rank, (age, path) in enumerate(sorted((time.time() - os.lstat(path).st_mtime, path) for path in paths)):
            if age > (_STALE_SECONDS if rank < _ALWAYS_KEPT else _BUSY_SECONDS):
                remove(path)


@contextmanager
def ignoring_file_errors() -> Iterator[None]:
    """Everything works without the cache, so its faults are ignored. A deadline that passes meanwhile is not."""
    try:
        yield
    except OSError as error:
        reraise_deadline(error)
