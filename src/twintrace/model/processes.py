"""Processes, with macros and `!^n` expanded.

Nodes compare by identity. The copies of `!^n P`, and calls of one macro on the same arguments, are one shared object.
No variable is bound twice along a path, so substitution cannot capture.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, assert_never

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
    """The pattern `=t`. The term `t` uses no variable that the enclosing pattern binds."""

    term: Term


@dataclass(frozen=True, slots=True)
class Parts:
    """The pattern `(p, ..., p)`."""

    parts: tuple[Pattern, ...]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Let:
    """`let pattern = term in then else otherwise`. `if u = v` is `let =u = v`. A failing term goes to `otherwise`.

    The two flags change no run, only what is reported. `negated` says that the model wrote `if u <> v`, so the branch
    written first is `otherwise`. `is_idle` marks a test that always passes, which `syntax/` has added to give this side
    of a biprocess the shape of the other.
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

    `channel` is set only by the kernel's rewiring. The attacker then starts each copy by an input on that channel, and
    each copy has channels of its own.
    """

    then: Process
    origin: Origin
    channel: Term | None = None
    # False if `syntax/` added this `!`. The option `copies` bounds only a `!` that the user wrote.
    is_written: bool = True


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Phase:
    """`phase n; P`. Along a path of a process, the numbers are at least 1 and increase."""

    number: int
    then: Process
    origin: Origin


class Table(NamedTuple):
    """A table: a set of rows that only grows. A row is a tuple, or just a message if there is one column."""

    name: str
    columns: int


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Insert:
    """`insert table(row); then`: a silent step, at any time in its phase. If `row` fails, the thread stops."""

    table: Table
    row: Term
    then: Process
    origin: Origin


class RowPattern(NamedTuple):
    """Each row of some `insert` is an instance of `term`, whose variables are local to the pattern.

    The `vouchers` are names in `term`. Once a thread has received an instance of one, that instance of the row exists.
    """

    term: Term
    vouchers: tuple[Term, ...]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Get:
    """A `get`: runs `test` with `variable` bound to any row that fits. It is a silent step, at any time in its phase.

    `test` starts with `Let`s, and a row fits unless they lead to `MISS`. `otherwise` runs only if no row fits.
    `rows` is set only by `kernel/lookups.py`, and covers every row that this side may insert in the table.
    """

    table: Table
    variable: Term
    test: Process
    otherwise: Process
    origin: Origin
    rows: tuple[RowPattern, ...] | None = None


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Miss:
    """Marks where the tests of a `Get` reject a row. Only `Let`s stand between it and that `Get`. Use `MISS`."""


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
        case New() | Input() | Output() | Replicate() | Phase() | Insert():
            return (process.then,)
        case _:
            assert_never(process)


def with_children(process: Process, new: Callable[[Process], Process]) -> Process:
    """`process` with `new` applied to each child. If no child changes, the result is the same object."""
    old = children(process)
    below = tuple([new(child) for child in old])
    if below == old:
        return process
    match process:
        case Nil() | Miss():
            return process
        case Parallel() | Choice():
            return replace(process, branches=below)
        case Let():
            return replace(process, then=below[0], otherwise=below[1])
        case Get():
            return replace(process, test=below[0], otherwise=below[1])
        case New() | Input() | Output() | Replicate() | Phase() | Insert():
            return replace(process, then=below[0])
        case _:
            assert_never(process)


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
        match top := stack.pop():
            case Bind() | Equal():
                yield top
            case Parts():
                stack += reversed(top.parts)
            case _:
                assert_never(top)


def bound_by(process: Process) -> list[Term]:
    """The variables bound at the top of `process`."""
    match process:
        case Let():
            return [part.variable for part in _simple_patterns(process.pattern) if isinstance(part, Bind)]
        case New() | Input() | Get():
            return [process.variable]
        case Output() | Nil() | Parallel() | Choice() | Replicate() | Phase() | Insert() | Miss():
            return []
        case _:
            assert_never(process)


def used_by(process: Process) -> list[Term]:
    """The terms evaluated at the top of `process`."""
    match process:
        case Input():
            return [process.channel]
        case Output():
            return [process.channel, process.message]
        case Insert():
            return [process.row]
        case Replicate():
            return [process.channel] if process.channel else []
        case Let():
            return [process.term, *[part.term for part in _simple_patterns(process.pattern) if isinstance(part, Equal)]]
        case New() | Nil() | Parallel() | Choice() | Phase() | Get() | Miss():
            return []
        case _:
            assert_never(process)


def with_terms(process: Process, new: Callable[[Term], Term]) -> Process:
    """`process` with `new` applied to the terms that it evaluates, and the variables that it binds, at its top."""
    match process:
        case New() | Get():
            return replace(process, variable=new(process.variable))
        case Input():
            return replace(process, channel=new(process.channel), variable=new(process.variable))
        case Output():
            return replace(process, channel=new(process.channel), message=new(process.message))
        case Insert():
            return replace(process, row=new(process.row))
        case Replicate():
            return replace(process, channel=process.channel and new(process.channel))
        case Let():
            return replace(process, pattern=_with_terms(process.pattern, new), term=new(process.term))
        case Nil() | Parallel() | Choice() | Phase() | Miss():
            return process
        case _:
            assert_never(process)


def _with_terms(pattern: Pattern, new: Callable[[Term], Term]) -> Pattern:
    match pattern:
        case Bind():
            return Bind(new(pattern.variable))
        case Equal():
            return Equal(new(pattern.term))
        case Parts():
            return Parts(tuple([_with_terms(part, new) for part in pattern.parts]))
        case _:
            assert_never(pattern)
