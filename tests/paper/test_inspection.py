"""What the reference says about one given trace."""

import pytest

from tests.support.notation import problem_of, text_of, trace_of
from twintrace.model.errors import InputError
from twintrace.model.terms import handle, variable
from twintrace.paper.constraints import ConstraintSystem, Deduction, in_sol, well_formed
from twintrace.paper.inspection import inspect

HEAD = "free c, d, e, a, b. free k [private]."
ECHO = "out(e,k); (in(c,x); out(c,x) | in(d,y); out(d,a))"


def inspected(left, right, trace):
    problem = problem_of(f"{HEAD} query trace_equiv({left}, {right}).")
    return inspect(problem, trace_of(problem, trace))


def frames(followed):
    return [[str(message) for message in run.frame] for run in followed.runs]


def test_a_trace_of_blocks():
    replay = inspected(ECHO, ECHO, "out e; in d #1; out d; in c ~w1; out c")
    assert (replay.attack, replay.reason, replay.minimal) == (None, None, False)
    assert (replay.left.steps, frames(replay.left)) == (5, [["k", "a", "k"]])
    assert text_of(replay.initial) == "out e"
    assert [(str(block.channel), block.handles) for block in replay.blocks] == [
        ("d", (handle(2),)),
        ("c", (handle(3),)),
    ]
    assert text_of(replay.minimum) == "out e; in c ~w1; out c; in d #1; out d"
    assert inspected(ECHO, ECHO, "out e; in d #1; out d; in c ~w2; out c").minimal


def test_each_side_is_followed_as_far_as_it_goes():
    replay = inspected("out(c,a) | out(c,b)", "out(c,b)", "out c; out c; out c")
    assert (replay.left.steps, frames(replay.left)) == (2, [["a", "b"], ["b", "a"]])
    assert (replay.right.steps, frames(replay.right)) == (1, [["b"]])
    assert (replay.attack.side, len(replay.attack.trace)) == ("left", 1)


@pytest.mark.parametrize(
    ("process", "trace", "reason"),
    [
        ("in(c,x) |\nin(c,y)", "", "two threads use c, lines 1 and 2"),
        ("in(c,x) + 0", "", "`+` on line 1"),
        ("out(k,a)", "", "not a public name"),
        ("in(c,x); out(x,a)", "", "not a public name"),
        ("in(c,x); out(d,a)", "", "changes channel"),
        ("in(c,x); (out(c,a) | out(d,a))", "", "forks after the input"),
        (ECHO, "out e; in c a; in d a; out c", "step 4 is an output on c"),
        (ECHO, "out e; in ~w1 a", "channel of step 2"),
    ],
)
def test_where_blocks_do_not_apply(process, trace, reason):
    replay = inspected(ECHO, process, trace)
    assert (replay.blocks, replay.minimal, replay.minimum) == (None, None, None)
    assert reason in replay.reason


def test_a_bad_trace_is_refused():
    with pytest.raises(InputError, match="not been seen"):
        inspected(ECHO, ECHO, "in c ~w1")


def test_an_input_cannot_depend_on_itself():
    x = variable("x")
    system = ConstraintSystem({handle(1): x}, (Deduction((handle(1),), "X", x),))
    assert not well_formed(system)
    with pytest.raises(ValueError, match="not well formed"):
        in_sol(problem_of("query trace_equiv(0,0).").theory, system, {"X": handle(1)})
