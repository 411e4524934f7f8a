"""The evidence for an attack, in a form that the kernel can check without searching for it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from twintrace.model.queries import Side
from twintrace.model.terms import Term
from twintrace.model.traces import Distinguisher, Trace

VisibleKind = Literal["in", "out", "eavesdrop", "phase"]
SilentKind = Literal["communicate", "choose", "insert", "get"]


class Step(NamedTuple):
    """One step of a run. A step of a visible kind performs the next action of the trace.

    `threads` holds positions, from 0, in the list of the run's waiting threads. That list is in the order of the
    model's text: after a step, a thread is replaced in the list by the threads that it becomes. A communication,
    eavesdropped or not, names the sender and then the receiver. The start of a phase names no thread.

    `option` counts from 0. It is the branch that a `+` takes, or the row that a `get` takes, among the distinct rows of
    all tables in the order of their insertion. It is None for a `get` that takes its `else`, and for any other step.
    """

    kind: VisibleKind | SilentKind
    threads: tuple[int, ...] = ()
    option: int | None = None


@dataclass(frozen=True, slots=True)
class Witness:
    """The `steps` by which `side` runs `trace`, and why no run of the other side matches that run.

    Each run of the other side that performs the trace must differ from this one on one of the `tests`. `channels` holds
    recipes for channels that the attacker learns. In the private semantics, threads cannot communicate internally on
    those channels.
    """

    side: Side
    trace: Trace
    steps: tuple[Step, ...]
    tests: tuple[Distinguisher, ...] = ()
    channels: tuple[Term, ...] = ()
