"""A compiled copy of the Prolog files, in the user's cache. It loads ten times as fast as the sources."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from zlib import adler32, crc32

from twintrace.cache import cache_folder, is_private, mark_used, remove_old
from twintrace.version import VERSION

_PREFIX = "prolog-"
_MANIFEST = "manifest"
_BUILD_SECONDS = 60


def source_folder() -> str:
    """The folder of the Prolog sources: in the package if it was installed from a wheel, or else in the checkout."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    shipped = os.path.join(package, "prolog")
    return shipped if os.path.isdir(shipped) else os.path.normpath(os.path.join(package, "..", "..", "prolog"))


@cache
def release() -> str:
    """The version of twintrace with a digest of its Prolog files, so that checkouts of one version can differ."""
    root = source_folder()
    sources = [(name, entry) for name, entry in _entries(root) if name.endswith(".pl")]
    text = b"".join([b"%s\0%s\0" % (os.fsencode(name), _read(entry.path)) for name, entry in sources])
    return f"{VERSION}+{crc32(text):08x}{adler32(text):08x}"


def environment() -> dict[str, str]:
    """The environment for SWI-Prolog. It has no home folder, so that no `init.pl` or pack can change Prolog's flags."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    return kept | {"HOME": os.devnull, "LC_ALL": "C.UTF-8"}


def prolog_folder() -> str:
    """The folder in which a worker runs: the compiled copy, built now if necessary, or the sources if that fails."""
    folder = _cached_folder()
    if folder is None:
        return source_folder()
    if not _is_whole(folder):
        with suppress(OSError, subprocess.SubprocessError):
            _build(folder)
        remove_old(os.path.dirname(folder), _PREFIX)
        if not _is_whole(folder):
            return source_folder()
    mark_used(folder)
    return folder


def _cached_folder() -> str | None:
    """The path of the compiled copy. Its name identifies both the sources and the SWI-Prolog that compiles them."""
    swipl, home = _swipl_path(), cache_folder()
    if swipl is None or home is None:
        return None
    status = os.stat(swipl)
    compiler = crc32(ascii((os.path.realpath(swipl), status.st_size, status.st_mtime_ns)).encode())
    return os.path.join(home, f"{_PREFIX}{release()}-{compiler:08x}")


def _swipl_path() -> str | None:
    """What `shutil.which` would give. That module is not imported, since it loads three libraries for archives."""
    paths = [os.path.join(folder, "swipl") for folder in os.get_exec_path()]
    return next((path for path in paths if os.path.isfile(path) and os.access(path, os.X_OK)), None)


def _entries(folder: str, prefix: str = "") -> Iterator[tuple[str, os.DirEntry[str]]]:
    """The files and folders below `folder`, in order, each with its path relative to it."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        yield prefix + entry.name, entry
        if entry.is_dir(follow_symlinks=False):
            yield from _entries(entry.path, f"{prefix}{entry.name}/")


def _read(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.readall()


def _manifest(folder: str) -> bytes:
    """The contents that the manifest of `folder` should have: a line with the checksum of each other file.

    Raises `OSError` if another user can write to one of the files.
    """
    entries = list(_entries(folder))
    if not all(map(is_private, [os.lstat(folder), *[entry.stat(follow_symlinks=False) for _, entry in entries]])):
        raise PermissionError(folder)
    files = [(name, entry.path) for name, entry in entries if name != _MANIFEST and entry.is_file()]
    return b"".join([b"%08x %s\n" % (crc32(_read(path)), os.fsencode(name)) for name, path in files])


def _is_whole(folder: str) -> bool:
    with suppress(OSError), open(os.path.join(folder, _MANIFEST), "rb") as file:
        noted = file.read()
        return bool(noted) and noted == _manifest(folder)
    return False


def _build(folder: str) -> None:
    """Compile the sources in a temporary folder and then rename it, so that no process sees an incomplete copy."""
    import shutil
    from tempfile import TemporaryDirectory

    with TemporaryDirectory(dir=os.path.dirname(folder), prefix=_PREFIX) as scratch:
        copy = shutil.copytree(source_folder(), os.path.join(scratch, "new"), copy_function=shutil.copyfile)
        _close_to_others(copy)
        _swipl(copy, "--on-error=status", "-q", "-g", "compile_all", "-t", "halt", "compile.pl")
        with open(os.path.join(copy, "runtime-variables"), "wb") as file:  # host.py reads this file.
            file.write(_swipl(copy, "--dump-runtime-variables"))
        with open(os.path.join(copy, _MANIFEST), "wb") as file:
            _close_to_others(copy)
            file.write(_manifest(copy))
        if not _is_whole(folder):  # Another process may have built it in the meantime.
            with suppress(FileNotFoundError):
                os.rename(folder, os.path.join(scratch, "damaged"))
            os.rename(copy, folder)


def _close_to_others(folder: str) -> None:
    for path in [folder, *[entry.path for _, entry in _entries(folder)]]:
        os.chmod(path, 0o700 if os.path.isdir(path) else 0o600)


def _swipl(folder: str, *arguments: str) -> bytes:
    command = ["swipl", *arguments]
    return subprocess.check_output(
        command,
        cwd=folder,
        env=environment(),
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        timeout=_BUILD_SECONDS,
    )
