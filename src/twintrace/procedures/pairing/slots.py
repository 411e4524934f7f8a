"""Gives each pair of partners a slot, and then pairs the threads into which those two fork."""

from collections.abc import Iterator
from itertools import count

from twintrace.clock import check_deadline, tick
from twintrace.model.pairing import OUTSIDE, Exit, Guess, Slot
from twintrace.model.queries import Query, Side
from twintrace.procedures.pairing.forks import Forks, Thread
from twintrace.procedures.pairing.matching import Matcher


def assign_slots(forks: Forks, query: Query, outer: Matcher, below: Matcher) -> Guess | None:
    """Guess a pairing. `outer` matches the threads that the sides start with, and `below` those of later forks.

    The result is None if a thread gets no partner. Threads on the right of a `trace_incl` need none.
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
    """The `Exit` by which `thread` leaves the innermost fork on its route. An exit is one branch of a fork, in a slot.

    Each outer fork on the route leads to a new slot, which is added to `guess`. The copies of a fork are one shared
    node, so only the slot can tell their exits apart.
    """
    for fork, position in thread.route[:-1]:
        tick()
        exit_ = Exit(side, slot, fork, position)
        slot = guess[exit_] = guess.get(exit_) or Slot(next(numbers))
    return Exit(side, slot, *thread.route[-1])
