"""A `holds` under a user's rule file is also checked against `first-order`."""

import pytest

import twintrace
from tests.support.rule_variants import SOUND, UNSOUND, saved
from tests.support.running import ATTACK, HOLDS
from twintrace.attacks import shorten
from twintrace.verification import checking

NO_MOVES = UNSOUND[1]["no-moves"]


@pytest.fixture(autouse=True)
def _without_the_reference(monkeypatch):
    """As on a model that is too large for the reference. The load of the machine does not decide."""
    monkeypatch.setattr(checking, "_opinion_of_the_reference", lambda *_: "the reference ran out of time")
    monkeypatch.setattr(checking, "_LEAST_SECONDS", 60)


@pytest.mark.parametrize("cross_check", [False, True])
@pytest.mark.parametrize(
    "text", [ATTACK, "free c, a, b. query session_equiv(!^2 (in(c,x); out(c,a)), !^2 (in(c,x); out(c,b)))."]
)
def test_it_refutes_rules_that_lost_an_attack(text, cross_check):
    model = twintrace.parse(text)
    [result] = twintrace.verify(model, rules=saved(NO_MOVES), cross_check=cross_check)
    assert (result.verdict, result.refuted, result.checked, result.rules) == ("attack", True, "replay", "first-order")
    assert twintrace.to_text(model, result).count("missed this attack") == 1
    assert "mine.pl missed this attack" in result.notes[0]


def test_its_agreement_is_no_independent_check():
    [result] = twintrace.verify(twintrace.parse(HOLDS), rules=saved(SOUND["own-dep"]))
    assert (result.verdict, result.checked, result.rules) == ("holds", None, "mine.pl")


@pytest.mark.parametrize("kind", ["trace_equiv", "trace_incl"])
def test_tuned_takes_its_place_where_the_papers_rules_do_not_apply(kind):
    model = twintrace.parse(f"free c, a, b. query {kind}(!^2 (in(c,x); out(c,a)), !^2 (in(c,x); out(c,b))).")
    [result] = twintrace.verify(model, rules=saved(NO_MOVES))
    assert (result.verdict, result.refuted, result.rules) == ("attack", True, "tuned")


def test_a_right_proof_stands_where_the_papers_rules_do_not_apply():
    model = twintrace.parse("free c, a, b. query trace_equiv(out(c,a) | out(c,b), out(c,b) | out(c,a)).")
    [result] = twintrace.verify(model, rules=saved("step(_, S0, S)"))
    assert (result.verdict, result.refuted) == ("holds", False)


def test_no_check_turns_it_off():
    assert twintrace.verify(twintrace.parse(ATTACK), rules=saved(NO_MOVES), check=False)[0].verdict == "holds"


def test_a_candidate_is_replayed_even_after_the_budget(monkeypatch):
    real, calls = checking.answer, []

    def late_once(goal, effort, plan):
        def run_out(*_):
            effort.deadline = 0
            raise TimeoutError

        with monkeypatch.context() as patches:
            if not calls:
                patches.setattr(shorten, "confirm_shortened", run_out)
            calls.append(plan)
            return real(goal, effort, plan)

    monkeypatch.setattr(checking, "answer", late_once)
    [result] = twintrace.verify(twintrace.parse(ATTACK), rules=saved(NO_MOVES))
    assert (result.verdict, len(calls)) == ("attack", 2)
