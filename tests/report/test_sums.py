"""How an attack shows exclusive or: flat sums, and the factors that cancel in them."""

import re

import pytest

import twintrace
from tests.support.attacks import answer, plain, told
from tests.support.notation import problem_of, trace_of
from twintrace.api import with_explanation
from twintrace.model.errors import InputError
from twintrace.report.answers import Answer, Findings
from twintrace.report.page import render_page
from twintrace.report.records import result_record
from twintrace.report.replays import Replayed, replay_lines
from twintrace.report.text import answer_lines
from twintrace.syntax.reader import parse_recipe
from twintrace.verification.replaying import explain_replay

PRELUDE = "builtins xor. free c, a, b. free k, l, s [private]. const g. fun h/1. event got/1.\n"


def query(left, right, declarations=""):
    return f"{PRELUDE}{declarations} query trace_equiv({left}, {right})."


PAD = query("new p; out(c,xor(p,a)); out(c,xor(b,p))", "new p; new q; out(c,xor(p,a)); out(c,xor(b,q))")
MALLEABLE = "out(c,xor(a,k)); in(c,x); if xor(x,k) = b then out(c,{})"


def test_a_test_is_worked_out_on_each_side():
    text = told(PAD, ["out c"] * 2)
    assert "compares xor(~w1,~w2) with xor(a,b): they are equal on the left" in text
    assert text.splitlines()[-9:] == [
        "    left:  both are xor(a,b)",
        "    right: xor(a,b,p,q) against xor(a,b)",
        "    adding up xor(~w1,~w2):",
        "      left:  ~w1 is xor(a,p)",
        "             ~w2 is xor(b,p)",
        "             p cancels, so the sum is xor(a,b)",
        "      right: ~w1 is xor(a,p)",
        "             ~w2 is xor(b,q)",
        "             nothing cancels, so the sum is xor(a,b,p,q)",
    ]


def test_the_last_message_is_compared_with_the_earlier_ones():
    tag = "new r; out(c,(xor({0},r),xor(h({0}),r)))"
    text = told(query(f"{tag.format('k')}; {tag.format('k')}", f"{tag.format('k')}; {tag.format('l')}"), ["out c"] * 2)
    assert "compares xor(proj_{1,2}(~w2),proj_{2,2}(~w2)) with xor(proj_{1,2}(~w1),proj_{2,2}(~w1))" in text
    assert "both are xor(h(k),k)" in text


def test_an_input_is_worked_out_once_if_the_sides_agree():
    text = told(query(MALLEABLE.format("a"), MALLEABLE.format("b")), ["out c", "in c xor(a,b,~w1)", "out c"])
    assert (
        "receives xor(a,b,~w1) on c\n       xor(b,k)\n"
        "       adding up xor(a,b,~w1):\n         ~w1 is xor(a,k)\n         a cancels, so the sum is xor(b,k)\n"
    ) in text


def test_a_sum_in_which_nothing_cancels_is_not_worked_out():
    sides = [f"out(c,k); in(c,x); out(c,{sent})" for sent in "ab"]
    assert "adding up" not in told(query(*sides), ["out c", "in c xor(a,~w1)", "out c"])


@pytest.mark.parametrize("first", ["out(c,xor(a,k)); out(c,k)", "out(c,xor(a,k))"])
def test_a_replay_works_out_a_sum_only_if_the_run_has_its_operands(first):
    model = twintrace.parse(query(f"{first}; in(c,x)", f"{first}; in(c,x)"))
    replay = twintrace.replay(model, trace_of(model, "out c; out c; in c xor(a,~w1,~w2)"))
    text = plain(replay_lines(Replayed(model, replay, explain_replay(model, replay))))
    assert ("a and k cancel, so the sum is zero" in text) == ("adding up" in text) == first.endswith("out(c,k)")


def test_of_three_equal_factors_the_last_stays():
    sides = [f"out(c,xor(k,l)); out(c,xor(k,s)); out(c,xor(k,h(l))); in(c,x); out(c,{sent})" for sent in "ab"]
    lines = answer_lines(answer(query(*sides), ["out c"] * 3 + ["in c xor(~w1,~w2,~w3)", "out c"]))
    assert "k cancels, so the sum is xor(h(l),k,l,s)" in plain(lines)
    struck = [plain([line]).split()[0] for line in lines if ("k", "cancelled") in line]
    assert struck == ["~w1", "~w2"]


def test_factors_are_in_the_order_of_their_numbers_on_both_sides():
    sends = "out(c,h(x)); out(c,h(y)); out(c,h(xor(x,y))); out(c,{})"
    left = "new n; let x = n in new n; let y = n in " + sends.format("a")
    right = "new n; let y = n in new n; let x = n in " + sends.format("b")
    assert "sends ~w3 on c\n       h(xor(n[1],n[2]))\n" in told(query(left, right), ["out c"] * 4)


LONG = "h(h(h(h(h(h(h(h(h(h({}))))))))))"


def test_a_factor_takes_no_name_from_its_place_in_the_model():
    side = f"let first = {LONG.format('s')} in let second = {LONG.format('k')} in out(c,xor(first,second)); out(c,{{}})"
    assert "first = h(h(h(h(h(h(h(h(h(h(k" not in told(query(side.format("a"), side.format("b")), ["out c"] * 2)


@pytest.mark.parametrize(
    ("extra", "expected"), [("xor(a,s)", "zero where the right has s"), ("s", "a where the right has s")]
)
def test_a_hidden_difference_between_sums_is_a_factor_of_only_one(extra, expected):
    side = f"let m = xor({{}},xor(k,{LONG.format('k')})) in out(c,(m,h(m))); out(c,{{}})"
    text = told(query(side.format("a", "a"), side.format(extra, "b")), ["out c"] * 2)
    assert f"inside, the left has {expected}\n" in text


def test_exponents_keep_their_written_order_in_a_working():
    laws = "fun exp/2. equation exp(exp(g,x),y) = exp(exp(g,y),x)."
    sides = [f"out(c,xor(exp(exp(g,s),k),{sent})); out(c,exp(exp(g,k),s))" for sent in "ab"]
    assert "exp(exp(g,s),k) cancels, so the sum is a" in told(query(*sides, laws), ["out c"] * 2)


def test_a_secret_is_worked_out():
    model = twintrace.parse(f"{PRELUDE} query secrecy(out(c,xor(s,k)); out(c,xor(k,l)); out(c,l), s).")
    [result] = twintrace.verify(model, jobs=1)
    text = plain(answer_lines(with_explanation(Answer(model, model.query(1), "private", result))))
    assert "has s as xor(~w1,~w2,~w3).\n    adding up xor(~w1,~w2,~w3):\n" in text
    assert "k and l cancel, so the sum is s\n" in text


def test_the_page_strikes_out_what_cancels():
    actions = ["out c", "in c xor(a,b,~w1)", "out c"]
    answers = [answer(PAD, ["out c"] * 2), answer(query(MALLEABLE.format("a"), MALLEABLE.format("b")), actions)]
    page = render_page(Findings(answers, []))
    assert re.findall(r'<code class="cancelled">(\w+)</code>', page) == ["p", "p", "a"]


def test_printed_and_saved_recipes_read_back():
    found = answer(query(MALLEABLE.format("a"), MALLEABLE.format("b")), ["out c", "in c xor(a,xor(b,~w1))", "out c"])
    [printed] = re.findall(r"receives (\S+) on", plain(answer_lines(found)))
    saved = result_record(found)["attack"]["trace"][1]["recipe"]
    assert (printed, saved) == ("xor(a,b,~w1)", "xor(a,xor(b,~w1))")
    assert {parse_recipe(text, found.model.theory) for text in (printed, saved)} == {
        found.result.attack.trace[1].recipe
    }


@pytest.mark.parametrize(
    "text", ["xor(a)", "h(a,b,a)", "xor(a,b,k)", f"xor({'a,' * 100_000}a)"], ids=lambda text: text[:12]
)
def test_a_bad_flat_sum_is_refused(text):
    with pytest.raises(InputError):
        parse_recipe(text, problem_of(PAD).theory)
