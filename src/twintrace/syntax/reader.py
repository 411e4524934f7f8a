"""Reads a checked `Model` from text or a file, and a recipe from text. Bad input raises `InputError`."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from twintrace.clock import reraise_deadline
from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_BYTES, allow_deep_recursion
from twintrace.model.queries import Language, Model
from twintrace.model.terms import Term
from twintrace.model.theory import Theory
from twintrace.syntax.decoding import decode
from twintrace.syntax.libraries import library_path, library_paths
from twintrace.syntax.source import Source

__all__ = ["load", "model_files", "parse", "parse_recipe"]


def parse(
    text: str | bytes,
    file: str = "<text>",
    language: Language | None = None,
    lib: Sequence[str] = (),
    xor: str | None = None,
) -> Model:
    """The model that `text` holds. `file` names it in results and errors, and gives the language if none is given.

    `xor` names a function to read as exclusive or.
    """
    source = _source(text, file)
    language = language or ("proverif" if file.lower().endswith((".pv", ".pvl")) else "dps")
    libraries = [_library(name, language, file) for name in lib]
    if language == "proverif":
        from twintrace.syntax.proverif.declarations import read_model
    else:
        from twintrace.syntax.dps.declarations import read_model
    return replace(read_model(source, libraries, xor), xor=xor)


def load(
    path: str | os.PathLike[str], language: Language | None = None, lib: Sequence[str] = (), xor: str | None = None
) -> Model:
    """The model in the file at `path`. The string `-` stands for standard input."""
    return parse(_read(os.fspath(path), path == "-"), os.fspath(path), language, lib, xor)


def parse_recipe(text: str, theory: Theory) -> Term:
    """The recipe that `text` spells over the public symbols of `theory`: the inverse of `str`."""
    from twintrace.syntax.recipes import read_recipe

    return read_recipe(_source(text, "<recipe>"), theory)


def model_files(paths: Iterable[str | os.PathLike[str]], lib: Iterable[str] = ()) -> list[str]:
    """The paths, with each folder replaced by the `.dps` and `.pv` files under it, sorted.

    The libraries `lib` are left out, and so are hidden files and folders, in which editors keep locks and backups.
    Raises `InputError` if a folder cannot be read or has no model. Any other path is returned as it is, unchecked.
    """
    libraries = {os.path.realpath(path) for path in library_paths(lib)}
    files = []
    for path in [os.fspath(each) for each in paths]:
        if path == "-" or not os.path.isdir(path):
            files.append(path)
        elif found := [file for file in _models_under(path, set()) if os.path.realpath(file) not in libraries]:
            files += found
        else:
            raise InputError("this folder has no .dps or .pv file", path)
    return files


def _library(name: str, language: Language, model: str) -> Source:
    if language == "dps" and name.lower().endswith(".pvl"):
        hint = "give a library in the model's language; for a ProVerif model, name it `.pv` or give --language proverif"
        raise InputError(f"{name} is a ProVerif library, but this is read as a .dps model", model, hint=hint)
    path = library_path(name, language)
    return _source(_read(path), path, is_library=True)


def _models_under(folder: str, visited: set[str]) -> Iterator[str]:
    """Links are followed, but no folder is entered twice, so they cannot make a loop."""
    if (real := os.path.realpath(folder)) in visited:
        return
    visited.add(real)
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        reraise_deadline(error)
        raise _unreadable("folder", folder, error) from None
    for path in (os.path.join(folder, name) for name in names if not name.startswith(".")):
        if os.path.isdir(path):
            yield from _models_under(path, visited)
        elif path.lower().endswith((".dps", ".pv")):
            yield path


def _unreadable(kind: str, path: str, error: OSError | ValueError) -> InputError:
    reason = getattr(error, "strerror", None) or str(error)
    return InputError(f"cannot read the {kind}: {reason[:1].lower()}{reason[1:]}", path)


def _read(file: str, is_standard_input: bool = False) -> str | bytes:
    try:
        return _read_standard_input() if is_standard_input else _read_file(file)
    except (OSError, ValueError) as error:
        if isinstance(error, OSError):
            reraise_deadline(error)
        raise _unreadable("file", file, error) from None


def _read_file(file: str) -> bytes:
    with open(file, "rb") as stream:
        return stream.read(MAX_BYTES + 1)


def _read_standard_input() -> str | bytes:
    if sys.stdin is None:
        raise OSError("standard input is closed")
    data: str | bytes = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_BYTES + 1)
    return data


def _source(data: str | bytes, file: str, is_library: bool = False) -> Source:
    allow_deep_recursion()
    raw = data[: MAX_BYTES + 1].encode(errors="replace") if isinstance(data, str) else data
    if len(raw) > MAX_BYTES:
        source = Source(decode(raw[:MAX_BYTES]), file)
        message = f"the text is longer than {MAX_BYTES:,} bytes"
        raise source.error(len(source.text), message, "the limit is passed here; split the model, or use macros")
    return Source(decode(data), file, is_library)
