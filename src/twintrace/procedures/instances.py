"""Smaller versions of a query. Their attacks are candidates for its own."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from twintrace.analysis.copies import TooManyCopiesError, bounded, most_copies, trimmed, with_copies
from twintrace.model.processes import Process, Replicate, nodes
from twintrace.model.queries import Problem
from twintrace.procedures.pairings import Pairing, condensed

_BOUNDS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_SPARE_COPIES = (0, 1, 2, 3)
_FEW = (2, 3)


class Instance(NamedTuple):
    """`copies` is set if `problem` is what that option would ask. If `sufficient`, its proof is one of the query."""

    problem: Problem
    swapped: bool = False
    copies: int | None = None
    sufficient: bool = False


def uniform(problem: Problem) -> Iterator[Instance]:
    """As many copies for each `!`. More copies on the right only help an inclusion."""
    query = problem.query
    sufficient = query.kind == "trace_incl" and not any(isinstance(node, Replicate) for node in nodes(query.left))
    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            yield Instance(replace(problem, query=with_copies(query, copies)), copies=copies, sufficient=sufficient)


def lopsided(problem: Problem) -> Iterator[Instance]:
    """Each inclusion, with copies to spare on the side that answers, so that merely counting them shows nothing."""
    query = condensed(problem).query
    with suppress(TooManyCopiesError):
        for copies in _BOUNDS:
            for swapped in (False, True) if query.kind == "trace_equiv" else (False,):
                lead, other = (query.right, query.left) if swapped else (query.left, query.right)
                left, right = bounded(lead, {}, copies), bounded(other, {}, 2 * copies + 1)
                inclusion = replace(query, kind="trace_incl", left=left, right=right)
                yield Instance(replace(problem, query=inclusion), swapped)


def guided(pairing: Pairing, used: Mapping[Process, int]) -> Iterator[Instance]:
    """The copies that a derivation of `bad` has `used` in the paired query, and then a few more of each."""
    problem, query = pairing.aligned, pairing.aligned.query
    counts = {pairing.replications[node]: count for node, count in sorted(used.items(), key=lambda item: item[1])}
    with suppress(TooManyCopiesError):
        for spare in _SPARE_COPIES:
            copies = {node: count + spare for node, count in counts.items()}
            left, right = bounded(query.left, copies, spare), bounded(query.right, copies, spare)
            yield Instance(replace(problem, query=replace(query, left=left, right=right)))


def fewer_sessions(problem: Problem) -> Iterator[Instance]:
    """For a finite query: most attacks need only two copies of a role, or three."""
    query = problem.query
    for copies in _FEW:
        if copies < most_copies(query.left, query.right):
            left, right = trimmed(query.left, copies), trimmed(query.right, copies)
            yield Instance(replace(problem, query=replace(query, left=left, right=right)))
