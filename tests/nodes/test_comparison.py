"""The comparison itself: it must notice each way in which a dump can be wrong."""

from types import SimpleNamespace

import pytest

from tests.differential.comparison import NODES, ask
from tests.nodes.comparison import QUICK, compare_nodes
from tests.nodes.host import Fault, Host
from twintrace.backend.compiler import compile_problem
from twintrace.syntax.reader import parse

MODEL = """free c, a, b. fun senc/2. reduc sdec(senc(x,y),y) -> x.
let P(v) = new k; new s; out(c,senc(s,k)); out(c,k); in(c,x); if x = s then out(c,v).
query trace_equiv(P(a),P(b))."""
STATUS, TRACE, DERIVATIONS, FRAMES, BRANCHES = range(5)
ACTIONS, ENTRIES = 2, 3


def children(node):
    return node[BRANCHES][0][1]


def forget_an_entry(node):
    for frame in node[FRAMES]:
        frame[ENTRIES].pop()


def swap_derivations(node):
    node[DERIVATIONS].reverse()


def forget_an_action(node):
    for frame in node[FRAMES]:
        frame[ACTIONS].clear()


def add_an_action(node):
    for frame in node[FRAMES]:
        frame[ACTIONS].append(["out", frame[ACTIONS][0][1]])


def forget_a_side(node):
    node[FRAMES].pop()


def lose_the_then_branch(node):
    del children(node)[0]


def lose_the_else_branch(node):
    del children(node)[1]


def end_too_soon(node):
    node[STATUS], node[BRANCHES] = "ended", []


def cry_wolf(node):
    node[STATUS] = "distinguished"


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (forget_an_entry, "whether the attacker can deduce s"),
        (swap_derivations, "no frame of the node"),
        (forget_an_action, "does not enable"),
        (add_an_action, "which no run does"),
        (forget_a_side, "lacks the frame of a run"),
        (lose_the_then_branch, "a trace of the reference"),
        (lose_the_else_branch, "a trace of the reference"),
        (end_too_soon, "a trace of the reference"),
        (cry_wolf, "is no attack"),
    ],
)
def test_a_damaged_node_is_noticed(damage, complaint):
    def damaged(program, request):
        """The node before the input."""
        answer = host.ask(program, request)
        damage(children(children(answer[1][0])[0])[0])
        return answer

    model = parse(MODEL)
    problem = model.problem(model.queries[0], "private")
    with Host() as host, pytest.raises(Fault, match=complaint):
        compare_nodes(SimpleNamespace(ask=damaged), problem, compile_problem(problem), QUICK)


def forget_the_phase(root):
    for frame in root[FRAMES]:
        frame[ACTIONS].pop()
    root[BRANCHES] = []


def skip_a_phase(root):
    for frame in root[FRAMES]:
        frame[ACTIONS][-1] = ["phase", "3"]
    root[BRANCHES] = []


def end_in_the_phase(root):
    end_too_soon(children(root)[0])


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [(forget_the_phase, "does not enable"), (skip_a_phase, "which no run does"), (end_in_the_phase, "the reference")],
)
def test_a_damaged_phase_is_noticed(damage, complaint):
    """No thread waits for phase 1 at the start, so the reference enters it and the nodes do not."""

    def damaged(program, request):
        answer = host.ask(program, request)
        damage(answer[1][0])
        return answer

    roles = "(in(k,x); phase 1; out(c,a)) | (phase 2; out(c,v)) | (phase 3; out(c,a))"
    model = parse(f"free c, a, b. free k [private]. let P(v) = {roles}. query trace_equiv(P(a),P(b)).")
    problem = model.problem(model.queries[0], "private")
    with Host() as host, pytest.raises(Fault, match=complaint):
        compare_nodes(SimpleNamespace(ask=damaged), problem, compile_problem(problem), QUICK)


def test_the_long_run_compares_nodes():
    assert ask(NODES, MODEL, 60).outcome == "agree"
