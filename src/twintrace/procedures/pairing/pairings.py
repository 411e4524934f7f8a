"""The paired versions of a query, the most promising first."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from twintrace.analysis.copies import outer_replications
from twintrace.analysis.shapes import Shapes
from twintrace.kernel.goals import Goal
from twintrace.model.limits import TooLargeError, allow_deep_recursion, remembering
from twintrace.model.processes import Get, Process, Replicate, children, nodes
from twintrace.model.queries import Problem
from twintrace.model.terms import subterms
from twintrace.procedures.pairing.balance import longest_chain, shortfall
from twintrace.procedures.pairing.guesses import guesses

_MOST_SPARE_REPLICATIONS = 8
_MOST_GROWTH = 10  # The laws of `!` may multiply the size of a query by at most this factor.
_SMALL = 200  # A query with fewer nodes than this may grow as much as one of this size.


class Pairing(NamedTuple):
    """`goal` is determinate. It was made from `aligned`, which is the query after the laws of `!`."""

    aligned: Problem
    goal: Goal


def pairings(goal: Goal) -> Iterator[Pairing]:
    """Yield the paired versions of `goal`. There are none if some thread that needs a partner cannot get one."""
    for aligned in _alignments(condensed(goal)):
        for guess in guesses(aligned.problem):
            yield Pairing(aligned.problem, aligned.paired(guess))


def pairings_with_lookups(goal: Goal) -> Iterator[Pairing]:
    """Like `pairings`, but each side looks up rows on its own, so only the inputs and outputs need partners."""
    with suppress(TooLargeError):
        for aligned in _alignments(condensed(goal)):
            alone = aligned.with_lookups()
            for guess in guesses(alone.problem):
                yield Pairing(alone.problem, alone.paired(guess))


def is_small_and_nested(goal: Goal) -> bool:
    """Whether a pairing with lookups is cheap to make, and some `!` holds another, as a tag holds its sessions."""
    query = goal.problem.query
    return _count(object, goal) <= 2 * _SMALL and any(map(outer_replications, (query.left, query.right)))


def has_more_rows_on_one_side(pairing: Pairing) -> bool:
    """Whether the rows of the two sides belong to `!`s of different depths, such as a tag's and a session's.

    `pairing` must be one with lookups.
    """
    query = pairing.aligned.query
    return _depths_of_rows(query.left) != _depths_of_rows(query.right)


def _depths_of_rows(process: Process) -> set[int]:
    from twintrace.kernel.lookups import NAME

    rows = [row.term for node in nodes(process) if isinstance(node, Get) for row in node.rows or ()]
    return {part.symbol.arity for part in subterms(*rows) if part.symbol.name == NAME}


def condensed(goal: Goal) -> Goal:
    """`goal` without the `!`s that the laws make redundant, if there are many of those. The traces are the same.

    A few are kept, since they may give a side the shape of the other. Many only make every clause and instance large.
    """
    before = _count(Replicate, goal) if goal.problem.query.is_unbounded else 0
    if before <= _MOST_SPARE_REPLICATIONS:
        return goal
    absorbed = goal.absorbed(spreading=False)
    return absorbed if before - _count(Replicate, absorbed) > _MOST_SPARE_REPLICATIONS else goal


def _count(kind: type, goal: Goal) -> int:
    """How many nodes of that `kind` the two sides have, where a shared node counts each time that it occurs."""
    allow_deep_recursion()

    @remembering
    def count_below(node: Process) -> int:
        return isinstance(node, kind) + sum([count_below(child) for child in children(node)])

    return count_below(goal.problem.query.left) + count_below(goal.problem.query.right)


def _alignments(goal: Goal) -> Iterator[Goal]:
    """Yield `goal`, and then its rewritings by the laws of `!`, which may make its two sides more alike.

    The least changed come first, and no pair of shapes comes twice. Unfolding nested `!`s multiplies the threads, so a
    rewriting that is far larger than `goal` is skipped.
    """
    yield goal
    query, shapes = goal.problem.query, Shapes()
    if query.is_unbounded:
        tried = {(shapes.of(query.left), shapes.of(query.right))}
        largest = _MOST_GROWTH * max(_SMALL, _count(object, goal))
        for aligned in _by_the_laws(goal):
            left, right = aligned.problem.query.left, aligned.problem.query.right
            if _count(object, aligned) <= largest and (key := (shapes.of(left), shapes.of(right))) not in tried:
                tried.add(key)
                yield aligned


def _by_the_laws(goal: Goal) -> Iterator[Goal]:
    theory = goal.problem.theory
    for spreading in (None, False, True):
        absorbed = goal if spreading is None else goal.absorbed(spreading)
        length = longest_chain(absorbed.problem.query.left, absorbed.problem.query.right)
        for aligned in (absorbed, absorbed.padded(length)):
            yield aligned
            left, right = aligned.problem.query.left, aligned.problem.query.right
            yield aligned.unfolded({"left": shortfall(theory, left, right), "right": shortfall(theory, right, left)})
