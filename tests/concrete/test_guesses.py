"""Attacks that check a guess, on a process whose runs of one trace cannot be listed."""

import pytest

import twintrace
from tests.support.notation import problem_of, trace_of
from twintrace.concrete.replay import Replayer
from twintrace.concrete.replay.guesses import Guesses
from twintrace.concrete.replay.outputs import sends_only_fresh_names
from twintrace.concrete.replay.reach import furthest_runs
from twintrace.concrete.semantics.machine import Machine

HEAD = "free c, d, a. free k, s [private]. fun h/1. fun senc/2. reduc sdec(senc(x,y),y) -> x."
# Any number of silent steps may come before the last thread sends on c.
ENDLESS = "out(e, a) | !(in(e, x: bitstring); out(e, h(x))) | in(e, y: bitstring); out(c, y)"
PROVERIF = """free c: channel. free e: channel [private]. free a: bitstring. free w, k: bitstring [private].
fun h(bitstring): bitstring. fun f(bitstring, bitstring): bitstring."""


def posed(left, right):
    return problem_of(f"{HEAD} query trace_equiv({left}, {right}).")


@pytest.mark.parametrize(
    ("query", "process"),
    [("weaksecret w.", "out(c, f(w, {}))"), ("query secret n [real_or_random].", "new n: bitstring; out(c, f(n, {}))")],
)
@pytest.mark.parametrize(("salt", "verdict"), [("a", "attack"), ("k", "holds")])
def test_a_guess_that_can_be_checked_is_an_attack_beside_endless_silent_steps(query, process, salt, verdict):
    model = twintrace.parse(f"{PROVERIF} {query} process ({process.format(salt)}) | {ENDLESS}", "m.pv")
    [result] = twintrace.verify(model, timeout=120, jobs=1)
    assert result.verdict == verdict


@pytest.mark.parametrize(
    ("process", "phase", "expected"),
    [
        ("!(new n; out(d,n); out(c,a)) | out(c,s) | new e; out(e,s)", 0, True),
        ("out(h(d),s)", 0, True),
        ("out(d,s) | phase 1; new n; out(d,n)", 1, True),
        ("out(d,s) | phase 1; new n; out(d,n)", 0, False),
        ("new n; out(c,h(n)); out(d,n)", 0, False),
        ("new n; !out(d,n)", 0, False),
        ("new n; (out(c,n) | out(d,n))", 0, False),
        ("new n; out(d,n); out(c,h(n))", 0, False),
        ("new n; out(d,h(n))", 0, False),
        ("in(c,x); out(x,s)", 0, False),
        ("in(c,x); out(sdec(x,k),s)", 0, False),
    ],
)
def test_which_processes_send_only_fresh_names(process, phase, expected):
    problem = posed(process, "0")
    [channel] = [symbol() for symbol in problem.theory.symbols if symbol.name == "d"]
    assert sends_only_fresh_names(problem.theory, problem.query.left, channel, phase) == expected


@pytest.mark.parametrize(
    ("left", "right", "actions", "is_attack"),
    [
        ("out(c,h(s)); out(d,s)", "out(c,h(s)); new n; out(d,n)", "out c; out d", True),
        ("out(d,s); out(c,h(s))", "new n; out(d,n); out(c,h(s))", "out d; out c", True),
        ("out(c,h(k)); out(d,s)", "out(c,h(k)); new n; out(d,n)", "out c; out d", False),
        # In each of these the run that takes the same steps fails, but another thread matches.
        ("(out(c,h(s)); out(d,s)) | out(a,a)", "(out(c,h(s)); new n; out(d,n)) | out(d,s)", "out c; out d", False),
        (
            "(out(d,s); out(c,s)) | out(a,a)",
            "(new n; out(d,n); out(c,s)) | new n; out(d,n); out(c,n)",
            "out d; out c",
            False,
        ),
        (
            "out(d,s); ((in(c,x); out(c,s)) | out(a,a))",
            "new n; out(d,n); ((in(c,x); out(c,s)) | in(c,x); out(c,x))",
            "out d; in c ~w1; out c",
            False,
        ),
    ],
)
def test_a_guess_is_confirmed_only_if_no_thread_can_match_it(left, right, actions, is_attack):
    problem = posed(left, right)
    machine, trace = Machine(problem), trace_of(problem, actions)
    run = furthest_runs(machine, "left", trace).runs[0]
    assert bool(Guesses(machine, "left").attack(run, trace)) == is_attack


def test_a_run_that_passes_the_first_rivals_test_is_a_rival_too():
    left = "(out(d,s); (out(c,(a,h(s))) + out(c,(c,h(s))))) | !out(a,a)"
    right = "(new n; out(d,n); (out(c,(c,h(s))) + out(c,(a,h(s))))) | !out(a,a)"
    problem = posed(left, right)
    attack = Replayer(problem).verdict(trace_of(problem, "out d; out c"))
    recipes = [f"{rival.test.recipe} {rival.test.other}" for rival in attack.rivals]
    assert sorted("~w1" in text for text in recipes) == [False, True]
