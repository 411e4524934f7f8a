"""No failure of a worker can pass for the end of a search."""

import pytest

from tests.support.certificates import problem_of
from twintrace.backend.answers import EngineError
from twintrace.backend.compiler import compile_problem
from twintrace.backend.effort import Effort
from twintrace.backend.frontier import UNBOUNDED, Frontier, Tree
from twintrace.backend.pool import LocalJob, LocalPool
from twintrace.backend.rules import shipped


@pytest.mark.parametrize(("answer", "failure"), [(["memory"], MemoryError), (["bug", "made up"], EngineError)])
def test_a_unit_that_failed_is_still_to_be_searched(monkeypatch, answer, failure):
    program = compile_problem(problem_of("free c, a, b. query trace_equiv(out(c,a), out(c,b))."))
    frontier = Frontier(Effort(LocalPool(1), 60), Tree(program, "lockstep", shipped("plain")), UNBOUNDED)
    with monkeypatch.context() as failing, pytest.raises(failure):
        real = LocalJob.result
        failing.setattr(LocalJob, "result", lambda job: real(job) and answer)
        frontier.advance(60)
    assert not frontier.is_finished()
    assert [action.kind for action in frontier.advance(60).trace] == ["out"]
