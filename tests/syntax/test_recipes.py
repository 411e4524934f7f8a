"""Reading a recipe undoes writing it."""

import random

import pytest

from tests.syntax.models import model_text
from twintrace.model.errors import InputError
from twintrace.model.terms import handle, invented, projection, tuple_symbol
from twintrace.syntax.reader import parse, parse_recipe

THEORY = parse(model_text("0", "free key [private]. const equation, proj_, w1.")).theory


def test_round_trip():
    rng = random.Random(1)
    heads = [symbol for symbol in THEORY.symbols if not symbol.private]
    heads += [
        handle(1).symbol,
        handle(12).symbol,
        invented(3).symbol,
        projection(2, 3),
        tuple_symbol(2),
        tuple_symbol(3),
    ]

    def recipe(depth):
        head = rng.choice([head for head in heads if depth or not head.arity])
        return head(*[recipe(depth - 1) for _ in range(head.arity)])

    for _ in range(500):
        term = recipe(4)
        assert parse_recipe(str(term), THEORY) is term


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("", 1, "unexpected end of the recipe"),
        ("h(a", 4, "unexpected end of the recipe"),
        ("a b", 3, "unexpected `b`"),
        ("a.", 2, "unexpected `.`"),
        ("h(key)", 3, "`key` is private"),
        ("(a, n)", 5, "`n` is not declared"),
        ("h(a, b)", 1, "`h` takes 1 argument, got 2"),
        ("~w0", 1, "out of range"),
        ("#" + "9" * 5000, 1, "out of range"),
        ("~w1(a)", 4, "unexpected `(`"),
        ("proj_{3,2}(a)", 1, "no part of a tuple"),
        ("proj_{1,1}(a)", 1, "no part of a tuple"),
        ("proj_{1,2}(a, b)", 1, "takes 1 argument"),
        ("h(" * 2001 + "a" + ")" * 2001, 4001, "nested more than"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refused(text, column, message):
    with pytest.raises(InputError) as refusal:
        parse_recipe(text, THEORY)
    assert message in refusal.value.message
    assert refusal.value.column == column
