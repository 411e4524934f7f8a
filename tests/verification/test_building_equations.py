"""Equations whose right side is a new term, or that are written from right to left."""

import re

import pytest

import twintrace
from tests.differential.comparison import ask
from tests.differential.suite import SECONDS
from twintrace.syntax.reader import parse

SYMBOLS = "free c. const a, b. fun pk/1. fun h/1. fun encap/2. fun decap/2. fun shared/2. fun f/2. fun g/2. "
KEM = "equation decap(encap(pk(x),y),x) = shared(pk(x),y)."
HIDDEN_KEM = "fun key/2 [private]. equation decap(encap(pk(x),y),x) = key(x,y)."
DH = "const base. fun exp/2. equation exp(exp(base,x),y) = exp(exp(base,y),x). "


def model(theory, process):
    """`process` has `[M|N]` where the sides differ."""
    sides = [re.sub(r"\[([^|\]]*)\|([^\]]*)\]", rf"\{side}", process) for side in (1, 2)]
    return (
        f"{SYMBOLS}{theory}\nquery trace_equiv({', '.join(f'new k; new l; new r; new n; {side}' for side in sides)})."
    )


def verdicts(theory, process):
    return {engine: ask(engine, model(theory, process), SECONDS).outcome for engine in ENGINES}


ENGINES = ("reference", "search", "saturation", "auto")

ATTACKS = {
    "the attacker decapsulates": (KEM, "out(c,k); out(c,encap(pk(k),r)); out(c,[shared(pk(k),r)|n])"),
    "the key comes last": (KEM, "out(c,[shared(pk(k),r)|n]); out(c,encap(pk(k),r)); out(c,k)"),
    "the attacker encapsulates": (KEM, "out(c,pk(k)); in(c,x); out(c,[decap(x,k)|n])"),
    "only the rewritten term passes a test": (
        KEM,
        "out(c,encap(pk(k),r)); in(c,x); if decap(x,k) = shared(pk(k),r) then out(c,[a|b])",
    ),
    "the rule applies on one side only": (
        KEM,
        "out(c,k); out(c,r); out(c,h(shared(pk(k),r))); out(c,encap(pk([k|l]),r))",
    ),
    "the attacker chooses the public key": (
        HIDDEN_KEM,
        "in(c,x); out(c,encap(x,r)); in(c,y); in(c,z); if z = key(y,r) then out(c,[a|b])",
    ),
    "a private symbol from nothing": ("fun p/2 [private]. equation h(x) = p(x,x).", "in(c,x); out(c,[p(x,x)|n])"),
    "the result ignores an argument": ("equation f(encap(x,y),z) = h(x).", "out(c,[encap(n,r)|n])"),
    "the result is a tuple": ("equation h(encap(x,y)) = (y,x).", "out(c,encap([a|b],r))"),
    "the result opens a message": (
        "equation h(encap(x,y)) = pk(y). reduc open(g(x,y),y) -> x.",
        "out(c,encap(n,r)); out(c,g([a|b],pk(r)))",
    ),
    "the rule applies to its own result": (
        "equation h(encap(x,y)) = encap(pk(x),y).",
        "out(c,encap(n,r)); out(c,[encap(pk(pk(n)),r)|l])",
    ),
    "an argument that the attacker chooses": (
        "equation f(g(x,y),z) = encap(x,(y,z)).",
        "out(c,g(k,a)); in(c,x); if x = encap(k,(a,b)) then out(c,[a|b])",
    ),
    "the result is a channel": (KEM, "out(c,k); out(c,encap(pk(k),r)); out(shared(pk(k),r),[a|b])"),
    "the result has two forms": (
        DH + "equation decap(encap(x,y),z) = exp(exp(base,y),z).",
        "out(c,encap(n,r)); out(c,k); out(c,[exp(exp(base,k),r)|l])",
    ),
    "a thread builds the other form": (
        DH + "equation decap(encap(x,y),z) = exp(exp(base,y),z).",
        "out(c,encap(n,r)); in(c,x); if decap(x,k) = exp(exp(base,k),r) then out(c,[a|b])",
    ),
    "a constant on the left": ("equation a = h(b).", "in(c,x); if h(x) = a then out(c,[a|b])"),
}

EQUIVALENCES = {
    "the key is secret": (KEM, "out(c,pk(k)); out(c,encap(pk(k),r)); out(c,[shared(pk(k),r)|n])"),
    "both parties get one key": (KEM, "out(c,r); out(c,pk(k)); out(c,[decap(encap(pk(k),r),k)|shared(pk(k),r)])"),
    "it never fails": (KEM, "in(c,x); let y = [decap(x,k)|x] in out(c,a) else out(c,b)"),
    "right to left": (
        "equation shared(pk(x),y) = decap(encap(pk(x),y),x).",
        "out(c,pk(k)); out(c,encap(pk(k),r)); out(c,[shared(pk(k),r)|n])",
    ),
    "a definition": ("equation f(x,y) = g(x,g(x,y)).", "in(c,x); out(c,[f(a,x)|g(a,g(a,x))])"),
    "a constant on the left": ("equation a = h(b).", "out(c,[a|h(b)])"),
}


@pytest.mark.parametrize("name", ATTACKS)
def test_no_engine_proves_a_model_with_an_attack(name):
    found = verdicts(*ATTACKS[name])
    assert found["reference"] == found["auto"] == "attack" and set(found.values()) <= {"attack", "inconclusive"}, found


@pytest.mark.parametrize("name", EQUIVALENCES)
def test_every_engine_proves(name):
    assert verdicts(*EQUIVALENCES[name]) == dict.fromkeys(ENGINES, "holds")


@pytest.mark.parametrize(
    ("equations", "rules"),
    [
        ("x = decap(encap(x,y),y)", ["decap(encap(x,y),y) -> x"]),
        ("a = h(b)", ["h(b) -> a"]),
        ("h(a) = pk(b)", ["h(a) -> pk(b)"]),
        ("h(x) = h(h(x))", ["h(h(x)) -> h(x)"]),
        ("(x,x) = h(x)", ["h(x) -> (x,x)"]),
        ("h(y) = decap(encap(x,y),x)", ["decap(encap(x,y),x) -> h(y)"]),
        ("shared(pk(x),y) = decap(encap(pk(x),y),x)", ["decap(encap(pk(x),y),x) -> shared(pk(x),y)"]),
        ("f(x,y) = g(x,g(x,y))", ["f(x,y) -> g(x,g(x,y))"]),
        ("g(x,g(x,y)) = f(x,y)", ["f(x,y) -> g(x,g(x,y))"]),
        ("g(x,y) = g(y,x); g(a,x) = pk(x)", ["pk(x) -> g(a,x)"]),
    ],
)
def test_an_equation_rewrites_in_a_direction_that_converges(equations, rules):
    theory = parse(model(f"equation {equations}.", "0")).theory
    assert [str(rule) for group in theory.rules.values() for rule in group] == rules


PROVERIF = """free c: channel. const a: bitstring. fun g(bitstring): bitstring. fun d(bitstring): bitstring [data].
fun f(bitstring, bitstring): bitstring. fun p(bitstring): bitstring [private]. free s: bitstring [private]. """


@pytest.mark.parametrize("equation", ["g(x) = d(d(x))", "d(d(x)) = g(x)"])
def test_no_rule_rewrites_a_data_constructor(equation):
    theory = parse(f"{PROVERIF} equation forall x: bitstring; {equation}. noninterf s. process 0", "m.pv").theory
    assert [str(rule) for head, (rule,) in theory.rules.items() if head.name in "gd"] == ["g(x) -> d(d(x))"]


@pytest.mark.parametrize(("shown", "verdict"), [("g(n)", "attack"), ("g(p(n))", "holds")])
def test_a_secret_takes_the_values_on_which_an_equation_builds(shown, verdict):
    text = f"""{PROVERIF} equation forall x: bitstring, y: bitstring; g(y) = f(p(x), y).
    noninterf s. process new n: bitstring; out(c, {shown}); out(c, f(s, n))"""
    assert [result.verdict for result in twintrace.verify(parse(text, "m.pv"))] == [verdict]
