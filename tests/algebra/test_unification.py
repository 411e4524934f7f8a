"""Unification, matching and the index, against trying every ground instance."""

from itertools import product
from random import Random

import pytest

from tests.support.horn import Notation
from twintrace.algebra.horn.index import Index, members
from twintrace.algebra.horn.messages import Substitution, variables
from twintrace.algebra.horn.unification import matchers, matches, unifiers

A, B = ("a",), ("b",)
GROUND = [A, B, ("h", A), ("h", B), ("f", A, B), ("f", A, A)]


def random_term(rng, leaves, depth=2):
    functor, arity = rng.choice([("f", 2), ("f", 2), ("h", 1), (None, 0)])
    if not (depth and functor):
        return rng.choice([A, B, *leaves, *leaves])
    return (functor, *[random_term(rng, leaves, depth - 1) for _ in range(arity)])


def unify(notation, ones, others):
    """The most general unifier, or None. Without equations there is at most one."""
    found = list(unifiers(notation.algebra, notation.all(ones), notation.all(others)))
    assert len(found) <= 1
    return Substitution(notation.algebra, found[0]) if found else None


def test_a_unifier_is_found_and_is_most_general():
    rng, solved, notation = Random(0), 0, Notation()
    unknowns = notation.all([0, 1, 2])
    grounds = [dict(zip(unknowns, values, strict=True)) for values in product(notation.all(GROUND), repeat=3)]
    for _ in range(600):
        written = random_term(rng, [0, 1, 2]), random_term(rng, [0, 1, 2])
        unifier, (one, other) = unify(notation, written[:1], written[1:]), notation.all(written)
        assert not unifier or unifier.of(one) is unifier.of(other)
        for values in grounds:
            if notation.algebra.instance(one, values) is notation.algebra.instance(other, values):
                assert unifier and matches(unifier.all(unknowns), [values[unknown] for unknown in unknowns])
                solved += 1
    assert solved > 1000


@pytest.mark.parametrize(("ones", "others"), [([0], [("h", 0)]), ([0, 1], [("h", 1), ("f", A, 0)])])
def test_no_variable_holds_itself(ones, others):
    assert not unify(Notation(), ones, others)


def test_matching_binds_only_the_pattern_even_where_variables_are_shared():
    notation = Notation()
    pattern, message = notation.all([("f", 0, 1), ("f", 1, ("h", 0))])
    (values,) = matchers([pattern], [message], {})
    assert notation.algebra.instance(notation.message(("g", 0, 1)), values).arguments == message.arguments
    for pair in [(("f", 0, 0), ("f", 0, 1)), (A, 0), (("h", A), ("h", B))]:
        assert not matches(notation.all(pair[:1]), notation.all(pair[1:]))


def test_variables():
    notation = Notation()
    assert set(variables(notation.all([("f", 3, ("h", 0)), A, 5]))) == set(notation.all([0, 3, 5]))


def test_the_index_misses_nothing_and_is_exact_on_shallow_linear_terms():
    rng, notation = Random(1), Notation()

    def linear(term, numbers):
        return next(numbers) if isinstance(term, int) else (term[0], *[linear(part, numbers) for part in term[1:]])

    numbers = iter(range(10**6))
    terms = [linear(random_term(rng, [0], 3), numbers) for _ in range(150)]
    index = Index(notation.all(terms[:100]), ())
    for term in terms[100:]:
        expected = {number for number in range(100) if unify(notation, [terms[number]], [term])}
        assert set(members(index.candidates(notation.message(term)))) == expected


def test_the_index_finds_deep_terms():
    term = A
    for _ in range(20):
        term = ("h", term)
    messages = Notation().all([B, term])
    assert list(members(Index(messages, ()).candidates(messages[1]))) == [1]


def test_a_variable_below_several_parents_is_listed_once():
    notation = Notation()
    assert variables(notation.all([("f", ("h", 0), ("f", 0, 1))])) == list(notation.all([0, 1]))
