"""The functions that `twintrace` exports. Each imports what it needs when called, so that the command starts fast."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, get_args

from twintrace.model.errors import InputError
from twintrace.model.queries import Model, Semantics, Side
from twintrace.model.results import Engine, Exploration, Progress, Result
from twintrace.model.traces import Attack, Distinguisher, Trace

if TYPE_CHECKING:
    from twintrace.paper.inspection import Replay


class VerifyOptions(TypedDict, total=False):
    """The flags of `twintrace verify`, and a function to call now and then while a query runs."""

    engine: Engine | Literal["auto"]
    rules: str | os.PathLike[str] | None
    timeout: float | None
    semantics: Semantics
    check: bool
    cross_check: bool
    jobs: int | None
    scheduler: str | None
    progress: Callable[[Progress], None] | None


def load(path: str | os.PathLike[str]) -> Model:
    """Read and check the model in a file; `-` is standard input. Raises `InputError`."""
    from twintrace.syntax import reader

    return reader.load(path)


def parse(text: str, file: str = "<text>") -> Model:
    """Check the model in `text`, which errors and results call `file`. Raises `InputError`."""
    from twintrace.syntax import reader

    return reader.parse(text, file)


def verify(model: Model, **options: Unpack[VerifyOptions]) -> list[Result]:
    """The result of each query of `model`. Raises `InputError` for a bad option or a refused query."""
    results = []
    for item in list(verify_each([model], **options)):
        if isinstance(item, InputError):
            raise item
        results.append(item)
    return results


def verify_each(
    models: Iterable[Model], **options: Unpack[VerifyOptions]
) -> Generator[Result | InputError, None, None]:
    """Yield one item per query, in order, each as soon as it is known. An `InputError` item is a refused query."""
    from twintrace.verification.batch import verify_all
    from twintrace.verification.options import Options

    settings: dict[str, Any] = dict(options)
    progress = settings.pop("progress", None)
    if isinstance(settings.get("rules"), os.PathLike):
        settings["rules"] = os.fspath(settings["rules"])
    return verify_all([_checked(model) for model in models], Options(**settings), progress)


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

    return exploration.explore(_checked(model), query, side, os.fspath(rules), listing, timeout)


def replay(model: Model, trace: Attack | Trace, *, query: int = 1, semantics: Semantics = "private") -> Replay:
    """Run a trace on both sides of a query. `semantics` is for a model that sets none. Raises `InputError`."""
    from twintrace.model.sessions import hint_of
    from twintrace.paper.inspection import inspect_query
    from twintrace.verification.options import one_of

    one_of("semantics", semantics, get_args(Semantics))
    if isinstance(trace, Attack):
        return inspect_query(_checked(model), query, semantics, trace.trace, hint_of(trace))
    return inspect_query(_checked(model), query, semantics, tuple(trace), None)


def distinguish(declarations: Model | str, left: Sequence[str], right: Sequence[str]) -> Distinguisher | None:
    """A test that tells two frames apart, or None if they are statically equivalent. Raises `InputError`.

    A frame is a list of terms over `declarations`, which is a model or the text of one without processes.
    """
    from twintrace.concrete import equivalence, rewriting
    from twintrace.syntax import frames

    theory = frames.read_declarations(declarations) if isinstance(declarations, str) else declarations.theory
    messages = [
        frames.read_frame(theory, texts, name, lambda term: rewriting.evaluate(theory, term, {}))
        for name, texts in (("left", left), ("right", right))
    ]
    return equivalence.distinguish(theory, *messages)


def _checked(model: Model) -> Model:
    if not isinstance(model, Model):
        raise TypeError(f"expected a Model, got {type(model).__name__}: make one with twintrace.load or parse")
    return model
