"""Unification up to swaps, against the forms of ground terms; and the checker's use of it."""

import random
from dataclasses import replace
from itertools import count, product

import pytest
from twintrace.algebra.horn.equality import Equality

from twintrace.algebra.horn.unification import instance, resolved
from twintrace.kernel.checker import Rejected, check
from twintrace.model.horn import Certificate, Clause, Negative, Translation

G, A, B = ("g",), ("a",), ("b",)
DH = (("exp", ("exp", G, 0), 1), ("exp", ("exp", G, 1), 0))
KEY, TURNED = instance(DH, {0: A, 1: B})
VALUES = [G, A, B, ("exp", G, A), ("exp", G, B), KEY]


def least(term):
    head, *parts = term[0], *map(least, term[1:])
    if head == "exp" and parts[0][:2] == ("exp", G):
        one, other = sorted([parts[0][2], parts[1]], key=repr)
        return ("exp", ("exp", G, one), other)
    return (head, *parts)


def some_term(chance, depth):
    if depth and chance.random() < 0.8:
        return ("exp", some_term(chance, depth - 1), some_term(chance, depth - 1 - (depth > 1)))
    return chance.choice([G, G, A, B, 0, 1])


def test_the_unifiers_are_sound_and_complete():
    chance, equality, solved = random.Random(0), Equality([DH], count(10).__next__), 0
    for _ in range(1500):
        one, other = some_term(chance, 2), some_term(chance, 2)
        ways = [resolved((0, 1), way) for way in equality.unifiers([one], [other], {})]
        for values in product(VALUES, repeat=2):
            left, right = instance([one, other], dict(enumerate(values)))
            covered = any(equality.matches(way, values) for way in ways)
            assert covered == (least(left) == least(right)), (one, other, values)
            solved += covered and left != right
    assert solved > 100


def translation(*clauses):
    return Translation(clauses, {}, frozenset(), frozenset(), (DH,))


def test_two_forms_of_one_message_do_not_clash():
    facts = tuple(Clause((), (), (A, form)) for form in (KEY, TURNED))
    check(translation(*facts), Certificate(facts, (), {}))
    with pytest.raises(Rejected, match="clash"):
        check(replace(translation(*facts), commutations=()), Certificate(facts, (), {}))


def test_a_negative_that_only_a_swap_breaks_is_not_free():
    model = Clause(((("f", 0), A),), (), None)
    weaker = model._replace(negatives=(Negative((("exp", ("exp", G, 0), A),), (KEY,)),))
    check(replace(translation(model), commutations=()), Certificate((), (weaker,), {}))
    with pytest.raises(Rejected, match="of the model"):
        check(replace(translation(model), public={"f": 1, A[0]: 0}), Certificate((), (weaker,), {}))


def test_a_derivation_may_not_pass_through_a_form_that_need_not_be_normal():
    goal = ("f", ("f", ("f", ("f", ("f", ("f", A))))))
    solved = (Clause((), (), (KEY, KEY)), Clause(((KEY, KEY),), (), (goal, goal)))
    model = translation(Clause((), (), (goal, goal)))
    check(replace(model, commutations=()), Certificate(solved, (), {}))
    with pytest.raises(Rejected, match="of the model"):
        check(model, Certificate(solved, (), {}))
