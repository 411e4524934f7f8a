"""Processes, with macros and `!^n` expanded.

Nodes compare by identity. The copies of `!^n P`, and calls of one macro on the same arguments, are one shared object.
No variable is bound twice along a path, so substitution cannot capture.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from twintrace.clock import tick
from twintrace.model.terms import Term


class Origin(NamedTuple):
    """Where something is written. `role` is the enclosing macro, or empty inside a query."""

    line: int
    column: int
    role: str = ""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Nil:
    """`0`. Use `NIL`."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Parallel:
    branches: tuple[Process, ...]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Choice:
    """`P + Q`: silently becomes one of its branches."""

    branches: tuple[Process, ...]
    origin: Origin


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class New:
    variable: Term
    then: Process


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Input:
    channel: Term
    variable: Term
    then: Process
    origin: Origin


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Output:
    channel: Term
    message: Term
    then: Process
    origin: Origin


@dataclass(frozen=True, slots=True)
class Bind:
    """The pattern `x`."""

    variable: Term


@dataclass(frozen=True, slots=True)
class Equal:
    """The pattern `=t`. `t` holds no variable of the pattern that it stands in."""

    term: Term


@dataclass(frozen=True, slots=True)
class Parts:
    """The pattern `(p, ..., p)`."""

    parts: tuple[Pattern, ...]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Let:
    """`let pattern = term in then else otherwise`. `if u = v` is `let =u = v`. A failing term goes to `otherwise`.

    `negated` changes no run. It says that the model wrote `if u <> v`, so that `otherwise` is where its test passes.
    Nor does `is_idle`: the test always passes, and is there to give this side of a biprocess the shape of the other.
    """

    pattern: Pattern
    term: Term
    then: Process
    otherwise: Process
    origin: Origin
    negated: bool = False
    is_idle: bool = False


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Replicate:
    """`!P`: any number of copies of `then`.

    Only pairing gives one a `channel`. The attacker starts each copy there, and the copy has channels of its own.
    """

    then: Process
    origin: Origin
    channel: Term | None = None


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Phase:
    """`phase n; P`. Along a path, numbers only go up, from 1."""

    number: int
    then: Process
    origin: Origin


class Table(NamedTuple):
    """A set of rows that only grows. A row is a tuple, or with one column the message itself."""

    name: str
    columns: int


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Insert:
    """A silent step, at any time in its phase. If `row` fails, the thread stops."""

    table: Table
    row: Term
    then: Process
    origin: Origin


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Get:
    """A silent step, at any time in its phase: runs `test` with `variable` bound to any row that fits.

    `test` starts with `Let`s, and a row fits unless they lead to `MISS`. `otherwise` runs only if no row fits.
    """

    table: Table
    variable: Term
    test: Process
    otherwise: Process
    origin: Origin


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Miss:
    """Use `MISS`. Only `Let`s stand between it and the `Get` above."""


Pattern = Bind | Equal | Parts
Process = Nil | Parallel | Choice | New | Input | Output | Let | Replicate | Phase | Insert | Get | Miss
NIL = Nil()
MISS = Miss()


def children(process: Process) -> tuple[Process, ...]:
    """The processes directly below `process`."""
    tick()
    match process:
        case Parallel() | Choice():
            return process.branches
        case Let():
            return process.then, process.otherwise
        case Nil() | Miss():
            return ()
        case Get():
            return process.test, process.otherwise
        case _:
            return (process.then,)


def with_children(process: Process, new: Callable[[Process], Process]) -> Process:
    """`process` with `new` applied to each child. It stays the same object if they all do."""
    old = children(process)
    below = tuple([new(child) for child in old])
    match process:
        case Nil() | Miss():
            return process
        case _ if below == old:
            return process
        case Parallel() | Choice():
            return replace(process, branches=below)
        case Let():
            return replace(process, then=below[0], otherwise=below[1])
        case Get():
            return replace(process, test=below[0], otherwise=below[1])
        case _:
            return replace(process, then=below[0])


def nodes(*processes: Process) -> Iterator[Process]:
    """Each distinct node once, in the order written."""
    seen: set[Process] = set()
    stack = list(reversed(processes))
    while stack:
        if (top := stack.pop()) not in seen:
            seen.add(top)
            yield top
            stack += reversed(children(top))


def _simple_patterns(pattern: Pattern) -> Iterator[Bind | Equal]:
    stack = [pattern]
    while stack:
        tick()
        top = stack.pop()
        if isinstance(top, Bind | Equal):
            yield top
        else:
            stack += reversed(top.parts)


def bound_by(process: Process) -> list[Term]:
    """The variables bound at the top of `process`."""
    if isinstance(process, Let):
        return [part.variable for part in _simple_patterns(process.pattern) if isinstance(part, Bind)]
    return [process.variable] if isinstance(process, New | Input | Get) else []


def used_by(process: Process) -> list[Term]:
    """The terms evaluated at the top of `process`."""
    match process:
        case Input():
            return [process.channel]
        case Output():
            return [process.channel, process.message]
        case Insert():
            return [process.row]
        case Replicate() if process.channel:
            return [process.channel]
        case Let():
            return [process.term, *[part.term for part in _simple_patterns(process.pattern) if isinstance(part, Equal)]]
        case _:
            return []
