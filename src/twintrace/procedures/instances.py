"""Series of instances: smaller versions of a query. An attack on one is a candidate attack on the query."""

from collections.abc import Iterator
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
from twintrace.model.processes import Process
from twintrace.model.queries import SIDES, Problem, Query, Side, opposite

_BOUNDS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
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


def _inclusion(goal: Goal, lead: Process, other: Process) -> Goal:
    return _asking(goal.problem, replace(goal.problem.query, kind="trace_incl", left=lead, right=other))


def uniform(goal: Goal) -> Iterator[Instance]:
    """Instances in which every `!` has the same number of copies, for growing numbers.

    If the query is a trace inclusion with no `!` on the left, a proof of such an instance also proves the query. With
    nested `!`s these instances soon grow large, so each of the first few comes after those of `_one_identity`.
    """
    query = goal.problem.query
    as_the_option_asks = not has_added_replication(query)
    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            yield from _one_identity(goal, copies) if copies in _SESSIONS_OF_ONE else ()
            instance = goal.with_right_bounded(copies) or _asking(goal.problem, with_copies(query, copies))
            covers = tuple([(side, copies) for side in query.attacking_sides])
            yield Instance(instance, copies=copies, covers=covers) if as_the_option_asks else Instance(instance)


def of_one_process(goal: Goal) -> Iterator[Instance]:
    """Instances of a query with a claim, for growing numbers of copies. Each run of one is a run of the query.

    With nested `!`s, each of the first few comes after one that has a single copy of each `!` that holds another.
    """
    query = goal.problem.query
    outer = dict.fromkeys(outer_replications(query.left), 1)
    is_as_written = not has_added_replication(query)

    def instance(process: Process) -> Goal:
        return _asking(goal.problem, replace(query, left=process, right=process))

    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            if outer and copies in _SESSIONS_OF_ONE:
                yield Instance(instance(bounded(query.left, outer, copies)))
            whole = instance(bounded(query.left, {}, copies))
            yield Instance(whole, copies=copies, covers=(("left", copies),)) if is_as_written else Instance(whole)


def _one_identity(goal: Goal, copies: int) -> Iterator[Instance]:
    """Inclusions with one copy of each `!` that holds another. Most attacks link a few sessions of one identity."""
    query = goal.problem.query
    for side in query.attacking_sides:
        processes = query.process(side), query.process(opposite(side))
        if outer_replications(processes[0]):
            lead, other = [bounded(each, dict.fromkeys(outer_replications(each), 1), copies) for each in processes]
            yield Instance(_inclusion(goal, lead, other), swapped=side == "right")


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
            for side, other in _matching_sides(query, copies):
                inclusion = _inclusion(goal, bounded(query.process(side), {}, copies), other)
                yield Instance(inclusion, swapped=side == "right", covers=((side, copies),) if is_as_written else ())


def _matching_sides(query: Query, copies: int) -> Iterator[tuple[Side, Process]]:
    """Each attacking side, with bounded instances of the other side that may match it with `copies` copies.

    If only one side nests its `!`s, the first instances have just as many sessions as the attacking side. They are
    cheap, and are enough if the other side can answer session for session.
    """
    others = {side: query.process(opposite(side)) for side in query.attacking_sides}
    inner = {side: inner_replications(query.process(side)) for side in SIDES}
    for side, other in others.items():
        if inner[opposite(side)] and not inner[side]:
            yield side, bounded(other, dict.fromkeys(inner[opposite(side)], 1), copies)
    for side, other in others.items():
        if inner[side] and not inner[opposite(side)]:
            yield side, bounded(other, {}, copies * copies)
    for side, other in others.items():
        yield side, bounded(other, {}, 2 * copies + 1)


def fewer_sessions(problem: Problem) -> Iterator[Instance]:
    """Instances of a finite query that keep only two or three copies of each role. Most attacks need no more."""
    query = problem.query
    for copies in _FEW_SESSIONS:
        if copies < most_copies(query.left, query.right):
            left, right = trimmed(query.left, copies), trimmed(query.right, copies)
            yield Instance(_asking(problem, replace(query, left=left, right=right)))
