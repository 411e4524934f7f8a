"""Finds the phases in which the two sides of a determinate query are one process, and joins them there.

A `weaksecret` is the usual case: its sides differ only in the last phase.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from twintrace.analysis.shapes import Shapes, kind_of, terms_of
from twintrace.model.limits import allow_deep_recursion, remembering
from twintrace.model.processes import (
    NIL,
    Bind,
    Choice,
    Input,
    Let,
    Origin,
    Output,
    Parts,
    Phase,
    Process,
    Replicate,
    bound_by,
    children,
    nodes,
    with_children,
)
from twintrace.model.queries import Query
from twintrace.model.terms import Term, substitute, tuple_symbol


class Parting(NamedTuple):
    """Where a thread goes on as `left` on one side and `right` on the other.

    `variables` maps each free variable of `right` to the variable of the left side that has the same value.
    """

    left: Process
    right: Process
    variables: Mapping[Term, Term]


class Joined(NamedTuple):
    """Both sides run as `process` in each phase before `phase`, which is infinite if they never differ.

    In place of each thread that waits for `phase` or a later one, `process` has a node that is a key of `partings`.
    That node holds both continuations, so that its shape and its free variables are those of both. `twins` says
    where the right side has the action that the left has at some origin.
    """

    phase: float
    process: Process
    partings: Mapping[Process, Parting]
    twins: Mapping[Origin, set[Origin]]


def joined(query: Query, shapes: Shapes) -> Joined | None:
    """The sides of `query` joined, or None if they differ in phase 0 already."""
    allow_deep_recursion()
    comparison = _Comparison()
    phase = comparison.first_difference(query.left, query.right)
    if not phase:
        return None
    partings: dict[Process, Parting] = {}

    @remembering
    def join(left: Process) -> Process:
        if not isinstance(left, Phase) or left.number < phase:
            return with_children(left, join)
        right = comparison.partners[left]
        variables = {name: comparison.renamed[name] for name in shapes.of(right).free}
        # A variable may be on both sides of the map, so its values stand outside the scope that binds its keys.
        nothing, origin = tuple_symbol(0)(), left.origin
        values = Output(nothing, tuple_symbol(len(variables))(*variables.values()), NIL, origin)
        node = Choice((left, values, Let(Parts(tuple(map(Bind, variables))), nothing, right, NIL, origin)), origin)
        partings[node] = Parting(left, right, variables)
        return node

    return Joined(phase, join(query.left), partings, comparison.twins)


class _Comparison:
    """Compares two processes node by node, up to one renaming of the right side's variables to the left side's."""

    def __init__(self) -> None:
        self.renamed: dict[Term, Term] = {}
        self.partners: dict[Process, Process] = {}  # For each `phase` of the left side, that of the right.
        self.twins: dict[Origin, set[Origin]] = {}

    def first_difference(self, left: Process, right: Process) -> float:
        first = math.inf
        pending, seen = [(left, right, 0)], set()
        while pending:
            one, other, phase = pair = pending.pop()
            if phase < first and pair not in seen:
                seen.add(pair)
                if not self._agree_at_the_top(one, other):
                    first = phase
                    continue
                phase = one.number if isinstance(one, Phase) else phase
                pending += [(*below, phase) for below in zip(children(one), children(other), strict=True)]
        return first

    def _agree_at_the_top(self, one: Process, other: Process) -> bool:
        if (kind_of(one), len(children(one))) != (kind_of(other), len(children(other))):
            return False
        if isinstance(one, Phase):
            # Threads that use other channels are no partners, though the sides may still be equivalent.
            return self.partners.setdefault(one, other) is other and _channels(one) == _channels(other)
        if isinstance(one, Input | Output) and isinstance(other, Input | Output):
            self.twins.setdefault(one.origin, set()).add(other.origin)
        if len(bound_by(one)) != len(bound_by(other)):
            return False
        binders = zip(bound_by(one), bound_by(other), strict=True)
        if any(self.renamed.setdefault(theirs, own) is not own for own, theirs in binders):
            return False
        return terms_of(one) == [substitute(term, self.renamed) for term in terms_of(other)]


def _channels(process: Process) -> set[Term | None]:
    return {node.channel for node in nodes(process) if isinstance(node, Input | Output | Replicate)}
