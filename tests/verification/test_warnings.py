"""A proof comes with a warning if a role can never reach its end, whichever engine made the proof."""

import pytest

import twintrace
from tests.support.files import ROOT

THEORY = "free c, d, a, b. free k, typo, p [private]. fun senc/2. reduc sdec(senc(x,y),y) -> x.\n"
WAYS = [{}, {"engine": "search"}, {"engine": "saturation"}, {"engine": "reference"}, {"rules": "plain"}]


def warnings(text, **options):
    [result] = twintrace.verify(twintrace.parse(THEORY + text), jobs=1, **options)
    assert result.verdict == "holds"
    return [warning.split(", so ")[0] for warning in result.warnings]


@pytest.mark.parametrize("options", WAYS, ids=str)
@pytest.mark.parametrize("kind", ["trace_equiv", "trace_incl", "session_equiv", "session_incl"])
@pytest.mark.parametrize("channel", ["c", "p"])
@pytest.mark.parametrize("key", ["k", "typo"])
def test_a_role_that_never_finishes_is_named_once(options, kind, channel, key):
    found = warnings(
        f"let Mix = in({channel},x); if sdec(x,{key}) = a then\n(out(c,a) | out(c,b) | out(c,c)).\n"
        f"let P = out({channel},senc(a,k)) | Mix. query {kind}(P, P).",
        **options,
    )
    where = "on the left" if kind.endswith("incl") else "on either side"
    assert found == [f"Mix never reaches its output at line 3, {where}"] * (key == "typo")


def test_a_proof_by_a_users_rules():
    text = "let Bob = in(d,x); if x = k then out(d,a). query trace_equiv(Bob, Bob)."
    assert len(warnings(text, rules=ROOT / "examples/rules/reverse-order.pl")) == 1


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_an_input_is_called_an_input(options):
    text = "let Bob = in(c,x); if x = k then in(p,y). query trace_equiv(Bob, Bob)."
    assert warnings(text, **options) == ["Bob never reaches its input at line 2, on either side"]


@pytest.mark.parametrize("options", WAYS, ids=str)
@pytest.mark.parametrize(
    "text",
    [
        "let Bob = in(c,x); if x <> k then out(c,a) else out(c,b). query trace_equiv(Bob, Bob).",
        "let A = in(p,x); out(c,x). let B = in(p,x); out(c,x). query trace_equiv(out(p,a) | A | B, out(p,a) | A | B).",
        "let R(v) = in(c,x); if x = v then in(p,y). query trace_equiv(R(k) | R(a), R(k) | R(a)).",
    ],
    ids=["an inequality", "one of two alike", "one call of two"],
)
def test_a_role_that_can_finish_is_left_alone(options, text):
    assert warnings(text, **options) == []


@pytest.mark.parametrize("engine", ["search", "reference"])
def test_finishing_on_one_side_is_enough(engine):
    text = "let R(v) = in(c,x); if x = v then out(p,a). query trace_equiv(R(k), R(a))."
    assert warnings(text, engine=engine) == []


def test_a_suspect_constant_is_in_the_result():
    found = warnings("const key. reduc open(senc(m, key), key) -> m. query trace_equiv(0, 0).")
    assert found == ["`key` is a constant"]
