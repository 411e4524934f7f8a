import random

import pytest

from tests.support.generated.generator import generate
from tests.support.naive import random_recipe
from tests.support.notation import problem_of, text_of, trace_of
from tests.support.replaying import confirm
from twintrace.attacks.shorten import confirm_shortened
from twintrace.concrete.replay import Replayer
from twintrace.concrete.replay.late_steps import LateSteps
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.threads import ready_threads
from twintrace.model.hints import Hint
from twintrace.model.queries import Problem
from twintrace.model.traces import Action
from twintrace.reference.decider import decide

HEAD = "free c, d, a, b. free s, t [private]. fun h/1. "


def posed(left, right, kind="session_equiv"):
    return problem_of(f"{HEAD}query {kind}({left}, {right}).")


ATTACKS = {
    "more threads": ("out(c,a); out(c,a)", "out(c,a) | out(c,a)", ""),
    "a thread that can never communicate": ("out(s,a)", "0", ""),
    "a private direction": ("out(s,a)", "in(s,x)", ""),
    "partners that cannot communicate": ("out(s,a) | in(s,x)", "out(s,a) | in(t,x)", ""),
    "what a communication leaves": ("out(s,a) | in(s,x); out(c,a)", "out(s,a) | in(s,x); out(d,a)", ""),
    "which of the two goes on": ("out(s,a) | in(s,x); out(c,a)", "(out(s,a); out(c,a)) | in(s,x)", ""),
    "a thread keeps to its pool": (
        "(out(c,a); out(d,a)) | (out(c,b); out(d,b))",
        "(out(c,a); out(d,b)) | (out(c,b); out(d,a))",
        "out c; out d",
    ),
}
HOLDS = {
    "another order": ("out(c,a) | out(c,b) | in(c,x)", "in(c,x) | out(c,b) | out(c,a)"),
    "other private channels": ("out(s,a) | in(s,x); out(c,x)", "new n; (out(n,a) | in(n,x); out(c,a))"),
    "a failing output is no thread": ("out(c,a) | let (x,y) = a in out(c,x)", "out(c,a)"),
    "the attacker picks the matching": (
        "in(c,x); (out(c,a) | out(c,b))",
        "in(c,x); if x = a then (out(c,a) | out(c,b)) else (out(c,b) | out(c,a))",
    ),
}


@pytest.mark.parametrize("name", ATTACKS)
def test_attack(name):
    left, right, text = ATTACKS[name]
    problem = posed(left, right)
    trace = trace_of(problem, text)
    assert confirm(problem, trace).trace == trace
    assert not trace or confirm(problem, trace[:-1]) is None
    assert decide(problem)


@pytest.mark.parametrize("name", HOLDS)
def test_holds(name):
    assert decide(posed(*HOLDS[name])) is None


def test_a_communication_after_the_last_action_counts():
    problem = posed(*[f"(in(s,x); if x = {word} then out(t,a)) | in(c,y); out(s,y)" for word in "ab"])
    assert confirm(problem, trace_of(problem, "in c #1")) is None
    attack = confirm_shortened(problem, trace_of(problem, "in c a"))
    assert [talk.after for talk in attack.by_session.talks] == [1]
    assert attack.by_session.on_traces is False


def test_a_communication_that_would_stop_the_rest_of_the_trace_counts():
    left, right = (f"out(s,a) | (in(s,x); out(c,a)) | in(s,y); {then}" for then in ("0", "out(t,a)"))
    problem = posed(left, right, "session_incl")
    assert confirm(problem, trace_of(problem, "out c")).trace == ()


def test_inclusion_has_only_the_left_lead():
    communicating, silent = "out(s,a) | in(s,x)", "out(s,a) | in(t,x)"
    assert confirm(posed(communicating, silent, "session_incl"), ())
    assert confirm(posed(silent, communicating, "session_incl"), (), hint=Hint("right", (((1,), (2,)),))) is None


@pytest.mark.parametrize(
    ("left", "right", "text", "on_traces", "further"),
    [
        ("out(c,a)", "out(c,b)", "out c", True, ""),
        ("in(c,x); out(c,a)", "in(c,x)", "in c a", True, "out c"),
        ("in(c,x)", "in(c,x); out(c,a)", "in c a", True, "out c"),
        ("out(c,a); in(d,x)", "out(c,a)", "out c", True, "in d #1"),
        ("out(c,a); out(c,a)", "out(c,a) | out(c,a)", "", False, ""),
    ],
)
def test_what_an_attack_says_of_traces(left, right, text, on_traces, further):
    problem = posed(left, right)
    found = confirm(problem, trace_of(problem, text)).by_session
    assert (found.on_traces, text_of(found.further)) == (on_traces, further)


def test_a_fixed_amount_of_work_may_not_settle_it():
    echoes = "!^8 (in(c,x); out(c,x))"
    problem = posed(f"{echoes} | in(d,x); out(s,a)", f"{echoes} | in(d,x)")
    trace = trace_of(problem, "".join(f"in c #{number};" for number in range(1, 9)) + "out c;" * 8 + "in d a")
    assert confirm(problem, trace).by_session.on_traces is None


@pytest.mark.parametrize("kind", ["session_equiv", "trace_equiv"])
@pytest.mark.parametrize("steps", [(((9,),),), ((7,), (7,), (7,)), ((),), ((None, None),)])
def test_a_hint_that_fits_no_run_changes_nothing(kind, steps):
    hint = Hint("left", steps)
    differing, alike = posed("out(c,a) | in(c,x)", "out(c,b) | in(c,x)", kind), posed("out(c,a)", "out(c,a)", kind)
    assert confirm(differing, trace_of(differing, "out c"), hint=hint)
    assert confirm(alike, trace_of(alike, "out c"), hint=hint) is None


def test_a_candidate_is_tried_with_other_copies():
    """The hint gives the second input to a copy without the key, and the attack gives it to one with the key."""
    left = "!^2 (new k; (out(c,k) | in(c,x); if x = k then out(d,a) else out(d,b)))"
    problem = posed(left, left.replace("out(d,a)", "out(d,b)"), "trace_equiv")
    hint = Hint("left", (((1,),), ((4,),)))
    assert text_of(confirm(problem, trace_of(problem, "out c; in c ~w1"), hint=hint).trace).endswith("out d")


def test_no_matching_is_listed():
    roles = [f"(in(c,x); out(c,h({'h(' * number}a{')' * number})))" for number in range(12)]
    problem = posed(" | ".join(roles), " | ".join(roles[::-1]).replace("h(a))", "h(b))", 1))
    replayer = Replayer(problem)
    hint = Hint("left", tuple(((number,),) for number in range(1, 13) for _ in "io"))
    attack, _ = replayer.confirm(trace_of(problem, "in c a; out c;" * 12), hint)
    assert len(attack.trace) == 24
    assert replayer.machine.work < 300


def test_the_furthest_run_is_found_without_listing_the_orders_of_communications():
    locked = " | ".join(f"(in(s,x); out(s,x); out(c,{'h(' * number}a{')' * number}))" for number in range(9))
    problem = posed(f"in(s,x) | out(s,a) | {locked}", "out(c,a) | out(c,b); out(c,a); out(c,a)", "trace_equiv")
    machine, trace = Machine(problem), trace_of(problem, "out c;" * 5)
    runs = [[*LateSteps(machine).furthest(side, trace)][-1] for side in ("left", "right")]
    assert [sum(step.visible for step in run.steps()) for run in runs] == [5, 4]
    assert machine.work < 100


def test_an_allowance_ends_with_its_block():
    problem = posed("out(c,a); out(c,a)", "out(c,a); out(c,a)")
    replayer, trace = Replayer(problem), trace_of(problem, "out c; out c")
    with pytest.raises(OutOfWorkError), replayer.machine.allowing(1):
        replayer.confirm(trace)
    assert replayer.confirm(trace) is None


def test_communications_on_demand_reach_the_same_frames():
    needed = 0
    for seed in range(150):
        rng, by_session = random.Random(seed), problem_of(generate("sessions", seed).text())
        machine = Machine(Problem(by_session.theory, by_session.query.on_traces(), "private"))
        demand, eager, lazy = LateSteps(machine), machine.start("left"), [machine.initial("left")]
        while offers := [
            each for run in eager for each in ready_threads(run.threads) if run.frame.deduce(each.channel)
        ]:
            thread = rng.choice(offers)
            recipe = None if thread.message else random_recipe(rng, by_session.theory, len(eager[0].frame.messages), 1)
            action = Action("in" if recipe else "out", thread.channel, recipe)
            paths = [path for run in lazy for path in demand.paths(run, action)]
            eager, lazy = machine.step(eager, action), machine.distinct([path[-1] for path in paths])
            needed += any(len(path) > 2 for path in paths)
            assert set(map(machine.key, machine.closed(lazy[:]))) == set(map(machine.key, eager)), seed
    assert needed > 10
