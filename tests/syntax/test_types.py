"""The type checker for ProVerif's language. It warns, and the model is read all the same."""

import json
import re
from importlib.resources import files

import pytest

from tests.support.running import invoke
from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_DEPTH
from twintrace.syntax.proverif.types.checker import TypeChecker
from twintrace.syntax.proverif.types.inference import Inference
from twintrace.syntax.reader import parse

HEAD = (
    "type key. free c: channel. const a, b: bitstring. free k: key [private]. fun h(bitstring): bitstring. "
    "fun enc(bitstring, key): bitstring. fun box(key, bitstring): key [data]. "
    "fun bits(key): bitstring [typeConverter]. table t(key, bitstring). event e(key). weaksecret k.\n"
)


def warnings(text, **options):
    text = HEAD + text + ("" if "process" in text else " process 0")
    return [each for each in parse(text, "m.pv", **options).warnings if "the types" in each]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("process out(c, @h(k))", "argument 1 of `h` has the type `key`, where `bitstring` is expected."),
        ("process out(c, @enc(k, a))", "Swapping arguments 1 and 2 would fit."),
        ("fun f(key, bitstring, channel): key. process out(c, @f(a, c, k))", "would fit in another order"),
        ("process out(@a, c)", "Swapping the channel and the message would fit."),
        ("process in((@a), x: key)", "the channel of `in` has the type `bitstring`"),
        ("process out(c, @bits(a))", "`bitstring`, where `key`"),
        ("process out(c, @box((k, k), a))", "`bitstring`, where `key`"),
        ("process if @a then 0", "the condition has the type `bitstring`, where `bool`"),
        ("process if @a <> k then 0", "`<>` must have one type, but have `bitstring` and `key`"),
        ("process if @true && a then 0", "the right side of `&&`"),
        ("process if @not(k) then 0", "`key`, where `bool`"),
        ("process out(c, @if true then k else a)", "branches of this test must have one type"),
        ("process out(c, @let x = k in x else a)", "`key` and `bitstring`"),
        ("process out(c, get @t(x, y) in x else a)", "`key` and `bitstring`"),
        ("letfun f = @choice[k, a].", "sides of a `choice`"),
        ("process in(c, @x)", "nothing gives `x` a type"),
        ("process let (x: key, @y) = a in 0", "nothing gives `y` a type"),
        ("process let @x: bitstring = k in 0", "the pattern has the type `bitstring`, but its term has the type `key`"),
        ("process let @(x: key, y: key) = k in 0", "the pattern has the type `bitstring`"),
        ("process let @box(x, y) = a in 0", "the pattern has the type `key`"),
        ("process let box(@=a, =k) = k in 0", "Swapping arguments 1 and 2"),
        ("process in(c, box(x, y)); out(c, @h(x))", "`key`, where `bitstring`"),
        ("process x <- k; out(c, @h(x))", "`key`, where `bitstring`"),
        ("process a <-R key; out(c, @h(a))", "`key`, where `bitstring`"),
        ("process insert @t(a, k)", "Swapping columns 1 and 2"),
        ("process get t(x, @y: key) in 0", "column 2 of `t` has the type `key`"),
        ("process get t(x, y) suchthat @x in 0", "the condition has the type `key`"),
        ("process event @e(a)", "argument 1 of `e`"),
        ("let P(x: bitstring, y: key) = 0. process @P(k, a)", "Swapping arguments 1 and 2"),
        ("let Unused(x: key) = 0 | ! phase 1; out(c, @h(x)).", "`key`, where `bitstring`"),
        ("letfun f(x: key or fail) = new n: key; n. process out(c, @h(f(k)))", "`key`, where `bitstring`"),
        ("reduc forall x: key, y: bitstring; g(enc(y, x)) = x. process out(c, @h(g(a)))", "`key`, where `bitstring`"),
        ("reduc forall x: key; g(enc(a, x)) = x; forall x: key; g(@box(x, a)) = x.", "argument 1 of `g`"),
        ("fun g(key): key reduc forall x: key; g(x) = @a.", "the result of `g` has the type `bitstring`"),
        ("reduc forall x: key; let y = box(x, a) in g(@h(y)) = x.", "`key`, where `bitstring`"),
        ("fun g(key): key. equation forall x: key; @g(x) = a.", "`key` and `bitstring`"),
        ("noninterf k among (@a).", "this value of `k` has the type `bitstring`, where `key`"),
        ("letfun f = @a + 1.", "the operand of `+` has the type `bitstring`, where `nat`"),
        ("letfun f = @1 < a.", "the right side of `<`"),
        ("letfun f = @is_nat(k).", "`key`, where `nat`"),
        ("letfun f(n: nat) = @h(n - 1).", "`nat`, where `bitstring`"),
        ("letfun f = let @x + 1 = a in x.", "the pattern has the type `nat`"),
        ("process new @n: nat; 0", "`n` cannot have the type `nat`"),
        ("fun @f(key): bool.", "`f` cannot have the type `bool`"),
        ("table u(@time).", "only for the variables of queries"),
        (
            "def D(T, f) { type T. fun f(T): T. } expand D(u, g). expand D(v, j). process in(c, x: u); out(c, @j(x))",
            "`u`, where `v`",
        ),
    ],
)
def test_one_warning_at_the_mark(text, message):
    (warning,) = warnings(text.replace("@", ""))
    assert f"at line 2, column {text.index('@') + 1}: " in warning and message in warning


@pytest.mark.parametrize(
    "text",
    [
        "process let (x) = k in let x = bits(x) in out(c, h(x)) else out(c, bits(x))",
        "process (new a: key; out(c, bits(a))) | out(c, h(a))",
        "process in(c, (=k, bits(x), _: key)); get t(=x, y) suchthat y = a in out(c, enc(y, x))",
        "process out(c, h(if k = k || not(false) then (k, k)))",
        "process out(c, h(()))",
        "fun g(key): key reduc forall x: key; g(x) = x otherwise g(fail) = fail.",
        "letfun f(n: nat) = let 1 + m = n in is_nat(m) && m - 1 >= 2.",
        "letfun f = h(a + 0).",
        "type nat. fun f(nat): nat. process new n: nat; out(c, f(n))",
        "def D(T) { letfun h(x: T) = h(a). } expand D(key).",
        "def D() { fun own(key): key. letfun f = own(a). }",
    ],
)
def test_no_warning(text):
    assert not warnings(text)


def test_no_swap_is_offered_that_would_not_fit():
    (warning,) = warnings("process out(c, enc(k, c))")
    assert "fit" not in warning


def test_an_error_in_a_library_names_it_and_the_expansion(tmp_path):
    library = tmp_path / "l.pvl"
    library.write_text("def D(f, x) {\n  letfun g = f(x). }")
    (warning,) = warnings("expand D(h, a).\nexpand D(h, k).\nexpand D(h, c).", lib=[str(library)])
    assert f"at line 2, column 14 of {library}, as expanded at line 3: " in warning


def test_many_errors_are_counted():
    found = warnings("process " + "out(a, a); " * 8 + "0")
    assert len(found) == 6 and found[-1].endswith("at 3 more places.")


def test_a_term_that_is_too_deep_is_still_refused():
    with pytest.raises(InputError, match="nested more than"):
        warnings("process if " + " && ".join(["a"] * 40 * MAX_DEPTH) + " then 0")


def test_the_deepest_term_in_the_deepest_process_is_checked():
    depth = MAX_DEPTH - 5
    assert warnings(f"let P = {'new n: key; ' * depth} in(c, {'(=a, ' * depth}={'h(' * depth}k{')' * 2 * depth}).")


def test_each_kind_of_term_and_process_has_a_case():
    grammar = (files("twintrace.syntax.proverif") / "grammar.lark").read_text(encoding="utf-8")
    rules = re.findall(
        r"(?m)^(?:process|step|term|conjunction|comparison|side|order|sum|atom):.*(?:\n +\|.*)*", grammar
    )
    kinds = set(re.findall(r"-> (\w+)", "\n".join(rules))) - {"group"}
    assert len(kinds) > 30 and not [kind for kind in kinds if not hasattr(Inference, "_of_" + kind)]


def test_the_types_of_terms_patterns_and_binders_can_be_asked_for(monkeypatch):
    checked = []
    monkeypatch.setattr(
        TypeChecker, "check_main", lambda *given, check=TypeChecker.check_main: (check(*given), checked.extend(given))
    )
    parse(HEAD + "process new n: key; let box(x, y) = n in out(c, (x, y))", "m.pv")
    checker, main = checked
    _, _, binder, then = main[2][2][0]
    _, _, pattern, term, output, _ = then[2][0]
    message = output[2][0][3]
    found = [
        checker.environment.type_of(tree).name for tree in (binder, pattern, *pattern[3], term, message, *message[2])
    ]
    assert found == ["key", "key", "key", "bitstring", "key", "bitstring", "key", "bitstring"]


def test_an_ill_typed_model_gets_its_verdict_and_the_warning_in_each_format(tmp_path):
    model, report = tmp_path / "m.pv", tmp_path / "m.html"
    model.write_text(HEAD + "process new n: bitstring; out(c, enc(k, n))")
    text, data = (invoke("verify", str(model), *flags) for flags in (["--report", str(report)], ["--json"]))
    assert text.exit_code == data.exit_code == 0
    for shown in (text.output, json.dumps(json.loads(data.stdout)), report.read_text(encoding="utf-8")):
        assert "Swapping arguments 1 and 2 would fit" in shown
