"""The reference decider: one case for each kind of near miss, and random traces against its proofs."""

import random
import time

import pytest

from tests.support.assertions import assert_explained
from tests.support.naive import random_problem, random_walk
from tests.support.notation import problem_of, text_of
from tests.support.replaying import confirm
from twintrace.reference.decider import decide

HEAD = """free c, d, a, b. free k, l, s [private].
fun h/1. fun f/1 [private]. fun senc/2. fun aenc/2. fun pk/1. fun tag/2 [private]. fun wrap/2. fun unwrap/2.
const ok. const key [private].
reduc sdec(senc(x,y),y) -> x.
reduc adec(aenc(x,pk(y)),y) -> x.
reduc joint(tag(x,y),f(x)) -> y.
reduc ask(ok) -> key.
equation unwrap(wrap(x,y),y) = x.
"""

# Each process is compared with `v` as `a` and as `b`.
LEAKS = {
    "a test": "in(c,x); if x = h(h(a)) then out(c,v)",
    "a pattern": "in(c,x); let (y,(=b,z)) = x in out(c,v)",
    "an else branch": "in(c,x); if x = a then 0 else out(c,v)",
    "a destructor in an output": "in(c,x); out(c,(sdec(x,a),v))",
    "a destructor in a channel": "in(c,x); out(sdec(x,a),v)",
    "an equation": "out(c,wrap(s,k)); in(c,x); out(c,senc(v,unwrap(x,k))); out(c,s)",
    "an unreduced equation": "in(c,x); in(c,y); if x = unwrap(y,a) then out(c,v)",
    "two equal inputs": "in(c,x); out(c,a); in(c,y); if x = y then out(c,v)",
    "an entry with a hole": "in(c,x); out(c,f(x)); in(c,y); if y = f((a,b)) then out(c,v)",
    "a constant from a rule": "in(c,x); if x = key then out(c,v)",
    "two entries": "out(c,senc(v,k)); in(c,x); out(c,senc(x,k))",
    "an entry and a key": "out(c,senc(v,h(f(a)))); in(c,x); out(c,f(x))",
    "a rule on one entry": "in(c,x); out(c,aenc((v,s),x))",
    "a rule on two entries": "out(c,tag(a,v)); in(c,x); out(c,f(x))",
    "an entry and a channel": "in(c,x); out(c,f(x)); out(h(f(a)),v)",
    "two channels": "in(c,x); (out(f(x),v) | in(f(a),y); out(c,y))",
    "a choice": "in(c,x); (0 + if x = b then out(c,v))",
    "a secret passed on": "out(d,s) | in(c,x); out(c,f(x)); in(c,y); if y = f(s) then out(c,v)",
}
KEEPS = {
    "a secret": "in(c,x); if x = s then out(c,v)",
    "a secret that comes too late": "in(c,x); out(c,s); if x = s then out(c,v)",
    "an entry that comes too late": "in(c,x); out(c,f(x)); out(c,s); in(c,y); if y = f(s) then out(c,v)",
    "a cycle": "in(c,x); if x = h(x) then out(c,v)",
    "a private function": "in(c,x); if x = f(a) then out(c,v)",
    "a dead else branch": "in(c,x); if x = a then 0 else if x = a then out(c,v)",
    "a private channel": "in(c,x); (out(f(x),v) | in(f(s),y); out(c,y))",
    "a randomised ciphertext": "out(c,senc((v,s),k)); in(c,x); out(c,senc(x,k))",
}


def secrecy(process):
    return problem_of(f"{HEAD} let P(v) = {process}. query trace_equiv(P(a),P(b)).")


@pytest.mark.parametrize("process", LEAKS.values(), ids=LEAKS)
def test_attacks(process):
    problem = secrecy(process)
    assert_explained(problem, decide(problem))


@pytest.mark.parametrize("process", KEEPS.values(), ids=KEEPS)
def test_proofs(process):
    assert decide(secrecy(process)) is None


@pytest.mark.parametrize(
    ("semantics", "query", "holds"),
    [
        ("private", "trace_incl(in(c,x), in(c,x); out(c,a))", True),
        ("private", "trace_incl(in(c,x); out(c,a), in(c,x); if x = b then 0 else out(c,a))", False),
        ("private", "trace_incl(in(c,x); out(c,f(x)); out(c,f(a)), in(c,x); out(c,f(x)); out(c,s))", False),
        ("private", "trace_equiv(out(c,a) | out(c,a), out(c,a); out(c,a))", True),
        ("private", "trace_equiv(out(c,a) | in(c,x), (out(c,a); in(c,x)) + (in(c,x); out(c,a)))", True),
        ("classic", "trace_equiv(out(c,a) | in(c,x), (out(c,a); in(c,x)) + (in(c,x); out(c,a)))", True),
        ("eavesdrop", "trace_equiv(out(c,a) | in(c,x), (out(c,a); in(c,x)) + (in(c,x); out(c,a)))", False),
        ("private", "trace_equiv(out(c,a) | in(c,x); out(d,a), Either)", True),
        ("classic", "trace_equiv(out(c,a) | in(c,x); out(d,a), Either)", False),
    ],
)
def test_kinds_of_query_and_semantics(semantics, query, holds):
    either = "let Either = (out(c,a); in(c,x); out(d,a)) + (in(c,x); (out(c,a) | out(d,a)))."
    assert (decide(problem_of(f"set semantics = {semantics}. {HEAD} {either} query {query}.")) is None) == holds


def test_a_rival_that_appears_only_when_a_later_test_fixes_a_channel():
    left = "in(c,x); in(x,y); in(c,z); if x = a then out(c,a)"
    right = "in(c,x); ((in(x,y); in(c,z)) + (in(a,y); if y = b then 0 else in(c,z); out(c,a)))"
    attack = decide(problem_of(f"{HEAD} query trace_incl({left}, {right})."))
    assert text_of(attack.trace) == "in c a; in a b; in c #1; out c"


def test_an_input_that_is_exponential_as_a_tree():
    chain = "".join(f"let x{number + 1} = h((x{number},x{number})) in " for number in range(60))
    assert decide(secrecy(f"in(c,x0); {chain} in(c,y); if y = x60 then out(c,v)"))


def test_a_passed_deadline_raises():
    with pytest.raises(TimeoutError):
        decide(secrecy(KEEPS["a secret"]), time.monotonic() - 1)


def test_no_random_trace_refutes_a_proof():
    rng = random.Random(2)
    verdicts = []
    for _ in range(120):
        problem, text = random_problem(rng)
        attack = decide(problem)
        verdicts.append(attack is None)
        if attack:
            assert confirm(problem, attack.trace).trace == attack.trace, text
        else:
            assert not any(random_walk(rng, problem, 6)[1] for _ in range(8)), text
    assert 10 < sum(verdicts) < 110
