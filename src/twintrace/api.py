"""The functions that `twintrace` exports. Each imports what it needs when called, so that the command starts fast."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal

from twintrace.model.errors import InputError
from twintrace.model.queries import Model, Semantics, Side
from twintrace.model.results import Engine, Exploration, Progress, Result
from twintrace.model.traces import Distinguisher


def load(path: str | os.PathLike[str]) -> Model:
    """Read and check the model in a file; `-` is standard input. Raises `InputError`."""
    from twintrace.syntax import reader

    return reader.load(path)


def parse(text: str, file: str = "<text>") -> Model:
    """Check the model in `text`, which errors and results call `file`. Raises `InputError`."""
    from twintrace.syntax import reader

    return reader.parse(text, file)


def verify_each(
    models: Iterable[Model],
    *,
    engine: Engine | Literal["auto"] = "auto",
    rules: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    semantics: Semantics = "private",
    cross_check: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Iterator[Result | InputError]:
    """Yield one item per query, in order, each as soon as it is known. An `InputError` item is a refused query."""
    from twintrace.verification.batch import verify_all
    from twintrace.verification.options import Options

    options = Options(
        engine=engine,
        rules=None if rules is None else os.fspath(rules),
        timeout=timeout,
        semantics=semantics,
        cross_check=cross_check,
        jobs=jobs,
        scheduler=scheduler,
    )
    return verify_all(list(models), options, progress)


def explore(
    model: Model,
    *,
    query: int = 1,
    side: Side = "left",
    rules: str | os.PathLike[str] = "first-order",
    listing: bool = False,
    timeout: float | None = None,
) -> Exploration:
    """Count the symbolic traces of one process, and with `listing` list them. Raises `InputError`, `TimeoutError`."""
    from twintrace.verification import exploration

    return exploration.explore(model, query, side, os.fspath(rules), listing, timeout)


def distinguish(declarations: Model | str, left: Sequence[str], right: Sequence[str]) -> Distinguisher | None:
    """A test that tells two frames apart, or None if they are statically equivalent. Raises `InputError`.

    A frame is a list of terms over `declarations`, which is a model or the text of one without processes.
    """
    from twintrace import frames
    from twintrace.concrete import equivalence

    theory = frames.read_declarations(declarations) if isinstance(declarations, str) else declarations.theory
    messages = frames.read_frame(theory, left, "left"), frames.read_frame(theory, right, "right")
    return equivalence.distinguish(theory, *messages)
