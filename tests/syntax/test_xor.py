"""Reading exclusive or: from `builtins`, from its four laws, and under the option `xor`."""

import random
from pathlib import Path

import pytest

import twintrace
from twintrace import InputError
from twintrace.model.terms import Kind

QUERY = "\nquery trace_equiv(0, 0)."
SPELLINGS = [
    ["f(f(x,y),z) = f(x,f(y,z))", "f(f(z,x),y) = f(z,f(x,y))"],
    ["f(x,y) = f(y,x)"],
    ["f(x,e) = x", "f(e,y) = y"],
    ["f(z,z) = e"],
]
LAWS = [spellings[0] for spellings in SPELLINGS]
CONSEQUENCES = ["f(f(x,y),y) = x", "f(x,f(x,y)) = y", "f(e,e) = e", "h(f(x,y)) = h(f(y,x))", "f(x,x) = f(y,y)"]
TYPED_LAWS = "".join(f"equation forall x: t, y: t, z: t; {law}.\n" for law in LAWS)


def dps(text, **options):
    return twintrace.parse(text + QUERY, "m.dps", **options)


def proverif(text, **options):
    return twintrace.parse(f"type t. free c: channel.\n{text}\nequivalence 0 0", "m.pv", **options)


def names(model):
    return model.theory.xor and tuple(symbol.name for symbol in model.theory.xor)


def rules(model):
    return [str(rule) for rules in model.theory.rules.values() for rule in rules]


def refusal(read, text, **options):
    with pytest.raises(InputError) as refused:
        read(text, **options)
    return refused.value


@pytest.mark.parametrize("seed", range(30))
def test_the_laws_are_read_in_any_order_and_direction_and_beside_their_consequences(seed):
    chance = random.Random(seed)
    laws = [chance.choice(spellings) for spellings in SPELLINGS] + chance.sample(CONSEQUENCES, chance.randrange(4))
    laws = [" = ".join(chance.sample(law.split(" = "), 2)) for law in chance.sample(laws, len(laws))]
    untyped = chance.choice(["const e.", "free e.", "fun e/0."]) + " fun f/2. fun h/1. equation "
    untyped += chance.choice(["; ", ". equation "]).join(laws) + "."
    typed = chance.choice(["const e: t.", "free e: t.", "fun e(): t.", "const e: t [data]."])
    typed += chance.choice(["", "set ignoreTypes = false."]) + " fun f(t, t): t. fun h(t): t. equation "
    ending = chance.choice(["", " [convergent]", " [linear]"]) + "."
    typed += chance.choice(["; ", ending + " equation "]).join(f"forall x: t, y: t, z: t; {law}" for law in laws)
    for model in dps(untyped), proverif(typed + ending):
        theory = model.theory
        assert names(model) == ("f", "e") and theory.xor.zero.kind is Kind.CONSTRUCTOR
        assert [symbol for symbol in theory.symbols if symbol.name == "e"] == [theory.xor.zero]
        assert not (theory.rules or theory.commutations or model.warnings or model.xor)
        assert twintrace.distinguish(model, ["f(f(#1,#2),f(e,#1))"], ["#2"]) is None


def test_the_laws_may_come_from_a_def_in_a_library():
    Path("l.pvl").write_text(f"def Sum(t, f, e) {{ fun f(t, t): t. free e: t. {TYPED_LAWS} }}")
    assert names(proverif("expand Sum(t, plus, nought).", lib=["l.pvl"])) == ("plus", "nought")


def test_other_equations_stay():
    model = dps(
        "builtins xor. const g. fun exp/2. fun m/2. equation exp(exp(g,x),y) = exp(exp(g,y),x); m(x,zero) = zero."
    )
    assert rules(model) == ["m(x,zero) -> zero"] and len(model.theory.commutations) == 1


@pytest.mark.parametrize("missing", range(4))
def test_three_laws_are_refused_with_the_fourth(missing):
    laws = [law for place, law in enumerate(LAWS) if place != missing]
    error = refusal(dps, f"const e. fun f/2. equation {'; '.join(laws)}.")
    assert f"add `{LAWS[missing].replace('z,z', 'x,x')}`, or give --xor f" in error.hint


def test_laws_with_two_different_units_are_not_exclusive_or():
    error = refusal(dps, f"const e, d. fun f/2. equation {'; '.join(LAWS[:3])}; f(x,x) = d.")
    assert "add `f(x,d) = x`" in error.hint


def test_an_undeclared_unit_is_blamed_before_associativity():
    assert "declare it with `const`" in refusal(dps, f"fun f/2. equation {'; '.join(LAWS[:2] + LAWS[3:])}.").hint


FOUR = f"equation {'; '.join(LAWS)}."


@pytest.mark.parametrize(
    ("text", "message", "line"),
    [
        (f"builtins xor. const e.\nfun f/2. {FOUR}", "`f` is a second exclusive or, beside `xor`", 2),
        (f"const e.\nfun f/2 [private].\n{FOUR}", "`f` is exclusive or, which cannot be private", 2),
        (f"const e [private].\nfun f/2. {FOUR}", "`e` is the unit of exclusive or, which cannot be private", 1),
        (f"free e [private].\nfun f/2. {FOUR}", "`e` is the unit of exclusive or, which cannot be private", 1),
        ("builtins xor.\nreduc un(xor(x,y),y) -> x.", "has the exclusive or `xor` on its left side", 2),
        (f"const e. fun f/2.\nreduc g((x,f(x,y))) -> y.\n{FOUR}", "has the exclusive or `f` on its left side", 2),
        ("builtins xor. fun h/1.\nequation h(xor(x,y)) = xor(h(x),h(y)).", "holds the exclusive or `xor`", 2),
        ("builtins xor. fun g/2.\nequation g(x,y) = xor(x,y).", "holds the exclusive or `xor`", 2),
        ("builtins xor.\nequation xor(x,x) = x.", "does not follow from its laws", 2),
        ("builtins xor. fun g/2.\nequation g(xor(x,z),y) = g(xor(y,z),x).", "does not follow from its laws", 2),
        ("const zero.\nbuiltins xor.", "`zero` is already declared, on line 1", 2),
        ("builtins xor.\nfree zero.", "`zero` is already declared, on line 1", 2),
        ("fun xor/2.\nbuiltins xor.", "`xor` is already declared, on line 1", 2),
        ("builtins hashing.", "unknown builtin `hashing`", 1),
        ("builtins xor.\nreduc g(x,y) -> xor(x,y); g(x,x) -> x.", "gives both `x` and `zero`", 2),
        ("builtins xor. fun p/1. fun q/1. equation p(q(x)) = x.\nreduc g(x,y) -> p(xor(x,y)).", "may rewrite", 2),
    ],
)
def test_refused(text, message, line):
    error = refusal(dps, text)
    assert message in error.message and error.line == line


def test_refused_in_proverif():
    assert "cannot be `[data]`" in refusal(proverif, f"const e: t. fun f(t, t): t [data]. {TYPED_LAWS}").message
    numbers = "fun f(t, t): t. " + TYPED_LAWS.replace(",e)", ",0)").replace("= e", "= 0")
    assert "the number 0 cannot be the unit" in refusal(proverif, numbers).message


def test_builtins_is_no_reserved_word_and_may_be_repeated():
    assert not dps("free builtins. fun xor/1. const zero. let P = out(builtins, xor(zero)).").theory.xor
    Path("l.dps").write_text("builtins xor.")
    model = dps("builtins xor, xor.", lib=["l.dps"])
    assert [symbol.name for symbol in model.theory.symbols] == ["xor", "zero"]


def test_the_right_side_of_a_rule_is_put_in_normal_form():
    model = dps("builtins xor. const a, b. reduc g(x,y) -> xor(x,xor(y,x)). reduc k(x) -> xor(b,xor(zero,a)).")
    assert rules(model) == ["g(x,y) -> y", "k(x) -> xor(a,b)"]


def test_rules_agree_modulo_the_laws():
    model = dps("builtins xor. reduc g(x,y) -> xor(x,y); g(x,x) -> zero; g(zero,y) -> y; g((x,y),z) -> xor(z,(x,y)).")
    assert [rule.builds for rules in model.theory.rules.values() for rule in rules] == [True, False, False, True]


@pytest.mark.parametrize(
    ("text", "unit", "warning"),
    [
        ("", "zero", None),
        ("equation f(f(x,y),y) = x; f(x,y) = f(y,x).", "zero", None),
        ("const e. equation f(x,x) = e.", "e", None),
        ("free e. equation f(e,x) = x.", "e", None),
        (f"const e. {FOUR}", "e", None),
        ("const zero.", "zero_1", "If `zero` is meant, add the equation `f(x,x) = zero`"),
        ("let P = new zero; 0.", "zero_1", None),
        ("equation f(f(x,y),y) = y.", "zero", "--xor drops the equation `f(f(x,y),y) = y` at line 1"),
        ("reduc g(f(x,y),y) -> x; g(f(x,y),x) -> y.", "zero", "--xor reads `g` as `f` too"),
        ("fun g/2. equation g(y,f(x,y)) = x; f(g(x,y),y) = x.", "zero", "--xor reads `g` as `f` too"),
    ],
)
def test_the_option_finds_or_supplies_the_unit_and_replaces_the_laws(text, unit, warning):
    model = dps("fun f/2. " + text, xor="f")
    assert (names(model), model.xor, rules(model), model.theory.commutations) == (("f", unit), "f", [], {})
    assert [symbol for symbol in model.theory.symbols if symbol.arity or symbol.name == unit] == [*model.theory.xor]
    assert [warning in each for each in model.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fun g/2.", "--xor names `f`, which is not declared"),
        ("fun f/3.", "no constructor of two arguments"),
        ("reduc f(x,x) -> x.", "no constructor of two arguments"),
        ("let f = 0.", "no constructor of two arguments"),
        ("fun f/2 [private].", "cannot be private"),
        ("builtins xor. fun f/2.", "`f` is a second exclusive or"),
        ("fun f/2. reduc g(f(x,y)) -> x.", "on its left side"),
        ("fun f/2. reduc g(f(x,y),y) -> x otherwise g(x,y) -> x.", "on its left side"),
        ("fun f/2. const a, b, d. equation f(a,b) = d.", "does not follow from its laws"),
    ],
)
def test_the_option_is_refused(text, message):
    assert message in refusal(dps, text, xor="f").message


def test_the_option_is_a_name():
    assert "xor must be the name of a function" in refusal(dps, "", xor=True).message


def test_a_typed_attacker_needs_a_sum_of_one_type():
    mixed = "type u. fun f(t, u): t."
    assert names(proverif(mixed, xor="f")) == ("f", "zero")
    assert "must have one type" in refusal(proverif, "set ignoreTypes = false. " + mixed, xor="f").message


def test_a_flood_of_faulty_equations_is_refused_before_the_rest_is_read():
    error = refusal(dps, "fun f/2. " + "equation f(x,x) = y. " * 100 + "free")
    assert "on its right side only" in error.message
