"""Witnesses written by hand: a true one for each rule of the semantics, and false ones that break only that rule."""

from dataclasses import replace

import pytest

from tests.support.notation import problem_of, trace_of
from tests.support.replaying import confirm
from tests.support.witnesses import CANNOT_STEP, MATCHED, RELAY, rejected, witness
from twintrace.attacks.witness import witness_of
from twintrace.clock import limited_to
from twintrace.kernel.attacks import OutOfReach, check_witness
from twintrace.model.terms import Kind, Symbol, Term, fresh, handle, projection, variable
from twintrace.model.traces import Action, Distinguisher
from twintrace.model.witnesses import Step

DECLARATIONS = """
free c, d, a, b. free k, l [private]. const g. const hidden [private].
fun h/1. fun enc/2. reduc dec(enc(x, y), y) -> x. reduc peek(h(x)) -> x [private].
fun exp/2. equation exp(exp(g, x), y) = exp(exp(g, y), x).
reduc same(x, x) -> a otherwise same(x, y) -> b.
reduc reveal(h(x)) -> hidden.
table t/1. table u/1.
let Done = out(d,a).
"""


def query(left, right, kind="trace_equiv", semantics="private"):
    return problem_of(f"set semantics = {semantics}. {DECLARATIONS} query {kind}({left}, {right}).")


ECHO = query("in(c,x); out(c,enc(a,x))", "in(c,x); out(c,enc(b,x))")
TRUE = witness(ECHO, "in c #1; out c", "in 0; out 0", "left dec(~w1,#1) a")
RECEIVE, SEND = TRUE.trace
(TEST,) = TRUE.tests
SYMBOLS = {symbol.name: symbol for symbol in ECHO.theory.symbols}


def test_a_true_witness_is_accepted_from_either_side_with_a_test_that_passes_on_either():
    check_witness(ECHO, TRUE)
    check_witness(ECHO, replace(TRUE, side="right"))


DAMAGE = {
    "no side": ({"side": "both"}, "cannot be attacked"),
    "no test": ({"tests": ()}, MATCHED),
    "a test that passes on both sides": ({"tests": (replace(TEST, other=None),)}, MATCHED),
    "a test that fails on both sides": ({"tests": (Distinguisher("right", handle(1), TEST.other),)}, MATCHED),
    "a test for the wrong side": ({"tests": (replace(TEST, side="right"),)}, "outcome"),
    "a test on an unseen message": ({"tests": (Distinguisher("left", handle(2)),)}, "never sees"),
    "a step too few": ({"steps": TRUE.steps[:1]}, "stops before"),
    "a step too many": ({"steps": (*TRUE.steps, Step("out", (0,)))}, CANNOT_STEP),
    "steps out of order": ({"steps": TRUE.steps[::-1]}, CANNOT_STEP),
    "no such thread": ({"steps": (Step("in", (1,)), TRUE.steps[1])}, CANNOT_STEP),
    "a negative position": ({"steps": (Step("in", (-1,)), TRUE.steps[1])}, CANNOT_STEP),
    "a step without a thread": ({"steps": (Step("in"), TRUE.steps[1])}, CANNOT_STEP),
    "an option on an input": ({"steps": (Step("in", (0,), 0), TRUE.steps[1])}, CANNOT_STEP),
    "another channel": ({"trace": (RECEIVE, replace(SEND, channel=SYMBOLS["d"]()))}, CANNOT_STEP),
    "a channel that fails": ({"trace": (RECEIVE, replace(SEND, channel=projection(1, 2)(SEND.channel)))}, CANNOT_STEP),
    "a message that fails": ({"trace": (replace(RECEIVE, recipe=projection(1, 2)(SEND.channel)), SEND)}, CANNOT_STEP),
    "a message from the future": ({"trace": (replace(RECEIVE, recipe=handle(1)), SEND)}, "not seen yet"),
    "a channel from the future": ({"trace": (RECEIVE, replace(SEND, channel=handle(1)))}, "not seen yet"),
    "an input without a message": ({"trace": (replace(RECEIVE, recipe=None), SEND)}, "fields"),
    "an output with a message": ({"trace": (RECEIVE, replace(SEND, recipe=SEND.channel))}, "fields"),
    "an output with a phase": ({"trace": (RECEIVE, replace(SEND, phase=1))}, "fields"),
    "a phase without a number": ({"trace": (*TRUE.trace, Action("phase", SEND.channel))}, "fields"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_witness_is_rejected(name):
    changes, reason = DAMAGE[name]
    rejected(ECHO, replace(TRUE, **changes), reason)


FORBIDDEN = {
    "a private name": SYMBOLS["k"](),
    "a private name called public": SYMBOLS["k"]._replace(private=False)(),
    "a private destructor": SYMBOLS["peek"](SEND.channel),
    "a nested private constant": SYMBOLS["h"](SYMBOLS["hidden"]()),
    "an undeclared function": Symbol("other", 1, Kind.CONSTRUCTOR)(SEND.channel),
    "a wrong arity": Term(SYMBOLS["enc"], (SEND.channel,)),
    "a fresh name": fresh("n", 1),
    "a variable": variable("x"),
    "handle 0": handle(0),
    "a forged handle": Symbol("w", 0, Kind.HANDLE, number=1)(),
    "a forged name of the attacker": Symbol("k", 0, Kind.INVENTED, private=True)(),
    "a forged tuple": Symbol("pair", 2, Kind.TUPLE)(SEND.channel, SEND.channel),
    "no part of a tuple": projection(3, 2)(SEND.channel),
}


@pytest.mark.parametrize("name", FORBIDDEN)
def test_no_recipe_may_use_what_the_attacker_lacks(name):
    recipe = FORBIDDEN[name]
    for changes in (
        {"trace": (replace(RECEIVE, recipe=recipe), SEND)},
        {"trace": (replace(RECEIVE, channel=recipe), SEND)},
        {"tests": (TEST, Distinguisher("left", recipe))},
        {"tests": (TEST, Distinguisher("right", handle(1), recipe))},
        {"channels": (recipe,)},
    ):
        rejected(ECHO, replace(TRUE, **changes), "does not have$")


@pytest.mark.parametrize("kind", ["trace_incl", "session_incl"])
def test_an_inclusion_is_attacked_from_the_left_only(kind):
    problem = query("out(c,a)", "out(c,b)", kind)
    evidence = witness(problem, "out c", "out 0", "right ~w1 b")
    check_witness(problem, evidence)
    rejected(problem, replace(evidence, side="right"), "cannot be attacked")


GET = "get t(=a) in out(c,a) else out(d,a)"

# A process, a trace, steps that perform it, and steps that do not. `0` can perform no such trace.
RUNS = {
    "then": ("if a = a then out(c,a) else out(d,a)", "out c", "out 0", None),
    "else": ("if a = b then out(c,a) else out(d,a)", "out c", None, "out 0"),
    "a failing test": ("if dec(a,a) = dec(a,a) then out(c,a)", "out c", None, "out 0"),
    "a failing let": ("let x = dec(a,a) in 0 else out(c,a)", "out c", "out 0", None),
    "a tuple's size": ("let (x,y) = (a,a,a) in out(c,a)", "out c", None, "out 0"),
    "a repeated variable": ("let (x,x) = (d,c) in out(x,a)", "out c", "out 0", None),
    "a failing message": ("out(c,dec(a,a))", "out c", None, "out 0"),
    "rules in order": ("if same(a,a) = b then out(c,a)", "out c", None, "out 0"),
    "exponents commute": ("if exp(exp(g,k),l) = exp(exp(g,l),k) then out(c,a)", "out c", "out 0", None),
    "a private channel": (RELAY.format("k"), "out d", "communicate 0 1; out 0", "communicate 1 0; out 0"),
    "a public channel": (RELAY.format("h(c)"), "out d", None, "communicate 0 1; out 0"),
    "two channels": ("out(k,a) | in(l,x); out(d,x)", "out d", None, "communicate 0 1; out 0"),
    "copies have their own names": (
        "!^2 (new n; out(k,n)) | in(k,x); in(k,y); if x = y then out(c,a)",
        "out c",
        None,
        "communicate 0 2; communicate 0 1; out 0",
    ),
    "a choice": ("out(d,a) + out(c,a)", "out c", "choose 0 /1; out 0", "choose 0 /0; out 0"),
    "a branch that is not there": ("out(d,a) + out(c,a)", "out c", None, "choose 0 /-1; out 0"),
    "one branch only": ("out(c,a) + out(c,a)", "out c; out c", None, "choose 0 /0; out 0; out 0"),
    "a phase": ("phase 1; out(c,a)", "phase 1; out c", "phase; out 0", None),
    "too early": ("phase 1; out(c,a)", "out c", None, "out 0"),
    "too late": ("phase 1; out(c,a)", "phase 2; out c", None, "phase; out 0"),
    "a dropped insert": (f"insert t(a) | phase 1; {GET}", "phase 1; out c", None, "phase; insert 0; get 0 /0; out 0"),
    "a silent step starts no phase": ("phase 1; insert t(a); out(c,a)", "out c", None, "insert 0; out 0"),
    "a silent step waits for its phase": (
        "phase 1; insert t(a); out(c,a)",
        "phase 1; out c",
        "phase; insert 0; out 0",
        "insert 0; phase; out 0",
    ),
    "one process in two phases": ("(phase 1; Done) | Done", "out d", "out 1", "out 0"),
    "a branch that ends": ("0 + in(c,x)", "in c a", "choose 0 /1; in 0", "choose 0 /0; in 0"),
    "each row binds anew": (
        "insert t(d); insert t(c); get t(x) in out(d,a); out(h(x),a)",
        "out d; out h(c)",
        "insert 0; insert 0; get 0 /1; out 0; out 0",
        "insert 0; insert 0; get 0 /0; out 0; out 0",
    ),
    "two phases": (
        "out(k,a) | phase 1; in(k,x); phase 2; out(c,a)",
        "phase 2; out c",
        None,
        "communicate 0 1; phase; out 0",
    ),
    "a skipped phase": (
        f"insert u(a) | (phase 1; insert t(a)) | phase 2; {GET}",
        "phase 2; out c",
        "insert 0; insert 0; phase; get 0 /1; out 0",
        "insert 1; insert 0; phase; get 0 /0; out 0",
    ),
    "a row that fits": (
        f"insert t(b); insert t(a); {GET}",
        "out c",
        "insert 0; insert 0; get 0 /1; out 0",
        "insert 0; insert 0; get 0 /0; out 0",
    ),
    "another table": (f"insert u(a); {GET}", "out c", None, "insert 0; get 0 /0; out 0"),
    "the else of a get": (f"insert t(a) | {GET}", "out d", "get 1; out 1", "insert 0; get 0; out 0"),
    "a row stays": (f"insert t(a); get t(x) in {GET}", "out c", "insert 0; get 0 /0; get 0 /0; out 0", None),
}


@pytest.mark.parametrize("name", RUNS)
def test_the_attacking_run_obeys_the_semantics(name):
    process, trace, real, false = RUNS[name]
    problem = query(process, "0")
    if real:
        check_witness(problem, witness(problem, trace, real))
    if false:
        rejected(problem, witness(problem, trace, false), CANNOT_STEP)


@pytest.mark.parametrize("name", [name for name in RUNS if RUNS[name][2]])
def test_the_other_side_has_every_real_run(name):
    process, trace, real, _ = RUNS[name]
    problem = query(process, process)
    rejected(problem, witness(problem, trace, real), MATCHED)


@pytest.mark.parametrize(
    "other",
    [
        "out(c,b) | out(c,a)",
        "(let x = b in out(c,x)) | (let x = a in out(c,x))",
        "(phase 1; out(c,b)) | out(c,a)",
        "out(k,b) | out(k,a) | in(k,x); out(c,x)",
        "out(k,b) | out(k,a) | !^2 (in(k,x); out(l,x)) | in(l,x); in(l,y); out(c,y)",
        "insert t(b); insert t(a); get t(x) in out(c,x)",
        "(insert t(b) + insert t(a)) | get t(x) in out(c,x)",
    ],
)
def test_a_test_must_rule_out_each_run_of_the_other_side(other):
    problem = query("out(c,a)", other)
    rejected(problem, witness(problem, "out c", "out 0", "left ~w1 a"), MATCHED)


def test_copies_that_hold_different_values_are_both_tried():
    problem = query("in(c,x); in(c,y); out(c,y)", "!^2 (in(c,x); out(c,x))")
    rejected(problem, witness(problem, "in c b; in c a; out c", "in 0; in 0; out 0", "left ~w1 a"), MATCHED)


@pytest.mark.parametrize("kind", ["trace_equiv", "session_equiv"])
@pytest.mark.parametrize(
    ("threads", "trace", "steps", "tests"),
    [
        (["out(c,a)", "out(c,b)", "out(d,a)"], "out c; out c; out d", "out 0; out 0; out 0", "left ~w1 ~w3"),
        (["(in(c,x); out(d,a))", "(in(c,x); out(d,b))"], "in c a; in c a; out d", "in 0; in 1; out 0", "left ~w1 a"),
        (["(out(c,a); Done)", "(out(a,c); Done)"], "out c; out a; out d", "out 0; out 1; out 0", ""),
    ],
)
def test_runs_that_look_alike_but_go_on_differently_are_kept_apart(kind, threads, trace, steps, tests):
    for other in (threads, threads[::-1]):
        problem = query("|".join(threads), "|".join(other), kind)
        rejected(problem, witness(problem, trace, steps, tests), MATCHED)


def test_a_channel_recipe_waits_for_its_messages():
    problem = query(RELAY.format("k"), RELAY.format("k"))
    evidence = witness(problem, "out d", "communicate 0 1; out 0", "left h(~w1) h(a)", channels="h(~w1)")
    rejected(problem, evidence, MATCHED)


def test_a_test_waits_for_its_messages():
    problem = query("out(c,a); out(c,b)", "out(c,a); out(c,b)")
    rejected(problem, witness(problem, "out c; out c", "out 0; out 0", "left ~w2 b"), MATCHED)


@pytest.mark.parametrize("trace", ["phase 0", "phase 1; phase 1", "phase 2; phase 1"])
def test_phases_go_up(trace):
    problem = query("0", "0")
    rejected(problem, witness(problem, trace, "phase; phase"), "later phase")


def test_only_the_classic_semantics_hides_a_communication_on_a_public_channel():
    classic = query(RELAY.format("c"), "out(c,a) | in(c,x)", semantics="classic")
    evidence = witness(classic, "out d", "communicate 0 1; out 0")
    check_witness(classic, evidence)
    rejected(replace(classic, semantics="eavesdrop"), evidence, CANNOT_STEP)
    private = query("out(d,a)", RELAY.format("c"))
    evidence = witness(private, "out d", "out 0")
    check_witness(private, evidence)
    rejected(replace(private, semantics="classic"), evidence, MATCHED)


def test_only_the_eavesdrop_semantics_overhears():
    problem = query("out(c,a) | in(c,x)", "out(c,b) | in(c,x)", semantics="eavesdrop")
    evidence = witness(problem, "eavesdrop c", "eavesdrop 0 1", "left ~w1 a")
    check_witness(problem, evidence)
    rejected(problem, replace(evidence, tests=()), MATCHED)
    rejected(replace(problem, semantics="private"), evidence, "overhears")


@pytest.mark.parametrize(("sent", "channel"), [("k", "k"), ("enc(k,a)", "h(k)"), ("a", "hidden")])
def test_the_attacking_run_hides_nothing_on_a_deducible_channel(sent, channel):
    problem = query(f"out(c,{sent}); ({RELAY.format(channel)})", f"out(c,{sent})")
    with pytest.raises(OutOfReach, match="attacking run communicates"):
        check_witness(problem, witness(problem, "out c; out d", "out 0; communicate 0 1; out 0"))


def test_a_channel_is_secret_until_it_is_sent():
    problem = query(f"out(c,k) | {RELAY.format('k')}", "out(c,k)")
    check_witness(problem, witness(problem, "out c; out d", "communicate 1 2; out 0; out 0", channels="~w1"))
    rejected(problem, witness(problem, "out c; out d", "out 0; communicate 0 1; out 0", channels="~w1"), CANNOT_STEP)
    problem = query("out(c,k); out(d,a)", f"out(c,k) | {RELAY.format('k')}")
    rejected(problem, witness(problem, "out c; out d", "out 0; out 0", channels="~w1"), MATCHED)


def test_the_other_side_may_use_a_channel_unless_the_witness_has_a_recipe_for_it():
    problem = query("out(c,enc(k,a)); out(d,a)", f"out(c,enc(k,a)); ({RELAY.format('k')})")
    evidence = witness(problem, "out c; out d", "out 0; out 0", channels="dec(~w1,a)")
    check_witness(problem, evidence)
    assert witness_of(problem, confirm(problem, evidence.trace)) == evidence
    for channels in ("", "~w1", "dec(~w1,b)", "~w2"):
        with pytest.raises(OutOfReach, match="other side communicates"):
            check_witness(problem, witness(problem, "out c; out d", "out 0; out 0", channels=channels))


# Two processes that differ by session, a trace, its steps and its tests.
BY_SESSION = {
    "the first skeletons": ("out(c,a) | out(c,a)", "out(c,a); out(c,a)", "", "", ""),
    "a skeleton's channel": ("out(c,a)", "out(d,a)", "", "", ""),
    "a skeleton's phase": ("phase 1; out(c,a)", "phase 2; out(c,a)", "", "", ""),
    "a skeleton's direction": ("out(k,a)", "in(k,x)", "", "", ""),
    "later skeletons": ("out(c,a); in(c,x)", "out(c,a)", "out c", "out 0", ""),
    "a communication": ("out(k,a) | in(k,x)", "out(k,a) | in(l,x)", "", "communicate 0 1", ""),
    "a communication in another phase": (
        "out(k,a) | in(k,x) | (phase 1; out(k,a)) | phase 1; in(l,x)",
        "out(k,a) | in(l,x) | (phase 1; out(k,a)) | phase 1; in(k,x)",
        "phase 2",
        "communicate 0 1; phase",
        "",
    ),
    "the partner answers": (
        "(in(c,x); out(c,a)) | out(c,b)",
        "(in(c,x); out(c,b)) | out(c,a)",
        "in c a; out c",
        "in 0; out 0",
        "left ~w1 a",
    ),
}


@pytest.mark.parametrize("name", BY_SESSION)
def test_an_attack_by_session_needs_no_attack_on_traces(name):
    left, right, *parts = BY_SESSION[name]
    problem = query(left, right, "session_equiv")
    evidence = witness(problem, *parts)
    check_witness(problem, evidence)
    rejected(query(left, right), evidence, MATCHED)
    rejected(query(left, left, "session_equiv"), evidence, MATCHED)


def test_by_session_every_matching_is_tried_and_private_channels_look_alike():
    problem = query("out(c,a) | out(c,b) | out(k,a)", "out(l,a) | out(c,b) | out(c,a)", "session_equiv")
    rejected(problem, witness(problem, "out c", "out 0", "left ~w1 a"), MATCHED)


def test_a_replication_is_out_of_reach():
    problem = query("out(c,a)", "!out(c,b)")
    with pytest.raises(OutOfReach, match="replication"):
        check_witness(problem, witness(problem, "out c", "out 0", "left ~w1 a"))
    with pytest.raises(OutOfReach, match="replication"):
        witness_of(problem, confirm(problem, trace_of(problem, "out c")))


def test_too_many_runs_are_out_of_reach():
    problem = query("!^100 (new n; out(c,n)) | out(d,a)", "!^100 (new n; out(c,n))")
    with pytest.raises(OutOfReach, match="work"):
        check_witness(problem, witness(problem, "out c;" * 10 + "out d", "out 0;" * 10 + "out 90"))


def test_a_deep_process_with_shared_terms_is_checked():
    lets = "".join(f"let x{level + 1} = (x{level},x{level}) in " for level in range(1900))
    problem = query(f"in(c,x0); {lets} out(c,x1900)", f"in(c,x0); {lets} out(c,h(x1900))")
    check_witness(problem, witness(problem, "in c a; out c", "in 0; out 0", "left proj_{1,2}(~w1)"))


def test_the_deadline_ends_a_check():
    with limited_to(0), pytest.raises(TimeoutError):
        check_witness(ECHO, TRUE)
