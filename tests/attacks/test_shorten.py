"""Dropping what an attack does not need."""

import random

import pytest

import twintrace
from tests.support.naive import random_problem, random_walk
from tests.support.notation import problem_of, text_of, trace_of
from tests.support.replaying import confirm, shorten
from twintrace import clock
from twintrace.attacks.shorten import confirm_shortened
from twintrace.concrete.replay import Replayer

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
        ("out(e,a) | (in(d,x); out(k,x)) | in(k,y); out(c,v)", "out e; in d a; out c", "in d #1; out c"),
        (
            "out(d,(k,s)); in(c,x); if x = (k,s) then out(c,v)",
            "out d; in c (proj_{1,2}(~w1),proj_{2,2}(~w1)); out c",
            "out d; in c ~w1; out c",
        ),
        (
            "out(d,(a,(k,s))); in(c,x); if x = h((k,s)) then out(c,v)",
            "out d; in c h((proj_{1,2}(proj_{2,2}(~w1)),proj_{2,2}(proj_{2,2}(~w1)))); out c",
            "out d; in c h(proj_{2,2}(~w1)); out c",
        ),
        (
            "out(d,(k,a)); in(c,x); if x = k then out(e,k); in(c,y); if y = k then out(c,v)",
            "out d; in c proj_{1,2}(~w1); out e; in c proj_{1,2}(~w1); out c",
            "out d; in c proj_{1,2}(~w1); out e; in c ~w2; out c",
        ),
    ],
)
def test_shortening(process, trace, expected):
    problem, attack = attack_on(process, trace)
    short = shorten(problem, attack)
    assert text_of(short.trace) == expected
    assert confirm(problem, short.trace) == short


def test_attacks_that_differ_in_order_side_or_detours_become_one():
    problem = problem_of("""free c, hello, bad_tag, bad_nonce. fun lock/2. fun tag/2. reduc unlock(lock(t, k), k) -> t.
        let Gate(e, m) = out(c, hello); in(c, nc); new ng; let b = lock((ng, nc), e) in out(c, (b, tag(b, m))).
        let Chip(e, m) = in(c, =hello); new nc; out(c, nc); in(c, (b, t));
          if t = tag(b, m) then (let (ng, =nc) = unlock(b, e) in out(c, lock(ng, e)) else out(c, bad_nonce))
          else out(c, bad_tag).
        query trace_equiv(new e; new m; !^2 (Gate(e, m) | Chip(e, m)), !^2 (new e; new m; (Gate(e, m) | Chip(e, m)))).
    """)
    traces = [
        "out c; in c hello; out c; in c hello; out c; in c ~w2; out c",
        "in c hello; out c; out c; in c #1; out c; in c ~w3; out c",
        "out c; in c ~w1; out c; in c ~w2; out c; in c ~w3; out c",
        "out c; out c; in c ~w2; out c; in c ~w1; out c; in c hello; out c; in c ~w4; out c",
    ]
    (attack,) = {confirm_shortened(problem, trace_of(problem, trace)) for trace in traces}
    assert len(attack.trace) == 7


def test_the_deadline_for_confirming_does_not_cut_the_shortening(monkeypatch):
    problem, attack = attack_on("out(d,k) | out(c,v)", "out d; out c")
    now, replay = [0], Replayer.confirm
    monkeypatch.setattr(clock, "monotonic", lambda: now[0])

    def slow_replay(*arguments):
        found = replay(*arguments)
        now[0] = 2
        return found

    monkeypatch.setattr(Replayer, "confirm", slow_replay)
    assert text_of(confirm_shortened(problem, attack.trace, deadline=1).trace) == "out c"


def test_a_hundred_needless_outputs_go_at_once():
    channels = [f"c{number}" for number in range(100)]
    process = " | ".join(f"(new n; out({channel},n))" for channel in channels) + " | out(c,v)"
    head = f"free {','.join(channels)}. {HEAD}"
    problem, attack = attack_on(process, "".join(f"out {channel};" for channel in channels) + "out c", head)
    assert text_of(shorten(problem, attack).trace) == "out c"


def test_the_reference_keeps_its_attack_if_the_time_runs_out_while_shortening(monkeypatch):
    def late(*_, **__):
        raise TimeoutError

    monkeypatch.setattr("twintrace.attacks.shorten.confirm_shortened", late)
    model = twintrace.parse("free c, a, b. query trace_equiv(out(c,a), out(c,b)).")
    (result,) = twintrace.verify(model, engine="reference")
    assert text_of(result.attack.trace) == "out c"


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
