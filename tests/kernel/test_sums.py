"""Exclusive or in the kernel: the check of attacks reads sums modulo their laws, and every other rule refuses them."""

from dataclasses import replace

import pytest

from tests.support.notation import problem_of
from tests.support.witnesses import CANNOT_STEP, MATCHED, RELAY, rejected, witness
from twintrace.kernel.attacks import InvalidWitness, OutOfReach, check_witness
from twintrace.kernel.attacks.violations import check_violation
from twintrace.kernel.goals import Goal, RefusedError
from twintrace.kernel.translation import Translator
from twintrace.kernel.verdicts import by_certificate, by_saturation_alone
from twintrace.model.witnesses import PremiseWitness, Step, Witness
from twintrace.procedures.saturation.carrying import Carrying
from twintrace.syntax.reader import parse_recipe

DECLARATIONS = """
builtins xor. free c, d, a, b. free k, l, s [private]. const g. fun h/1. fun enc/2. reduc dec(enc(x, y), y) -> x.
fun exp/2. equation exp(exp(g, x), y) = exp(exp(g, y), x). event A/1. event B/2. event E/1.
"""


def query(left, right, kind="trace_equiv"):
    return problem_of(f"{DECLARATIONS} query {kind}({left}, {right}).")


PAD_TWICE = "new p; out(c,xor(p,a)); out(c,xor(b,p))"
TWO_PADS = "new p; new q; out(c,xor(p,a)); out(c,xor(b,q))"


@pytest.mark.parametrize("test", ["xor(~w1,~w2) xor(b,a)", "xor(xor(~w2,a),xor(b,~w1)) zero", "xor(~w1,xor(a,b)) ~w2"])
def test_a_test_may_add_messages_in_any_order(test):
    problem = query(PAD_TWICE, TWO_PADS)
    check_witness(problem, witness(problem, "out c; out c", "out 0; out 0", f"left {test}"))


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        ("left xor(~w1,~w2) a", "outcome"),
        ("right xor(~w1,~w2) xor(a,b)", "outcome"),
        ("left xor(~w1,~w2) xor(~w2,~w1)", MATCHED),
        ("left xor(~w1,~w1) zero", MATCHED),
        ("left xor(~w1,~w2)", MATCHED),
        ("left xor(dec(a,a),dec(a,a)) zero", "outcome"),
        ("left xor(~w3,~w3) zero", "never sees"),
    ],
)
def test_a_damaged_sum_is_rejected(test, reason):
    problem = query(PAD_TWICE, TWO_PADS)
    rejected(problem, witness(problem, "out c; out c", "out 0; out 0", test), reason)


def test_a_private_name_is_no_recipe_even_if_it_cancels():
    problem = query("in(c,x)", "0")
    evidence = witness(problem, "in c xor(a,a)", "in 0")
    check_witness(problem, evidence)
    [name] = [symbol() for symbol in problem.theory.symbols if symbol.name == "k"]
    action = replace(evidence.trace[0], recipe=problem.theory.xor.plus(name, name))
    rejected(problem, replace(evidence, trace=(action,)), "does not have")


@pytest.mark.parametrize(
    ("one", "other", "are_equal"),
    [
        ("xor(k,xor(l,s))", "xor(xor(s,k),l)", True),
        ("xor(k,xor(l,k))", "l", True),
        ("xor(k,zero)", "k", True),
        ("h(xor(k,l))", "h(xor(l,k))", True),
        ("dec(enc(a,xor(k,l)),xor(l,k))", "a", True),
        ("xor(exp(exp(g,k),l),exp(exp(g,l),k))", "zero", True),
        ("exp(exp(g,xor(k,l)),s)", "exp(exp(g,s),xor(l,k))", True),
        ("xor(k,xor(k,k))", "zero", False),
        ("xor(h(k),h(l))", "h(xor(k,l))", False),
    ],
)
def test_both_sides_compare_sums_by_their_laws(one, other, are_equal):
    process = f"if {one} = {other} then out(c,a)"
    attacking, matching = query(process, "0"), query("out(c,a)", process)
    evidence = witness(attacking, "out c", "out 0")
    check_witness(attacking if are_equal else matching, evidence)
    rejected(matching if are_equal else attacking, evidence, MATCHED if are_equal else CANNOT_STEP)


@pytest.mark.parametrize("kind", ["trace_equiv", "session_equiv"])
def test_the_order_of_names_in_a_sum_does_not_matter(kind):
    sends = "new {0}; new {1}; out(c,xor({0},{1})); out(c,{0}); out(c,{1})"
    problem = query(sends.format("m", "n"), sends.format("z", "n"), kind)
    evidence = witness(problem, "out c; out c; out c", "out 0; out 0; out 0", "left xor(~w2,~w3) ~w1")
    rejected(problem, evidence, MATCHED)


def test_a_channel_whose_secrets_cancel_is_public():
    problem = query(RELAY.format("xor(xor(k,a),k)"), "0")
    rejected(problem, witness(problem, "out d", "communicate 0 1; out 0"), CANNOT_STEP)


@pytest.mark.parametrize("channel", ["k", "xor(k,l)", "xor(k,a)", "h(l)"])
def test_a_channel_that_a_sum_may_reveal_is_not_taken_for_secret(channel):
    sends = "out(c,xor(k,l)); out(c,xor(l,a))"
    problem = query(f"{sends}; ({RELAY.format(channel)})", sends)
    with pytest.raises(OutOfReach, match="attacking run communicates"):
        check_witness(problem, witness(problem, "out c; out c; out d", "out 0; out 0; communicate 0 1; out 0"))


def test_a_sum_shows_that_the_other_side_cannot_use_a_channel():
    sends = "out(c,xor(k,l)); out(c,l)"
    problem = query(f"{sends}; out(d,a)", f"{sends}; ({RELAY.format('k')})")
    run = ("out c; out c; out d", "out 0; out 0; out 0")
    check_witness(problem, witness(problem, *run, channels="xor(~w2,~w1)"))
    with pytest.raises(OutOfReach, match="other side communicates"):
        check_witness(problem, witness(problem, *run, channels="xor(~w1,~w1)"))


def judged(problem, evidence):
    try:
        check_violation(problem, evidence)
    except (InvalidWitness, OutOfReach) as error:
        return "refused" if isinstance(error, InvalidWitness) else "unsure"
    return "attack"


def in_a_row(claim, events):
    """Judge the run of these `events`, whose last one is to meet the premise."""
    events = events.split()
    problem = query("; ".join(f"event {event}" for event in events), f"forall x; {claim}", "correspondence")
    premise = PremiseWitness(0, ((2 * len(events), None),))
    return judged(problem, Witness("left", (), (Step("event", (0,)),) * len(events), premises=(premise,)))


@pytest.mark.parametrize(
    ("conclusion", "violating", "satisfying"),
    [
        ("event(A(x))", "A(xor(k,s)) E(xor(k,l))", "A(xor(l,k)) E(xor(k,l))"),
        ("event(A(xor(x,k)))", "A(l) E(l)", "A(xor(k,l)) E(l)"),
        ("event(A(xor(x,k)))", "A(k) E(k)", "A(zero) E(k)"),
        ("event(A(h(xor(k,x))))", "A(h(k)) E(xor(k,l))", "A(h(l)) E(xor(k,l))"),
        ("exists y; event(A(xor(h(y),x)))", "A(h(a)) E(k)", "A(h(a)) E(xor(h(a),h(b)))"),
        ("exists y; event(B(xor(y,x),y))", "B(k,l) E(k)", "B(zero,k) E(k)"),
        ("exists y; event(A(xor(y,x))) && y <> a", "A(xor(a,k)) E(k)", "A(a) E(k)"),
        ("exists y, z; event(B(xor(y,z),(y,z)))", "B(k,(k,l)) E(a)", "B(l,(k,xor(k,l))) E(a)"),
        ("exists y; xor(x,k) = h(y)", "E(h(a))", "E(xor(h(a),k))"),
        ("exists y; x = xor(k,h(y))", "E(h(a))", "E(xor(h(a),k))"),
    ],
)
def test_a_conclusion_is_matched_modulo_the_laws(conclusion, violating, satisfying):
    claim = f"event(E(x)) ==> {conclusion}"
    assert (in_a_row(claim, violating), in_a_row(claim, satisfying)) == ("attack", "refused")


def test_a_premise_is_matched_modulo_the_laws():
    claim = "event(E(xor(x,k))) ==> event(A(x))"
    assert (in_a_row(claim, "A(a) E(a)"), in_a_row(claim, "A(xor(a,k)) E(a)")) == ("attack", "refused")


@pytest.mark.parametrize("pattern", ["xor(y,z)", "xor(h(y),h(z))"])
def test_a_sum_of_two_open_terms_is_out_of_reach(pattern):
    assert in_a_row(f"event(E(x)) ==> exists y, z; event(A({pattern}))", "A(zero) E(a)") == "unsure"


@pytest.mark.parametrize(
    ("recipe", "expected"), [("xor(~w2,~w1)", "attack"), ("~w1", "refused"), ("xor(~w1,~w1)", "refused")]
)
def test_a_sum_must_give_the_secret(recipe, expected):
    problem = query("out(c,xor(s,k)); out(c,k)", "s", "secrecy")
    run = witness(problem, "out c; out c", "out 0; out 0")
    premise = PremiseWitness(0, ((4, parse_recipe(recipe, problem.theory)),))
    assert judged(problem, replace(run, premises=(premise,))) == expected


@pytest.mark.parametrize(("sent", "expected"), [("xor(s,k)", "unsure"), ("xor(s,xor(k,s))", "attack")])
def test_the_attacker_surely_lacks_a_secret_only_if_no_message_keeps_it(sent, expected):
    problem = query(f"out(c,{sent}); event E(s)", "forall x; event(E(x)) ==> attacker(x)", "correspondence")
    run = witness(problem, "out c", "out 0; event 0")
    assert judged(problem, replace(run, premises=(PremiseWitness(0, ((4, None),)),))) == expected


REFUSED = {
    "absorbed": lambda goal: goal.absorbed(spreading=True),
    "padded": lambda goal: goal.padded(2),
    "unfolded": lambda goal: goal.unfolded({"left": {}, "right": {}}),
    "paired": lambda goal: goal.paired({}),
    "lookups": lambda goal: goal.with_lookups(),
    "bounded": lambda goal: goal.with_right_bounded(2),
}


@pytest.mark.parametrize("step", REFUSED.values(), ids=REFUSED)
def test_no_goal_is_derived_from_one_with_sums(step):
    with pytest.raises(RefusedError, match="exclusive or"):
        step(Goal(query(PAD_TWICE, PAD_TWICE, "trace_incl")))


@pytest.mark.parametrize("rule", [by_saturation_alone, lambda *arguments: by_certificate(*arguments, None)])
def test_saturation_proves_nothing_about_sums(rule):
    goal = Goal(query(PAD_TWICE, TWO_PADS))
    with pytest.raises(RefusedError, match="exclusive or"):
        rule(goal, Translator(goal.problem, Carrying()))
