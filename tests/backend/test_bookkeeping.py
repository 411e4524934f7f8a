"""The compiler leaves out the steps on tables that lead to nothing visible, and only those."""

import pytest

import twintrace
from tests.support.certificates import problem_of
from twintrace.backend.bookkeeping import idle_table_steps
from twintrace.backend.compiler import compile_problem
from twintrace.backend.effort import Effort
from twintrace.backend.frontier import UNBOUNDED, Frontier, Tree
from twintrace.backend.pool import LocalPool
from twintrace.backend.rules import internal
from twintrace.procedures.eager import EagerSearch

HEADER = "free c, a, b. table s/1. table t/1. table u/1."
THREADS = [
    ("(insert t(v); get t(x) in 0)", ["Get t", "Insert t"], "holds"),
    ("insert s(v) | (get s(x) in insert t(x)) | (get t(x) in 0)", ["Get s", "Get t", "Insert s", "Insert t"], "holds"),
    ("insert s(v) | (get s(x) in insert t(x)) | (get t(x) in out(c,x))", [], "attack"),
    ("insert t(v) | (get t(=a) in insert u(a)) | (get u(x) in out(c,a))", [], "attack"),
    ("(insert t(v); get t(=a) in insert u(a) else out(c,a))", ["Insert u"], "attack"),
    ("(insert t(v); get t(=a) in 0 else insert u(a)) | (get u(x) in out(c,a))", [], "attack"),
    ("insert t(v) | (phase 1; get t(x) in out(c,x))", [], "attack"),
    ("(phase 1; insert t(v); get t(x) in 0)", ["Get t"], "holds"),
    ("(insert u(v); out(c,v))", [], "attack"),
]


@pytest.mark.parametrize(("threads", "idle", "verdict"), THREADS)
def test_only_steps_without_effect_are_left_out(threads, idle, verdict):
    text = f"{HEADER} let P(v) = {threads}. query trace_equiv(P(a), P(b))."
    found = idle_table_steps(problem_of(text).query)
    assert sorted({f"{type(node).__name__} {node.table.name}" for node in found}) == idle
    for engine in ("search", "reference"):
        (result,) = twintrace.verify(twintrace.parse(text), engine=engine, timeout=60)
        assert result.verdict == verdict


def test_silent_threads_do_not_multiply_the_runs():
    """Every subset of these threads may have filed its second row, so with them the search would never get to `out`."""
    tables = "".join(f"table t{at}/1. table u{at}/1. " for at in range(100))
    threads = "".join(f"(insert t{at}(a); get t{at}(x) in insert u{at}(x)) | " for at in range(100))
    problem = problem_of(f"free c, a, b. {tables} let P(v) = {threads} out(c,v). query trace_equiv(P(a), P(b)).")
    program = compile_problem(problem)
    assert "table0" not in program.text
    frontier = Frontier(Effort(LocalPool(1), 60), Tree(program, EagerSearch.mode, internal("eager")), UNBOUNDED)
    assert [action.kind for action in frontier.advance(60).trace] == ["out"]
