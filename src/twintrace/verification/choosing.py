"""Picks the queries that the option `queries` asks for."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from twintrace.model.errors import InputError
from twintrace.model.queries import Model, Query, Refusal

Wanted = tuple[int, ...] | Literal["all"] | None
"""The numbers of some queries, in increasing order. None stands for those that run by default."""

Chosen = tuple[Model, Query] | InputError
"""A query with the model that has its theory, or the reason why it cannot run."""


def chosen(model: Model, wanted: Wanted) -> Iterator[Chosen]:
    if wanted is not None and model.others:  # The user has chosen, and needs no reminder of the other queries.
        model = replace(model, warnings=tuple([each for each in model.warnings if each != model.others.note]))
    if isinstance(wanted, tuple):
        yield from (_numbered(model, number) for number in wanted)
        return
    yield from _entries(model)
    if wanted == "all" and model.others:
        try:
            others = model.having(len(model.queries) + 1)
        except InputError as error:
            yield error
        else:
            yield from _entries(others) if others is not model else ()


def _entries(model: Model) -> Iterator[Chosen]:
    return (entry.error if isinstance(entry, Refusal) else (model, entry) for entry in model.entries)


def _numbered(model: Model, number: int) -> Chosen:
    try:
        return model.having(number), model.query(number)
    except InputError as error:
        return error
