"""The state of a refinement that is partly computed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from twintrace.model.terms import Term, invented
from twintrace.model.theory import Rule
from twintrace.reference.unification import Unifier


class Filling(NamedTuple):
    """`unifier` gives each hole its value. `fills` maps some holes to recipes, whose own new holes are in `times`.

    `owed` is for holes whose value is a sum. It holds the factors of that value which the rows of the frame must give,
    as the frame has them.
    """

    unifier: Unifier
    times: dict[Term, int]
    fills: dict[Term, Term]
    owed: dict[Term, frozenset[Term]]
    chosen: tuple[Rule, ...] = ()  # This holds the rule behind each use of a recipe schema so far.

    def filled(self, hole: Term, recipe: Term) -> Filling:
        return self._replace(fills=self.fills | {hole: recipe})

    def with_holes(self, hole: Term, values: Sequence[Term]) -> tuple[list[Term], Filling]:
        """Make a new hole for each of `values`. The new holes may use the same outputs as `hole`."""
        if not values:
            return [], self
        parts = {invented(number): part for number, part in enumerate(values, len(self.times) + 1)}
        times = self.times | dict.fromkeys(parts, self.times[hole])
        return list(parts), self._replace(unifier=self.unifier | parts, times=times)
