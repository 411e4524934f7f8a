"""How procedures share their time, and what saturation makes of a certificate."""

import pytest

import twintrace
from tests.support.certificates import problem_of
from tests.support.questions import question_of
from twintrace.backend.rules import internal
from twintrace.kernel.translation import Translator
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.pairing.pairings import pairings
from twintrace.procedures.question import ALONE, Conclusion, GaveUp
from twintrace.procedures.saturation import attempts, equivalences
from twintrace.procedures.saturation import procedure as saturating
from twintrace.procedures.sessions import SessionSearch

HEADER = "free c, a, b. free k [private]. fun senc/2. reduc sdec(senc(x,y),y) -> x."
SECRET = f"{HEADER} let P(m) = in(c,x); new n; out(c,senc((m,n),k)). query trace_equiv(P(a),P(b))."


def test_a_query_is_translated_once_however_short_its_turns(monkeypatch):
    made = []
    monkeypatch.setattr(attempts, "Translator", lambda *given: made.append(given) or Translator(*given))
    cases = " ".join(f"if x = senc(a,{'(a,' * size}a{')' * size}) then out(c,a) else" for size in range(25))
    problem = problem_of(f"{HEADER} let P = in(c,x); {cases} 0. query trace_equiv(P,P).")
    question = question_of(problem)
    procedure = saturating.Saturation(question, ALONE, question.goal)
    with monkeypatch.context() as hurry:
        hurry.setattr(question.effort, "within", lambda _: 0)
        assert procedure.turn(60) is Status.PAUSED
    while (outcome := procedure.turn(60)) is Status.PAUSED:
        pass
    assert isinstance(outcome, Conclusion)
    assert len(made) == 1


def test_a_saturation_that_ran_out_of_time_is_resumed(monkeypatch):
    question, commands = question_of(problem_of(SECRET)), []
    monkeypatch.setattr(question.effort, "perform", lambda task: commands.append(task.command) or ["paused"])
    procedure = saturating.Saturation(question, ALONE, question.goal)
    assert [procedure.turn(20) for _ in range(2)] == [Status.PAUSED] * 2
    assert [command.partition("(")[0] for command in commands] == ["saturate", "resume"]


def test_a_translation_that_does_not_end_leaves_time_for_the_search(monkeypatch):
    class Endless(Translator):
        def _act(self, partners):
            return self._pending[-1]

    monkeypatch.setattr(attempts, "Translator", Endless)
    (result,) = twintrace.verify(twintrace.parse(SECRET), timeout=60)
    assert (result.verdict, result.engine) == ("holds", "search")


@pytest.mark.parametrize(("check", "checked"), [(True, "proof"), (False, None)])
def test_a_proof_says_whether_it_was_checked(check, checked):
    (result,) = twintrace.verify(twintrace.parse(SECRET), check=check, timeout=60)
    assert (result.verdict, result.engine, result.checked) == ("holds", "saturation", checked)


@pytest.mark.internal_error
def test_a_rejected_proof_is_an_internal_error(monkeypatch):
    read = equivalences.read_certificate
    monkeypatch.setattr(equivalences, "read_certificate", lambda terms, solved, *rest: read(terms, solved[:-1], *rest))
    (result,) = twintrace.verify(twintrace.parse(SECRET), timeout=60)
    assert (result.verdict, result.reason) == ("unknown", "error")
    assert "the checker rejected the proof" in result.notes[0]


@pytest.mark.parametrize(
    ("kind", "apart", "ending"),
    [("trace_equiv", False, Conclusion), ("trace_equiv", True, GaveUp), ("trace_incl", True, Conclusion)],
)
def test_an_attack_by_session_rules_out_a_proof_of_equivalence(kind, apart, ending):
    question = question_of(problem_of(f"{HEADER} query {kind}(out(c,a) | out(c,b), out(c,b) | out(c,a))."))
    procedure = saturating.Saturation(question, ALONE, next(pairings(question.goal)).goal)
    question.differs_by_session = apart
    assert isinstance(procedure.turn(60), ending)


def test_a_search_ends_its_turn_once_a_false_candidate_has_lowered_its_weight():
    question = question_of(problem_of(f"{HEADER} query trace_equiv(out(c,a) | out(c,a), out(c,a); out(c,a))."))
    search = SessionSearch(question, ALONE, internal("by_session", called="tuned"), "left", [])
    assert search.turn(600) is Status.PAUSED and question.differs_by_session
    while (outcome := search.turn(600)) is Status.PAUSED:
        pass
    assert isinstance(outcome, GaveUp)
