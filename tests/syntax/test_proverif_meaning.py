"""A translated process does what ProVerif's language says."""

import random
from collections import Counter

import pytest

import twintrace
from tests.syntax.typed_terms import DECLARATIONS, Terms
from twintrace.algebra.rewriting import evaluate
from twintrace.model.processes import Bind, Equal, Let, New, Output, bound_by, children
from twintrace.model.terms import Kind, fresh, subterms, tuple_symbol

HEADER = """free c: channel. const a, b: bitstring. free k: bitstring [private]. fun h(bitstring): bitstring.
reduc forall x: bitstring; unh(h(x)) = x. table t(bitstring). event e(bitstring).
let Leak = out(c, choice[a, b]).
"""


def read(text):
    return twintrace.parse(text, "m.pv")


def sent(theory, process):
    """The first message of a thread that needs no input."""
    values = {}

    def fits(pattern, message):
        if isinstance(pattern, Bind):
            values[pattern.variable] = message
            return True
        if isinstance(pattern, Equal):
            return evaluate(theory, pattern.term, values) is message
        return message.symbol == tuple_symbol(len(pattern.parts)) and all(map(fits, pattern.parts, message.arguments))

    while isinstance(process, Let | New):
        assert values.keys().isdisjoint(bound_by(process))
        if isinstance(process, New):
            values[process.variable], process = fresh("n", len(values)), process.then
        else:
            message = evaluate(theory, process.term, values)
            process = process.then if message and fits(process.pattern, message) else process.otherwise
    message = isinstance(process, Output) and evaluate(theory, process.message, values)
    assert not message or all(part.symbol.kind is not Kind.VARIABLE for part in subterms(message))
    return str(message) if message else None


def outline(process):
    return type(process), getattr(process, "origin", None), [outline(child) for child in children(process)]


def test_random_terms_keep_their_values_and_both_sides_one_shape():
    rng, seen = random.Random(1), Counter()
    for _ in range(250):
        (text, value), (test, truth) = Terms(rng).term(3), Terms(rng).condition(2, ())
        for process, expected in (
            (f"out(c, {text})", lambda side, value=value: value(side, {})),
            (f"let y = {text} in out(c, y) else out(c, failed)", lambda side, value=value: value(side, {}) or "failed"),
            (f"if {test} then out(c, true) else out(c, false)", lambda side, truth=truth: truth(side, {})),
        ):
            model = read(f"{DECLARATIONS} process let z = choice[a, a] in {process}")
            query = model.queries[0]
            found = [sent(model.theory, side) for side in (query.left, query.right)]
            assert found == [expected(0), expected(1)], process
            assert outline(query.left) == outline(query.right), process
            seen.update([found[0], found[0] == found[1]])
    assert min(seen[outcome] for outcome in (None, "failed", "true", "false", "a", False)) > 20


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("process in(c, =k); 0 | Leak", "holds"),
        ("process in(c, =k) | Leak", "attack"),
        ("process if a = a then 0 else 0 | Leak", "holds"),
        ("process !in(c, =k); 0 | Leak", "holds"),
        ("process !in(c, =k) | Leak", "attack"),
        ("process if true || true && false then Leak", "attack"),
        ("process if (if true then false else false || true) then Leak", "holds"),
        ("process in(c, x: bool); if x <> true && x <> false then if not(x) then Leak", "attack"),
        ("process in(c, x: bool); if x <> true && x <> false then if (true && x) = x then Leak", "attack"),
        ("process if unh(a) then Leak else Leak", "holds"),
        ("process event e(unh(a)); Leak", "holds"),
        ("let P(x: bitstring) = Leak. process P(unh(a))", "holds"),
        ("let P(x: bitstring or fail) = let y = x in 0 else Leak. process P(if a = b then a)", "attack"),
        ("process x <- k; in(c, (x: bitstring, =x)); Leak", "holds"),
        ("process n <-R bitstring; in(c, (_: bitstring, =n)); Leak", "holds"),
        ("process insert t(a); get t(x) suchthat unh(x) = a || true in 0 else Leak", "attack"),
        ("process insert t(a); get t(x) suchthat x = b || x = a in yield else Leak", "holds"),
        ("process get t(x) else Leak", "attack"),
        ("process if a = b then get t(x) else Leak", "holds"),
        ("process if a = a then get t(x) else Leak", "attack"),
        ("letfun row() = get t(x) in x. process insert t(choice[a, b]); out(c, row())", "attack"),
        ("letfun n = new r: bitstring; r. process out(c, n); if n = n then Leak", "holds"),
        ("fun w(bitstring, bitstring): bitstring [data]. process out(c, w(k, choice[a, b]))", "attack"),
        ("reduc forall x: bitstring; d(h(x)) = x [private]. process out(c, h((k, k))); in(c, =()); Leak", "attack"),
        ("fun g(bitstring): bitstring reduc g(fail) = a. process out(c, choice[g(unh(a)), a])", "holds"),
        (
            "const s: bitstring [private]. fun g(bitstring): bitstring reduc g(fail) = s. process in(c, =s); Leak",
            "attack",
        ),
        (
            "const s: bitstring [private]. fun g(bitstring): bitstring reduc g(fail) = s [private]."
            "process in(c, x: bitstring); out(c, g(x)); Leak",
            "holds",
        ),
        (
            "def D(f) { const s: bitstring [private]. letfun f() = s. } expand D(one). expand D(two)."
            "process if one() = two() then Leak",
            "holds",
        ),
        ("def D(p, f) { letfun f(k: bitstring) = p. } expand D(k, g). process in(c, =g(a)); Leak", "attack"),
        ("def D(p, f) { letfun f(p: bitstring) = k. } expand D(k, g). process in(c, =g(a)); Leak", "attack"),
        ("def D(p, q, f) { letfun f(p: bitstring) = q. } expand D(k, k, g). process in(c, =g(a)); Leak", "attack"),
        (
            "def D(p, f) { reduc forall b: bitstring; f(b) = p. } expand D(b, g). process if g(a) = a then Leak",
            "attack",
        ),
        (
            "def D(p, f) { letfun f(s: bitstring) = p. } const s: bitstring [private]. expand D(s, g)."
            "process in(c, =g(a)); Leak",
            "holds",
        ),
        (
            "def s() {} def D(p, f) { letfun f(s: bitstring) = p. } const s: bitstring [private]. expand D(s, g)."
            "process in(c, =g(a)); Leak",
            "holds",
        ),
        ("weaksecret k. process phase 2; out(c, h((k, k)))", "attack"),
        ("weaksecret k. process phase 2; in(c, =k); out(c, a)", "holds"),
        ("noninterf k. process in(c, =k); out(c, a)", "attack"),
        ("noninterf k among (a, b). process if k = h(a) then out(c, a)", "holds"),
        ("noninterf k among (a, b, h(a)). process if k = h(a) then out(c, a)", "attack"),
        ("free l: bitstring [private]. noninterf k, l. process if k = l then out(c, a)", "attack"),
        ("equivalence out(c, a) | out(c, b) new n: bitstring; out(c, b) | out(c, a)", "holds"),
    ],
)
def test_verdict(text, verdict):
    (result,) = twintrace.verify(read(HEADER + text), engine="reference", copies=1)
    assert result.verdict == verdict


@pytest.mark.parametrize(
    "rule",
    ["(g(h(x))) = x", "(g(h(x)) = x)", "((((g(h(x)))) = (x)))", "let y = h(x) in ((g(y)) = x)"],
)
@pytest.mark.parametrize("keyword", ["reduc", "fun g(bitstring): bitstring. equation"])
def test_parentheses_around_a_rule_or_its_left_side_mean_nothing(keyword, rule):
    declarations = f"free c: channel. fun h(bitstring): bitstring. {keyword} forall x: bitstring; {rule}."
    model = twintrace.parse(f"{declarations} process out(c, choice[true, false])", "m.pv")
    assert [str(rule) for rules in model.theory.rules.values() for rule in rules] == ["g(h(x)) -> x"]


def test_an_equation_that_only_undoes_a_type_converter_adds_no_rule():
    converters = "type key. fun bits(key): bitstring [typeConverter]. fun back(bitstring): key [typeConverter]."
    model = read(f"{converters} equation forall x: key; back(bits(x)) = x. {HEADER} process Leak")
    assert [str(rule) for rules in model.theory.rules.values() for rule in rules] == ["unh(h(x)) -> x"]
    assert not model.warnings


def test_an_equation_whose_sides_are_written_alike_gets_a_warning():
    mistyped = "equation forall x, y: bitstring; exp(exp(a, x), y) = exp(exp(a, x), y)."
    model = read(f"{HEADER} fun exp(bitstring, bitstring): bitstring. {mistyped} process Leak")
    assert model.warnings == ("the equation at line 4 says nothing: its sides are the same.",)
