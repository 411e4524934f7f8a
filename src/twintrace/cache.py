"""The user's cache: where it is, whether it can be trusted, and what goes from it."""

import os
import time
from contextlib import suppress

_ALWAYS_KEPT = 3  # for someone who has several versions installed
_BUSY_SECONDS = 3600  # a copy that was used this lately may still be in use
_STALE_SECONDS = 30 * 86400


def cache_folder() -> str | None:
    """None if there is no such folder and none can be made, or if another user can write to it."""
    roots = [
        root for root in (os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")) if os.path.isabs(root)
    ]
    if roots:
        folder = os.path.join(roots[0], "twintrace")
        with suppress(OSError):
            os.makedirs(folder, mode=0o700, exist_ok=True)
            return folder if is_private(os.stat(folder)) else None
    return None


def is_private(status: os.stat_result) -> bool:
    """Whether only this user can write the file. Windows has no such modes, and keeps a home folder private."""
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def mark_used(path: str) -> None:
    with suppress(OSError):
        os.utime(path)


def remove(path: str) -> None:
    import shutil

    with suppress(OSError):
        if os.path.isdir(path) and not os.path.islink(path):
            shutil.rmtree(path, ignore_errors=True)
        else:
            os.unlink(path)


def remove_old(folder: str, prefix: str) -> None:
    """Remove what starts with `prefix` and has not been used for long, or for a while if newer copies have."""
    with suppress(OSError):
        paths = [os.path.join(folder, name) for name in os.listdir(folder) if name.startswith(prefix)]
        for rank, (age, path) in enumerate(sorted((time.time() - os.lstat(path).st_mtime, path) for path in paths)):
            if age > (_STALE_SECONDS if rank < _ALWAYS_KEPT else _BUSY_SECONDS):
                remove(path)
