"""What a test amounts to in a frame: its recipes with the messages put in."""

from collections.abc import Sequence
from typing import NamedTuple

from twintrace.concrete.rewriting import Values, evaluate
from twintrace.model.queries import Side
from twintrace.model.terms import Kind, Term, handle, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import Distinguisher


class Reading(NamedTuple):
    title: str
    values: dict[Side, Term]


def readings(theory: Theory, test: Distinguisher, left: Sequence[Term], right: Sequence[Term]) -> list[Reading]:
    """The two terms that `test` compares, the tuple that it opens, or what it applies, in two frames.

    A recipe that is a handle, or its own value, needs no reading.
    """
    if test.other:
        titles = {test.recipe: "the first is", test.other: "the second is"}
    else:
        titles = {test.recipe.arguments[0] if test.recipe.symbol.kind is Kind.PROJECTION else test.recipe: "that is"}
    found = []
    for recipe, title in titles.items():
        keep_head = recipe is test.recipe and not test.other
        one, other = (_read(theory, recipe, frame, keep_head) for frame in (left, right))
        if recipe.symbol.kind is not Kind.HANDLE and not (one is other is recipe):
            found.append(Reading(title, {"left": one, "right": other}))
    return found


def _read(theory: Theory, recipe: Term, frame: Sequence[Term], keep_head: bool) -> Term:
    """The value of `recipe`, in which whatever fails stays unevaluated."""
    values: Values = {handle(number): message for number, message in enumerate(frame, 1)}
    read: dict[Term, Term] = {}
    for part in subterms(recipe):
        value = None if keep_head and part is recipe else evaluate(theory, part, values)
        read[part] = value or Term(part.symbol, tuple(read[argument] for argument in part.arguments))
    return read[recipe]
