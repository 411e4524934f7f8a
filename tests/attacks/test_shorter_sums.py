"""An attack adds up no more messages than it needs."""

import pytest

from tests.support.notation import problem_of, text_of, trace_of
from twintrace.attacks.claims.following import Followed
from twintrace.attacks.claims.shortening import confirmed
from twintrace.attacks.shorten import confirm_shortened
from twintrace.concrete.semantics.machine import Machine

PRELUDE = "builtins xor. free c, d, a, b. free k, l, s [private]. fun h/1."
MALLEABLE = "out(c,xor(a,k)); in(c,x); if xor(x,k) = b then out(c,s)"
SAME_PAD = "out(c,k); in(c,x); in(c,y); if xor(x,y) = xor(a,k) then out(c,s)"
RELAY = "out(c,k); in(c,x); out(c,h(xor(x,l))); in(c,y); in(c,z); if z = h(xor(y,xor(k,l))) then out(c,s)"

# A process that may send s, a trace that makes it do so, and a shorter one.
CASES = {
    "nested and repeated operands": (
        MALLEABLE,
        "out c; in c xor(xor(~w1,#1),xor(xor(b,zero),xor(#1,a))); out c",
        "out c; in c xor(a,xor(b,~w1)); out c",
    ),
    "operands with equal values": (
        MALLEABLE,
        "out c; in c xor(a,b,~w1,h(a),proj_{1,2}((h(a),b))); out c",
        "out c; in c xor(a,xor(b,~w1)); out c",
    ),
    "an operand that cancels between two inputs": (
        SAME_PAD,
        "out c; in c xor(h(b),~w1); in c xor(h(b),a); out c",
        "out c; in c ~w1; in c a; out c",
    ),
    "a name that is corrected for later": (
        RELAY,
        "out c; in c #1; out c; in c xor(#1,~w1); in c ~w2; out c",
        "out c; in c ~w1; out c; in c zero; in c ~w2; out c",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_an_attack_on_an_equivalence(name):
    process, given, expected = CASES[name]
    problem = problem_of(f"{PRELUDE} query trace_equiv({process}, {process.replace('out(c,s)', '0')}).")
    assert text_of(confirm_shortened(problem, trace_of(problem, given)).trace) == expected


@pytest.mark.parametrize("name", CASES)
def test_an_attack_on_a_claim(name):
    process, given, expected = CASES[name]
    problem = problem_of(f"{PRELUDE} query secrecy({process}, s).")
    machine, trace = Machine(problem), trace_of(problem, given)
    runs = machine.start("left")
    for action in trace:
        runs = machine.step(runs, action)
    assert text_of(confirmed(machine, Followed(trace, runs[0])).followed.trace) == expected


def test_a_name_stays_if_what_it_is_added_to_comes_too_late():
    process = "in(c,x); out(c,k); in(c,y); if x = zero then 0 else if xor(x,y) = k then out(c,s)"
    problem = problem_of(f"{PRELUDE} query trace_equiv({process}, {process.replace('out(c,s)', '0')}).")
    trace = trace_of(problem, "in c #1; out c; in c xor(#1,~w1); out c")
    assert confirm_shortened(problem, trace).trace == trace
