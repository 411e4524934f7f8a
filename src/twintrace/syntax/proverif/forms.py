"""*Forms*: terms and processes with their identifiers resolved, before macros are expanded.

ProVerif allows `if`, `let`, `new`, `get`, `insert`, events and calls in both terms and processes, so one type serves
for both. A process is a form whose value is ignored. The process `0` is the failing term, as a missing `else` is.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from twintrace.model.destructors import FAILING
from twintrace.model.errors import InputError
from twintrace.model.processes import Table
from twintrace.model.terms import Kind, Symbol, Term
from twintrace.syntax.source import Site

TRUE = Symbol("true", 0, Kind.CONSTRUCTOR)()
FALSE = Symbol("false", 0, Kind.CONSTRUCTOR)()
EMPTY = Symbol("()", 0, Kind.CONSTRUCTOR)()
# This term always fails, since the only rule of its destructor is for `true`.
FAIL = FAILING(FALSE)
CHOICE = Symbol("choice", 2, Kind.CONSTRUCTOR)  # occurs only in a biprocess, and in neither of its projections


class At(NamedTuple):
    """Where a form is written. `place` is its line and column, or None in a library."""

    site: Site
    place: tuple[int, int] | None


@dataclass(frozen=True, slots=True, eq=False)
class Definition:
    """A `letfun` or a process macro. `or_fail` says for each parameter whether it is marked `or fail`."""

    name: str
    parameters: tuple[Term, ...]
    or_fail: tuple[bool, ...]
    body: Form
    is_process: bool
    choice: Site | None  # the first `choice` in its body, or in a definition that it calls
    has_barrier: bool = False  # whether there is a `sync` in its body, or in a macro that it calls
    refusal: InputError | None = None  # that of the first `Refused` in its body, or in a definition that it calls


class SplitDestructor(NamedTuple):
    """A destructor whose rules may accept `fail` as an argument, at the positions `or_fail`.

    In twintrace a destructor fails if an argument does, so this one is split into several. `symbols` maps each set of
    failing positions for which some rule gives a result to a destructor that takes the remaining arguments.
    """

    arity: int
    or_fail: tuple[int, ...]
    symbols: dict[frozenset[int], Symbol]


class Variable(NamedTuple):
    variable: Term


class Equal(NamedTuple):
    """The pattern `=M`."""

    value: Form


class Parts(NamedTuple):
    """A pattern that takes a tuple apart or, if it has `projections`, a data constructor."""

    parts: tuple[Pattern, ...]
    projections: tuple[Symbol, ...] = ()


class Plain(NamedTuple):
    """A term of symbols and variables only, which is evaluated without any step of the process."""

    at: At
    term: Term


class Apply(NamedTuple):
    at: At
    head: Symbol | SplitDestructor | Definition
    arguments: tuple[Form, ...]
    prefix: str = ""  # what the call of a macro puts before the tags of its barriers


class Choice(NamedTuple):
    at: At
    left: Form
    right: Form


class Compare(NamedTuple):
    at: At
    left: Form
    right: Form
    negated: bool


class Order(NamedTuple):
    """`larger >= smaller`, or with `is_strict`, `larger > smaller`. It fails unless both are numbers."""

    at: At
    larger: Form
    smaller: Form
    is_strict: bool


class IsNumber(NamedTuple):
    """`is_nat(value)`."""

    at: At
    value: Form


class If(NamedTuple):
    at: At
    condition: Form
    then: Form
    otherwise: Form
    is_connective: bool = False  # It stands for `&&` or `||`, whose operands ProVerif always evaluates.


class Let(NamedTuple):
    at: At
    pattern: Pattern
    value: Form
    then: Form
    otherwise: Form
    in_term: bool


class New(NamedTuple):
    at: At
    variable: Term
    then: Form


class Get(NamedTuple):
    at: At
    table: Table
    pattern: Pattern
    condition: Form
    then: Form
    otherwise: Form
    is_precise: bool = False


class Event(NamedTuple):
    """It only evaluates its arguments, unless `claims/` has given it a `channel`. Its one argument is sent on that."""

    at: At
    arguments: tuple[Form, ...]
    then: Form
    name: str = ""
    channel: Term | None = None


class Refused(NamedTuple):
    """A construct that twintrace does not have. It is an error only if the main process uses it."""

    at: At
    error: InputError


class Input(NamedTuple):
    at: At
    channel: Form
    pattern: Pattern
    then: Form
    is_precise: bool = False


class Output(NamedTuple):
    at: At
    channel: Form
    message: Form
    then: Form


class Insert(NamedTuple):
    at: At
    table: Table
    row: Form
    then: Form


class Phase(NamedTuple):
    at: At
    phase: int
    then: Form


class Sync(NamedTuple):
    """A barrier. If none is written, its `tag` is one that no other `sync` in the text has."""

    at: At
    level: int
    tag: str
    then: Form


class Replicate(NamedTuple):
    at: At
    then: Form


class Parallel(NamedTuple):
    at: At
    branches: tuple[Form, ...]


Pattern = Variable | Equal | Parts
Action = Input | Output | Phase | Sync | Replicate | Parallel
Form = Plain | Apply | Choice | Compare | Order | IsNumber | If | Let | New | Get | Insert | Event | Refused | Action
