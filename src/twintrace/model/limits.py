"""How large a model may be."""

import sys

MAX_BYTES = 5_000_000
MAX_DEPTH = 2_000  # of a term, a pattern or a process, after expanding macros
MAX_NODES = 200_000  # process nodes, after expanding macros and `!^n`
MAX_WORK = 1_000_000  # nodes and symbols that expanding all the queries of a file has to build
MAX_ARITY = 10_000  # of a function declared by `fun`
MAX_PHASE = 1_000_000


def allow_deep_recursion() -> None:
    """Let a recursive walk reach `MAX_DEPTH`, at several Python frames a level. Never lowers the limit."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 16 * MAX_DEPTH))
