"""What checks each verdict, and what happens when a check refutes one."""

import json
from dataclasses import replace

import pytest

import twintrace
from tests.support.families import wide_proof
from tests.support.questions import question_of
from tests.support.running import ATTACK, HOLDS, spawn
from twintrace.attacks import witness
from twintrace.backend.rules import internal
from twintrace.procedures.eager import EagerSearch
from twintrace.procedures.question import ALONE
from twintrace.verification import checking

NO_MOVES = ":- module(none, [move/2]).\nmove(_, _) :- fail.\n"


@pytest.fixture
def patient(monkeypatch):
    """Give the reference ample time for its check, so that the load of the machine does not decide."""
    monkeypatch.setattr(checking, "_LEAST_SECONDS", 60)


@pytest.mark.parametrize(
    ("text", "options", "checked"),
    [
        (HOLDS, {"engine": "search"}, "reference"),
        (HOLDS, {"engine": "search", "check": False}, None),
        (HOLDS, {"engine": "search", "check": False, "cross_check": True}, "reference"),
        (HOLDS, {"engine": "reference"}, None),
        (ATTACK, {}, "replay"),
        (ATTACK, {"check": False}, "replay"),
    ],
)
def test_a_result_says_what_checked_it(patient, text, options, checked):
    [result] = twintrace.verify(twintrace.parse(text), **options)
    assert (result.checked, result.refuted) == (checked, False)
    assert (result.cross_check is None) == ("cross_check" not in options)


def test_a_reference_that_does_not_finish_confirms_nothing():
    [result] = twintrace.verify(wide_proof(30), rules="tuned", jobs=1)
    assert (result.verdict, result.checked) == ("holds", None)


def test_the_reference_overrules_a_search_that_missed_an_attack(patient, tmp_path):
    (tmp_path / "none.pl").write_text(NO_MOVES)
    [result] = twintrace.verify(twintrace.parse(ATTACK), rules=tmp_path / "none.pl")
    assert (result.verdict, result.refuted, result.checked, result.cross_check) == ("attack", True, "replay", None)


@pytest.mark.parametrize("cross_check", [False, True])
@pytest.mark.parametrize("failure", [RecursionError, MemoryError, TimeoutError])
def test_an_attack_stands_if_its_witness_cannot_be_built(patient, monkeypatch, tmp_path, failure, cross_check):
    def failing(*_):
        raise failure

    monkeypatch.setattr("twintrace.attacks.witness.witness_of", failing)
    (tmp_path / "none.pl").write_text(NO_MOVES)
    [result] = twintrace.verify(twintrace.parse(ATTACK), rules=tmp_path / "none.pl", cross_check=cross_check)
    assert (result.verdict, result.checked, result.witnessed) == ("attack", "replay", False)


@pytest.mark.parametrize(("text", "witnessed"), [(ATTACK, True), ("free c. query trace_equiv(!out(c,c), 0).", False)])
def test_the_kernel_confirms_a_finite_attack(text, witnessed):
    [result] = twintrace.verify(twintrace.parse(text))
    assert (result.verdict, result.checked, result.witnessed) == ("attack", "replay", witnessed)


@pytest.mark.internal_error
def test_an_attack_that_the_kernel_refutes_is_not_reported(monkeypatch):
    real = witness.witness_of
    monkeypatch.setattr(witness, "witness_of", lambda *given: replace(real(*given), steps=()))
    [result] = twintrace.verify(twintrace.parse(ATTACK))
    assert (result.verdict, result.reason) == ("unknown", "error")


@pytest.mark.parametrize(
    ("flag", "status", "verdict"),
    [pytest.param("--cross-check", 4, "attack", marks=pytest.mark.internal_error), ("--no-check", 0, "holds")],
)
def test_a_refuted_proof_has_status_4(tmp_path, flag, status, verdict):
    (tmp_path / "none.pl").write_text(NO_MOVES)
    (tmp_path / "m.dps").write_text(ATTACK)
    done = spawn("verify", "--json", flag, "--rules", tmp_path / "none.pl", tmp_path / "m.dps")
    assert (done.returncode, json.loads(done.stdout)["results"][0]["verdict"]) == (status, verdict)


@pytest.mark.parametrize("kind", ["trace_equiv", "session_equiv"])
@pytest.mark.internal_error
def test_a_search_does_not_prove_past_a_candidate_that_does_not_replay(monkeypatch, kind):
    monkeypatch.setattr("twintrace.attacks.shorten.confirm_shortened", lambda *_: None)
    model = twintrace.parse(
        f"free c, a, b. fun inv/1. equation inv(inv(x)) = x. query {kind}(!^2 out(c,inv(a)), !^2 out(c,inv(b)))."
    )
    [result] = twintrace.verify(model, rules="tuned", check=False, jobs=1)
    assert (result.verdict, result.reason) == ("unknown", "error")


@pytest.mark.parametrize(
    ("channel", "semantics", "exact"),
    [("c", "private", True), ("c", "eavesdrop", True), ("c", "classic", False), ("d", "private", False)],
)
def test_an_eager_candidate_is_exact_without_internal_communication(channel, semantics, exact):
    model = twintrace.parse(f"free c. free d [private]. query trace_equiv(out(c,c), out(c,c) | in({channel},x)).")
    question = question_of(model.problem(model.queries[0], semantics))
    assert EagerSearch(question, ALONE, internal("eager")).candidates_are_attacks() == exact


@pytest.mark.parametrize("text", [HOLDS, ATTACK])
def test_the_search_cross_checks_the_reference(text):
    model = twintrace.parse(text)
    [result] = twintrace.verify(model, engine="reference", cross_check=True)
    assert (result.engine, result.cross_check.status) == ("reference", "agrees")
    assert "the search agrees" in twintrace.to_text(model, result)


def test_the_search_overrules_a_reference_that_missed_an_attack(monkeypatch):
    monkeypatch.setattr("twintrace.reference.decider.decide", lambda *_: None)
    model = twintrace.parse(ATTACK)
    [result] = twintrace.verify(model, engine="reference", cross_check=True)
    assert (result.verdict, result.engine, result.refuted) == ("attack", "search", True)
    assert "Prolog says attack, the reference says holds" in twintrace.to_text(model, result)


def test_the_summary_counts_what_was_not_cross_checked(monkeypatch):
    model = twintrace.parse(HOLDS)
    results = twintrace.verify(model, cross_check=True)
    monkeypatch.setattr(checking, "CROSS_CHECK_SECONDS", -1)
    results += twintrace.verify(model, cross_check=True)
    assert twintrace.to_text(model, results).endswith("2 queries: 2 hold; 1 not cross-checked\n")
