"""Writes a query's claim as the Prolog facts that `prolog/claims/violations.pl` and `prolog/nodes/single.pl` read."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import assert_never

from twintrace.analysis.claims import facts_of, is_injective, premise_facts, tells_order, tells_when_known
from twintrace.backend.clauses import Tree
from twintrace.backend.symbols import Functors
from twintrace.model.numbers import ZERO, numeral
from twintrace.model.properties import (
    EVENTS,
    AllOf,
    AnyOf,
    Compares,
    Formula,
    Happens,
    Knows,
    Nested,
    Premise,
    Property,
    atoms,
)
from twintrace.model.terms import Term
from twintrace.model.theory import Theory

_ORDERS = {"=": "'=:='", "<": "'<'", "<=": "'=<'"}


def claim_facts(theory: Theory, claim: Property, functors: Functors) -> list[Tree]:
    conclusion = _formula(claim.conclusion, count(1))
    facts: list[Tree] = [("premise", str(n), _premise(each), conclusion) for n, each in enumerate(claim.premises)]
    facts += [("claim_trait", "injective")] * is_injective(claim)
    facts += [("claim_trait", "timed_knowledge")] * tells_when_known(claim)
    facts += [("event_channel", EVENTS)] * (EVENTS.symbol in theory.symbols)
    for trait, concerned in _event_traits(theory, claim).items():
        symbols = dict.fromkeys(fact.event.symbol for fact in concerned if isinstance(fact, Happens))
        facts += [("event_trait", functors.name(symbol), trait) for symbol in symbols]
    return facts


def _event_traits(theory: Theory, claim: Property) -> dict[str, Iterable[Formula]]:
    """The facts whose events have each trait of `event_trait/2`.

    The search ignores the restrictions. Their events get traits only so that more of its candidates satisfy them.
    """
    timed = facts_of(claim) if tells_order(theory, claim) else []
    forbidden = [fact for each in claim.restrictions for fact in premise_facts(each)]
    required = [fact for each in claim.restrictions for fact in atoms(each.conclusion)]
    combined = [fact for premise in claim.premises if len(premise) > 1 or is_injective(claim) for fact in premise]
    return {
        "named": facts_of(claim),
        "held": [*atoms(claim.conclusion), *timed, *forbidden],
        "timed": timed,
        "lasting": [*combined, *required],
    }


def _premise(premise: Premise) -> Tree:
    """The marked events tell one occurrence of the premise from another. If none is marked, all are."""
    has_marks = any(isinstance(fact, Happens) and fact.injective for fact in premise)
    return [
        ("happens", fact.event, _at(fact.time), "marked" if fact.injective or not has_marks else "plain")
        if isinstance(fact, Happens)
        else _formula(fact, count())
        for fact in premise
    ]


def _formula(formula: Formula, marks: Iterator[int]) -> Tree:
    match formula:
        case Happens():
            return ("happens", formula.event, _at(formula.time), str(next(marks)) if formula.injective else "plain")
        case Knows():
            return ("knows", formula.message, str(formula.phase), _at(formula.time))
        case Nested():
            return ("nested", _formula(formula.witness, marks), _formula(formula.then, marks))
        case AllOf() | AnyOf():
            return ("all" if isinstance(formula, AllOf) else "any", [_formula(part, marks) for part in formula.parts])
        case Compares():
            sides = formula.left, formula.right
            if formula.on_times and formula.relation == "<>":
                return ("any", [("times", _ORDERS["<"], *pair) for pair in (sides, sides[::-1])])
            if formula.on_times:
                return ("times", _ORDERS[formula.relation], *sides)
            if formula.relation in ("=", "<>"):
                return ("equal" if formula.relation == "=" else "differ", *sides)
            return ("numbers", _ORDERS[formula.relation], *sides, ZERO, numeral(1))
        case _:
            assert_never(formula)


def _at(time: Term | None) -> Tree:
    return ("at", time) if time else "untimed"
