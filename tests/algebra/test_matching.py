"""Matching visits a shared part of a pattern once."""

import pytest

from twintrace.algebra import matching
from twintrace.model.terms import Kind, Symbol, variable

PAIR = Symbol("pair", 2, Kind.CONSTRUCTOR, private=True)
A, B, X = Symbol("a", 0, Kind.NAME)(), Symbol("b", 0, Kind.NAME)(), variable("x")


def doubled(term, times):
    for _ in range(times):
        term = PAIR(term, term)
    return term


@pytest.fixture(autouse=True)
def _few_steps(monkeypatch):
    steps = iter(range(1000))
    monkeypatch.setattr(matching, "tick", lambda: next(steps))


@pytest.mark.parametrize("times", [1, 5, 6, 7, 40])
def test_a_pattern_that_doubles_matches_in_few_steps(times):
    assert matching.match(doubled(X, times), doubled(A, times), {}) == {X: A}


@pytest.mark.parametrize("leaves", [(A, B), (B, A)])
def test_a_shared_part_of_a_pattern_must_match_at_each_occurrence(leaves):
    assert matching.match(doubled(X, 41), PAIR(*[doubled(leaf, 40) for leaf in leaves]), {}) is None
