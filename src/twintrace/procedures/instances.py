"""Series of instances: smaller versions of a query. An attack on one is a candidate attack on the query."""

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
from twintrace.model.queries import Problem, Query, Side, opposite

_BOUNDS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_SPARE_COPIES = (0, 1, 2, 3)
_FEW_SESSIONS = (2, 3)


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
    """Instances that each ask one inclusion, and give more copies to the side that has to match the other.

    The attacker then cannot tell the sides apart just by counting their copies. The kernel bounds the matching side,
    so that a proof of an instance is a proof against any number of copies there.
    """
    from twintrace.procedures.pairing.pairings import condensed

    query = condensed(goal).problem.query
    # A number of copies means something else once the laws of `!` have been applied, or for a `!` that nobody wrote.
    is_as_written = query is goal.original.query and not has_added_replication(query)
    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            for side in query.attacking_sides:
                lead, other = bounded(query.process(side), {}, copies), query.process(opposite(side))
                inclusion = _asking(goal.problem, replace(query, kind="trace_incl", left=lead, right=other))
                instance = inclusion.with_right_bounded(2 * copies + 1)
                assert instance
                yield Instance(instance, swapped=side == "right", covers=((side, copies),) * is_as_written)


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
