"""A derivation of `bad` becomes a trace that is an attack, or names the inputs that it uses twice."""

from time import monotonic

import pytest

from tests.support.certificates import answer_to, merged, problem_of
from tests.support.questions import paired_problems
from twintrace.attacks.candidates import attack_from_paired
from twintrace.backend.saturation import Request, read_derivation
from twintrace.procedures.saturation.derivations import read

HEADER = """free c, d, a, b, g. free k, l [private]. fun h/1. fun senc/2. reduc sdec(senc(x,y),y) -> x.
fun box/2. reduc first(box(x,y)) -> x. reduc second(box(x,y)) -> y.
fun exp/2. equation exp(exp(g,x),y) = exp(exp(g,y),x)."""
LAYERS = "out(d,senc(senc(v,k),k))"
ORACLE = "in(c,x); out(c,sdec(x,k))"


def reading(process):
    """The query, its paired form, and what the first derivation says."""
    problem = problem_of(f"{HEADER}\nlet P(v) = {process}.\nquery trace_equiv(P(a),P(b)).")
    paired = next(paired_problems(problem))
    translation = merged(paired, "coarse")
    outcome, derivation = answer_to(Request(translation).starting(60))
    assert outcome == "parted"
    return problem, paired, read(paired.theory, translation, [read_derivation(*derivation)])


RUNS = {
    "a leak": ("out(c,v)", "out"),
    "an input that nothing constrains": ("in(c,x); out(c,v)", "in out"),
    "one side alone answers": ("in(c,x); if x = v then out(c,a)", "in out"),
    "a part of a tuple": ("out(c,(a,(k,b))); in(c,x); if x = h(k) then out(c,v)", "out in out"),
    "a part of a constructor": ("out(c,box(a,k)); in(c,x); if x = box(k,k) then out(c,v)", "out in out"),
    "a decryption": ("out(c,senc(l,k)); out(c,k); in(c,x); if x = l then out(c,v)", "out out in out"),
    "the later thread goes first": ("(in(c,x); if x = k then out(c,v)) | out(d,k)", "out in out"),
    "a thread that is not needed": ("(in(d,x); out(d,h(x))) | out(c,v)", "out"),
    "a commutation": ("out(c,exp(g,k)); out(c,l); in(c,x); if x = exp(exp(g,l),k) then out(c,v)", "out out in out"),
    "phases": ("(phase 1; out(d,k)) | out(c,senc(v,k))", "out out"),
    "an else branch": ("in(c,x); if x = a then 0 else out(c,v)", "in out"),
    "two copies": (f"{LAYERS}; !({ORACLE})", "out copy in out copy in out"),
    "one copy used twice": ("!(new n; out(c,n); in(c,x); if x = (n,n) then out(c,v))", "copy out in out"),
}


@pytest.mark.parametrize(("process", "kinds"), RUNS.values(), ids=RUNS)
def test_a_derivation_that_is_a_run_gives_an_attack(process, kinds):
    problem, paired, found = reading(process)
    assert not found.reused
    assert sorted(step.kind for step in found.trace) == sorted(kinds.split())
    assert attack_from_paired(problem, paired, found.trace, monotonic() + 60)


@pytest.mark.parametrize(
    "process",
    [
        f"{LAYERS};\n{ORACLE}",
        "!(new n; out(d,senc(senc(v,n),n));\nin(c,x); out(c,sdec(x,n)))",
        "in(d,y);\nin(c,x); if x = a then out(c,k) else out(c,senc(v,k))",
    ],
    ids=["finite", "in one copy", "both branches"],
)
def test_a_derivation_that_gives_an_input_two_messages_names_it(process):
    _, _, found = reading(process)
    assert HEADER.count("\n") + 3 in {origin.line for origin in found.reused}


def test_an_input_cannot_wait_for_an_output_that_comes_after_it():
    _, _, found = reading("in(c,x); out(c,k); if x = k then out(c,v)")
    assert found.trace is None


def test_the_obstacle_is_the_action_that_one_side_alone_offers():
    _, _, found = reading("out(c,k); in(c,x); if x = senc(v,k) then\nin(d,y)")
    assert found.obstacle.line == HEADER.count("\n") + 3
