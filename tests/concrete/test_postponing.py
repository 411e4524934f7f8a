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
from twintrace.concrete.replay import Replayer
from twintrace.concrete.replay.hints import real_run_for
from twintrace.concrete.replay.late_steps import LateSteps
from twintrace.concrete.replay.one_sided import OneSidedReplay
from twintrace.concrete.replay.postponing import PostponingSteps
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError

HEAD = """free c, a, bad_mac, bad_nonce. fun senc/2. reduc sdec(senc(x,y),y) -> x. table keys/1.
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
        ("bad_nonce", "x o o 1 o", False, 1_000),
        ("bad_nonce", "x o o 1 o o 1 o", True, 2_000),
        ("bad_mac", "x o o 1 o o 1 o", False, 6_000),
    ],
)
def test_passports_take_little_work(form, error, trace, is_attack, most_work):
    problem = passports(form, error)
    replayer = Replayer(problem)
    assert bool(replayer.verdict(on_c(problem, trace))) == is_attack
    assert replayer.machine.work < most_work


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


def test_the_verdict_is_that_of_replay_without_postponing(seeds=range(100, 160)):
    verdicts = Counter()
    for seed in seeds:
        problem, trace, text = _generated(seed)
        machine = Machine(problem)
        with suppress(OutOfWorkError), machine.allowing(1200):
            expected = bool(OneSidedReplay(machine, may_postpone=False).try_every_late_run(trace))
            assert bool(OneSidedReplay(machine).try_every_late_run(trace)) == expected, text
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
