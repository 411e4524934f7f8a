"""Traces of recipes, and attacks that have been replayed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from twintrace.model.processes import Origin
from twintrace.model.queries import Side
from twintrace.model.terms import Kind, Symbol, Term
from twintrace.model.typed import type_of_message


@dataclass(frozen=True, slots=True)
class Action:
    """A visible action, whose `channel` is given by a recipe.

    Only an input has a `recipe` for its message. Only the start of a phase has a `phase`, and it has no channel.
    """

    kind: Literal["in", "out", "eavesdrop", "phase"]
    channel: Term
    recipe: Term | None = None
    phase: int | None = None

    @property
    def is_heard(self) -> bool:
        """Whether this action gives the attacker a message, which then gets the next handle."""
        return self.kind in ("out", "eavesdrop")

    @property
    def type(self) -> str | None:
        """The type of an input's message, if the attacker respects types and does not just forward a message."""
        return type_of_message(self.recipe) if self.recipe else None


Trace = tuple[Action, ...]

NO_CHANNEL = Symbol("", 0, Kind.NAME)()
NO_MESSAGE = NO_CHANNEL


def recipes_of(actions: Iterable[Action]) -> list[Term]:
    """The channel and the recipe of each action, in order."""
    return [recipe for action in actions if not action.phase for recipe in (action.channel, action.recipe) if recipe]


def phase_action(number: int) -> Action:
    """The action by which the attacker moves on to phase `number`, passing through the earlier phases."""
    return Action("phase", NO_CHANNEL, phase=number)


Place = tuple[int, ...]
"""Identifies a thread by its number, from 1, under each fork above it. A thread that does not fork keeps its place."""


@dataclass(frozen=True, slots=True)
class Actor:
    """A thread that takes part in a step: its label, and where its `in`, `out`, `insert` or `get` is written."""

    thread: str
    origin: Origin
    place: Place = field(repr=False)


@dataclass(frozen=True, slots=True)
class Event:
    """How one run performs an action: which `in` or `out` of the model does it, on which message.

    `thread` is a label that tells the copies of a role apart. Only a message on which the attacker eavesdrops has a
    `receiver`. The start of a phase involves no thread, so its event is `PHASE_EVENT`, with line 0 and an empty
    message.
    """

    origin: Origin
    message: Term
    thread: str = ""
    place: Place = field(default=(), repr=False)
    receiver: Actor | None = None


PHASE_EVENT = Event(Origin(0, 0), NO_MESSAGE)


@dataclass(frozen=True, slots=True)
class Handover:
    """An internal communication, which the attacker does not see. `after` counts the visible actions before it."""

    after: int
    sender: Actor
    receiver: Actor
    channel: Term
    message: Term

    @property
    def parties(self) -> tuple[Actor, ...]:
        return self.sender, self.receiver


@dataclass(frozen=True, slots=True)
class Chosen:
    """A silent step in which `thread` takes branch number `branch`, counting from 1, of the `+` at `origin`.

    `after` counts the visible actions before this step.
    """

    after: int
    thread: str
    origin: Origin
    branch: int


@dataclass(frozen=True, slots=True)
class TableStep:
    """An `insert` or a `get`. `after` counts the visible actions before it.

    A `get` takes the `row` that `inserter` has inserted. If both are None, it takes its `else` branch.
    """

    after: int
    kind: Literal["insert", "get"]
    actor: Actor
    table: str
    row: Term | None
    inserter: Actor | None = None

    @property
    def parties(self) -> tuple[Actor, ...]:
        return (self.inserter, self.actor) if self.inserter else (self.actor,)


@dataclass(frozen=True, slots=True)
class Occurrence:
    """An `event` of the model happens. `after` counts the visible actions before it."""

    after: int
    actor: Actor
    event: Term

    @property
    def parties(self) -> tuple[Actor, ...]:
        return (self.actor,)


SilentStep = Handover | Chosen | TableStep | Occurrence


@dataclass(frozen=True, slots=True)
class Computed:
    """After that many visible actions, the attacker can compute `message` by `recipe`."""

    after: int
    message: Term
    recipe: Term


@dataclass(frozen=True, slots=True)
class Violation:
    """What makes a run an attack on secrecy, reachability or a correspondence.

    The query's premise holds by the `events` and by what the attacker has `computed`. `missing` has the events of
    the conclusion that have not happened by then. Each variable that is left in them stands for any message.

    If each instance of the premise has a witness, but they cannot each have their own, `events` holds those of all the
    instances, and `shared` the witnesses that are too few for them.
    """

    events: tuple[Occurrence, ...]
    computed: tuple[Computed, ...]
    missing: tuple[Term, ...] = ()
    shared: tuple[Occurrence, ...] = ()


@dataclass(frozen=True, slots=True)
class Distinguisher:
    """A test that passes only in the frame of `side`.

    The test is that `recipe` equals `other` or, if `other` is None, that `recipe` does not fail.
    """

    side: Side
    recipe: Term
    other: Term | None = None


class Skeleton(NamedTuple):
    """What a thread waits to do, and in which phase. `channel` is None if it is private."""

    kind: Literal["in", "out"]
    channel: Term | None
    phase: int = 0


class Waiting(NamedTuple):
    origin: Origin
    skeleton: Skeleton


@dataclass(frozen=True, slots=True)
class Unmatched:
    """Why a matching of threads fails at a step of an attack by session.

    `step` holds the `in` or `out` that acts, or both for an internal communication, or nothing for the start of the
    run. In that step, `actor` turns into the threads `own`, while its `partner` turns into the threads `other`, whose
    skeletons differ. If `own` and `other` are both empty, the step is an internal communication that the partners
    cannot perform.
    """

    step: tuple[Origin, ...]
    actor: Origin | None = None
    partner: Origin | None = None
    own: tuple[Waiting, ...] = ()
    other: tuple[Waiting, ...] = ()


@dataclass(frozen=True, slots=True)
class Rival:
    """A run of the other process, and why it does not match the attacking run.

    `events` is the part of the trace that it can follow. At that point, either `test` tells the two frames apart, or
    `unmatched` tells their threads apart, or, if both are None, this run cannot perform the next action.
    """

    events: tuple[Event, ...]
    test: Distinguisher | None
    unmatched: Unmatched | None = None
    silent: tuple[SilentStep, ...] = ()


class Talk(NamedTuple):
    """An internal communication on a private channel. `after` counts the visible actions before it."""

    after: int
    sender: Origin
    receiver: Origin


@dataclass(frozen=True, slots=True)
class BySession:
    """What an attack by session has beside its trace. `talks` lists the internal communications of its run.

    `on_traces` says whether the trace, followed by the `further` actions, is also an attack on `trace_equiv` or
    `trace_incl`. It is None if a fixed amount of work did not settle that.
    """

    talks: tuple[Talk, ...]
    on_traces: bool | None
    further: Trace = ()


@dataclass(frozen=True, slots=True)
class Attack:
    """A run of `trace` on `side`, one event per action, that the other process cannot match.

    `rivals` holds one run of the other process per distinct reason, those that get furthest first.
    `silent` holds the steps of the run that the attacker does not see, in order.

    An attack on secrecy, reachability or a correspondence is a run of the only process, which counts as the left one.
    It has a `violation`, and no rivals.
    """

    side: Side
    trace: Trace
    events: tuple[Event, ...]
    rivals: tuple[Rival, ...]
    by_session: BySession | None = None
    silent: tuple[SilentStep, ...] = ()
    violation: Violation | None = None
