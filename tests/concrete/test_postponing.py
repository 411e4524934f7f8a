"""Replay with postponed actions, against late runs that postpone nothing and against the naive semantics."""

import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import pytest

from tests.concrete.staged import sessions_model, staged_model
from tests.support import naive
from tests.support.notation import problem_of, text_of, trace_of
from twintrace.analysis.copies import with_copies
from twintrace.concrete.attacker.equivalence import distinguish
from twintrace.concrete.replay import Replayer, hint_for, late_leads, one_sided
from twintrace.concrete.replay.hints import real_run_for
from twintrace.concrete.replay.late_leads import LateLeads
from twintrace.concrete.replay.late_steps import LateSteps
from twintrace.concrete.replay.one_sided import OneSidedReplay
from twintrace.concrete.replay.postponing import PostponingSteps
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.model.queries import SIDES, opposite

HEAD = """free c, d, a, bad_mac, bad_nonce. fun senc/2. reduc sdec(senc(x,y),y) -> x. table keys/1.
let Passport(k, error) = new nt; out(c,nt); in(c,x);
  let y = sdec(x,k) in (let (nr,=nt) = y in out(c,senc((nt,nr),k)) else out(c,error)) else out(c,bad_mac).
let Reader(k) = in(c,nt); new nr; out(c,senc((nr,nt),k)).
"""
FORMS = {
    "paired": "!new k; {bang}(Passport(k,{error}) | Reader(k))",
    "table": "!(get keys(k) in Reader(k)) | !new k; insert keys(k); {bang}Passport(k,{error})",
}


def passports(form, error):
    left, right = [FORMS[form].format(bang=bang, error=error) for bang in ("!", "")]
    return problem_of(f"{HEAD} query trace_equiv({left}, {right}).")


def on_c(problem, text):
    """`o` is an output, `x` an input of a new name, and a number an input of that handle."""
    actions = [{"o": "out c", "x": "in c #1"}.get(word, f"in c ~w{word}") for word in text.split()]
    return trace_of(problem, ";".join(actions))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("error", "trace", "is_attack", "most_work"),
    [
        ("bad_nonce", "x o o 1 o", False, 700),
        ("bad_nonce", "x o o 1 o o 1 o", True, 2_000),
        ("bad_mac", "x o o 1 o o 1 o", False, 4_000),
        ("bad_nonce", "o x o o 2 o o 2 o x o o 2 o", True, 4_000),
    ],
)
def test_passports_take_little_work(form, error, trace, is_attack, most_work):
    problem = passports(form, error)
    replayer = Replayer(problem)
    assert bool(replayer.verdict(on_c(problem, trace))) == is_attack
    assert replayer.machine.work < most_work


@pytest.mark.parametrize(
    ("process", "trace"),
    [
        # A nonce that is a channel, in a claimed output.
        ("!(new d; out(c,d); in(d,x); out(d,x))", "out c; in ~w1 a; out ~w1"),
        # The first input must be left to the thread that sends the nonce.
        (
            "!(in(c,x); out(c,x)) | !(new n; out(c,n)) | in(c,x); new n; out(c,n); out(c,(x,n))",
            "in c a; out c; in c a; out c; out c",
        ),
        # A new copy cannot stand in for a thread that goes on.
        ("!(in(c,x); out(c,a)) | in(c,x); out(c,a); out(c,bad_mac)", "in c a; out c; out c"),
    ],
)
def test_postponing_loses_no_frame(process, trace):
    problem = problem_of(f"{HEAD} query trace_equiv({process}, 0).")
    machine = Machine(problem)
    reached = []
    for steps in (LateSteps(machine), PostponingSteps(machine, "left")):
        runs = [machine.initial("left")]
        for action in trace_of(problem, trace):
            runs = [path[-1] for run in runs for path in steps.paths(run, action)]
        reached.append(_frames(machine, runs))
    assert reached[0] and reached[0] == reached[1]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_a_long_hinted_run_of_a_sound_protocol_is_dismissed_with_little_work(form, seed):
    rng, problem = random.Random(seed), passports(form, "bad_mac")
    guesser, side = Replayer(problem), SIDES[seed % 2]
    run, trace = guesser.machine.initial(side), ()
    while len(trace) < 25:
        [action] = on_c(problem, rng.choice(["o", str(len(run.frame.messages) or "x")]))
        run, trace = rng.choice(guesser.successors(run, action)), (*trace, action)
    replayer, hint = Replayer(problem), hint_for(side, run)
    assert OneSidedReplay(replayer.machine).is_matched(trace, hint)
    assert replayer.machine.work < 5_000


def test_a_copy_whose_row_prevents_an_else_is_not_forgotten():
    right = "!(insert keys(a); out(c,a)) | in(d,y); get keys(x) in 0 else out(d,a)"
    problem = problem_of(f"{HEAD} query trace_incl(out(c,a); in(d,y); out(d,a), {right}).")
    assert Replayer(problem).verdict(trace_of(problem, "out c; in d a; out d"))


def test_a_thread_cannot_claim_an_action_from_before_its_start():
    problem = problem_of(
        f"{HEAD} query trace_incl(in(c,x); out(c,a); out(c,x), !in(c,x) | out(c,a); in(c,x); out(c,x))."
    )
    assert Replayer(problem).verdict(trace_of(problem, "in c a; out c; out c"))


@pytest.mark.parametrize("semantics", ["private", "classic"])
@pytest.mark.parametrize("between", ["let z = a in", "if a = a then", "insert keys(a);"])
@pytest.mark.parametrize("order", [1, -1])
def test_an_output_that_only_looks_like_that_of_a_nonce_is_still_tried(order, between, semantics):
    direct, delayed = [f"(new n; {step} out(c,n); out(d,senc(a,n)))" for step in ("", between)]
    spare, right = "!(new n; out(c,n))", " | ".join([direct, delayed][::order])
    problem = problem_of(f"{HEAD} query trace_incl({spare} | {direct} | {direct}, {spare} | {right}).")
    problem = replace(problem, semantics=semantics)
    assert Replayer(problem).verdict(trace_of(problem, "out c; out c; out d; out d")) is None


def _generated(seed):
    """A random query with `!`, and a random trace of one of its bounded instances."""
    rng = random.Random(seed)
    text = sessions_model(rng) if seed % 3 else staged_model(rng, "!", "tables", "choices")
    problem = problem_of(text)
    trace, _ = naive.random_walk(rng, replace(problem, query=with_copies(problem.query, 1)), 4)
    trace += tuple(rng.sample(trace, min(2, len(trace))))
    return problem, trace, f"{text} {text_of(trace)}"


def _frames(machine, runs):
    return {machine.key(run._replace(threads=(), postponed=())) for run in runs}


def test_postponing_keeps_the_frames_of_late_runs(seeds=range(60)):
    """It loses none, and adds none but for an `else`. Each run stands for a real one."""
    seen = Counter()
    for seed in seeds:
        problem, trace, text = _generated(seed)
        machine = Machine(problem)
        plain, postponing = LateSteps(machine), PostponingSteps(machine, "left")
        late = postponed = [machine.initial("left")]
        with suppress(OutOfWorkError), machine.allowing(1200):
            for action in trace:
                late = machine.distinct([path[-1] for run in late for path in plain.paths(run, action)])
                postponed = machine.distinct([path[-1] for run in postponed for path in postponing.paths(run, action)])
                assert _frames(machine, late) <= _frames(machine, postponed), text
                for run in [postponing.in_order(run) for run in postponed[-4:]]:
                    assert plain.may_be_unreal(run) or real_run_for(machine, "left", trace, run), text
                seen["claims"] += any(step.claims is not None for run in postponed for step in run.steps())
                seen["fewer"] += len(postponed) < len(late)
    assert min(seen["claims"], seen["fewer"]) > len(seeds) / 3, seen


def _by_every_lead(machine, trace):
    """Whether a prefix is an attack, by comparing all the late runs of the two sides. No action is postponed."""
    steps, runs = LateSteps(machine), {side: [machine.initial(side)] for side in SIDES}
    for action in trace:
        for side in SIDES:
            runs[side] = machine.distinct([path[-1] for run in runs[side] for path in steps.paths(run, action)])
            if any(map(steps.may_be_unreal, runs[side])):
                raise OutOfWorkError
        frames = {side: {run.frame.messages for run in runs[side]} for side in SIDES}
        for side in machine.problem.query.attacking_sides:
            others = frames[opposite(side)]
            if any(all(distinguish(machine.problem.theory, own, other) for other in others) for own in frames[side]):
                return True
    return False


def test_the_verdict_is_that_of_listing_all_late_runs(monkeypatch, seeds=range(100, 160)):
    """The limits are so low that even these small traces need several passes, and a search guided by the lead."""
    monkeypatch.setattr(late_leads, "_WIDTHS", (1, 3))
    monkeypatch.setattr(one_sided, "_QUICK_WORK", 4)
    verdicts = Counter()
    for seed in seeds:
        problem, trace, text = _generated(seed)
        machine = Machine(problem)
        with suppress(OutOfWorkError), machine.allowing(1200):
            expected = _by_every_lead(machine, trace)
            assert bool(LateLeads(machine, trace).attack()) == expected, text
            verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) >= 5, verdicts


def test_postponing_reaches_every_frame_of_the_naive_semantics(seeds=range(200, 240)):
    compared = 0
    for seed in seeds:
        problem, trace, text = _generated(seed)
        finite, machine = replace(problem, query=with_copies(problem.query, 2)), Machine(problem)
        steps, runs = PostponingSteps(machine, "left"), [machine.initial("left")]
        with suppress(OutOfWorkError, OverflowError), machine.allowing(2000):
            for action, frames in zip(trace, naive.frames_along(finite, "left", trace), strict=False):
                runs = machine.distinct([path[-1] for run in runs for path in steps.paths(run, action)])
                expected = [machine.initial("left")._replace(frame=machine.frame_of(frame)) for frame in frames]
                assert _frames(machine, expected) <= _frames(machine, runs), text
                compared += bool(frames)
    assert compared > len(seeds)
