"""`<>` and patterns in inputs, from the model to what is printed."""

import pytest

from tests.support.running import as_json, invoke, write

THEORY = "free c, a, b. fun h/1. reduc open(h(x)) -> x.\n"
UNLESS = "let Unless(u, v) = if u <> v then out(c, a) else out(c, b).\n"


@pytest.mark.parametrize("engine", ["auto", "search", "reference"])
@pytest.mark.parametrize(
    ("left", "right", "verdict"),
    [
        ("Unless(a, b)", "out(c, a)", "holds"),
        ("Unless(a, a)", "out(c, b)", "holds"),
        ("Unless(open(a), b)", "out(c, b)", "holds"),
        ("Unless(b, open(a))", "out(c, b)", "holds"),
        ("in(c, x); Unless(open(x), a)", "in(c, x); let h = open(x) in Unless(h, a) else out(c, b)", "holds"),
        ("in(c, x); Unless(open(x), a)", "in(c, x); if open(x) = a then out(c, b) else out(c, a)", "attack"),
        ("in(c, (x, =a)); out(c, x)", "in(c, y); let (x, =a) = y in out(c, x)", "holds"),
        ("in(c, =open(a)); out(c, a)", "in(c, x)", "holds"),
        ("in(c, (x, =a)); out(c, x)", "in(c, (x, y)); out(c, x)", "attack"),
    ],
)
def test_verdicts(engine, left, right, verdict):
    files = write(f"{THEORY}{UNLESS}query trace_equiv({left}, {right}).")
    assert as_json("verify", "--engine", engine, *files)["results"][0]["verdict"] == verdict


@pytest.mark.parametrize("tested", ["x", "open(x)"])
def test_an_attack_says_which_way_an_inequality_went(tested):
    role = f"let P(v) = in(c, x); if {tested} <> v then\nout(c, a) else\nout(c, b).\n"
    shown = invoke("verify", *write(f"{THEORY}{role}query trace_equiv(P(a), P(b)).")).stdout
    for way, message in [("passed", "a"), ("failed", "b")]:
        [before] = shown.split(f"line 2 {way}: if {tested} <> v")[:-1]
        assert before.split()[-1] == message
