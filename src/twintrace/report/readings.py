"""What a test amounts to in a frame: its recipes with the messages put in."""

from collections.abc import Sequence

from twintrace.concrete.rewriting import Values, evaluate
from twintrace.model.terms import Term, handle, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import Distinguisher


def readings(theory: Theory, test: Distinguisher, frame: Sequence[Term]) -> tuple[Term, ...]:
    """One term per recipe of `test`. What fails stays unevaluated, and so does the head of a test of success."""
    values: Values = {handle(number): message for number, message in enumerate(frame, 1)}
    read: dict[Term, Term] = {}

    def applied(part: Term) -> Term:
        return Term(part.symbol, tuple(read[argument] for argument in part.arguments))

    for part in subterms(test.recipe, test.other or test.recipe):
        read[part] = evaluate(theory, part, values) or applied(part)
    return (read[test.recipe], read[test.other]) if test.other else (applied(test.recipe),)
