"""How a question ends, with made-up procedures, and that no procedure sees a feature that it does not list."""

import pytest

import twintrace
from tests.support.certificates import problem_of
from twintrace.analysis import features
from twintrace.backend.effort import Effort
from twintrace.backend.pool import LocalPool
from twintrace.kernel import goals
from twintrace.kernel.goals import Goal, RefusedError
from twintrace.kernel.verdicts import SearchRecord, by_finished_search
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, GaveUp, Procedure, Share, answer

PLAIN = "free c. query trace_equiv(out(c,c), out(c,c))."
DECISIVE, SHORTCUT = Share(1), Share(1, shortcut=True)
FIRST, SECOND = GaveUp("inconclusive", "first"), GaveUp("inconclusive", "second")


class Scripted(Procedure):
    """Each turn gives the next of `script`, raises it, or calls it. The last one repeats."""

    supports = frozenset()

    def __init__(self, question, share, *script):
        super().__init__(question, share)
        self.script = list(script)

    def turn(self, seconds):
        step = self.script.pop(0) if self.script[1:] else self.script[0]
        if isinstance(step, Exception):
            raise step
        return step(self) if callable(step) else step


def proof(procedure, goal=None):
    return Conclusion(by_finished_search([SearchRecord(goal or procedure.goal, "search", frozenset())]), "made up")


def ended(*procedures, text=PLAIN):
    def plan(question):
        for share, *script in procedures:
            question.start(Scripted(question, share, *script))

    return answer(Goal(problem_of(text)), Effort(LocalPool(1), 60), plan)


def test_the_first_conclusion_ends_the_work_of_the_others():
    assert ended((DECISIVE, Status.PAUSED), (SHORTCUT, Status.PAUSED, proof)).judgement.verdict == "holds"


def test_a_question_is_given_up_when_only_shortcuts_are_left():
    assert ended((DECISIVE, FIRST), (SHORTCUT, Status.PAUSED)) is FIRST


def test_the_reason_is_never_that_of_a_shortcut():
    assert ended((SHORTCUT, SECOND), (DECISIVE, Status.PAUSED, FIRST), (SHORTCUT, SECOND)) is FIRST


def test_a_procedure_that_runs_out_of_memory_gets_no_further_turn_and_leaves_the_others_alone():
    assert ended((DECISIVE, MemoryError(), AssertionError()), (DECISIVE, Status.PAUSED, proof)).procedure == "made up"


def test_memory_is_the_reason_if_nothing_concludes():
    with pytest.raises(MemoryError):
        ended((DECISIVE, MemoryError()), (DECISIVE, Status.PAUSED, FIRST))


def test_a_turn_that_runs_out_is_not_the_timeout_of_the_query():
    assert isinstance(ended((DECISIVE, TimeoutError(), proof)), Conclusion)


def test_the_timeout_of_the_query_ends_it():
    def past_the_deadline(procedure):
        procedure.effort.deadline = 0
        raise TimeoutError

    with pytest.raises(TimeoutError):
        ended((DECISIVE, past_the_deadline), (DECISIVE, Status.PAUSED))


def test_a_verdict_on_another_query_is_refused():
    with pytest.raises(RefusedError):
        ended((DECISIVE, lambda procedure: proof(procedure, Goal(problem_of(PLAIN)))))


@pytest.mark.parametrize("inner", [[(DECISIVE, Status.PAUSED, proof), (DECISIVE, Status.PAUSED)], []])
def test_a_procedure_goes_on_once_its_instance_is_answered(inner):
    answers = []

    def plan(question):
        for share, *script in inner:
            question.start(Scripted(question, share, *script))

    def ask(procedure):
        return procedure.question.ask(procedure, Goal(problem_of(PLAIN)), plan, answers.append)

    assert ended((DECISIVE, ask, FIRST)) is FIRST
    assert [type(each) for each in answers] == [Conclusion if inner else GaveUp]


def test_a_procedure_is_not_started_on_a_feature_that_it_does_not_list():
    outcome = ended((DECISIVE, proof), text="free c. query trace_equiv(phase 1; out(c,c), 0).")
    assert outcome == GaveUp("unsupported", "no procedure supports phases")


@pytest.mark.parametrize(
    "how",
    [{}, {"engine": "search"}, {"engine": "saturation"}, {"engine": "reference"}, {"rules": "plain"}],
    ids=str,
)
@pytest.mark.parametrize(
    "query",
    [
        "trace_equiv(out(c,c), out(c,c))",
        "trace_equiv(out(c,c) | out(c,c), out(c,c))",
        "session_equiv(!^2 out(c,c), !^2 out(c,c))",
        "trace_equiv(!out(c,c), !out(c,c))",
    ],
)
def test_a_new_feature_leaves_every_query_unknown(monkeypatch, how, query):
    class New:
        value = "something new"

    monkeypatch.setattr(goals, "features_of", lambda problem: features.features_of(problem) | {New})
    [result] = twintrace.verify(twintrace.parse(f"free c. query {query}."), **how)
    assert (result.verdict, result.reason) == ("unknown", "unsupported")
    assert "something new" in result.notes[0]
