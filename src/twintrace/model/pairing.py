"""A guess at which threads of a query's two sides are partners. Nothing in it is trusted."""

from collections.abc import Mapping
from typing import NamedTuple

from twintrace.model.processes import Choice, Parallel
from twintrace.model.queries import Side


class Slot(NamedTuple):
    """A set of public channels that only one left thread and its right partner use.

    If the threads are branches of a `+`, the attacker selects them by sending the constant numbered `pick`.
    """

    number: int
    pick: int = 0


class Exit(NamedTuple):
    """A way out of a fork: the branch at `position` of `fork`, as reached by a thread of `side` that runs in `slot`."""

    side: Side
    slot: Slot
    fork: Parallel | Choice | None
    position: int


Guess = Mapping[Exit, Slot | None]
"""The slot in which each branch runs, or None to drop it. A branch that is not listed stays in the slot of its fork."""

OUTSIDE = Slot(0)


def entrance(side: Side) -> Exit:
    """The exit that stands for the whole process of `side`, before any fork."""
    return Exit(side, OUTSIDE, None, 0)
