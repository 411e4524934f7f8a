"""Evaluates the attacker's test in a frame, so that the reader sees which messages it compares."""

from collections.abc import Sequence

from twintrace.algebra.rewriting import Values, evaluate, normalised
from twintrace.attacks.forms import forms_in
from twintrace.concrete.attacker.recipes import leaves
from twintrace.model.terms import Kind, Term, handle, substitute, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import Distinguisher


def readings(theory: Theory, test: Distinguisher, frame: Sequence[Term]) -> tuple[Term, ...]:
    """The terms that show what `test` does in `frame`.

    They are the two values that it compares, the tuple that it projects, or the application that it tries. The result
    is empty if a report's steps already show them, as when each recipe is a single handle or has no handle.
    """
    if test.other:
        recipes = [test.recipe, test.other]
    elif test.recipe.symbol.kind is Kind.PROJECTION:
        recipes = [test.recipe.arguments[0]]
    else:
        return (_read(theory, test.recipe, frame, keep_head=True),)
    if all(recipe.symbol.kind is Kind.HANDLE or not leaves(Kind.HANDLE, recipe) for recipe in recipes):
        return ()
    return tuple(_read(theory, recipe, frame, keep_head=False) for recipe in recipes)


def values_of_handles(theory: Theory, frame: Sequence[Term]) -> Values:
    """The message for each handle, given a `frame` in the form in which it is shown."""
    return {handle(number): normalised(theory, message) for number, message in enumerate(frame, 1)}


def _read(theory: Theory, recipe: Term, frame: Sequence[Term], keep_head: bool) -> Term:
    """The value of `recipe` in `frame`. A subterm that fails stays unevaluated, and so does the root if `keep_head`."""
    values = values_of_handles(theory, frame)
    read: dict[Term, Term] = {}
    for part in subterms(recipe):
        value = None if keep_head and part is recipe else evaluate(theory, part, values)
        read[part] = value or Term(part.symbol, tuple(read[argument] for argument in part.arguments))
    return substitute(read[recipe], forms_in(theory, frame))
