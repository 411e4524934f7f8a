"""Relates a query with `!` to finite ones, which need neither the laws of `!` nor the replay that takes steps late."""

from dataclasses import replace
from time import monotonic

from tests.support.replaying import confirm
from twintrace.analysis.copies import TooManyCopiesError, bounded
from twintrace.concrete.semantics.threads import CopyNumber
from twintrace.model.processes import children


def is_biprocess(problem):
    """Whether the sides differ only in their terms, and in the order of their threads."""

    def outline(process):
        return type(process).__name__, sorted(map(outline, children(process)))

    return outline(problem.query.left) == outline(problem.query.right)


def survives_more_copies(problem, attack, seconds, copies=None):
    """Whether `attack`, with so many copies on its side, is one against enough on the other. None if time ran out.

    By default it gets the copies that it used. Enough is more than the steps of the run that is left unmatched, which
    may be a longer one than that of `attack`.
    """
    query, deadline = problem.query, monotonic() + seconds
    lead, other = (query.left, query.right) if attack.side == "left" else (query.right, query.left)
    copies = copies or _copies_used(attack)
    spare = copies + 1  # A false attack mostly fails at once.
    try:
        while True:
            finite = replace(query, kind="trace_incl", left=bounded(lead, {}, copies), right=bounded(other, {}, spare))
            if not (found := confirm(replace(problem, query=finite), attack.trace, deadline)):
                return False
            if spare > (steps := len(found.trace) + len(found.silent)):
                return True
            spare = steps + 1
    except (TimeoutError, TooManyCopiesError):
        return None


def _copies_used(attack):
    actors = [*attack.events, *(event.receiver for event in attack.events if event.receiver)]
    actors += [actor for step in attack.silent for actor in getattr(step, "parties", ())]
    return max([part for actor in actors for part in actor.place if isinstance(part, CopyNumber)], default=1)
