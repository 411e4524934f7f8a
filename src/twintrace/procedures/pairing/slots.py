"""Gives each pair of threads a slot. The forks at which they end are paired in turn."""

from collections.abc import Iterator
from itertools import count

from twintrace.clock import check_deadline, tick
from twintrace.model.pairing import OUTSIDE, Exit, Guess, Slot
from twintrace.model.queries import Query, Side
from twintrace.procedures.pairing.forks import Forks, Thread
from twintrace.procedures.pairing.matching import Matcher


def assign_slots(forks: Forks, query: Query, outer: Matcher, below: Matcher) -> Guess | None:
    """`outer` matches the threads that the sides start with, and `below` those of later forks.

    None if a thread has no partner. Those on the right of a `trace_incl` need none.
    """
    guess: dict[Exit, Slot | None] = {}
    numbers = count(OUTSIDE.number + 1)
    stack = [(OUTSIDE, forks.threads_of_side(query.left), forks.threads_of_side(query.right))]
    while stack:
        check_deadline()
        slot, lefts, rights = stack.pop()
        partners = (outer if slot == OUTSIDE else below)(lefts, rights) if lefts else {}
        if len(partners) < len(lefts) or (len(partners) < len(rights) and query.kind != "trace_incl"):
            return None
        inner: dict[Thread, Slot] = {}
        for pick, left in enumerate(lefts):
            tick()
            inner[left] = inner[partners[left]] = Slot(next(numbers), pick)
            stack.append((inner[left], forks.threads_below(left.process), forks.threads_below(partners[left].process)))
        for thread in lefts:
            guess[_exit(guess, "left", slot, thread, numbers)] = inner[thread]
        for thread in rights:
            guess[_exit(guess, "right", slot, thread, numbers)] = inner.get(thread)
    return guess


def _exit(guess: dict[Exit, Slot | None], side: Side, slot: Slot, thread: Thread, numbers: Iterator[int]) -> Exit:
    """The last on the way to `thread`. The others lead to slots of their own, since copies of a fork are one node."""
    for fork, position in thread.route[:-1]:
        tick()
        way = Exit(side, slot, fork, position)
        slot = guess[way] = guess.get(way) or Slot(next(numbers))
    return Exit(side, slot, *thread.route[-1])
