"""Secrecy, reachability and correspondences: properties of each single run of one process.

An event is an output on the channel `EVENTS`, whose message is a private symbol applied to the event's arguments. No
rule takes that message apart, so it is of no more use to the attacker than a name of its own. As with any output, the
attacker decides when it happens, and a thread whose event has a failing argument stops.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, assert_never

from twintrace.model.processes import Output, Process
from twintrace.model.terms import Kind, Symbol, Term

EVENTS = Symbol("event~", 0, Kind.NAME)()

_DECLARED, _ADDED = -1, -2  # The `number` of an event's symbol.


def event_symbol(name: str, arity: int, is_added: bool = False) -> Symbol:
    """The symbol of an event. A reader adds events of its own, such as one for each binding of x in `secret x`."""
    return Symbol(name, arity, Kind.CONSTRUCTOR, True, _ADDED if is_added else _DECLARED)


def is_event(symbol: Symbol) -> bool:
    return symbol.kind is Kind.CONSTRUCTOR and symbol.number in (_DECLARED, _ADDED)


def is_added_event(symbol: Symbol) -> bool:
    return is_event(symbol) and symbol.number == _ADDED


def is_event_step(process: Process) -> bool:
    return isinstance(process, Output) and process.channel is EVENTS


@dataclass(frozen=True, slots=True)
class Knows:
    """`attacker(message)`: it holds at each step from which on the attacker can compute `message`, up to `phase`.

    `time` is the variable of an `@`, which names such a step.
    """

    message: Term
    phase: int
    time: Term | None = None


@dataclass(frozen=True, slots=True)
class Happens:
    """`event(event)`: it holds at the step of each occurrence. `injective` matters only in a conclusion."""

    event: Term
    injective: bool = False
    time: Term | None = None


@dataclass(frozen=True, slots=True)
class Compares:
    """A relation between two messages, between two numbers, or if `on_times` between two variables of `@`s."""

    left: Term
    relation: Literal["=", "<>", "<", "<="]
    right: Term
    on_times: bool = False


@dataclass(frozen=True, slots=True)
class Nested:
    """`witness ==> then` in a conclusion: the event happens, and `then` holds by the step of that occurrence."""

    witness: Happens
    then: Formula


@dataclass(frozen=True, slots=True)
class AllOf:
    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class AnyOf:
    parts: tuple[Formula, ...]


Formula = Knows | Happens | Compares | Nested | AllOf | AnyOf
Premise = tuple[Knows | Happens, ...]
FALSE = AnyOf(())


@dataclass(frozen=True, slots=True, eq=False)
class Property:
    """In every run, whenever all the facts of one of the `premises` hold, `conclusion` holds by the latest of them.

    The variables of a premise are universal, and those found only in `conclusion` are existential. Terms have no
    destructor. Secrecy and reachability have the conclusion `FALSE`. For each injective event of `conclusion` on its
    own, witnesses can be chosen so that no two ways to pick the `injective` events of the premise share an occurrence.
    If the premise marks none so, all its events count as marked.

    Only the runs that satisfy the `restrictions` count.
    """

    premises: tuple[Premise, ...]
    conclusion: Formula = FALSE
    restrictions: tuple[Property, ...] = ()


def atoms(formula: Formula) -> Iterator[Knows | Happens | Compares]:
    """The facts and comparisons of `formula`, at any depth, in the order written."""
    match formula:
        case Knows() | Happens() | Compares():
            yield formula
        case Nested():
            yield formula.witness
            yield from atoms(formula.then)
        case AllOf() | AnyOf():
            for part in formula.parts:
                yield from atoms(part)
        case _:
            assert_never(formula)


def terms_of(atom: Knows | Happens | Compares) -> list[Term]:
    """The terms of a fact or a comparison, with the variable of its `@`."""
    if isinstance(atom, Compares):
        return [atom.left, atom.right]
    term = atom.message if isinstance(atom, Knows) else atom.event
    return [term, atom.time] if atom.time else [term]
