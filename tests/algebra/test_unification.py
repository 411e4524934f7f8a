"""Unification, matching and the index, against trying every ground instance."""

from itertools import product
from random import Random

import pytest

from twintrace.algebra.horn.unification import Index, instance, match, members, resolved, unify, variables

A, B = ("a",), ("b",)
GROUND = [A, B, ("h", A), ("h", B), ("f", A, B), ("f", A, A)]


def random_term(rng, leaves, depth=2):
    functor, arity = rng.choice([("f", 2), ("f", 2), ("h", 1), (None, 0)])
    if not (depth and functor):
        return rng.choice([A, B, *leaves, *leaves])
    return (functor, *[random_term(rng, leaves, depth - 1) for _ in range(arity)])


def test_a_unifier_is_found_and_is_most_general():
    rng, solved = Random(0), 0
    for _ in range(600):
        one, other = random_term(rng, [0, 1, 2]), random_term(rng, [0, 1, 2])
        unifies = unify([one], [other], bindings := {})
        assert not unifies or resolved([one], bindings) == resolved([other], bindings)
        for values in product(GROUND, repeat=3):
            if instance([one], values) == instance([other], values):
                assert unifies and match(resolved([0, 1, 2], bindings), values, {})
                solved += 1
    assert solved > 1000


@pytest.mark.parametrize(("ones", "others"), [([0], [("h", 0)]), ([0, 1], [("h", 1), ("f", A, 0)])])
def test_no_variable_holds_itself(ones, others):
    assert not unify(ones, others, {})


def test_matching_binds_only_the_pattern_even_where_variables_are_shared():
    assert match([("f", 0, 1)], [("f", 1, ("h", 0))], values := {})
    assert instance([("f", 0, 1)], values) == (("f", 1, ("h", 0)),)
    assert not match([("f", 0, 0)], [("f", 0, 1)], {})
    assert not match([A], [0], {})
    assert not match([("h", A)], [("h", B)], {})


def test_variables():
    assert variables([("f", 3, ("h", 0)), A, 5]) == {0, 3, 5}


def test_the_index_misses_nothing_and_is_exact_on_shallow_linear_terms():
    rng = Random(1)

    def linear(term, numbers):
        return next(numbers) if isinstance(term, int) else (term[0], *[linear(part, numbers) for part in term[1:]])

    numbers = iter(range(10**6))
    terms = [linear(random_term(rng, [0], 3), numbers) for _ in range(150)]
    index = Index(terms[:100])
    for term in terms[100:]:
        for unifying, fits in ((True, unify), (False, match)):
            expected = {number for number in range(100) if fits([terms[number]], [term], {})}
            assert set(members(index.candidates(term, unifying))) == expected


def test_the_index_finds_deep_terms():
    term = A
    for _ in range(20):
        term = ("h", term)
    assert list(members(Index([B, term]).candidates(term, unifying=True))) == [1]
