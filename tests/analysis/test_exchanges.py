"""One inclusion stands for both only if an exchange of constants turns it into the other."""

import pytest

import twintrace
from twintrace.analysis.exchanges import are_exchanged

DECLARATIONS = "free c, a, b, d. free k [private]. fun h/1. let P(x, y) = new n; (out(c, h((x, n))) | out(c, y))."


def problem(sides, more=""):
    model = twintrace.parse(f"{DECLARATIONS} {more} query session_equiv({sides}).")
    return model.problem(model.queries[0], "private")


@pytest.mark.parametrize(
    ("sides", "more"),
    [
        ("P(a, b), P(b, a)", ""),
        ("P(a, d), P(b, d)", ""),
        ("P(e, f), P(f, e)", "const e, f. reduc vote(e) -> d; vote(f) -> d."),
    ],
)
def test_sides_that_an_exchange_relates(sides, more):
    assert are_exchanged(problem(sides, more))


@pytest.mark.parametrize(
    ("sides", "more"),
    [
        ("P(a, a), P(b, a)", ""),
        ("P(a, b), P(b, d)", ""),
        ("P(a, k), P(k, a)", ""),
        ("P(a, b), P(b, a) | out(c, a)", ""),
        ("P(h(a), b), P(g(a), b)", "fun g/1."),
        ("P(e, f), P(f, e)", "const e, f. reduc vote(e) -> d."),
        ("P(e, f), P(f, e)", "const e, f. reduc vote(e) -> d otherwise vote(f) -> d."),
        ("P(zero, a), P(a, zero)", "builtins xor."),
        ("P(e, f), P(f, e)", "const e, f. fun exp/2. equation exp(exp(e, x), y) = exp(exp(e, y), x)."),
    ],
)
def test_sides_that_no_exchange_relates(sides, more):
    assert not are_exchanged(problem(sides, more))
