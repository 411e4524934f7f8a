"""Commutation equations, rules in order and rules that build, as they are read. Refused ones are in refused.txt."""

import pytest

from tests.syntax.models import model_text
from twintrace.syntax.frames import read_declarations
from twintrace.syntax.reader import parse

EXPONENTS = "fun exp/2. equation exp(exp(g,x),y) = exp(exp(g,y),x)."


def theory_of(declarations):
    return parse(model_text("0", declarations)).theory


def rules_of(name, declarations):
    (rules,) = [rules for head, rules in theory_of(declarations).rules.items() if head.name == name]
    return rules


@pytest.mark.parametrize("generator", ["const g.", "const g [private].", "fun g/0.", "free g."])
def test_a_generator(generator):
    theory = read_declarations(generator + EXPONENTS)
    assert [(head.name, str(equation)) for head, (equation,) in theory.commutations.items()] == [
        ("exp", "exp(exp(g,x),y) = exp(exp(g,y),x)")
    ]
    assert not theory.rules and not theory.is_subterm


def test_several_commutations_beside_equations_that_reduce():
    theory = theory_of(
        f"""const g, g2. {EXPONENTS} fun dh/2. fun pub/1. fun mix/3. fun inv/1.
        equation exp(exp(g2,x),y) = exp(exp(g2,y),x); inv(inv(x)) = x; dh(x,pub(y)) = dh(y,pub(x)).
        equation mix(x,z,y) = mix(y,z,x).
        reduc is_share(exp(g,x)) -> g. reduc is_key(pub(x)) -> g."""
    )
    assert {head.name: len(commutations) for head, commutations in theory.commutations.items()} == {
        "exp": 2,
        "dh": 1,
        "mix": 1,
    }
    assert {head.name for head in theory.rules} == {"sdec", "inv", "is_share", "is_key"}


@pytest.mark.parametrize(
    "declarations",
    [
        "reduc d(x) -> (x,x).",
        "fun seal/1 [private]. reduc d(h(x)) -> seal((x,a)).",
        "fun sign/2. fun blind/2. reduc d(sign(blind(x,r),y),r) -> sign(x,y); d(blind(x,r),r) -> x.",
        "fun eq/2. equation eq(x,x) = x. reduc d(x) -> eq(x,h(x)).",
        "fun f/1. equation f(f(x)) = f(x). reduc d(f(h(x))) -> (f(h(x)),x).",
        f"const g. {EXPONENTS} reduc d(x,y) -> h(exp(exp(g,x),y)); d(x,y) -> h(exp(exp(g,y),x)).",
    ],
)
def test_a_rule_that_builds(declarations):
    assert rules_of("d", declarations)[0].builds


def test_otherwise_starts_a_tier():
    rules = rules_of(
        "d", "reduc d(h(x)) -> a otherwise d((x,y)) -> b; d(senc(x,y)) -> x otherwise d(x) -> c [private]."
    )
    assert [(str(rule.right), rule.tier) for rule in rules] == [("a", 0), ("b", 1), ("x", 1), ("c", 2)]
    assert rules[0].left.symbol.private


def test_otherwise_is_an_identifier_elsewhere():
    rules = rules_of("otherwise", "reduc otherwise(h(otherwise)) -> otherwise otherwise otherwise(x) -> x.")
    assert [(str(rule), rule.tier) for rule in rules] == [
        ("otherwise(h(otherwise)) -> otherwise", 0),
        ("otherwise(x) -> x", 1),
    ]


def test_an_equation_between_constants_is_a_rule():
    theory = theory_of("const m, n. fun f/2. equation f(m,n) = f(n,m).")
    assert theory.is_subterm and len(theory.rules) == 2
