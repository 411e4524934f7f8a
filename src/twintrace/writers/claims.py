"""Writes a claim as the text of a ProVerif `query` or `restriction`."""

from collections.abc import Callable
from dataclasses import replace
from typing import assert_never

from twintrace.model.properties import (
    FALSE,
    AllOf,
    AnyOf,
    Compares,
    Formula,
    Happens,
    Knows,
    Nested,
    Property,
    atoms,
    terms_of,
)
from twintrace.model.terms import Kind, Term, subterms
from twintrace.writers.refusals import UnwritableError


def claim_text(claim: Property, spelt: Callable[[Term], str], has_phases: bool) -> str:
    """What follows the word `query`, without the dot. `spelt` writes a term. Raises `UnwritableError`."""
    premise, *others = claim.premises
    if others:
        raise UnwritableError("`mess`, as twintrace has lowered it,", hint="give ProVerif the model as it stands")
    concluded = list(atoms(claim.conclusion))
    is_marked = any(isinstance(fact, Happens) and fact.injective for fact in premise)
    if not is_marked and any(isinstance(atom, Happens) and atom.injective for atom in concluded):
        premise = tuple([replace(fact, injective=True) if isinstance(fact, Happens) else fact for fact in premise])

    def written(formula: Formula) -> str:
        match formula:
            case Knows(message, phase, time):
                return f"attacker({spelt(message)})" + f" phase {phase}" * has_phases + at(time)
            case Happens(event, injective, time):
                return "inj-" * injective + f"event({spelt(event)})" + at(time)
            case Compares(left, relation, right, on_times):
                if relation in ("<", "<=") and not on_times:
                    raise UnwritableError("a comparison of numbers, as twintrace has lowered it,")
                return f"{spelt(left)} {relation} {spelt(right)}"
            case Nested(witness, then):
                return f"({written(witness)} ==> {written(then)})"
            case AllOf(parts):
                return " && ".join(map(enclosed, parts)) or "true"
            case AnyOf(parts):
                return " || ".join(map(enclosed, parts)) or "false"
            case _:
                assert_never(formula)

    def enclosed(formula: Formula) -> str:
        return f"({written(formula)})" if isinstance(formula, AllOf | AnyOf) else written(formula)

    def at(time: Term | None) -> str:
        return f"@{spelt(time)}" if time else ""

    found = [*premise, *concluded]
    times = [atom.time for atom in found if not isinstance(atom, Compares)]
    parts = subterms(*[term for atom in found for term in terms_of(atom)])
    variables = [part for part in parts if part.symbol.kind is Kind.VARIABLE]
    declared = ", ".join([f"{spelt(each)}: {'time' if each in times else 'bitstring'}" for each in variables])
    conclusion = "" if claim.conclusion == FALSE else f" ==> {written(claim.conclusion)}"
    return f"{declared}; " * bool(variables) + written(AllOf(premise)) + conclusion
