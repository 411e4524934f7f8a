"""Traces of recipes, and attacks that have been replayed."""

from dataclasses import dataclass
from typing import Literal

from twintrace.model.processes import Origin
from twintrace.model.queries import Side
from twintrace.model.terms import Term


@dataclass(frozen=True, slots=True)
class Action:
    """A visible action. `channel` is a recipe. Only `in` has a `recipe`; the others take the next handle."""

    kind: Literal["in", "out", "eavesdrop"]
    channel: Term
    recipe: Term | None = None


Trace = tuple[Action, ...]


@dataclass(frozen=True, slots=True)
class Event:
    """How one run performs an action: which `in` or `out` of the model does it, on which message."""

    origin: Origin
    message: Term


@dataclass(frozen=True, slots=True)
class Distinguisher:
    """A test that passes in the frame of `side` only: `recipe` equals `other`, or, with no `other`, does not fail."""

    side: Side
    recipe: Term
    other: Term | None = None


@dataclass(frozen=True, slots=True)
class Rival:
    """A run of the other process, and why it is no match.

    `events` is as much of the trace as it follows. Then `test` tells its frame from the attacking run's frame at that
    point, or, with no `test`, it cannot do the next action.
    """

    events: tuple[Event, ...]
    test: Distinguisher | None


@dataclass(frozen=True, slots=True)
class Attack:
    """A run of `trace` on `side`, one event per action, that the other process cannot match.

    `rivals` is never empty. It holds one run of the other process per distinct reason, those that get furthest first.
    """

    side: Side
    trace: Trace
    events: tuple[Event, ...]
    rivals: tuple[Rival, ...]
