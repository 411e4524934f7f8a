"""A slot is a pair of threads. The forks at which they end are paired in turn, so slots form a tree."""

from __future__ import annotations

from dataclasses import dataclass, field

from twintrace.engine.pairing.forks import Fork, Forks, Thread
from twintrace.engine.pairing.matching import Matcher
from twintrace.model.clock import check_deadline
from twintrace.model.processes import Parallel
from twintrace.model.queries import Side


@dataclass(slots=True)
class Slot:
    """`inner` lists the slots below this one. `forks` maps the positions of a fork to indices of `inner`."""

    inner: list[Slot] = field(default_factory=list)
    forks: dict[tuple[Side, Fork], dict[int, int]] = field(default_factory=dict)


def assign_slots(forks: Forks, left: Parallel, right: Parallel, match: Matcher, spare_right: bool) -> Slot | None:
    """The slot of the whole query, or None if a thread has no partner. With `spare_right`, the right's need none."""
    root = Slot()
    stack: list[tuple[Slot, list[Thread], list[Thread]]] = [
        (root, forks.threads_of(left, 0), forks.threads_of(right, 0))
    ]
    while stack:
        check_deadline()
        slot, lefts, rights = stack.pop()
        partners = match(lefts, rights) if lefts else {}
        if len(partners) < len(lefts) or (len(partners) < len(rights) and not spare_right):
            return None
        for thread in rights:
            slot.forks["right", thread.fork] = {}
        for index, thread in enumerate(lefts):
            partner = partners[thread]
            slot.forks.setdefault(("left", thread.fork), {})[thread.position] = index
            slot.forks["right", partner.fork][partner.position] = index
            slot.inner.append(Slot())
            stack.append((slot.inner[-1], forks.threads_below(thread.process), forks.threads_below(partner.process)))
    return root
