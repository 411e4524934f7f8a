"""Each query of `saturation/` is proved if it holds, and never if it has an attack. The reference checks the labels."""

import pytest

import twintrace
from tests.support.expectations import expected_verdicts, verify_as_expected
from tests.support.files import files

MODELS = files("tests/procedures/saturation/*.dps")
CIPHER = "free c, a, b. free k [private]. fun senc/2. fun h/1. reduc sdec(senc(x,y),y) -> x."


def saturate(text):
    (result,) = twintrace.verify(twintrace.parse(text), engine="saturation", timeout=120)
    return result


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_saturation_proves_exactly_what_holds(path):
    model = twintrace.load(path)
    results = twintrace.verify(model, engine="saturation", timeout=120)
    expected = ["holds" if label == "holds" else "inconclusive" for label in expected_verdicts(model)]
    assert [result.reason or result.verdict for result in results] == expected


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_the_reference_agrees_with_the_expected_verdicts(path):
    model = twintrace.load(path)
    verify_as_expected(model, engine="reference", timeout=60)


def test_a_further_copy_adds_no_clause():
    def clauses(copies):
        result = saturate(
            f"{CIPHER} let Session(m) ="
            " new key; (out(c,senc(key,k)) | in(c,x); new n; out(c,senc((m,n,sdec(x,k)),key)))."
            f"query trace_equiv(!^{copies} Session(a), !^{copies} Session(b))."
        )
        assert result.verdict == "holds"
        return result.nodes

    assert clauses(30) == clauses(3)


@pytest.mark.parametrize("use", ["out(c,x80)", "in(c,y); if y = x80 then out(c,a)"])
def test_terms_that_are_huge_as_trees_are_given_up(use):
    chain = " ".join(f"let x{number + 1} = (x{number},x{number}) in" for number in range(80))
    result = saturate(f"{CIPHER} let P(m) = let x0 = senc(m,k) in {chain} {use}. query trace_equiv(P(a),P(b)).")
    assert result.reason == "inconclusive"
    assert "too large" in " ".join(result.notes)


@pytest.mark.parametrize(("expected", "warned"), [("a", False), ("b", True)])
def test_a_role_that_cannot_end_is_warned_of(expected, warned):
    result = saturate(
        f"{CIPHER} let Check = in(c,x); if sdec(x,k) = {expected} then out(c,a)."
        "query trace_equiv(out(c,senc(a,k)); Check, out(c,senc(a,k)); (Check | 0))."
    )
    assert result.verdict == "holds"
    assert any("Check never reaches" in warning for warning in result.warnings) == warned


def test_a_conclusion_may_be_another_form_of_a_hypothesis():
    result = saturate(
        f"{CIPHER} free g. fun exp/2. equation exp(exp(g,x),y) = exp(exp(g,y),x)."
        "fun p/1 [private]. reduc un(p(x)) -> x."
        "let P(v) = new n; new m; out(c,p(exp(g,n))); out(c,p(exp(g,m))); out(c,h((v,k)));"
        "in(c,y); in(c,z); in(c,x); if x = exp(un(y),m) then out(c,exp(un(z),n))."
        "query trace_equiv(P(a),P(b))."
    )
    assert (result.verdict, result.checked) == ("holds", "proof")
