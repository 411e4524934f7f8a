"""Finite processes, with macros and `!^n` expanded.

Nodes compare by identity. The copies of `!^n P`, and calls of one macro on the same arguments, are one shared object.
No variable is bound twice along a path, so substitution cannot capture.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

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
    """

    pattern: Pattern
    term: Term
    then: Process
    otherwise: Process
    origin: Origin
    negated: bool = False


Pattern = Bind | Equal | Parts
Process = Nil | Parallel | Choice | New | Input | Output | Let
NIL = Nil()


def children(process: Process) -> tuple[Process, ...]:
    """The processes directly below `process`."""
    match process:
        case Parallel() | Choice():
            return process.branches
        case Let():
            return process.then, process.otherwise
        case Nil():
            return ()
        case _:
            return (process.then,)


def _simple_patterns(pattern: Pattern) -> Iterator[Bind | Equal]:
    stack = [pattern]
    while stack:
        top = stack.pop()
        if isinstance(top, Bind | Equal):
            yield top
        else:
            stack += reversed(top.parts)


def bound_by(process: Process) -> list[Term]:
    """The variables bound at the top of `process`."""
    if isinstance(process, Let):
        return [part.variable for part in _simple_patterns(process.pattern) if isinstance(part, Bind)]
    return [process.variable] if isinstance(process, New | Input) else []


def used_by(process: Process) -> list[Term]:
    """The terms evaluated at the top of `process`."""
    match process:
        case Input():
            return [process.channel]
        case Output():
            return [process.channel, process.message]
        case Let():
            return [process.term, *[part.term for part in _simple_patterns(process.pattern) if isinstance(part, Equal)]]
        case _:
            return []
