"""Phases and tables on finite queries: replay, the reference and shortening, against the naive semantics."""

import random
from collections import Counter

import pytest

from tests.concrete.staged import staged_model
from tests.support import naive, naive_sessions
from tests.support.notation import problem_of, runs_of, text_of, trace_of
from tests.support.replaying import confirm, shorten
from tests.support.work import decide_within
from twintrace.analysis.sessions import session_obstacle
from twintrace.attacks.shorten import confirm_shortened
from twintrace.model.errors import InputError
from twintrace.model.hints import Hint
from twintrace.model.traces import PHASE_EVENT
from twintrace.reference.decider import decide

HEAD = "free c, d, a, b. free k, s [private]. fun h/1. table t/1. table u/2."


def posed(left, right, kind="trace_equiv"):
    return problem_of(f"{HEAD} query {kind}({left}, {right}).")


@pytest.mark.parametrize(
    ("process", "trace", "can"),
    [
        ("0", "phase 3", True),
        ("phase 1; out(c,a)", "out c", False),
        ("phase 1; out(c,a)", "phase 1; out c", True),
        ("phase 1; out(c,a)", "phase 2; out c", False),
        ("phase 2; out(c,a)", "phase 1; phase 2; out c", True),
        ("out(c,a); phase 1; out(d,a)", "phase 1; out d", False),
        ("out(s,a) | phase 1; in(s,x); out(c,x)", "phase 1; out c", False),
        ("(phase 1; out(s,a)) | phase 1; in(s,x); phase 2; out(c,x)", "phase 2; out c", True),
        ("out(c,a) + phase 1; out(d,a)", "phase 1; out d", True),
        ("out(c,a) + phase 1; out(d,a)", "phase 1; out c", False),
        ("insert t(a) | phase 1; get t(x) in out(c,x)", "phase 1; out c", True),
        ("(phase 1; insert t(a)) | get t(x) in phase 1; out(c,x)", "phase 1; out c", False),
        ("insert t(a) | phase 1; get t(x) in 0 else out(c,a)", "phase 1; out c", True),
        ("insert t(a); get t(x) in 0 else out(c,a)", "out c", False),
        ("insert t(a); get t(=b) in 0 else out(c,a)", "out c", True),
        ("insert t(a); get t(x) suchthat x <> a in out(c,x)", "out c", False),
        ("insert t(a); get u(x,y) in out(c,x)", "out c", False),
        ("insert t(a); !^2 get t(x) in out(c,x)", "out c; out c", True),
        ("insert t(a) + get t(x) in out(c,x)", "out c", False),
        ("!^2 (in(c,x); get t(=x) in 0 else insert t(x); out(d,a))", "in c a; out d; in c a; out d", False),
        ("!^2 (in(c,x); get t(=x) in 0 else insert t(x); out(d,a))", "in c a; in c a; out d; out d", True),
    ],
)
def test_what_a_process_can_do(process, trace, can):
    problem = posed(process, "0")
    assert bool(runs_of(problem, "left", trace_of(problem, trace))) == can


@pytest.mark.parametrize("trace", ["phase 0", "phase -1", "phase 1; phase 1", "phase 2; out c; phase 1"])
def test_phases_only_go_up(trace):
    problem = posed("0", "0")
    with pytest.raises(InputError, match="phases only go up"):
        confirm(problem, trace_of(problem, trace))


def test_rows_that_no_else_can_miss_are_inserted_at_once():
    problem = posed(
        " | ".join(f"insert t({'h(' * size}a{')' * size})" for size in range(20)) + " | get t(=b) in 0", "0"
    )
    assert len(runs_of(problem, "left", ())) == 1


@pytest.mark.parametrize(
    ("process", "trace"),
    [
        ("in(c,x); if x = h(a) then phase 1; out(c,v)", "in c h(a); phase 1; out c"),
        ("in(c,x); insert t(x) | get t(=h(a)) in out(c,v)", "in c h(a); out c"),
        ("insert u(h(a),k) | in(c,x); get u(=x,y) in out(c,v)", "in c h(a); out c"),
        ("in(c,x); insert t(x); phase 2; get t(y) suchthat y = (a,b) in out(c,v)", "in c (a,b); phase 2; out c"),
        ("in(c,x); insert t(x); get t(y) suchthat y <> b in 0 else out(c,v)", "in c b; out c"),
        ("(in(c,x); if x = k then out(c,v)) | phase 1; out(c,k)", None),
        ("insert t(k) | in(c,x); get t(=x) in out(c,v)", None),
    ],
)
def test_the_reference(process, trace):
    attack = decide(posed(*[f"let v = {value} in ({process})" for value in "ab"]))
    assert (attack and text_of(attack.trace)) == trace


def test_an_attack_keeps_the_phases_and_table_steps_that_it_needs():
    process = "insert t(b) | (phase 1; out(d,a)) | in(c,x); insert u(x,v) | phase 2; get u(y,z) in out(c,z)"
    problem = posed(*[f"let v = {value} in ({process})" for value in "ab"])
    attack = confirm_shortened(problem, trace_of(problem, "in c a; phase 1; out d; phase 2; out c"))
    assert text_of(attack.trace) == "in c #1; phase 2; out c"
    assert attack.events[1] == PHASE_EVENT
    insert, get = attack.silent
    assert [(step.after, step.kind, step.table) for step in attack.silent] == [(1, "insert", "u"), (2, "get", "u")]
    assert (get.row, get.inserter) == (insert.row, insert.actor)


@pytest.mark.parametrize(
    ("left", "right", "trace", "expected"),
    [
        ("phase 1; out(c,a)", "phase 2; out(c,a)", "", ""),
        ("out(c,a); phase 1; 0", "out(c,a)", "out c; phase 1", None),
        ("phase 1; (out(s,a) | in(s,x))", "phase 1; (out(s,a) | in(k,x))", "", None),
        ("phase 1; (out(s,a) | in(s,x))", "phase 1; (out(s,a) | in(k,x))", "phase 1", "phase 1"),
        ("phase 1; (out(s,a) | in(s,x))", "phase 1; (out(s,a) | in(k,x))", "phase 2", "phase 2"),
        ("out(s,a) | in(s,x); phase 1; out(c,x)", "out(s,b) | in(s,x); phase 1; out(c,x)", "phase 1; out c", ...),
    ],
)
def test_by_session(left, right, trace, expected):
    problem = posed(left, right, "session_equiv")
    attack = confirm(problem, trace_of(problem, trace))
    assert (attack and text_of(attack.trace)) == (trace if expected is ... else expected)


def test_a_rival_is_explained_by_threads_that_a_phase_has_dropped():
    loud, quiet = "(in(c,x); (out(c,d) | phase 1; out(c,{})))", "(in(c,x); phase 1; out(c,{}))"
    problem = posed(*[f"{loud} | {quiet}".format(*values) for values in ("ab", "ba")], "session_equiv")
    attack = confirm_shortened(problem, trace_of(problem, "in c a; phase 1; out c"))
    assert {(len(each.unmatched.own), len(each.unmatched.other)) for each in attack.rivals if each.unmatched} == {
        (2, 1)
    }


def test_a_hint_names_nobody_for_a_phase_and_counts_sleeping_threads():
    problem = posed("(phase 1; in(c,x); out(c,a)) | out(d,a)", "(phase 1; in(c,x)) | out(d,a)")
    attack = confirm(problem, trace_of(problem, "out d; phase 1; in c a"), hint=Hint("left", (((2,),), (), ((1,),))))
    assert text_of(attack.trace) == "out d; phase 1; in c a; out c"


@pytest.mark.parametrize(("process", "phrase"), [("insert t(a)", "a table"), ("0 + !out(c,a)", "a replication")])
def test_tables_and_replication_are_not_by_session(process, phrase):
    assert phrase in str(session_obstacle(posed("0", process)))


@pytest.mark.parametrize("features", [("phases",), ("phases", "choices"), ("phases", "tables", "choices")], ids=str)
def test_random_models_agree_with_the_naive_semantics(features, seeds=range(120)):
    verdicts = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        text = staged_model(rng, *features)
        problem = problem_of(text)
        by_session = problem.query.by_session
        try:
            attack = decide_within(problem, looks=15000)
        except TimeoutError:
            continue
        verdicts[bool(attack)] += 1
        if attack:
            short = shorten(problem, attack)
            assert confirm(problem, short.trace), text
            assert not by_session or naive_sessions.is_attack(problem, short.trace), text
        for _ in range(4):
            trace, is_attack = (naive_sessions if by_session else naive).random_walk(rng, problem, 6)
            assert bool(confirm(problem, trace)) == is_attack, f"{text} {text_of(trace)}"
            assert attack or not is_attack, f"{text} {text_of(trace)}"
    assert min(verdicts[False], verdicts[True]) > len(seeds) / 10, verdicts
