"""How the saturation shares its time, and what it makes of a certificate."""

import pytest

import twintrace
from tests.support.certificates import problem_of
from twintrace.backend.effort import Effort
from twintrace.backend.pool import LocalPool
from twintrace.kernel.translation import Translator
from twintrace.procedures import saturation as saturating
from twintrace.procedures.search import Conclusion, GaveUp, Subject
from twintrace.verification import plans

HEADER = "free c, a, b. free k [private]. fun senc/2. reduc sdec(senc(x,y),y) -> x."
SECRET = f"{HEADER} let P(m) = in(c,x); new n; out(c,senc((m,n),k)). query trace_equiv(P(a),P(b))."


def test_a_query_is_translated_once_however_short_its_turns(monkeypatch):
    made = []
    monkeypatch.setattr(saturating, "Translator", lambda *given: made.append(given) or Translator(*given))
    cases = " ".join(f"if x = senc(a,{'(a,' * size}a{')' * size}) then out(c,a) else" for size in range(25))
    problem = problem_of(f"{HEADER} let P = in(c,x); {cases} 0. query trace_equiv(P,P).")
    procedure = saturating.Saturation(Effort(LocalPool(1), 60), Subject(problem))
    assert procedure.turn(0.001) is None
    assert isinstance(procedure.turn(60), Conclusion)
    assert len(made) == 1


def test_a_turn_that_ran_out_is_not_tried_again_with_as_little(monkeypatch):
    effort, tasks = Effort(LocalPool(1), 600), []
    monkeypatch.setattr(effort, "perform", lambda task: tasks.append(task) or ["timeout"])
    procedure = saturating.Saturation(effort, Subject(problem_of(SECRET)))
    assert [procedure.turn(seconds) for seconds in (20, 20, 10, 40)] == [None] * 4
    assert len(tasks) == 2


def test_a_translation_that_does_not_end_leaves_time_for_the_search(monkeypatch):
    class Endless(Translator):
        def _act(self, left, right, phase):
            return self._pending[-1]

    monkeypatch.setattr(saturating, "Translator", Endless)
    (result,) = twintrace.verify(twintrace.parse(SECRET), timeout=60)
    assert (result.verdict, result.engine) == ("holds", "search")


@pytest.mark.parametrize(("check", "checked"), [(True, "proof"), (False, None)])
def test_a_proof_says_whether_it_was_checked(check, checked):
    (result,) = twintrace.verify(twintrace.parse(SECRET), check=check, timeout=60)
    assert (result.verdict, result.engine, result.checked) == ("holds", "saturation", checked)


def test_a_rejected_proof_is_an_internal_error(monkeypatch):
    read = saturating.read_certificate
    monkeypatch.setattr(saturating, "read_certificate", lambda terms, solved, *rest: read(terms, solved[:-1], *rest))
    (result,) = twintrace.verify(twintrace.parse(SECRET), timeout=60)
    assert (result.verdict, result.reason) == ("unknown", "error")
    assert "the checker rejected the proof" in result.notes[0]


@pytest.mark.parametrize(
    ("kind", "apart", "ending"),
    [("trace_equiv", False, Conclusion), ("trace_equiv", True, GaveUp), ("trace_incl", True, Conclusion)],
)
def test_an_attack_by_session_rules_out_a_proof_of_equivalence(kind, apart, ending):
    query = Subject(problem_of(f"{HEADER} query {kind}(out(c,a) | out(c,b), out(c,b) | out(c,a))."))
    procedure = saturating.Saturation(Effort(LocalPool(1), 60), next(plans.paired(query.original, query)))
    query.apart_by_session = apart
    assert isinstance(procedure.turn(60), ending)
