"""Costly models: the work stays in proportion, the clock is looked at often, and a timeout changes no answer."""

import random
import sys
import weakref
from collections import Counter
from contextlib import contextmanager, suppress
from itertools import count

import pytest

from tests.concrete import families
from tests.concrete.staged import staged_model
from tests.support import naive
from tests.support.notation import problem_of, runs_of, text_of, trace_of
from tests.support.replaying import confirm
from twintrace import clock
from twintrace.analysis.copies import with_copies
from twintrace.analysis.shapes import Shapes
from twintrace.attacks.explanation import explain_attack
from twintrace.attacks.shorten import confirm_shortened
from twintrace.concrete.replay import Replayer
from twintrace.concrete.replay.hints import hint_for
from twintrace.concrete.replay.one_sided import OneSidedReplay
from twintrace.concrete.replay.outputs import never_imitates
from twintrace.concrete.replay.reach import furthest_runs
from twintrace.concrete.semantics import machine as semantics
from twintrace.concrete.semantics.machine import Machine
from twintrace.model.hints import hint_of
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind
from twintrace.paper.inspection import inspect
from twintrace.report.story import tell
from twintrace.report.text import story_lines

SIZES = {
    families.many_tables: 40,
    families.many_lookups: 40,
    families.phased_tables: 12,
    families.early_lookups: 12,
    families.nested_bangs: 300,
    families.nested_bangs_with_names: 150,
    families.deep_pattern: 200,
    families.wide_tuple: 400,
    families.wide_tuple_of_names: 400,
}
each_family = pytest.mark.parametrize("family", SIZES, ids=lambda family: family.__name__)


def problem_in(model):
    return model.problem(model.queries[0], "private")


def shortened_and_told(model, trace):
    attack = confirm_shortened(problem_in(model), trace)
    assert story_lines(
        model.queries[0], tell(model, model.queries[0], explain_attack(model, model.queries[0], "private", attack))
    )
    return attack


@contextmanager
def counting_calls():
    """Gives the numbers of Python calls before the first look at the clock, and after each."""
    stretches = [0]

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_filename != weakref.__file__:  # the garbage collector calls that too
            stretches[-1] += 1
            if frame.f_code is clock.check_deadline.__code__:
                stretches.append(0)

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        yield stretches
    finally:
        sys.setprofile(before)


@each_family
def test_the_work_stays_in_proportion_and_the_clock_is_looked_at_often(family):
    work = []
    for size in (SIZES[family], 2 * SIZES[family]):
        model, trace = family(size)
        with counting_calls() as stretches:
            attack = shortened_and_told(model, trace)
        assert len(attack.trace) == len(trace)
        assert max(stretches) < 40 * clock.TICKS_PER_LOOK  # one pass over the parts of a tuple may have no look
        work.append(sum(stretches))
    assert work[1] < (4.5 if family is families.many_lookups else 2.6) * work[0]


@pytest.mark.parametrize("family", [families.many_lookups, families.nested_bangs])
def test_an_attack_on_one_copy_is_confirmed_on_any_number(family):
    model, trace = family(60)
    few = confirm(Problem(model.theory, with_copies(model.queries[0], 1), "private"), trace)
    assert text_of(confirm_shortened(problem_in(model), few).trace) == "out c"


@pytest.mark.parametrize("family", [families.phased_tables, families.early_lookups])
def test_every_frame_is_reached_without_listing_the_silent_steps(family):
    model, trace = family(20)
    machine = Machine(problem_in(model))
    with machine.allowing(5_000):
        steps, runs, _ = furthest_runs(machine, "left", trace)
    assert (steps, {str(run.frame.messages[0]) for run in runs}) == (2, {f"(a{i},a)" for i in range(20)})


@pytest.mark.parametrize("copies", [6, 9])
def test_unused_steps_go_though_the_trace_costs_more_to_replay_without_them(copies):
    model, trace = families.stamps(copies)
    attack = shortened_and_told(model, trace)
    assert len(attack.trace) == 2 * copies + 2
    assert Replayer(problem_in(model)).verdict(attack.trace, hint_of(attack)).trace == attack.trace


def test_a_name_that_an_inner_replication_uses_keeps_its_own():
    problem = problem_of("free c. query trace_equiv(!new n; !!out(c,n), new n; !out(c,n)).")
    assert confirm(problem, trace_of(problem, "out c; out c")).side == "left"


@pytest.mark.parametrize(
    ("process", "message", "never"),
    [
        ("out(c,b) | new n; out(c,n) | in(c,x); out(c,h(x))", "a", True),
        ("out(c,b) | out(c,a)", "a", False),
        ("in(c,x); out(c,x)", "a", False),
        ("in(c,x); out(c,un(x))", "a", False),
        ("in(c,x); out(c,(x,b))", "(k,a)", True),
        ("out(c,(h(k),a))", "(k,a)", False),
        ("new n; out(c,n)", "h(k)", False),
        ("in(c,x); out(c,h(x))", "h(a)", False),
    ],
)
def test_what_a_process_never_imitates(process, message, never):
    head = "free c, a, b. free k [private]. fun h/1. reduc un(h((x,x))) -> x."
    problem = problem_of(f"{head} query trace_equiv(out(c,{message}), {process}).")
    assert never_imitates(problem.theory, problem.query.right, problem.query.left.message) == never


def test_the_short_cuts_agree_with_the_naive_semantics(monkeypatch, seeds=range(100)):
    monkeypatch.setattr(semantics, "MOST_SILENT_WORK", 0)
    shapes, seen = Shapes(), Counter()

    def frames(runs):
        return {shapes.of_terms(None, run.frame.messages, Kind.FRESH).number for run in runs}

    for seed in seeds:
        rng = random.Random(seed)
        text = staged_model(rng, "phases", "tables", "choices")
        problem = problem_of(text)
        for _ in range(3):
            trace, is_attack = naive.random_walk(rng, problem, 5)
            replayer, where = Replayer(problem), f"{text} {text_of(trace)}"
            machine = replayer.machine
            assert bool(replayer.confirm(trace)) == is_attack, where
            seen[machine.has_too_many_silent_steps, is_attack] += 1
            steps, runs, _ = furthest_runs(machine, "left", trace)
            assert frames(runs) == frames(runs_of(problem, "left", trace[:steps])), where
            assert steps == len(trace) or not runs_of(problem, "left", trace[: steps + 1]), where
            for run in runs[:8] if steps == len(trace) else ():
                if OneSidedReplay(machine).try_last_output(trace, hint_for("left", run)):
                    assert is_attack, where
                    seen["inimitable"] += 1
    assert min(seen[True, True], seen[True, False], seen["inimitable"]) >= 2, seen


@pytest.fixture
def time_is_ticks(monkeypatch):
    """Every tick looks at the clock, and each look takes one second. Gives a way to set the clock back to 0."""

    def reset():
        monkeypatch.setattr(clock, "monotonic", count().__next__)

    monkeypatch.setattr(clock, "TICKS_PER_LOOK", 1)
    monkeypatch.setattr(clock, "_ticks_left", 1)
    return reset


def _deadlines(reset, compute):
    """About 60 of them, from the start of `compute` to past its end."""
    reset()
    compute()
    end = clock.monotonic()
    return [*range(0, end, end // 60 + 1), 2 * end]


@pytest.mark.parametrize("kind", ["trace_equiv", "session_equiv"])
def test_once_an_attack_is_confirmed_no_timeout_loses_it(kind, time_is_ticks, monkeypatch):
    roles = "let P(v) = (new n; out(d,n)) | in(c,x); out(c,v)."
    problem = problem_of(f"free c, d, a, b. fun h/1. {roles} query {kind}(P(a), P(b)).")
    trace = trace_of(problem, "out d; in c h(~w1); out c")
    confirmed, lengths, replay = [], set(), Replayer.confirm

    def noting(*arguments):
        confirmed.append(replay(*arguments))
        return confirmed[-1]

    monkeypatch.setattr(Replayer, "confirm", noting)
    for deadline in _deadlines(time_is_ticks, lambda: confirm_shortened(problem, trace)):
        time_is_ticks()
        confirmed.clear()
        try:
            with clock.limited_to(deadline):
                attack = confirm_shortened(problem, trace)
        except TimeoutError:
            assert not confirmed
        else:
            assert confirm(problem, attack.trace)
            assert bool(attack.by_session) == (kind == "session_equiv")
            lengths.add(len(attack.trace))
    assert lengths == {2, 3}


def test_a_replay_that_a_timeout_cut_short_loses_no_follower(time_is_ticks):
    problem = problem_of("free c. fun h/1. let P = !new n; out(c,h(n)); !out(c,n). query trace_equiv(P, P).")
    trace = trace_of(problem, "out c; out c; out c")
    hint = hint_for("left", runs_of(problem, "left", trace)[0])
    for deadline in _deadlines(time_is_ticks, lambda: OneSidedReplay(Machine(problem)).try_hint(trace, hint)):
        one_sided = OneSidedReplay(Machine(problem))
        time_is_ticks()
        with suppress(TimeoutError), clock.limited_to(deadline):
            assert one_sided.try_hint(trace, hint) is None
        assert one_sided.describes_a_run(trace, hint)
        assert one_sided.try_hint(trace, hint) is None


def test_inspecting_a_trace_lists_no_more_runs_than_replay_does():
    model, trace = families.phased_tables(12)
    with counting_calls() as stretches:
        found = inspect(problem_in(model), trace)
    assert (len(found.left.runs), len(found.right.runs), found.attack.trace) == (12, 12, trace)
    assert sum(stretches) < 2_000_000
