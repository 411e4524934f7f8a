"""The search by session visits a shared subterm once, also when it orders threads for a fingerprint."""

from dataclasses import replace

from tests.support.families import key_schedule
from tests.support.questions import question_of
from twintrace.backend.rules import internal
from twintrace.procedures.question import ALONE
from twintrace.procedures.sessions import SessionSearch


def test_a_key_that_is_exponential_as_a_tree():
    model = key_schedule(60, True, "(out(c,senc(v,k)) | (in(c,y); if y = k then out(c,v)) | in(c,z))")
    problem = model.problem(replace(model.queries[0], kind="session_incl"), "private")
    ended = SessionSearch(question_of(problem), ALONE, internal("by_session"), "left", []).turn(60)
    assert ended.judgement.verdict == "holds"
