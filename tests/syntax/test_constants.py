"""A constant that looks meant as a variable of a rule is warned of."""

import pytest

from tests.syntax.models import model_text
from twintrace.syntax.reader import parse


@pytest.mark.parametrize(
    ("rules", "suspects"),
    [
        ("const k. reduc open(senc(m, k), k) -> m.", ["k"]),
        ("const m. reduc open(senc(m, k), k) -> m.", ["m"]),
        ("const k, m. reduc open(senc(m, k), k) -> m. reduc peek(senc(m, k), k) -> m.", ["k", "m"]),
        ("const y. reduc message(senc(x, y)) -> x.", ["y"]),
        ("const k. fun dec/2. equation dec(senc(m, k), k) = m.", ["k"]),
        ("const tag. reduc open(senc((tag, m), k), k) -> m.", []),
        ("const master [private]. reduc open(senc(m, k), master) -> m.", []),
        ("const ok. reduc check(senc(ok, k), k) -> ok.", []),
        ("const red, blue. reduc colour(h(red)) -> red; colour(h(blue)) -> blue.", []),
    ],
)
def test_suspects(rules, suspects):
    warnings = parse(model_text("0", rules)).warnings
    assert sorted(warning.split("`")[1] for warning in warnings) == suspects
    assert all("at line 2 " in warning for warning in warnings)
