"""Checks the arguments that a program passes to the API. Each check returns the value, converted to the type we use."""

import os
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Literal, TypeVar

from twintrace.model.errors import InputError

T = TypeVar("T")


class WrongTypeError(InputError, TypeError):
    """An argument has the wrong type, or is unknown. A caller may catch this as `InputError` or as `TypeError`."""


def wrong(name: str, value: object, wanted: str, hint: str = "") -> WrongTypeError:
    plain = value is None or isinstance(value, str | bytes | float) or (isinstance(value, int) and abs(value) < 1e18)
    shown = reprlib.repr(value) if plain else f"of type {type(value).__name__}"
    return WrongTypeError(f"{name} must be {wanted}, and is {shown}", hint=hint)


def instance(name: str, value: object, kind: type[T], wanted: str, hint: str = "") -> T:
    if not isinstance(value, kind):
        raise wrong(name, value, wanted, hint)
    return value


def list_of(name: str, values: object, kind: type[T], wanted: str, hint: str = "") -> list[T]:
    """Check that `values` is a collection of `kind`. `wanted` describes one item, for the error message."""
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping):
        raise wrong(name, values, "a list", hint)
    return [instance(f"item {number} of {name}", value, kind, wanted, hint) for number, value in enumerate(values, 1)]


def whole(name: str, value: Any) -> int:
    if _is_number(value) and abs(value) > 1e18:
        raise InputError(f"{name} is too large")
    if not _is_number(value) or value % 1:
        raise wrong(name, value, "a whole number")
    return int(value)


def query_numbers(name: str, value: Any) -> tuple[int, ...] | Literal["all"]:
    """Check a choice of queries: "all", one number, or a list of them, in which "all" may stand too."""
    items = [value] if _is_number(value) or value == "all" else value
    listed = list_of(name, items, object, "", 'write "all", or numbers such as [1, 3]')
    numbers = sorted({whole("a query's number", item) for item in listed if item != "all"})
    if not listed or min(numbers, default=1) < 1:
        raise InputError(
            f"there is no query {numbers[0]}" if listed else f"{name} is empty", hint="the first query is 1"
        )
    return "all" if "all" in listed else tuple(numbers)


def seconds(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if not _is_number(value):
        raise wrong(name, value, "a number of seconds, or None")
    bounded = float(min(max(value, -1e18), 1e18))
    if not bounded > 0:
        raise InputError(f"the {name} must be a positive number of seconds, not {bounded:g}")
    return bounded


def flag(name: str, value: object) -> bool:
    """Check a Boolean option. A string is refused, since "no" would count as true."""
    if value is not None and not hasattr(value, "__float__"):
        raise wrong(name, value, "True or False")
    return bool(value)


def address(name: str, value: object) -> str:
    """Check the address of a scheduler. A Dask cluster object is accepted in place of its address."""
    return instance(name, getattr(value, "scheduler_address", value), str, "an address, as a string")


def path_text(name: str, value: object) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise wrong(name, value, "a string or a path")
    text = os.fsdecode(value)
    if "\0" in text:
        raise InputError(f"{name} holds a null character, which no file's name does")
    return text


def _is_number(value: object) -> bool:
    return isinstance(value, Real)
