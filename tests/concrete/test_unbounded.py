"""Replay on processes with `!`: a real run on one side, and none with any number of copies on the other."""

import random
import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import pytest

from tests.concrete.staged import staged_model
from tests.support import naive
from tests.support.notation import problem_of, text_of, trace_of
from tests.support.replaying import confirm
from tests.support.work import decide_within
from twintrace.analysis.copies import bounded, with_copies
from twintrace.attacks.shorten import confirm_shortened
from twintrace.clock import limited_to
from twintrace.concrete.replay import Replayer
from twintrace.concrete.replay.hints import real_run_for
from twintrace.concrete.replay.late_steps import LateSteps, UnsettledError
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.threads import take
from twintrace.reference.decider import decide

HEAD = """free c, d, a, b. free k, s [private]. fun h/1. fun mac/2. fun senc/2. reduc sdec(senc(x,y),y) -> x.
table t/1. table u/1.
let T = new n; out(c,n).
let Tag(key) = in(c,x); out(c,mac(x,key)).
let Once = in(c,x); get t(=x) in 0 else insert t(x); out(d,a).
"""
COUNTER = "out(s,a) | !(in(s,x); out(s,h(x))) | in(s,y); if y = h(h(h(h(h(h(h(h(h(h(a)))))))))) then out(c,b)"


def posed(left, right, kind="trace_equiv", semantics="private"):
    return problem_of(f"set semantics = {semantics}. {HEAD} query {kind}({left}, {right}).")


def instance(problem, left, right):
    query = problem.query
    sides = {"left": bounded(query.left, {}, left), "right": bounded(query.right, {}, right)}
    return replace(problem, query=replace(query, **sides))


@pytest.mark.parametrize(
    ("left", "right", "trace", "is_attack"),
    [
        ("!T | !T", "!T", "out c; out c; out c", False),
        ("!T", "!^3 T", "out c; out c; out c", False),
        ("!T", "!^3 T", "out c; out c; out c; out c", True),
        ("!new n; !Tag(n)", "!new n; Tag(n)", "in c a; out c; in c a; out c", True),
        ("!new n; !Tag(n)", "!new n; Tag(n)", "in c a; out c; in c b; out c", False),
        ("!!out(c,a)", "!(out(c,a) + out(c,b))", "out c; out c", True),
        # A copy communicates with another copy of the same role, which has other names.
        ("out(c,a)", "!new n; (out(s,n) | in(s,x); if x = n then 0 else out(c,a))", "out c", False),
        ("out(c,a)", "!(out(s,a) + in(s,x); out(c,x))", "out c", False),
        ("out(c,a)", "!new n; (out(n,a) + in(n,x); out(c,x))", "out c", True),
        # Copies were started, and communicated or inserted, in an earlier phase.
        ("phase 1; !out(c,a)", "!out(s,a) | !(in(s,x); phase 1; out(c,x))", "phase 1; out c; out c", False),
        ("phase 1; out(c,a)", "!out(s,a) | phase 1; !(in(s,x); out(c,x))", "phase 1; out c", True),
        ("phase 2; !T", "(phase 1; !new n; insert t(n)) | phase 2; !get t(x) in out(c,x)", "phase 2; out c", False),
        ("phase 1; T", "(phase 1; !new n; insert t(n)) | !get t(x) in phase 1; out(c,x)", "phase 1; out c", True),
        # They communicated before their channel became known, if they could.
        ("out(d,s); out(c,a)", "out(d,s) | !out(s,a) | !(in(s,x); out(c,x))", "out d; out c", False),
        ("out(d,s); out(c,a)", "out(d,s); (!out(s,a) | !(in(s,x); out(c,x)))", "out d; out c", True),
        # An else comes before the rows that it can come before.
        ("!(in(c,x); out(d,a))", "!Once", "in c a; out d; in c a; out d", True),
        ("!(in(c,x); out(d,a))", "!Once", "in c a; in c a; out d; out d", False),
        ("out(d,a); out(c,b)", "!(insert t(a); out(d,a)) | get t(x) in 0 else out(c,b)", "out d; out c", False),
        ("out(c,b)", "!(insert t(a); get t(x) in 0 else out(c,b))", "out c", True),
        ("out(c,b)", "!(insert t(a); out(s,a)) | in(s,y); get t(x) in 0 else out(c,b)", "out c", True),
    ],
)
def test_traces(left, right, trace, is_attack):
    for problem in (posed(left, right), posed(right, left)):
        assert bool(confirm(problem, trace_of(problem, trace))) == is_attack


@pytest.mark.parametrize(
    ("semantics", "trace", "is_attack"),
    [("private", "out c", False), ("classic", "out c", True), ("eavesdrop", "eavesdrop d; eavesdrop d", True)],
)
def test_direct_communication(semantics, trace, is_attack):
    problem = posed("!(out(d,a) + in(d,x); out(c,x))", "out(d,a) | in(d,x)", "trace_incl", semantics)
    assert bool(confirm(problem, trace_of(problem, trace))) == is_attack


# Each `get` can take its else only before the other thread's row is there, which is before its own.
CROSSED = "!((insert t(a); get u(x) in 0 else out(s,a)) | insert u(a); get t(x) in 0 else in(s,y); out(c,b))"


@pytest.mark.parametrize(("right", "why"), [(COUNTER, "any number of silent steps"), (CROSSED, "else")])
def test_what_replay_cannot_tell(right, why):
    problem = posed("out(c,b)", right)
    with pytest.raises(UnsettledError, match=why):
        confirm(problem, trace_of(problem, "out c"))


def test_starting_copies_heeds_the_deadline():
    machine = Machine(posed("!!!T", "0"))
    threads = machine.initial("left").threads
    with limited_to(time.monotonic() - 1), pytest.raises(TimeoutError):
        take(threads, 0, lambda _: True)


def test_a_run_that_is_not_real_is_no_attack():
    problem = posed(CROSSED, "0")
    with pytest.raises(UnsettledError):
        confirm(problem, trace_of(problem, "out c"))


@pytest.mark.parametrize(
    ("left", "right", "copies", "confirmed"),
    [
        ("!T | !T", "!T", 2, None),
        ("!(new n; new m; out(c,n); out(c,m))", "!T", 1, None),
        ("out(c,b)", COUNTER, 2, None),
        ("!T", "!^3 T", 4, "out c; out c; out c; out c"),
        ("!T", "!^3 T", 1, None),
        ("!new n; !Tag(n)", "!new n; !Tag(h(n))", 1, ...),
        ("!(new n; phase 1; out(c,(senc(a,n),n)))", "!(new n; phase 1; out(c,(senc(b,n),n)))", 1, "phase 1; out c"),
        ("!^9 T | out(d,a)", "!^9 T | out(d,b)", 1, "out d"),
    ],
)
def test_candidates(left, right, copies, confirmed):
    problem = posed(left, right)
    candidate = decide(instance(problem, copies, copies))
    assert (candidate is None) == (confirmed is ...)
    if candidate:
        attack = confirm_shortened(problem, candidate)
        assert (attack and text_of(attack.trace)) == confirmed


def test_a_candidate_is_shortened_and_its_copies_are_numbered():
    problem = posed("!new n; !Tag(n)", "!new n; Tag(n)")
    trace = trace_of(problem, "in c b; out c; in c a; out c; in c a; out c")
    attack = confirm_shortened(problem, confirm(instance(problem, 3, 3), trace))
    assert text_of(attack.trace) == "in c a; out c; in c a; out c"
    assert [event.thread for event in attack.events] == ["Tag 1", "Tag 1", "Tag 2", "Tag 2"]


def test_a_candidate_is_not_trusted():
    problem, other = posed("!out(c,a)", "!out(c,a) | out(d,a)"), posed("out(c,b)", "out(c,a)")
    candidate = confirm(other, trace_of(other, "out c"))
    assert confirm_shortened(problem, candidate) is None
    assert confirm_shortened(problem, replace(candidate, side="right")) is None


def test_a_candidate_on_many_finite_copies_follows_no_class():
    def twins(copies):
        role = f"!^{copies} (new n; insert t(n); get t(x) in in(c,y); out(c,(mac(y,x),v)))"
        return posed(*[f"let v = {value} in {role}" for value in "ab"])

    small = twins(1)
    candidate = confirm(small, trace_of(small, "in c a; out c"))
    large = twins(9)
    assert text_of(confirm_shortened(large, candidate).trace) == "in c #1; out c"


def _frames(machine, runs):
    return {machine.key(run._replace(threads=())) for run in runs}


@pytest.mark.parametrize("features", [("phases", "choices"), ("phases", "tables", "choices")], ids=str)
def test_late_runs_reach_the_frames_of_real_ones(features, seeds=range(150)):
    """And no others, but for an `else`. With a `!`, they reach those of two copies."""
    compared = 0
    for seed in seeds:
        rng = random.Random(seed)
        text = staged_model(rng, *features, *["!"] * (seed % 2))
        problem = problem_of(text)
        finite = instance(problem, 2, 2)
        trace, _ = naive.random_walk(rng, instance(problem, 1, 1), 5)
        machine, real = Machine(problem), Machine(finite)
        demand, late = LateSteps(machine), [machine.initial("left")]
        with suppress(OutOfWorkError), machine.allowing(1000), real.allowing(1000):
            runs = real.start("left")
            for action in trace:
                runs = real.step(runs, action)
                late = machine.distinct([path[-1] for run in late for path in demand.paths(run, action)])
                assert _frames(machine, runs) <= _frames(machine, late), f"{text} {text_of(trace)}"
                assert machine.tables_with_else or all(real_run_for(machine, "left", trace, run) for run in late), text
                compared += bool(runs)
    assert compared > len(seeds)


def test_a_confirmed_attack_stands_against_more_copies(seeds=range(120)):
    outcomes = Counter()
    for seed in seeds:
        text = staged_model(random.Random(seed), "!", "choices", *[["phases"], ["tables"], []][seed % 3])
        problem = problem_of(text)
        with suppress(TimeoutError):
            candidate = decide_within(replace(problem, query=with_copies(problem.query, 1)), looks=5000)
            attack = candidate and confirm_shortened(problem, candidate)
            outcomes[bool(candidate), bool(attack)] += 1
            for copies in (1, 2, 3) if attack else ():
                sides = (2, copies) if attack.side == "left" else (copies, 2)
                replayer = Replayer(instance(problem, *sides))
                with suppress(OutOfWorkError), replayer.machine.allowing(2000):
                    assert replayer.confirm(attack.trace), f"{text} {text_of(attack.trace)}"
                    outcomes["stands"] += 1
    assert min(outcomes[True, True], outcomes[True, False], outcomes["stands"] / 2) >= 5, outcomes
