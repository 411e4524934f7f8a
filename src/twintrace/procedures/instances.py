"""Series of instances: smaller versions of a query. An attack on one is a candidate attack on the query."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from twintrace.analysis.copies import (
    TooManyCopiesError,
    bounded,
    has_added_replication,
    inner_replications,
    most_copies,
    outer_replications,
    trimmed,
    with_copies,
)
from twintrace.kernel.goals import Goal
from twintrace.model.processes import Process, Replicate
from twintrace.model.queries import Problem, Query, Side, opposite

_BOUNDS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_SPARE_COPIES = (0, 1, 2, 3)
_FEW_SESSIONS = (2, 3)
_SESSIONS_OF_ONE = (2, 3, 4)


class Instance(NamedTuple):
    """A smaller version of a query. If `swapped` is true, the left side of `goal` comes from the query's right side.

    `copies` is N if `goal` is the query that `--copies N` would ask. A proof of `goal` shows that any number of copies
    match each run of the sides in `covers`, if that run has at most the given number of copies for each `!`.
    """

    goal: Goal
    swapped: bool = False
    copies: int | None = None
    covers: tuple[tuple[Side, int], ...] = ()


def _asking(problem: Problem, query: Query) -> Goal:
    return Goal(replace(problem, query=query))


def uniform(goal: Goal) -> Iterator[Instance]:
    """Instances in which every `!` has the same number of copies, for growing numbers.

    If the query is a trace inclusion with no `!` on the left, a proof of such an instance also proves the query.
    """
    query = goal.problem.query
    as_the_option_asks = not has_added_replication(query)
    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            instance = goal.with_right_bounded(copies) or _asking(goal.problem, with_copies(query, copies))
            covers = tuple([(side, copies) for side in query.attacking_sides])
            yield Instance(instance, copies=copies, covers=covers) if as_the_option_asks else Instance(instance)


def lopsided(goal: Goal) -> Iterator[Instance]:
    """Instances that each ask one inclusion, and give enough copies to the side that has to match the other.

    The attacker then cannot tell the sides apart just by counting their copies. A proof of an instance is a proof
    against any number of copies on the matching side, since the others need not start.
    """
    from twintrace.procedures.pairing.pairings import condensed

    query = condensed(goal).problem.query
    # A number of copies means something else once the laws of `!` have been applied, or for a `!` that nobody wrote.
    is_as_written = query is goal.original.query and not has_added_replication(query)
    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            for side, lead, other, is_full in _inclusions(query, copies):
                inclusion = _asking(goal.problem, replace(query, kind="trace_incl", left=lead, right=other))
                covers = ((side, copies),) if is_full and is_as_written else ()
                yield Instance(inclusion, swapped=side == "right", covers=covers)


def _inclusions(query: Query, copies: int) -> Iterator[tuple[Side, Process, Process, bool]]:
    """An attacking side, its bounded process, that of the other side, and whether each `!` of the first has `copies`.

    The cheapest come first. Most attacks on unlinkability link a few sessions of one identity, so the first instance
    has a single copy of each `!` that holds another. If only one side nests its `!`s, the next give the other side just
    as many sessions as the attacking side has, which is enough if it can answer session for session.
    """
    sides = [(side, query.process(side), query.process(opposite(side))) for side in query.attacking_sides]
    outer = {process: dict.fromkeys(outer_replications(process), 1) for process in (query.left, query.right)}
    for side, lead, other in sides:
        if outer[lead] and copies in _SESSIONS_OF_ONE:
            yield side, bounded(lead, outer[lead], copies), bounded(other, outer[other], copies), False
    for side, lead, other in sides:
        if outer[other] and not outer[lead]:
            inner = dict.fromkeys(inner_replications(other), 1)
            yield side, bounded(lead, {}, copies), bounded(other, inner, copies), True
    for side, lead, other in sides:
        if outer[lead] and not outer[other]:
            yield side, bounded(lead, {}, copies), bounded(other, {}, copies * copies), True
    for side, lead, other in sides:
        yield side, bounded(lead, {}, copies), bounded(other, {}, 2 * copies + 1), True


def guided(problem: Problem, used: Mapping[Replicate, int]) -> Iterator[Instance]:
    """Instances that give each `!` as many copies as a derivation of `bad` has `used`, and then a few more."""
    query = problem.query
    with suppress(TooManyCopiesError):
        for spare in _SPARE_COPIES:
            copies = {node: count + spare for node, count in used.items()}
            left, right = bounded(query.left, copies, spare), bounded(query.right, copies, spare)
            yield Instance(_asking(problem, replace(query, left=left, right=right)))


def fewer_sessions(problem: Problem) -> Iterator[Instance]:
    """Instances of a finite query that keep only two or three copies of each role. Most attacks need no more."""
    query = problem.query
    for copies in _FEW_SESSIONS:
        if copies < most_copies(query.left, query.right):
            left, right = trimmed(query.left, copies), trimmed(query.right, copies)
            yield Instance(_asking(problem, replace(query, left=left, right=right)))
