"""Writes out a sum of the attacker: the value of each operand, the factors that cancel, and what is left."""

from collections.abc import Mapping
from typing import NamedTuple

from twintrace.model.explanations import Addition, Operand
from twintrace.model.queries import Side
from twintrace.model.terms import Term
from twintrace.model.theory import Xor
from twintrace.report.lines import Line, Styled, listed, term
from twintrace.syntax.notation import Notation


class Working(NamedTuple):
    """The text of a sum in a recipe, and the lines that work it out on each side where it has a value."""

    recipe: str
    sides: dict[Side, list[Line]]

    @property
    def shared(self) -> list[Line] | None:
        """The lines, if they read the same on both sides."""
        return self.sides["left"] if self.sides.get("left") == self.sides.get("right") else None


def working(xor: Xor, recipe: Term, additions: Mapping[Side, Addition], notation: Notation) -> Working | None:
    """The result is None if nothing cancels on either side, since the value of the sum then shows all its operands."""
    if not any(operand.cancelled for addition in additions.values() for operand in addition.operands):
        return None
    return Working(notation.body(recipe), {side: _lines(xor, each, notation) for side, each in additions.items()})


def _lines(xor: Xor, addition: Addition, notation: Notation) -> list[Line]:
    computed = [operand for operand in addition.operands if operand.recipe is not operand.value]
    lines: list[Line] = [[term(notation.short(each.recipe)), " is ", *_value(xor, each, notation)] for each in computed]
    cancelled = dict.fromkeys(factor for operand in addition.operands for factor in operand.cancelled)
    names: list[Line] = [[term(notation.short(factor))] for factor in cancelled] or [["nothing"]]
    verb = "cancel" if names[1:] else "cancels"
    return [*lines, [*listed(names, "and"), f" {verb}, so the sum is ", term(notation.body(addition.total))]]


def _value(xor: Xor, operand: Operand, notation: Notation) -> Line:
    """The value of `operand`, with the factors that cancel struck out."""
    parts = [
        Styled(notation.short(factor), "cancelled" if factor in operand.cancelled else "term")
        for factor in xor.operands(operand.value)
    ]
    first, *others = parts
    if not others:
        return [first]
    return [term(f"{xor.plus.name}("), first, *[span for part in others for span in (term(","), part)], term(")")]
