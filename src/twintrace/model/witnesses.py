"""The evidence for an attack, in a form that the kernel can check without searching for it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from twintrace.model.queries import Side
from twintrace.model.terms import Term
from twintrace.model.traces import Distinguisher, Trace

VisibleKind = Literal["in", "out", "eavesdrop", "phase"]
SilentKind = Literal["communicate", "choose", "insert", "get", "event", "copy"]


class Step(NamedTuple):
    """One step of a run. A step of a visible kind performs the next action of the trace.

    `threads` holds positions, from 0, in the list of the run's waiting threads. That list is in the order of the
    model's text: after a step, a thread is replaced in the list by the threads that it becomes. A communication,
    eavesdropped or not, names the sender and then the receiver. The start of a phase names no thread. A `!` stays in
    the list, after each `copy` of it.

    `option` counts from 0. It is the branch that a `+` takes, or the row that a `get` takes, among the distinct rows of
    all tables in the order of their insertion. It is None for a `get` that takes its `else`, and for any other step.
    """

    kind: VisibleKind | SilentKind
    threads: tuple[int, ...] = ()
    option: int | None = None


class PremiseWitness(NamedTuple):
    """Where premise `number` of a claim, counting from 0, holds in a run.

    Each of its `facts` has a time, which is twice the number of a step, and a recipe if it is a `Knows`.
    """

    number: int
    facts: tuple[tuple[int, Term | None], ...]


@dataclass(frozen=True, slots=True)
class Witness:
    """The `steps` by which `side` runs `trace`, and why no run of the other side matches that run.

    Each run of the other side that performs the trace must differ from this one on one of the `tests`. `channels` holds
    recipes for channels that the attacker learns. In the private semantics, threads cannot communicate internally on
    those channels.

    An attack on a claim has no other side. It has `premises` for which the conclusion cannot hold all together.
    """

    side: Side
    trace: Trace
    steps: tuple[Step, ...]
    tests: tuple[Distinguisher, ...] = ()
    channels: tuple[Term, ...] = ()
    premises: tuple[PremiseWitness, ...] = ()
