"""Reading a saved trace: the output of `verify --json`, one of its results, an attack, or a list of actions.

This is a stored format. Whatever a release has written, later ones must read.
"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, get_args

from twintrace.clock import reraise_deadline
from twintrace.model.errors import InputError
from twintrace.model.hints import Hint
from twintrace.model.queries import Model, Semantics
from twintrace.model.terms import Kind, Symbol, Term, handle, substitute, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Trace, phase_action
from twintrace.model.typed import tag, tag_remover
from twintrace.syntax.decoding import decode
from twintrace.syntax.reader import parse_recipe

NEWEST_FORMAT = 1
_SHAPES = "give the output of `verify --json`, one of its results, an attack, or a list of actions"


@dataclass(frozen=True, slots=True)
class SavedTrace:
    """A trace that was read from a file. The fields after `trace` are None if the file omits them."""

    trace: Trace
    query: int | None
    semantics: Semantics | None
    hint: Hint | None = None
    copies: int | None = None
    xor: str | None = None


class TraceFile:
    """The trace in the file at `path`. Of several attacks, it is the first on the model in `file`, or on its `query`.

    `xor` is the value of `--xor` that was saved with it. That is needed to read the model, and so the recipes.
    """

    def __init__(self, path: str, file: str, query: int | None) -> None:
        self._path, self._query = path, query
        with self._blamed():
            self._result, self._attack = _chosen(_read_json(path), file, query)
            self.xor: str | None = _field(self._attack, "xor", str, None) or _field(self._result, "xor", str, None)

    def trace(self, model: Model) -> SavedTrace:
        with self._blamed():
            check_xor(self.xor, model)
            return replace(_saved_trace(self._result, self._attack, model, self._query), xor=self.xor)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(error.message, self._path, error.line, error.column, error.hint, error.excerpt) from None


def load_trace(path: str, model: Model, query: int | None = None) -> SavedTrace:
    return TraceFile(path, model.file, query).trace(model)


def check_xor(saved: str | None, model: Model) -> None:
    """Refuse a model in which the function `saved` is no exclusive or. The trace would mean something else there."""
    if not model.theory.xor and any(symbol.name == saved for symbol in model.theory.symbols):
        message = f"this trace reads `{saved}` as exclusive or, and the model does not"
        raise InputError(message, hint=f"load the model with xor={saved!r}")


def _read_json(path: str) -> Any:
    try:
        if path == "-" and sys.stdin is not None:
            return _loads(sys.stdin.buffer.read())
        with open(path, "rb") as file:
            return _loads(file.read())
    except OSError as error:
        reraise_deadline(error)
        raise InputError(f"cannot read this file: {error.strerror}") from None
    except json.JSONDecodeError as error:
        excerpt = error.doc.split("\n")[error.lineno - 1].rstrip("\r")
        raise InputError(f"this is not JSON: {error.msg}", None, error.lineno, error.colno, _SHAPES, excerpt) from None
    except (ValueError, RecursionError):
        raise InputError("this is not a saved trace", hint=_SHAPES) from None


def _loads(data: bytes) -> Any:
    """Parse JSON that an editor may have saved in a Windows code page."""
    try:
        return json.loads(data)
    except UnicodeDecodeError:
        with suppress(json.JSONDecodeError):
            return json.loads(decode(data))
        raise InputError("this is not a saved trace in UTF-8", hint="if it is one, save it as UTF-8") from None


def _chosen(data: Any, file: str, query: int | None) -> tuple[Any, Any]:
    """The result to replay, and its attack. They are one record if the file has only an attack or a trace."""
    if isinstance(data, list):
        data = {"trace": data}
    if _field(data, "format", int, NEWEST_FORMAT) > NEWEST_FORMAT:
        raise InputError(f"format {data['format']} is newer than this release reads", hint="upgrade twintrace")
    result = _choose(_field(data, "results", list), file, query) if "results" in data else data
    attack = result if "trace" in result else _attack(result)
    if attack is None:
        raise InputError("there is no attack here to replay", hint=_SHAPES)
    return result, attack


def _saved_trace(result: Any, attack: Any, model: Model, query: int | None) -> SavedTrace:
    semantics = _field(attack, "semantics", str, None) or _field(result, "semantics", str, None)
    if semantics not in (None, *get_args(Semantics)):
        raise InputError(f"unknown semantics {semantics!r}", hint=f"use one of {', '.join(get_args(Semantics))}")
    theory = model.having(query or _field(result, "query", int, None) or 1).theory
    recipes = _Recipes(theory, _field(attack, "abbreviations", dict, {}))
    trace = _trace(_field(attack, "trace", list), recipes)
    copies = _field(result, "copies", int, None)
    if copies is not None and copies < 1:
        raise InputError(f'"copies" must be at least 1, and is {copies}')
    return SavedTrace(trace, _field(result, "query", int, None), semantics, _hint(attack, trace), copies)


def _hint(attack: Any, trace: Trace) -> Hint | None:
    """The source lines of the attack's steps, which tell replay which threads to try first.

    They only save time, so if they are missing or malformed, the trace is replayed without them.
    """

    def line(record: Any) -> int | None:
        number: int | None = _field(record, "line", int, None)
        return number

    def lines(step: Any) -> tuple[int | None, ...]:
        if step.get("step") in ("sync", "listen", "receive"):  # These name only the party that the model has.
            return (None, line(step)) if step["step"] == "receive" else (line(step), None)
        parties = [step.get("sender") or step.get("inserter"), step.get("receiver") or step]
        return tuple([line(party) for party in parties if party])

    try:
        steps = _field(attack, "silent", list, None)
        if steps is None:
            steps = _field(_field(attack, "by_session", dict, {}), "talks", list, [])
        steps = [step for step in steps if _field(step, "step", str, None) != "choice"]
        silent = [(_field(step, "after", int), lines(step)) for step in steps]
        return Hint.merging(_field(attack, "side", str), trace, [*map(line, _field(attack, "events", list))], silent)
    except InputError:
        return None


def _field(record: Any, key: str, kind: type, default: Any = ...) -> Any:
    """The value of `key`, which must be of type `kind`. A key with a `default` may be missing or null."""
    if not isinstance(record, dict):
        raise InputError(f"expected an object, found {_describe(record)}", hint=_SHAPES)
    value = record.get(key)
    if value is None and default is not ...:
        return default
    if type(value) is not kind:
        raise InputError(f'"{key}" must be {_describe(kind())}, and is {_describe(value)}')
    return value


def _describe(value: Any) -> str:
    words = {dict: "an object", list: "a list", str: "a string", int: "a whole number", type(None): "missing"}
    return words.get(type(value)) or json.dumps(value)


def _attack(result: Any) -> Any:
    return _field(result, "attack", dict, None) or _field(_field(result, "cross_check", dict, {}), "attack", dict, None)


def _choose(results: list[Any], file: str, query: int | None) -> Any:
    """Pick one result, preferring attacks on `file`. An attack on another file is allowed, to test a repair."""
    attacked = [result for result in results if _attack(result)]
    own = [result for result in attacked if _same_file(_field(result, "file", str, ""), file)]
    own = own or [result for result in attacked if _same_name(_field(result, "file", str, ""), file)]
    if not own and len({result.get("file") for result in attacked}) > 1:
        raise InputError(f"there are attacks on several files, none on {file}", hint="keep only one result")
    candidates = own or attacked
    if query is not None and len(candidates) > 1:
        candidates = [result for result in candidates if result.get("query") == query]
        if not candidates:
            raise InputError(f"there are several attacks, none on query {query}", hint="keep only one result")
    return candidates[0] if candidates else {}


def _same_file(one: str, other: str) -> bool:
    return os.path.abspath(one) == os.path.abspath(other)


def _same_name(one: str, other: str) -> bool:
    return os.path.basename(one) == os.path.basename(other)


class _Recipes:
    """Reads recipes, which use the attack's abbreviations if they are too large to write out."""

    def __init__(self, theory: Theory, abbreviations: dict[str, Any]) -> None:
        declared = {symbol.name for symbol in theory.symbols}
        self._abbreviations = {name: body for name, body in abbreviations.items() if name not in declared}
        self._theory = theory
        self._values: dict[Term, Term] = {}
        self._extended: Theory | None = None
        self._untagged: dict[Term, Term] = {}  # for each handle whose type is given, the recipe for what it holds

    def read(self, text: str) -> Term:
        try:
            return parse_recipe(text, self._theory)
        except InputError:
            recipe = substitute(parse_recipe(text, self._with_abbreviations()), self._values)
            if any(part.symbol.name in self._abbreviations for part in subterms(recipe)):
                raise
            return recipe

    def typed(self, action: Action, type_name: str | None, due: Term) -> Action:
        """`action` with the tags of a typed attacker, if the model has one. `due` is the next handle.

        `type_name` is the type of its message. A type that no message of the model has needs no tag.
        """
        head = tag(type_name) if type_name and tag(type_name) in self._theory.symbols else None
        channel, recipe = substitute(action.channel, self._untagged), action.recipe
        if recipe and recipe.symbol.kind is not Kind.HANDLE:  # A whole message is forwarded with its tag.
            recipe = substitute(recipe, self._untagged)
            recipe = head(recipe) if head else recipe
        elif not recipe and head and type_name:
            self._untagged[due] = tag_remover(type_name)(due)
        return Action(action.kind, channel, recipe)

    def _with_abbreviations(self) -> Theory:
        if self._extended is None:
            symbols = [Symbol(name, 0, Kind.CONSTRUCTOR) for name in self._abbreviations]
            self._extended = replace(self._theory, symbols=(*self._theory.symbols, *symbols))
            for symbol in symbols:
                body = _field(self._abbreviations, symbol.name, str)
                with suppress(InputError):  # An abbreviation that stands for a message may be no valid recipe.
                    self._values[symbol()] = substitute(parse_recipe(body, self._extended), self._values)
        return self._extended


def _trace(records: list[Any], recipes: _Recipes) -> Trace:
    trace: list[Action] = []
    seen = 0
    for number, record in enumerate(records, 1):
        try:
            trace.append(_action(record, recipes, seen))
        except InputError as error:
            raise InputError(f"action {number}: {error.message}", hint=error.hint) from None
        seen += trace[-1].is_heard
    return tuple(trace)


def _action(record: Any, recipes: _Recipes, seen: int) -> Action:
    """Read one action. `seen` is the number of messages that the attacker has seen before it."""
    kind = _field(record, "action", str)
    if kind == "phase":
        return phase_action(_field(record, "phase", int))
    if kind not in ("in", "out", "eavesdrop"):
        raise InputError(f"unknown action {kind!r}", hint="use in, out, eavesdrop or phase")
    due = str(handle(seen + 1))
    if kind != "in" and _field(record, "handle", str, due) != due:
        raise InputError(f"its handle must be {due}", hint="handles count the messages seen, from 1")
    terms = [recipes.read(_field(record, key, str)) for key in (["channel", "recipe"] if kind == "in" else ["channel"])]
    action = Action(kind, terms[0], terms[1] if kind == "in" else None)
    return recipes.typed(action, _field(record, "type", str, None), handle(seen + 1))
