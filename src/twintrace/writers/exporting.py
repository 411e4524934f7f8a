"""Writes a model in a peer's language, or refuses it with the position of what that language lacks."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from twintrace.analysis.copies import asked_with_copies
from twintrace.analysis.sessions import session_refusal
from twintrace.model.comparisons import PEER_TITLES, PeerName
from twintrace.model.errors import InputError
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.numbers import first_comparison
from twintrace.model.properties import EVENTS, is_event
from twintrace.model.queries import Language, Model, Query, Semantics
from twintrace.syntax.reader import parse
from twintrace.syntax.source import quote
from twintrace.writers.deepsec import write_deepsec
from twintrace.writers.proverif import write_proverif
from twintrace.writers.refusals import UnwritableError, first_use
from twintrace.writers.writer import Written

_WRITERS: dict[PeerName, tuple[Callable[[Model, Sequence[Query], str], Written], Language]] = {
    "deepsec": (write_deepsec, "dps"),
    "proverif": (write_proverif, "proverif"),
}


def export(model: Model, to: PeerName, number: int | None, semantics: Semantics, copies: int | None) -> Written:
    """Write query `number`, or every query. `semantics` is for a model that sets none. Raises `InputError`."""
    allow_deep_recursion()
    if model.typed_at:
        hint = "ProVerif reads the model as it stands, and DeepSec has no types"
        raise model.error("a model with `set ignoreTypes = false` cannot be exported", model.typed_at, hint)
    if xor := model.theory.xor:
        message = f"the exclusive or {quote(xor.plus.name)} has no counterpart in {PEER_TITLES[to]}"
        hint = "without its laws it would be another function, and attacks would be lost"
        raise model.error(message, first_use(model, xor.plus.name) or model.entries[0].origin, hint)
    chosen = [model.query(each) for each in ([entry.number for entry in model.entries] if number is None else [number])]
    model = model.having(chosen[0].number)
    if not any(query.claim for query in chosen):
        symbols = [symbol for symbol in model.theory.symbols if not is_event(symbol) and symbol != EVENTS.symbol]
        model = replace(model, theory=replace(model.theory, symbols=tuple(symbols)))
    queries = [asked_with_copies(model, query, copies) for query in chosen]
    for query in queries:
        if refusal := session_refusal(model, model.problem(query, semantics)):
            raise refusal
        if test := first_comparison(query.left, query.right):
            hint = "a comparison that only a few numbers pass, such as `n < 5` with no `else`, can be exported"
            raise model.error("a comparison of numbers, or `is_nat`, cannot be exported", test.origin, hint)
    if semantics != "private":
        model = replace(model, semantics=model.semantics or semantics)
    write, language = _WRITERS[to]
    try:
        written = write(model, queries, _title(model, number))
    except UnwritableError as error:
        message = f"{error.construct} has no counterpart in {PEER_TITLES[to]}"
        raise model.error(message, error.origin or queries[0].origin, error.hint) from None
    try:
        if refusals := parse(written.text, model.file, language).refusals:
            raise refusals[0].error
    except InputError as error:
        # The text may pass a limit that the model does not, since some constructs take several steps to write.
        message = f"written for {PEER_TITLES[to]}, this query cannot be read back: {error.message}"
        raise model.error(message, queries[0].origin, "") from None
    return written


def _title(model: Model, number: int | None) -> str:
    """The title of an export. It stands in a comment, so the file's name must not be able to end that comment."""
    name = re.sub(r"[^A-Za-z0-9_. +-]", "?", os.path.basename(model.file))
    return f"Exported by twintrace from {name}" + ("." if number is None else f", query {number}.")
