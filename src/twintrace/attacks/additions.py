"""Works out the sums in the attacker's recipes, so that the reader sees which factors cancel."""

from collections import Counter
from collections.abc import Iterator, Sequence
from types import MappingProxyType

from twintrace.algebra.rewriting import evaluate
from twintrace.algebra.sums import factors
from twintrace.attacks.forms import forms_in
from twintrace.attacks.readings import values_of_handles
from twintrace.concrete.attacker.recipes import leaves
from twintrace.model.explanations import Addition, Explanation, Operand
from twintrace.model.terms import Kind, Term, substitute
from twintrace.model.theory import Theory, Xor
from twintrace.model.traces import Distinguisher, recipes_of


def with_additions(theory: Theory, explanation: Explanation, test: Distinguisher | None = None) -> Explanation:
    """`explanation`, in which each run has worked out the sums of the trace, of `test` and of the violation."""
    if theory.xor is None:
        return explanation
    recipes = recipes_of(explanation.trace)
    recipes += [recipe for recipe in (test.recipe, test.other) if recipe] if test else []
    recipes += [each.recipe for each in explanation.violation.computed] if explanation.violation else []
    sums = theory.xor.sums_in(*recipes)
    runs = {
        side: run._replace(additions=dict(_additions(theory, theory.xor, sums, run.frame(explanation.trace))))
        for side, run in explanation.runs.items()
    }
    return explanation._replace(runs=MappingProxyType(runs))


def _additions(theory: Theory, xor: Xor, sums: list[Term], frame: Sequence[Term]) -> Iterator[tuple[Term, Addition]]:
    """Each of the `sums` that has a value in `frame`, with how it gets that value."""
    values, forms = values_of_handles(theory, frame), forms_in(theory, frame)

    def shown(recipe: Term) -> Term:
        return substitute(evaluate(theory, recipe, values) or recipe, forms)

    for recipe in sums:
        if evaluate(theory, recipe, values) is None or _needs_more(recipe, len(frame)):
            continue
        parts = [(part, factors(xor, shown(part))) for part in xor.operands(recipe)]
        # Equal factors cancel in pairs. Of an odd number of them, the last one stays.
        left = Counter([factor for _, own in parts for factor in own])
        stays = {factor for factor, count in left.items() if count % 2}
        added = []
        for part, own in parts:
            left.subtract(own)
            cancelled = [factor for factor in own if left[factor] or factor not in stays]
            added.append(Operand(part, shown(part), tuple(cancelled)))
        yield recipe, Addition(tuple(added), shown(recipe))


def _needs_more(recipe: Term, seen: int) -> bool:
    """Whether `recipe` has a handle that a run lacks, because it stops after `seen` outputs."""
    return any(part.symbol.number > seen for part in leaves(Kind.HANDLE, recipe))
