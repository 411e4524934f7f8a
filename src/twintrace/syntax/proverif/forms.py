"""Terms and processes with their identifiers resolved, before macros are expanded.

`if`, `let`, `new`, `get`, events and calls are the same in both, so one type serves. A process is a form whose value
nobody looks at, and `0` is a failure, as a missing `else` is.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from twintrace.model.processes import Table
from twintrace.model.terms import Kind, Symbol, Term
from twintrace.syntax.source import Site

TRUE = Symbol("true", 0, Kind.CONSTRUCTOR)()
FALSE = Symbol("false", 0, Kind.CONSTRUCTOR)()
EMPTY = Symbol("()", 0, Kind.CONSTRUCTOR)()
FAIL = Symbol("fail", 1, Kind.DESTRUCTOR, private=True)(FALSE)  # its one rule is for `true`
CHOICE = Symbol("choice", 2, Kind.CONSTRUCTOR)  # gone once a process is projected


def projection_of(constructor: Symbol, part: int) -> Symbol:
    """The destructor that takes argument `part`, counting from 1, of a `[data]` constructor."""
    return Symbol(f"{part}-proj-{constructor.name}", 1, Kind.DESTRUCTOR)


def opened_by(destructor: Symbol) -> str:
    """The name of the `[data]` constructor that `destructor` is a projection of, if any."""
    return destructor.name.partition("-proj-")[2]


class At(NamedTuple):
    """Where a form is written. `place` is its line and column, or None in a library."""

    site: Site
    place: tuple[int, int] | None


@dataclass(frozen=True, slots=True, eq=False)
class Definition:
    """A `letfun` or a process macro. A parameter is lenient if it is marked `or fail`."""

    name: str
    parameters: tuple[Term, ...]
    lenient: tuple[bool, ...]
    body: Form
    is_process: bool
    choice: Site | None  # the first that it holds, or that something it calls does


class Cases(NamedTuple):
    """A destructor whose rules may take `fail`: a symbol for each set of failing arguments that has a result."""

    arity: int
    lenient: tuple[int, ...]
    symbols: dict[frozenset[int], Symbol]


class Variable(NamedTuple):
    variable: Term


class Same(NamedTuple):
    """The pattern `=M`."""

    value: Form


class Shape(NamedTuple):
    """A tuple, or with `projections` a data constructor."""

    parts: tuple[Pattern, ...]
    projections: tuple[Symbol, ...] = ()


class Plain(NamedTuple):
    """A term that needs no step of a process."""

    at: At
    term: Term


class Apply(NamedTuple):
    at: At
    head: Symbol | Cases | Definition
    arguments: tuple[Form, ...]


class Either(NamedTuple):
    at: At
    left: Form
    right: Form


class Compare(NamedTuple):
    at: At
    left: Form
    right: Form
    negated: bool


class If(NamedTuple):
    at: At
    condition: Form
    then: Form
    otherwise: Form


class Match(NamedTuple):
    at: At
    pattern: Pattern
    value: Form
    then: Form
    otherwise: Form
    in_term: bool


class Fresh(NamedTuple):
    at: At
    variable: Term
    then: Form


class Lookup(NamedTuple):
    at: At
    table: Table
    pattern: Pattern
    condition: Form
    then: Form
    otherwise: Form


class Event(NamedTuple):
    at: At
    arguments: tuple[Form, ...]
    then: Form


class Receive(NamedTuple):
    at: At
    channel: Form
    pattern: Pattern
    then: Form


class Send(NamedTuple):
    at: At
    channel: Form
    message: Form
    then: Form


class Store(NamedTuple):
    at: At
    table: Table
    row: Form
    then: Form


class Wait(NamedTuple):
    at: At
    phase: int
    then: Form


class Copies(NamedTuple):
    at: At
    then: Form


class Fork(NamedTuple):
    at: At
    branches: tuple[Form, ...]


Pattern = Variable | Same | Shape
Action = Receive | Send | Store | Wait | Copies | Fork
Form = Plain | Apply | Either | Compare | If | Match | Fresh | Lookup | Event | Action
