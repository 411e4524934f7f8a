"""The sums that the attacker has obtained, as rows in reduced echelon form.

A row is a set of factors, with a recipe for their sum. It holds only factors that the attacker lacks, since any other
can be cancelled. Each row has a *pivot*, a factor that is in no other row. So there is only one way to try to make a
set of factors from the rows: add up those whose pivots it holds.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from twintrace.algebra.sums import IN_ORDER, factors, sum_of
from twintrace.model.terms import Term
from twintrace.model.theory import Xor


class Row(NamedTuple):
    factors: frozenset[Term]
    recipe: Term


class Span:
    """All that can be made by adding up some sums. `rows` is keyed by pivot."""

    def __init__(self, xor: Xor, rows: Mapping[Term, Row]) -> None:
        self.xor = xor
        self.rows = dict(rows)

    def copy(self) -> Span:
        return Span(self.xor, self.rows)

    def lacking(self) -> list[Term]:
        """The factors of the rows, in order."""
        return sorted({factor for row in self.rows.values() for factor in row.factors}, key=IN_ORDER)

    def _remainder(self, message: Term, known: Mapping[Term, Term | None]) -> Row:
        """What is left of `message` once the rows, and the factors that have a recipe in `known`, are taken out.

        The recipe of the result gives what was taken out. So if no factor is left, it is a recipe for `message`.
        """
        parts = factors(self.xor, message)
        recipes = [recipe for part in parts if (recipe := known.get(part))]
        return self._reduced(frozenset([part for part in parts if not known.get(part)]), recipes)

    def recipe_for(self, message: Term, known: Mapping[Term, Term | None]) -> Term | None:
        left, recipe = self._remainder(message, known)
        return None if left else recipe

    def add(self, message: Term, recipe: Term, known: Mapping[Term, Term | None]) -> None:
        """Add a row for the sum `message`, which must have no recipe yet."""
        left, taken = self._remainder(message, known)
        self._insert(Row(left, sum_of(self.xor, [recipe, taken])))

    def cancel(self, factor: Term, recipe: Term) -> Term | None:
        """Take `factor` out of the rows, now that it has a `recipe`. If a row gave it too, return that row's recipe."""
        own = self.rows.pop(factor, None)
        if own is None:
            self._eliminate(factor, Row(frozenset([factor]), recipe))
        elif len(own.factors) == 1:
            return own.recipe
        else:
            self._insert(Row(own.factors - {factor}, sum_of(self.xor, [own.recipe, recipe])))
        return None

    def take_isolated(self) -> tuple[Term, Term] | None:
        """Remove a row that has only one factor, if there is one, and return that factor with its recipe."""
        factor = next((pivot for pivot, row in self.rows.items() if len(row.factors) == 1), None)
        return (factor, self.rows.pop(factor).recipe) if factor else None

    def _reduced(self, parts: frozenset[Term], recipes: Iterable[Term]) -> Row:
        used = [self.rows[part] for part in parts if part in self.rows]
        for row in used:
            parts ^= row.factors
        return Row(parts, sum_of(self.xor, [*recipes, *[row.recipe for row in used]]))

    def _insert(self, row: Row) -> None:
        """Add `row`, which is not empty and holds no pivot."""
        pivot = min(row.factors, key=IN_ORDER)
        self._eliminate(pivot, row)
        self.rows[pivot] = row

    def _eliminate(self, factor: Term, by: Row) -> None:
        for pivot, row in self.rows.items():
            if factor in row.factors:
                self.rows[pivot] = Row(row.factors ^ by.factors, sum_of(self.xor, [row.recipe, by.recipe]))
