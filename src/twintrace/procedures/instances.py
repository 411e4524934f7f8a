"""Series of smaller versions of a query. Their attacks are candidates for its own."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from twintrace.analysis.copies import (
    TooManyCopiesError,
    bounded,
    has_added_replication,
    most_copies,
    trimmed,
    with_copies,
)
from twintrace.kernel.goals import Goal
from twintrace.model.processes import Replicate
from twintrace.model.queries import Problem, Query

_BOUNDS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_SPARE_COPIES = (0, 1, 2, 3)
_FEW_SESSIONS = (2, 3)


class Instance(NamedTuple):
    """`copies` is set if `goal` is what that option would ask. If `swapped`, its left side is the query's right."""

    goal: Goal
    swapped: bool = False
    copies: int | None = None


def _asking(problem: Problem, query: Query) -> Goal:
    return Goal(replace(problem, query=query))


def uniform(goal: Goal) -> Iterator[Instance]:
    """As many copies for each `!`. For some inclusions, a proof of such an instance is one of the query."""
    query = goal.problem.query
    as_the_option_asks = not has_added_replication(query)
    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            instance = goal.with_right_bounded(copies) or _asking(goal.problem, with_copies(query, copies))
            yield Instance(instance, copies=copies if as_the_option_asks else None)


def lopsided(goal: Goal) -> Iterator[Instance]:
    """Each inclusion, with copies to spare on the side that answers, so that merely counting them shows nothing."""
    from twintrace.procedures.pairing.pairings import condensed

    query = condensed(goal).problem.query
    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            for side in query.attacking_sides:
                lead, other = (query.left, query.right) if side == "left" else (query.right, query.left)
                left, right = bounded(lead, {}, copies), bounded(other, {}, 2 * copies + 1)
                inclusion = replace(query, kind="trace_incl", left=left, right=right)
                yield Instance(_asking(goal.problem, inclusion), swapped=side == "right")


def guided(problem: Problem, used: Mapping[Replicate, int]) -> Iterator[Instance]:
    """The copies of each `!` that a derivation of `bad` has `used`, and then a few more of each."""
    query = problem.query
    with suppress(TooManyCopiesError):
        for spare in _SPARE_COPIES:
            copies = {node: count + spare for node, count in used.items()}
            left, right = bounded(query.left, copies, spare), bounded(query.right, copies, spare)
            yield Instance(_asking(problem, replace(query, left=left, right=right)))


def fewer_sessions(problem: Problem) -> Iterator[Instance]:
    """For a finite query: most attacks need only two copies of a role, or three."""
    query = problem.query
    for copies in _FEW_SESSIONS:
        if copies < most_copies(query.left, query.right):
            left, right = trimmed(query.left, copies), trimmed(query.right, copies)
            yield Instance(_asking(problem, replace(query, left=left, right=right)))
