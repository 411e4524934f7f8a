"""Dropping what an attack does not need."""

import random
import time

import pytest

from tests.concrete.naive import random_problem, random_walk
from tests.concrete.notation import problem_of, text_of, trace_of
from twintrace.concrete.replay import confirm
from twintrace.concrete.shorten import confirm_shortened, shorten

HEAD = "free c, d, e, a, b. free k, s [private]. fun h/1."


def attack_on(process, trace, head=HEAD):
    problem = problem_of(f"{head} let P(v) = {process}. query trace_equiv(P(a),P(b)).")
    return problem, confirm(problem, trace_of(problem, trace))


@pytest.mark.parametrize(
    ("process", "trace", "expected"),
    [
        ("out(d,k) | out(c,v)", "out d; out c", "out c"),
        ("out(d,k); out(c,v)", "out d; out c", "out d; out c"),
        ("out(e,s) | out(d,k) | out(c,h((v,k)))", "out e; out d; out c", "out d; out c"),
        (
            "out(e,s) | out(d,k) | in(c,x); if x = k then out(c,v)",
            "out e; out d; in c ~w2; out c",
            "out d; in c ~w1; out c",
        ),
        ("out(d,k) | in(c,x); out(c,v)", "out d; in c h(~w1); out c", "in c #1; out c"),
        ("in(d,y) | in(c,x); out(c,v)", "in d #1; in c #2; out c", "in c #1; out c"),
        (
            "out(d,k) | in(c,x); if x = k then out(c,v)",
            "out d; in c proj_{1,2}((~w1,a)); out c",
            "out d; in c ~w1; out c",
        ),
        ("in(c,x); let (=a,y) = x in out(c,v)", "in c (a,h(h(b))); out c", "in c (a,#1); out c"),
        ("out(e,a) | (in(d,x); out(k,x)) | in(k,y); out(c,v)", "out e; in d a; out c", "in d a; out c"),
    ],
)
def test_shortening(process, trace, expected):
    problem, attack = attack_on(process, trace)
    short = shorten(problem, attack)
    assert text_of(short.trace) == expected
    assert confirm(problem, short.trace) == short


def test_a_hundred_needless_outputs_go_at_once():
    channels = [f"c{number}" for number in range(100)]
    process = " | ".join(f"(new n; out({channel},n))" for channel in channels) + " | out(c,v)"
    head = f"free {','.join(channels)}. {HEAD}"
    problem, attack = attack_on(process, "".join(f"out {channel};" for channel in channels) + "out c", head)
    assert text_of(shorten(problem, attack).trace) == "out c"


def test_a_passed_deadline_gives_the_attack_back():
    problem, attack = attack_on("out(d,k) | out(c,v)", "out d; out c")
    assert shorten(problem, attack, time.monotonic() - 1) is attack


def test_random_attacks_stay_attacks():
    rng = random.Random(1)
    saved = 0
    for _ in range(400):
        problem, text = random_problem(rng)
        trace, is_attack = random_walk(rng, problem, 6)
        short = confirm_shortened(problem, trace)
        assert bool(short) == is_attack, text
        if short:
            assert confirm(problem, short.trace).trace == short.trace, text
            assert len(short.trace) <= len(trace)
            saved += len(trace) - len(short.trace)
    assert saved
