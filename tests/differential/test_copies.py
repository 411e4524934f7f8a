"""Queries with `!` have no reference. Their proofs and attacks must fit each other, and the bounded instances."""

from dataclasses import replace

import pytest

from tests.differential.bounds import is_biprocess, survives_more_copies
from tests.differential.comparison import BOUNDS, FOR_ANY_COPIES, REPLAY, Tally, ask
from tests.differential.suite import agreed_answers
from tests.support.certificates import problem_of
from tests.support.generated.generator import generate
from twintrace.analysis.copies import with_copies
from twintrace.reference.decider import decide

COUNT = 42
ENGINES = [engine for engine in FOR_ANY_COPIES if engine != "search"]  # Where there is no attack, it never ends.


def test_proofs_attacks_and_bounded_instances_agree():
    tally = Tally()
    for seed in range(COUNT):
        tally.add(agreed_answers("copies", seed, generate("copies", seed).text(), ENGINES))
    for engine in ("saturation", REPLAY, *BOUNDS):
        assert tally.decided(engine) >= 0.15 * COUNT, tally
    assert tally.outcomes["1-copy"]["counted"], tally


@pytest.mark.parametrize("profile", ["copies-biprocesses", "copies-phases", "copies-tables"])
def test_these_profiles_give_biprocesses(profile):
    assert all(is_biprocess(problem_of(generate(profile, seed).text())) for seed in range(10))


@pytest.mark.parametrize(
    ("right", "outcome"),
    [("!out(c,a)", "agree"), ("!out(c,c)", "attack"), ("!!out(c,a)", "counted"), ("!^3 out(c,a)", "attack")],
)
def test_a_bounded_attack_counts_unless_more_copies_answer_it(right, outcome):
    left = "!out(c,a) | !out(c,a)" if "^" in right else "!out(c,a)"
    assert ask("2-copies", f"free c, a. query trace_equiv({left}, {right}).", 60).outcome == outcome


def test_silent_steps_may_need_more_copies_than_the_first_attack_did():
    role = "(in(c,x); out(c,h(x)))"
    text = f"set semantics = classic. free c. fun h/1. query trace_equiv(!!{role}, !{role})."
    assert ask("3-copies", text, 60).outcome == "counted"


def test_an_attack_that_only_counts_copies_does_not_survive():
    problem = problem_of("free c. query trace_equiv(!(out(c,c); out(c,c)), !out(c,c)).")
    attack = decide(replace(problem, query=with_copies(problem.query, 1)))
    assert survives_more_copies(problem, attack, 60) is False
