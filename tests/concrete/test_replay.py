"""Replaying traces: the semantics, what an attack reports, symmetry, and bad traces."""

import random
import time

import pytest

from tests.support.assertions import assert_explained
from tests.support.naive import random_problem, random_walk
from tests.support.notation import problem_of, runs_of, trace_of
from tests.support.replaying import confirm
from twintrace.concrete.replay import Replayer
from twintrace.model.errors import InputError
from twintrace.model.terms import Kind, Symbol, fresh, handle, invented, projection, variable
from twintrace.model.traces import Action

HEAD = "free c, d, a, b. free k [private]. fun h/1. fun senc/2. reduc sdec(senc(x,y),y) -> x."
RELAY = "out(d,a) | in(d,x); out(c,x)"


def problem(left, right, semantics="private", kind="trace_equiv"):
    return problem_of(f"set semantics = {semantics}. {HEAD} query {kind}({left}, {right}).")


def attack_on(left, right, trace, **options):
    found = problem(left, right, **options)
    return confirm(found, trace_of(found, trace))


@pytest.mark.parametrize(
    ("left", "right", "trace", "expected"),
    [
        ("out(c,a); out(c,a)", "out(c,b); out(c,a)", "out c; out c", ("left", 1)),
        ("out(c,a)", "out(c,a); out(c,a)", "out c; out c; out c", ("right", 2)),
        ("out(c,a) | out(c,b)", "out(c,a); out(c,b)", "out c; out c", ("left", 1)),
        ("out(c,a) + out(c,b)", "out(c,b) + out(c,a)", "out c", None),
        ("out(c,a) + out(d,a)", "out(c,a) | out(d,a)", "out c; out d", ("right", 2)),
        ("(out(k,a) | in(k,x); out(c,x)) + 0", "out(c,a)", "out c", None),
        ("out(k,a) + in(k,x); out(c,x)", "0", "out c", None),
        ("in(c,x); out(c,sdec(x,a))", "in(c,x)", "in c b; out c", None),
        ("in(c,x); out(c,sdec(x,a))", "in(c,x)", "in c senc(b,a); out c", ("left", 2)),
        ("in(c,x); if sdec(x,k) = sdec(x,k) then 0 else out(c,a)", "in(c,x); out(c,a)", "in c a; out c", None),
        ("in(c,x); let (y,=a) = x in out(c,y)", "in(c,x)", "in c (b,b); out c", None),
        ("in(c,x)", "0", "in c sdec(a,a)", None),
        ("in(c,x); out(h(x),a)", "in(c,x)", "in c #1; out h(#1)", ("left", 2)),
        ("out(c,k); out(k,a)", "out(c,k); out(k,b)", "out c; out ~w1", ("left", 2)),
        ("out(c,k); (out(k,a) | in(k,x); out(c,x))", "out(c,k)", "out c; out c", None),
        ("out(c,k) | out(k,a) | in(k,x); out(d,x)", "out(c,k)", "out c; out d", ("left", 2)),
    ],
)
def test_traces(left, right, trace, expected):
    attack = attack_on(left, right, trace)
    assert (attack and (attack.side, len(attack.trace))) == expected


@pytest.mark.parametrize(
    ("semantics", "trace", "is_attack"),
    [
        ("private", "out c", False),
        ("classic", "out c", True),
        ("eavesdrop", "out c", False),
        ("eavesdrop", "eavesdrop d", True),
    ],
)
def test_direct_communication_on_a_public_channel(semantics, trace, is_attack):
    assert bool(attack_on(RELAY, "0", trace, semantics=semantics)) == is_attack


def test_inclusion_ignores_runs_of_the_right_side():
    assert attack_on("out(c,a)", "out(c,a) + out(c,b)", "out c", kind="trace_incl") is None
    assert attack_on("out(c,a) + out(c,b)", "out(c,a)", "out c", kind="trace_incl").side == "left"


def test_an_attack_names_its_messages_and_lines():
    attack = attack_on("\nnew n; out(c,n);\nnew n; out(c,h(n))", "new n; out(c,n)", "out c; out c")
    assert [event.origin.line for event in attack.events] == [2, 3]
    assert (str(attack.events[0].message), str(attack.events[1].message.arguments[0])) == ("n[1]", "n[2]")


def test_rivals_give_each_reason_once_and_the_furthest_first():
    right = "(out(c,b); out(c,a)) + (out(c,h(b)); out(c,a)) + (out(c,a); out(c,h(a)))"
    attack = attack_on("out(c,a); out(c,a)", right, "out c; out c", kind="trace_incl")
    reasons = [(len(rival.events), str(rival.test.recipe), str(rival.test.other)) for rival in attack.rivals]
    assert reasons == [(2, "~w2", "a"), (1, "~w1", "a")]


def test_a_rival_that_is_stuck_has_no_test():
    (rival,) = attack_on("in(c,x); out(c,a)", "in(c,x)", "in c a; out c").rivals
    assert (len(rival.events), rival.test) == (1, None)


@pytest.mark.parametrize(
    "copy",
    [
        "in(c,x); new n; out(c,h((x,n)))",
        "new n; in(c,x); out(c,h((x,n)))",
        "new n; in(c,x); out(c,h((x,n))); (in(d,y); out(d,n) | out(h(n),a))",
        "new n; (in(d,y); out(d,n) | in(c,x); out(c,h((x,n))))",
    ],
)
def test_copies_are_followed_once(copy):
    found = problem(f"!^8 ({copy}) | !^8 ({copy})", f"!^16 ({copy}) | out(d,a)")
    replayer = Replayer(found)
    assert replayer.confirm(trace_of(found, "in c a; out c;" * 16)) is None
    assert replayer.machine.work <= 2 * 2 * 16 * 16
    assert len(runs_of(found, "left", trace_of(found, "in c a; out c;" * 9))) == 1


@pytest.mark.parametrize(
    ("process", "trace"),
    [
        ("out(c,h(n)) | out(c,h(m)) | out(d,n)", "out c"),
        ("out(c,n); (out(c,h(n)) | out(c,h(m)))", "out c; out c"),
        ("out(k,n) | in(k,x); out(c,(x,n)) | in(k,x); out(c,(x,m))", "out c"),
        ("(out(c,n); out(d,n)) + (out(c,n); out(d,m))", "out c"),
    ],
    ids=["with a thread", "with the frame", "with the sender", "with the frame, later"],
)
def test_a_thread_that_shares_a_name_is_no_copy_of_one_that_does_not(process, trace):
    found = problem(f"new n; new m; ({process})", "0")
    assert len(runs_of(found, "left", trace_of(found, trace))) == 2


def test_independent_choices_are_not_multiplied():
    choices = " | ".join(f"(out(c,a) + out(({'a,' * size}a),b))" for size in range(1, 40))
    found = problem(choices, "0")
    assert len(runs_of(found, "left", trace_of(found, "out (a,a)"))) == 1


def test_long_chains_of_lets():
    chain = "".join(f"let x{number + 1} = h((x{number},x{number})) in " for number in range(900))
    left, right = (f"in(c,x0); !^2 {chain} out(c,(x900,{value}))" for value in "ab")
    (rival,) = attack_on(left, right, "in c #1; out c").rivals
    assert (str(rival.test.recipe), str(rival.test.other)) == ("proj_{2,2}(~w1)", "a")


@pytest.mark.parametrize(
    ("recipe", "complaint"),
    [
        (handle(2), "~w2, which has not been seen yet"),
        (handle(0), "~w0, which has not been seen yet"),
        (projection(1, 2)(fresh("n", 1)), "n, which is private"),
        (Symbol("k", 0, Kind.NAME, True)(), "k, which is private"),
        (Symbol("k", 0, Kind.NAME, False)(), "k, which the model does not declare"),
        (variable("x"), "x, which the model does not declare"),
        (invented(-1), "count from 1"),
        (projection(3, 2)(handle(1)), "no such tuple"),
        (projection(1, 2)(), "0 arguments instead of 1"),
        (None, "without a recipe"),
    ],
)
def test_recipes_that_no_attacker_has_are_refused(recipe, complaint):
    found = problem("out(c,a)", "0")
    (output,) = trace_of(found, "out c")
    with pytest.raises(InputError, match=f"step 2 .*{complaint}"):
        confirm(found, (output, Action("in", output.channel, recipe)))


@pytest.mark.parametrize(("trace", "complaint"), [("out ~w1", "not been seen"), ("eavesdrop d", "does not allow")])
def test_actions_that_no_attacker_has_are_refused(trace, complaint):
    with pytest.raises(InputError, match=complaint):
        attack_on(RELAY, "0", trace)


def test_a_passed_deadline_raises():
    found = problem("out(c,a)", "out(c,b)")
    with pytest.raises(TimeoutError):
        confirm(found, trace_of(found, "out c"), time.monotonic() - 1)


def test_random_traces_agree_with_the_naive_semantics(seed=0, rounds=250):
    rng = random.Random(seed)
    attacks = 0
    for _ in range(rounds):
        found, text = random_problem(rng)
        for _ in range(3):
            trace, is_attack = random_walk(rng, found, 6)
            attack = confirm(found, trace)
            assert (attack and attack.trace) == (trace if is_attack else None), (text, trace)
            if attack:
                attacks += 1
                assert_explained(found, attack)
    assert rounds / 10 < attacks < 2 * rounds
