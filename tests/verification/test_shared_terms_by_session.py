"""The search by session visits a shared subterm once, also when it orders threads for a fingerprint."""

from dataclasses import replace

from tests.support.families import key_schedule
from twintrace.backend.effort import Effort
from twintrace.backend.pool import LocalPool
from twintrace.procedures.search import Conclusion, Search, Subject
from twintrace.verification.plans import _LEFT_IN_RIGHT


def test_a_key_that_is_exponential_as_a_tree():
    model = key_schedule(60, True, "(out(c,senc(v,k)) | (in(c,y); if y = k then out(c,v)) | in(c,z))")
    problem = model.problem(replace(model.queries[0], kind="session_incl"), "private")
    ended = Search(Effort(LocalPool(1), 60), Subject(problem), _LEFT_IN_RIGHT).turn(60)
    assert isinstance(ended, Conclusion)
    assert ended.attack is None
