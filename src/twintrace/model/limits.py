"""How large a model may be."""

import sys
from collections.abc import Callable
from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

MAX_BYTES = 5_000_000
MAX_DEPTH = 2_000  # The depth of a term, a pattern or a process, after expanding macros.
MAX_CALL_DEPTH = 5_000  # The depth to which macros may call macros.
MAX_NODES = 200_000  # The nodes of a process, after expanding macros and `!^n`.
MAX_WORK = 1_000_000  # The nodes and symbols that are built to expand all the queries of a file.
MAX_ARITY = 10_000  # The arity of a function declared by `fun`.
MAX_PATTERN_SYMBOLS = 500_000  # The symbols that `let`s add to all left sides of rules, once written out.
MAX_PHASE = 1_000_000
MAX_NUMBER = MAX_DEPTH  # A natural number is a term as deep as its value.


class TooLargeError(Exception):
    """The clauses of a query would exceed a limit on their size. The text says which."""


def allow_deep_recursion() -> None:
    """Raises Python's recursion limit, so that a recursive function can handle the deepest model allowed."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 16 * MAX_DEPTH + 5 * MAX_CALL_DEPTH))


def remembering(walk: Callable[[_Key], _Value]) -> Callable[[_Key], _Value]:
    """Memoises `walk`. `functools.cache` would recurse on the C stack, which Python 3.12 limits to a small depth."""
    done: dict[_Key, _Value] = {}

    def remembered(key: _Key) -> _Value:
        if key not in done:
            done[key] = walk(key)
        return done[key]

    return remembered
