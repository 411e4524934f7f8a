"""A guess at which threads of a query's two sides are partners. Nothing in it is trusted."""

from collections.abc import Mapping
from typing import NamedTuple

from twintrace.model.processes import Choice, Parallel
from twintrace.model.queries import Side


class Slot(NamedTuple):
    """Partners run in one slot, which has channels of its own. Under a `+`, the attacker asks for it by its `pick`."""

    number: int
    pick: int = 0


class Exit(NamedTuple):
    """The branch at `position` of `fork`, for a thread that gets there in `slot`."""

    side: Side
    slot: Slot
    fork: Parallel | Choice | None
    position: int


Guess = Mapping[Exit, Slot | None]
"""The slot in which each branch goes on, or None to drop it. A branch that is not listed stays in its slot."""

OUTSIDE = Slot(0)


def entrance(side: Side) -> Exit:
    """Stands for a whole side."""
    return Exit(side, OUTSIDE, None, 0)
