"""A compiled copy of the Prolog files, in the user's cache. It loads ten times as fast as the sources."""

import os
import shutil
import subprocess
from contextlib import suppress
from functools import cache
from zlib import crc32

_BUILD_SECONDS = 60


def source_folder() -> str:
    """Inside the package when installed from a wheel, at the top of the checkout otherwise."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    shipped = os.path.join(package, "prolog")
    return shipped if os.path.isdir(shipped) else os.path.normpath(os.path.join(package, "..", "..", "prolog"))


def source_files() -> list[str]:
    walk = os.walk(source_folder())
    return sorted(os.path.join(folder, name) for folder, _, names in walk for name in names if name.endswith(".pl"))


def environment() -> dict[str, str]:
    """Without a home, SWI-Prolog loads no `init.pl` and no packs, which could change its flags."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    return kept | {"HOME": os.devnull, "LC_ALL": "C.UTF-8"}


@cache
def _cached_folder() -> str | None:
    """Named after the sources and the SWI-Prolog that compiles them."""
    swipl = shutil.which("swipl")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if swipl is None or not os.path.isabs(home):
        return None
    stamps = [(path, stat.st_size, stat.st_mtime_ns) for path in (swipl, *source_files()) if (stat := os.stat(path))]
    text = ascii(stamps).encode()
    return os.path.join(home, "twintrace", f"prolog-{crc32(text):08x}{crc32(text[::-1]):08x}")


def prolog_folder() -> str:
    """Where a worker should run: the compiled copy, made now if need be, or the sources if it cannot be made."""
    folder = _cached_folder()
    if folder is None:
        return source_folder()
    if not os.path.isdir(folder):
        with suppress(OSError, subprocess.SubprocessError):
            _build(folder)
    return folder if os.path.isfile(os.path.join(folder, "server.qlf")) else source_folder()


def discard() -> bool:
    """Remove the compiled copy, after a worker has failed to start from it. False if there is none."""
    folder = _cached_folder()
    if folder is None or not os.path.isdir(folder):
        return False
    shutil.rmtree(folder, ignore_errors=True)
    return True


def _build(folder: str) -> None:
    """Built aside and renamed, so that no process sees half a copy."""
    from tempfile import TemporaryDirectory

    os.makedirs(os.path.dirname(folder), mode=0o700, exist_ok=True)
    with TemporaryDirectory(dir=os.path.dirname(folder)) as scratch:
        copy = shutil.copytree(source_folder(), os.path.join(scratch, "prolog"), copy_function=shutil.copyfile)
        _swipl(copy, "--on-error=status", "-q", "-g", "compile_all", "-t", "halt", "compile.pl")
        with open(os.path.join(copy, "runtime-variables"), "wb") as file:  # read by host.py
            file.write(_swipl(copy, "--dump-runtime-variables"))
        os.rename(copy, folder)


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
