"""Each law of `!` keeps the traces: what one side does with some copies, the other does with more."""

from dataclasses import replace

import pytest

from tests.support.certificates import problem_of
from twintrace.analysis.copies import bounded
from twintrace.analysis.shapes import Shapes
from twintrace.kernel.replication import absorbed, padded, unfolded
from twintrace.model.processes import Output, children, nodes
from twintrace.reference.decider import decide

HEADER = "free c, a, b. free d [private]. fun h/1. table t/1. let A = out(c,a). let B = out(c,b)."
LAWS = {
    "absorbed": lambda process: absorbed(process, spreading=False),
    "spread": lambda process: absorbed(process, spreading=True),
    "unfolded": lambda process: unfolded(process, dict.fromkeys(nodes(process), (1, 1))),
    "padded": lambda process: padded(process, 2),
}
RESULTS = [
    ("absorbed", "!!A", "!A"),
    ("absorbed", "!A | A | !A | B", "!A | B"),
    ("absorbed", "!(A | B)", "!(A | B)"),
    ("spread", "!(A | B) | A", "!A | !B"),
    ("spread", "!(!A | B)", "!A | !B"),
    ("spread", "!(out(d,a) | in(d,x); out(c,x))", "!out(d,a) | !(in(d,x); out(c,x))"),
    ("unfolded", "new k; !out(c,k)", "new k; (!out(c,k) | !out(c,k) | out(c,k))"),
    ("padded", "!(new k; out(c,k))", "!!(new k; out(c,k))"),
    ("padded", "!(new k; !out(c,k))", "!(new k; !out(c,k))"),
]
LOOKALIKES = [
    "!A | B | B",
    "!A + B",
    "!A | out(c,a); B",
    "new k; new l; (!out(c,k) | out(c,l))",
    "new k; new l; (!out(c,k) | !out(c,l))",
    "new k; (!out(c,k) | new l; out(c,l))",
    "!(new k; (out(c,k) | out(c,h(k))))",
    "!(new k; !out(c,k))",
    "in(c,x); (!out(c,x) | A)",
    "!(if a = b then A else B) | A",
    "!A | phase 1; A",
    "(!phase 1; A) | phase 2; A",
    "!(insert t(a)) | insert t(b) | get t(x) in out(c,x)",
]


def problem_for(left, right="0"):
    return problem_of(f"{HEADER} query trace_incl({left}, {right}).")


def is_within(problem, one, other):
    """Whether some number of copies lets `other` match `one`, with two copies for each `!` unless that is large."""
    few = next(left for copies in (2, 1) if _threads(left := bounded(one, {}, copies)) <= 5 or copies == 1)
    instances = (replace(problem.query, left=few, right=bounded(other, {}, copies)) for copies in range(1, 6))
    return any(decide(replace(problem, query=query)) is None for query in instances)


def _threads(process):
    return sum(map(_threads, children(process))) or isinstance(process, Output)


@pytest.mark.parametrize("text", dict.fromkeys([*(before for _, before, _ in RESULTS), *LOOKALIKES]))
@pytest.mark.parametrize("law", LAWS)
def test_a_law_keeps_the_traces(law, text):
    problem = problem_for(text)
    before = problem.query.left
    after = LAWS[law](before)
    assert is_within(problem, before, after)
    assert is_within(problem, after, before)


@pytest.mark.parametrize(
    ("one", "other"),
    [("!(new k; out(c,k))", "new k; !out(c,k)"), ("!(new k; !out(c,k))", "!(new k; out(c,k))"), ("!A", "A")],
)
def test_a_false_law_would_show(one, other):
    problem = problem_for(one, other)
    assert not is_within(problem, problem.query.left, problem.query.right)


@pytest.mark.parametrize(("law", "before", "after"), RESULTS)
def test_what_a_law_gives(law, before, after):
    query, shapes = problem_for(before, after).query, Shapes()
    assert shapes.of(LAWS[law](query.left)) == shapes.of(query.right)
