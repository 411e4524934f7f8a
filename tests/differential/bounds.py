"""Relates a query with `!` to finite ones, which need neither the laws of `!` nor the replay that takes steps late."""

from dataclasses import replace
from time import monotonic

from twintrace.concrete.replay import confirm
from twintrace.concrete.threads import CopyNumber
from twintrace.model.copies import TooManyCopiesError, bounded
from twintrace.model.processes import children


def is_biprocess(problem):
    """Whether the sides differ only in their terms, and in the order of their threads."""

    def outline(process):
        return type(process).__name__, sorted(map(outline, children(process)))

    return outline(problem.query.left) == outline(problem.query.right)


def survives_more_copies(problem, attack, seconds, copies=None):
    """Whether `attack`, with so many copies on its side, is one against enough on the other. None if time ran out.

    By default it gets the copies that it used. Enough is one for each step of its run, and one more.
    """
    query, deadline = problem.query, monotonic() + seconds
    lead, other = (query.left, query.right) if attack.side == "left" else (query.right, query.left)
    copies = copies or _copies_used(attack)
    enough = len(attack.trace) + len(attack.silent) + 1
    try:
        for spare in sorted({min(copies + 1, enough), enough}):  # a false attack mostly fails at once
            finite = replace(query, kind="trace_incl", left=bounded(lead, {}, copies), right=bounded(other, {}, spare))
            if not confirm(replace(problem, query=finite), attack.trace, deadline):
                return False
    except (TimeoutError, TooManyCopiesError):
        return None
    return True


def _copies_used(attack):
    actors = [*attack.events, *(event.receiver for event in attack.events if event.receiver)]
    actors += [actor for step in attack.silent for actor in getattr(step, "parties", ())]
    return max([part for actor in actors for part in actor.place if isinstance(part, CopyNumber)], default=1)
