"""The rewirings of barriers and the dropping of common threads: what they accept, and why they refuse the rest."""

from dataclasses import replace

import pytest

from tests.support.certificates import problem_of
from tests.support.generated import barriers
from tests.support.work import decide_within
from twintrace.analysis.copies import with_copies
from twintrace.analysis.features import Feature
from twintrace.backend.channels import channel_facts
from twintrace.kernel.goals import Goal, RefusedError
from twintrace.model.processes import NIL, Input, New, Output, bound_by, children, nodes

HEADER = """
free c, d, a, b. const r, g, r2, g2, k [private].
fun senc/2. reduc sdec(senc(x, y), y) -> x. table t/1.
let V(m) = out(r, a); in(g, y); out(c, m).
let Count = in(r, x1); in(r, x2); (out(g, a) | out(g, a)).
let Both = out(c, a) | out(c, b).
let Done = out(c, a); out(r, a).
let Last = in(r, x1); in(r, x2); out(d, a).
"""
LOOKS = 300_000


def goal_of(query):
    declarations, _, query = query.rpartition(". ")
    query = query if query.startswith(("trace_", "session_")) else f"trace_equiv({query})"
    return Goal(problem_of(f"{HEADER} {declarations}{'.' * bool(declarations)} query {query}."))


def has_an_attack(goal):
    if goal.problem.query.is_unbounded:
        return decide_within(replace(goal.problem, query=with_copies(goal.problem.query, 2)), LOOKS) is not None
    return decide_within(goal.problem, LOOKS) is not None


BARRIERS = {
    "releases in parallel": "V(a) | V(b) | Count",
    "releases in a row, and a sequel": "V(a) | V(b) | in(r,x); in(r,z); out(g,a); out(g,a); out(d,a)",
    "one shared node for both senders": "!^2 V(a) | Count",
    "after a prefix": "in(d,z); (V(z) | V(b) | Count)",
    "channels made by new": "new p; new q; (!^2 (out(p,a); in(q,y); out(c,a)) | in(p,x); in(p,z); !^2 out(q,a))",
    "a second name for the channel": "(let p = r in out(p,a); in(g,y); out(c,a)) | V(b) | Count",
    "fresh names as signals": "!^2 (new n; out(r,n); in(g,y); out(c,n)) | in(r,x); in(r,z); !^2 new n; out(g,n)",
    "inputs with patterns": "!^2 (out(r,k); in(g,=b); out(c,a)) | in(r,=k); in(r,x); if k = x then !^2 out(g,b)",
    "a channel for each thread": "V(a) | (out(r2,a); in(g2,y); out(c,b)) | in(r,x); in(r2,z); out(g2,a); out(g,a)",
    "two threads that meet": "(out(d,a); out(r,a); out(c,a)) | (out(d,b); in(r,x); out(c,b))",
    "an input that is used after it": "!^2 (in(d,z); new n; out(r,a); in(g,y); out(c,senc(n,z)); out(c,n)) | Count",
    "senders under a test and a choice": "(in(d,z); if z = a then V(z)) | (V(b) + out(d,a)) | Count",
    "a sender under a get": "insert t(a) | (get t(z) in V(z)) | V(b) | Count",
    "a phase after it": "(out(r,a); in(g,y); phase 1; out(c,a)) | V(b) | Count",
    "a variable of one name on both paths": (
        "let T(p,q) = in(d,z); ((out(p,a); out(c,(z,a))) | in(q,x); out(c,(z,b))). T(r,r2) | T(r2,r)"
    ),
    "two barriers, each with an input to carry": (
        "let W(m) = in(d,z); out(r,a); in(g,y); out(c,m); out(r2,a); in(g2,y2); out(c,(m,z)). "
        "W(a) | W(b) | Count | in(r2,x); in(r2,z); !^2 out(g2,a)"
    ),
}


@pytest.mark.parametrize(
    ("semantics", "apart"), [("private", False), ("private", True), ("classic", False), ("eavesdrop", True)]
)
@pytest.mark.parametrize("process", BARRIERS.values(), ids=BARRIERS)
def test_forking_keeps_the_traces_and_leaves_no_thread_waiting(process, semantics, apart):
    problem = replace(goal_of(f"{process}, 0").problem, semantics=semantics)
    forked = Goal(problem).with_barriers_forked(apart).problem.query.left
    assert decide_within(replace(problem, query=replace(problem.query, right=forked)), LOOKS) is None
    signals = [node for node in nodes(forked) if isinstance(node, Output) and str(node.channel) not in ("c", "d")]
    assert signals
    assert all(signal.then is NIL for signal in signals)
    assert binds_nothing_twice(forked, set())


def binds_nothing_twice(node, bound):
    return bound.isdisjoint(bound_by(node)) and all(
        binds_nothing_twice(child, bound | set(bound_by(node))) for child in children(node)
    )


def test_a_name_of_one_side_is_no_input_of_the_other():
    """The search over classes would take the channel that the right side receives for one that stays secret."""
    sides = [f"({start}; out(p,a)) | V(a) | V(b) | Count" for start in ("new p", "in(c,p)")]
    problem = goal_of(", ".join(sides)).with_barriers_forked().problem
    made = {node.variable for node in nodes(problem.query.left) if isinstance(node, New)}
    assert made.isdisjoint([node.variable for node in nodes(problem.query.right) if isinstance(node, Input)])
    assert "sealed_channels" not in channel_facts(problem)


def test_any_number_of_releases_is_enough():
    goal = goal_of("V(a) | V(b) | in(r,x); in(r,z); !out(g,a), Both").with_barriers_forked()
    assert Feature.REPLICATION not in goal.features
    assert not has_an_attack(goal)


# Each query has an attack. If the condition that it breaks were not checked, forking would remove that attack.
NOT_FORKED = {
    "a public channel": "(out(d,a); out(c,a)) | in(d,x), out(c,a)",
    "a received channel": "in(c,p); ((out(p,a); out(c,a)) | in(p,x)), in(c,p); out(c,a)",
    "a channel that is sent": "out(d,r) | (out(r,a); out(c,a)) | in(r,x), out(d,r) | out(c,a)",
    "a channel that a rule gives": "reduc leak(x) -> r. (out(r,a); out(c,a)) | in(r,x), out(c,a)",
    "a channel that is also computed": "V(a) | V(b) | Count | in(sdec(senc(r,k),k),x); out(d,a), Both",
    "a destructor for a channel": "reduc e -> d [private]. (out(e,a); out(c,a)) | in(e,x), out(c,a)",
    "a let that can fail": "V(a) | V(b) | in(r,x); let p = sdec(a,k) in in(r,z); !^2 out(g,a), Both",
    "a release that can fail": "V(a) | V(b) | in(r,x); in(r,z); (out(g,a) | out(g,sdec(a,k))), Both",
    "a test that one signal fails": "(out(r,b); in(g,y); out(c,a)) | V(b) | in(r,=a); in(r,=a); !^2 out(g,a), Both",
    "a test that every signal fails": "V(a) | V(b) | in(r,=b); in(r,x); !^2 out(g,a), Both",
    "a test of something else": "V(a) | V(b) | in(r,x); if a = b then in(r,z); !^2 out(g,a), Both",
    "too few senders": "V(a) | V(b) | in(r,x); in(r,y); in(r,z); !^2 out(g,a), Both",
    "senders on the wrong channels": "V(a) | V(b) | in(r,x); in(r2,z); !^2 out(g,a), Both",
    "a sender that does not wait": "(out(r,a); out(c,a)) | V(b) | in(r,x); in(r,z); out(g,a), Both + out(c,c)",
    "a second receiver": "V(a) | V(b) | Count | in(r,x); out(d,a), Both",
    "a second receiver under another name": "V(a) | V(b) | Count | let p = r in in(p,x); out(d,a), Both",
    "a second sender, after the first": "(out(r,a); out(r,a); out(d,a)) | in(r,x); in(r2,z), out(d,a)",
    "too few releases": "V(a) | V(b) | in(r,x); in(r,z); out(g,a), Both",
    "too many releases": "V(a) | V(b) | in(r,x); in(r,z); out(g,a); out(g,a); out(g,a); out(d,a), Both | out(d,a)",
    "too many releases beside any number": (
        "V(a) | V(b) | in(r,x); in(r,z); ((out(g,a); out(g,a); out(g,a); out(d,a)) | !out(g,a)), Both | out(d,a)"
    ),
    "copies that go on after a release": "V(a) | V(b) | in(r,x); in(r,z); !(out(g,a); out(d,a)), Both",
    "a release from elsewhere": "V(a) | (in(d,x); V(b)) | Count | out(g,a), in(d,x); Both",
    "another thread that waits": "V(a) | V(b) | Count | in(g,x); out(d,a), Both",
    "one channel for both ways": (
        "let W = out(r,a); in(r,y); out(c,a). "
        "W | W | (in(d,x); W) | in(r,x); in(r,y); in(r,z); !^3 out(r,a), in(d,x); !^3 out(c,a)"
    ),
    "a sender under a !": "!V(a) | V(b) | Count, Both",
    "more senders under a !": "V(a) | (in(d,x); V(b)) | Count | !out(r,a), in(d,x); Both",
    "a counter under a !": "!new p; ((new n; out(p,a); out(c,n)) | in(p,x)), new n; !out(c,n)",
}


@pytest.mark.parametrize("query", NOT_FORKED.values(), ids=NOT_FORKED)
def test_what_is_nearly_a_barrier_is_not_forked(query):
    goal = goal_of(query)
    assert has_an_attack(goal)
    assert goal.with_barriers_forked() is None


@pytest.mark.parametrize(
    "process",
    [
        "V(a) | V(b) | in(r,x); in(r,z); (!^2 out(g,a) | out(d,x))",
        "!^2 (out(r,a); in(g,y); out(c,y)) | Count",
        "(out(r,a); in(g,y); phase 1; out(c,a)) | V(b) | phase 2; Count",
        "out(r,a); in(g,y); (V(a) | Count)",
    ],
)
def test_forking_makes_no_process_that_is_ill_formed(process):
    """These would leave a variable unbound, put phase 1 after phase 2, or move the counter into itself."""
    assert goal_of(f"{process}, 0").with_barriers_forked() is None


ENDINGS = {
    "plain": "!^2 Done | Last",
    "after a prefix": "out(d,b); new n; (Done | out(r,n) | Last)",
    "in both branches": "!^2 (in(c,x); if x = a then Done else out(r,b)) | Last",
    "a channel for each thread": "Done | (out(c,b); out(r2,k)) | in(r2,=k); in(r,x); out(d,a)",
    "with a table": "(insert t(a); out(r,a)) | Done | in(r,x); in(r,z); get t(y) in out(d,y)",
}


@pytest.mark.parametrize("process", ENDINGS.values(), ids=ENDINGS)
def test_a_barrier_at_which_all_end_becomes_a_phase(process):
    goal = goal_of(f"{process}, {process}").with_barrier_as_phase()
    assert Feature.PHASES in goal.features
    assert {str(node.channel) for node in nodes(goal.problem.query.left) if isinstance(node, Input)} <= {"c"}
    assert not has_an_attack(goal)


def guessing(others, counter="in(r,x1); in(r,x2)", keys=("k", "r2")):
    """The sides differ in the key that the counter gives away, which only a thread that is still there can show."""
    return ", ".join([f"{others} | {counter}; out(d,{key})" for key in keys])


_ORACLE = "in(c,x); if x = k then out(c,b)"
NO_PHASE = {
    "a thread that sends no signal": guessing(f"!^2 Done | ({_ORACLE})"),
    "a thread that only receives": guessing("!^2 Done | (in(c,x); if x = k then in(d,y))"),
    "a thread that only sends": guessing("!^2 Done | out(g,a)", "in(r,x1); in(r,x2); out(c,a); in(g,y)", keys="ab"),
    "a spare sender": guessing(f"!^2 Done | ({_ORACLE}; out(r,a))"),
    "a sender that goes on": guessing(f"Done | (out(r,a); {_ORACLE})"),
    "a sender that forks": guessing(f"Done | (out(c,a); (out(r,a) | {_ORACLE}))"),
    "a sender under a !": guessing(f"Done | !({_ORACLE} else out(r,a))"),
    "an insert that is still to come": (
        "!^2 Done | insert t(a) | in(r,x); in(r,z); get t(y) in 0 else (out(d,b); get t(y) in out(d,a)), "
        "!^2 Done | insert t(a) | in(r,x); in(r,z); get t(y) in 0 else out(d,b)"
    ),
    "a signal before the counter": "out(r,a) | in(r,x); out(d,a), out(r,a); in(r,x); out(d,a)",
    "a signal that can fail": "!^2 Done | Last, Done | (out(c,a); out(r,sdec(a,k))) | Last",
    "a channel that is sent": "out(c,r); (out(r,a) | in(r,x); out(d,a)), out(c,r); (out(r,b) | in(r,x); out(d,a))",
    "counters that take other channels": (
        "!^2 Done | Last, (out(c,a); out(r,a)) | (out(c,a); out(r,a)) | in(r,x); in(r2,z); out(d,a)"
    ),
    "counters of two lengths": ("trace_incl(Done | in(r,x); out(d,a), Done | (out(d,b); out(r,a)) | Last)"),
    "a second receiver": "Done | in(r,x); (out(d,a) | in(r,z); out(d,z)), Done | in(r,x); out(d,b)",
}


@pytest.mark.parametrize("query", NO_PHASE.values(), ids=NO_PHASE)
def test_what_is_nearly_such_a_barrier_does_not(query):
    goal = goal_of(query)
    assert has_an_attack(goal)
    assert goal.with_barrier_as_phase() is None


def test_common_threads_are_dropped_up_to_renaming_and_some_may_be_spared():
    goal = goal_of("new n; (out(d,n) | !^2 (new m; out(c,m))), (new u; out(c,u)) | out(d,k) | new v; out(c,v)")

    def outputs(spared):
        query = goal.without_common_threads(spared).problem.query
        return [sum(isinstance(node, Output) for node in nodes(side)) for side in (query.left, query.right)]

    assert (outputs(0), outputs(1)) == ([1, 1], [2, 2])
    assert goal.without_common_threads(2) is None


NOT_COMMON = {
    "a private name": "out(c,k) | out(d,senc(a,k)), out(c,k) | out(d,senc(b,k))",
    "a private destructor": (
        "reduc open(senc(x,y)) -> x [private]. let R = in(c,x); out(c,open(x)). "
        "R | out(d,senc(a,k)), R | out(d,senc(b,k))"
    ),
    "a name from outside": "new n; (out(c,n) | out(d,senc(a,n))), new n; (out(c,n) | out(d,senc(b,n)))",
    "a get": "(get t(x) in out(c,x)) | insert t(a), (get t(x) in out(c,x)) | insert t(b)",
    "an insert": "insert t(a) | get t(x) in out(c,a), insert t(a) | get t(x) in out(c,b)",
    "a thread that starts later": "out(c,a) | out(d,k), out(d,k); (out(c,a) | 0)",
    "a branch of a choice": "out(c,a) + out(d,k), out(c,a) | out(d,k)",
}


@pytest.mark.parametrize("query", NOT_COMMON.values(), ids=NOT_COMMON)
def test_a_thread_that_the_attacker_cannot_run_stays(query):
    goal = goal_of(query)
    assert has_an_attack(goal)
    assert goal.without_common_threads(0) is None


@pytest.mark.parametrize(
    "query",
    [
        "!^2 out(c,a) | out(d,k), out(c,a) | out(d,k)",
        "(new n; out(c,n)) | out(d,k) | (new n; (out(c,n) | out(c,a))), (new n; (out(c,n) | out(c,a))) | out(d,k)",
        "new n; (out(c,a) | out(d,n)) | out(c,a), new n; (out(c,a) | out(d,n))",
        "out(c,a) | (new n; (out(c,a) | out(d,n))) | out(c,k), !^2 new n; (out(c,a) | out(d,n))",
        "new n; (out(d,n) | out(c,senc(a,n))) | new m; (out(d,m) | 0), new m; (out(d,m) | 0) | new n; out(c,senc(a,n))",
    ],
)
@pytest.mark.parametrize("spared", [0, 1])
def test_both_sides_lose_the_same_threads(query, spared):
    goal = goal_of(query)
    smaller = goal.without_common_threads(spared)
    assert has_an_attack(goal)
    assert smaller is None or has_an_attack(smaller)


def test_a_common_thread_may_hand_over_a_channel():
    """To an attacker who plays that thread the sides look the same. But only the left can talk to itself on n."""
    text = (
        "fun pk/1. fun aenc/2. reduc adec(aenc(x,pk(y)),y) -> x. let R = in(d,x); new n; out(d,aenc(n,x)). "
        "let P = out(c,pk(k)); in(c,x); let n = adec(x,k) in (out(n,a) | in(n,y); out(c,b)). "
        "let Q = out(c,pk(k)); in(c,x); let n = adec(x,k) in "
        "((out(n,a); in(n,y); out(c,b)) + (in(n,y); (out(n,a) | out(c,b)))). "
    )
    assert not has_an_attack(goal_of(text + "P, Q"))
    goal = goal_of(text + "P | R, Q | R")
    assert has_an_attack(goal)
    with pytest.raises(RefusedError, match="channels"):
        goal.without_common_threads(0)


@pytest.mark.parametrize(
    ("step", "query"),
    [
        (Goal.with_barriers_forked, "session_equiv(Voters | Count, Voters | in(r,x); in(r,z); out(g,a); out(g,a))"),
        (Goal.with_barrier_as_phase, "session_equiv(out(r,a) | in(r,x); out(d,a), out(r,a) | in(r,x))"),
        (Goal.with_barrier_as_phase, "!^2 Done | Last, !^2 Done | phase 1; Last"),
    ],
)
def test_sessions_and_phases_are_refused(step, query):
    goal = goal_of(f"let Voters = V(a) | V(b). {query}")
    assert has_an_attack(goal)
    with pytest.raises(RefusedError):
        step(goal)


@pytest.mark.parametrize(
    "step", [Goal.with_barriers_forked, Goal.with_barrier_as_phase, lambda goal: goal.without_common_threads(0)]
)
def test_a_claim_is_refused(step):
    """Its process is both sides, so every public thread would be a common one."""
    text = "free c. event e/1. query reachability(out(c,c) | in(c,x); event e(x), event(e(c)))."
    with pytest.raises(RefusedError, match="reachability"):
        step(Goal(problem_of(text)))


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_generated_models(first):
    outcomes = barriers.compare(range(first, first + 30))
    assert all(outcomes[f"{name} proves"] for name in ("forked", "phase", "common"))
    assert outcomes["attack"] > 5
