"""How large a model may be."""

import sys
from collections.abc import Callable
from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

MAX_BYTES = 5_000_000
MAX_DEPTH = 2_000  # of a term, a pattern or a process, after expanding macros
MAX_CALL_DEPTH = 5_000  # of macros that call macros
MAX_NODES = 200_000  # process nodes, after expanding macros and `!^n`
MAX_WORK = 1_000_000  # nodes and symbols that expanding all the queries of a file has to build
MAX_ARITY = 10_000  # of a function declared by `fun`
MAX_PATTERN_SYMBOLS = 500_000  # in the left sides of all rules, as trees, which is how the engines match them
MAX_PHASE = 1_000_000


def allow_deep_recursion() -> None:
    """Let a recursive walk reach the limits on depth, at several Python frames a level. Never lowers the limit."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 16 * MAX_DEPTH + 5 * MAX_CALL_DEPTH))


def remembering(walk: Callable[[_Key], _Value]) -> Callable[[_Key], _Value]:
    """As `functools.cache`. But that recurses in C, as a call with `*` does, and Python 3.12 allows little of it."""
    done: dict[_Key, _Value] = {}

    def remembered(key: _Key) -> _Value:
        if key not in done:
            done[key] = walk(key)
        return done[key]

    return remembered
