"""Each step that the kernel's rules refuse, beside the nearest one that they allow."""

from dataclasses import FrozenInstanceError, replace

import pytest

from tests.support.certificates import certified, problem_of
from tests.support.notation import trace_of
from tests.support.replaying import confirm
from twintrace.analysis.features import Feature
from twintrace.attacks.witness import witness_of
from twintrace.kernel import goals
from twintrace.kernel.attacks import InvalidWitness
from twintrace.kernel.checker import Rejected
from twintrace.kernel.goals import Goal, RefusedError
from twintrace.kernel.rewiring import BadGuessError
from twintrace.kernel.translation import Translator
from twintrace.kernel.verdicts import (
    Judgement,
    SearchRecord,
    by_agreement,
    by_certificate,
    by_finished_search,
    by_replay,
    by_saturation_alone,
    by_witness,
)
from twintrace.model.pairing import entrance
from twintrace.model.results import Result
from twintrace.procedures.saturation.carrying import Carrying

EVERYTHING = frozenset(Feature)
SECRET = "new k; out(c,k)"


def text_of(left, right, kind="trace_equiv", declarations=""):
    return f"free c, a, b. {declarations} query {kind}({left}, {right})."


def goal_of(left=SECRET, right=SECRET, kind="trace_equiv", declarations=""):
    return Goal(problem_of(text_of(left, right, kind, declarations)))


def record(goal, engine="search", **fields):
    return replace(SearchRecord(goal, engine, EVERYTHING), **fields)


def proof(goal, engine="search"):
    return by_finished_search([record(goal, engine)])


def attacked():
    goal = goal_of("out(c,a)", "out(c,b)")
    return goal, confirm(goal.problem, trace_of(goal.problem, "out c"))


def refused(reason):
    return pytest.raises(RefusedError, match=reason)


LAWS = {
    "absorbed": lambda goal: goal.absorbed(spreading=True),
    "padded": lambda goal: goal.padded(2),
    "unfolded": lambda goal: goal.unfolded({"left": {}, "right": {}}),
}
STEPS = LAWS | {"paired": lambda goal: goal.paired({}), "bounded": lambda goal: goal.with_right_bounded(2)}


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_a_derived_goal_keeps_its_original(step):
    goal = goal_of(right=f"!({SECRET})", kind="trace_incl")
    derived = step(goal)
    assert derived.problem is not goal.problem
    assert proof(derived).problem is goal.problem


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_no_goal_is_derived_from_one_with_an_unlisted_feature(step, monkeypatch):
    monkeypatch.setattr(goals, "REWIRABLE", goals.REWIRABLE - {Feature.PHASES})
    with refused("does not support phases"):
        step(goal_of(right=f"phase 1; {SECRET}", kind="trace_incl"))


@pytest.mark.parametrize("step", [*LAWS.values(), STEPS["paired"]], ids=[*LAWS, "paired"])
def test_a_paired_replication_is_not_rewritten_again(step):
    paired = goal_of(f"!({SECRET})", f"!({SECRET})").paired({})
    with refused("channels of their own"):
        step(paired)


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("kind", ["session_equiv", "session_incl"])
def test_the_laws_of_replication_do_not_apply_by_session(law, kind):
    with refused("by session"):
        law(goal_of(kind=kind))


@pytest.mark.parametrize(
    ("left", "kind"), [(SECRET, "trace_equiv"), (SECRET, "session_incl"), (f"in(c,x); !({SECRET})", "trace_incl")]
)
def test_only_the_right_of_a_trace_inclusion_with_a_finite_left_is_bounded(left, kind):
    assert goal_of(left, f"!({SECRET})", kind).with_right_bounded(2) is None


@pytest.mark.parametrize(
    ("side", "kind"), [("left", "trace_incl"), ("right", "trace_equiv"), ("right", "session_incl")]
)
def test_only_the_right_of_a_trace_inclusion_may_drop_a_thread(side, kind):
    goal_of(kind="trace_incl").paired({entrance("right"): None})
    with pytest.raises(BadGuessError, match="drops a thread"):
        goal_of(kind=kind).paired({entrance(side): None})


@pytest.mark.parametrize("field", ["original", "problem", "features"])
def test_a_goal_cannot_be_changed(field):
    with pytest.raises(AttributeError):
        setattr(goal_of(), field, None)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"exact_for": EVERYTHING - {Feature.PHASES}}, "does not support phases"),
        ({"branches_left": 1}, "whole tree"),
        ({"was_cut": True}, "whole tree"),
        ({"candidates": 1}, "took for an attack"),
        ({"met_gap": True}, "may know more"),
    ],
)
@pytest.mark.parametrize("engine", ["search", "reference"])
def test_a_search_that_is_not_complete_proves_nothing(fields, reason, engine):
    goal = goal_of(f"phase 1; {SECRET}", f"phase 1; {SECRET}")
    assert proof(goal, engine).verdict == "holds"
    with refused(reason):
        by_finished_search([record(goal, engine, **fields)])
    with refused(reason):
        by_finished_search([record(goal, engine), record(goal, engine, **fields)])


def test_a_gap_in_the_theory_stops_a_search_but_not_the_reference():
    goal = goal_of(declarations="fun h/1. reduc open(h(x)) -> x otherwise open(x) -> a.")
    assert proof(goal, "reference").verdict == "holds"
    with refused("may know more"):
        proof(goal)


def test_searches_must_be_of_one_goal_and_one_engine():
    goal = goal_of()
    with refused("no search"):
        by_finished_search([])
    for other in (record(goal_of(), lead="right"), record(goal, "reference", lead="right")):
        with refused("different queries or engines"):
            by_finished_search([record(goal, lead="left"), other])


@pytest.mark.parametrize("on", ["trace", "session"])
@pytest.mark.parametrize(
    ("relation", "enough", "too_few"),
    [
        ("equiv", ["left", "right"], ["left"]),
        ("equiv", ["right", "left"], ["right"] * 2),
        ("incl", ["left"], ["right"]),
    ],
)
def test_searches_by_session_must_cover_each_attacking_side(on, relation, enough, too_few):
    goal = goal_of("out(c,a)", "out(c,a) | out(c,b)", kind=f"{on}_{relation}")
    assert by_finished_search([record(goal, lead=lead) for lead in enough]).verdict == "holds"
    with refused("one inclusion only"):
        by_finished_search([record(goal, lead=lead) for lead in too_few])


def test_a_certificate_proves_its_own_query_and_not_a_false_one():
    _, certificate = certified(text_of(SECRET, SECRET))
    true, false = goal_of(), goal_of(right="out(c,a)")
    assert by_certificate(true, Translator(true.problem, Carrying()), certificate).checked == "proof"
    with pytest.raises(Rejected):
        by_certificate(false, Translator(false.problem, Carrying()), certificate)


@pytest.mark.parametrize("rule", [by_saturation_alone, lambda *arguments: by_certificate(*arguments, None)])
def test_clauses_must_be_those_of_the_goal_and_support_its_features(rule, monkeypatch):
    goal = goal_of(f"phase 1; {SECRET}")
    with refused("another query"):
        rule(goal, Translator(goal_of().problem, Carrying()))
    monkeypatch.setattr(Translator, "SUPPORTS", Translator.SUPPORTS - {Feature.PHASES})
    with refused("does not support phases"):
        rule(goal, Translator(goal.problem, Carrying()))


def test_only_the_reference_confirms_a_proof_and_only_one_of_another_engine():
    goal = goal_of()
    assert by_agreement(proof(goal), proof(goal, "reference")).checked == "reference"
    for one, other in [("search", "search"), ("reference", "reference"), ("reference", "search")]:
        assert by_agreement(proof(goal, one), proof(goal, other)).checked is None


def test_agreement_needs_two_proofs_of_one_query():
    goal, attack = attacked()
    refutation = by_replay(goal.problem, attack, "reference")
    for pair in [(proof(goal), refutation), (refutation, proof(goal)), (proof(goal), proof(goal_of(), "reference"))]:
        with refused("two proofs of one query"):
            by_agreement(*pair)


@pytest.mark.parametrize("kind", ["trace_incl", "session_incl"])
def test_a_run_of_the_right_side_does_not_attack_an_inclusion(kind):
    _, attack = attacked()
    problem = goal_of("out(c,a)", "out(c,b)", kind).problem
    assert by_replay(problem, replace(attack, side="left"), "search").verdict == "attack"
    with refused("no attack on an inclusion"):
        by_replay(problem, replace(attack, side="right"), "search")


def test_a_witness_must_be_valid_and_of_the_same_attack_on_a_finite_goal():
    goal, attack = attacked()
    witness = witness_of(goal.problem, attack)
    assert by_witness(goal, attack, witness, "search").witnessed
    assert not by_replay(goal.problem, attack, "search").witnessed
    with pytest.raises(InvalidWitness):
        by_witness(goal, attack, replace(witness, tests=()), "search")
    for other in (replace(attack, trace=()), replace(attack, side="left" if attack.side == "right" else "right")):
        with refused("another attack"):
            by_witness(goal, other, witness, "search")
    with refused("does not support replication"):
        by_witness(goal_of("!out(c,a)", "!out(c,b)"), attack, witness, "search")


def test_a_judgement_cannot_be_made_or_altered_outside_the_kernel():
    goal, attack = attacked()
    judgement = by_replay(goal.problem, attack, "search")
    with refused("only the kernel"):
        Judgement(object(), goal.problem, "search")
    with refused("only the kernel"):
        replace(judgement, maker=None, attack=None)
    with pytest.raises((TypeError, ValueError), match="maker"):  # The type depends on the version of Python.
        replace(judgement, attack=None)
    with pytest.raises(FrozenInstanceError):
        judgement.attack = None
    assert "maker" not in vars(judgement)


@pytest.mark.parametrize("other", [{"query": 2}, {"kind": "trace_equiv"}])
def test_a_verdict_enters_only_the_result_of_its_query(other):
    judgement = proof(goal_of(kind="trace_incl"))
    unknown = Result("model.dps", 1, "trace_incl", "unknown", "search", 0, "timeout")
    assert judgement.entered_in(unknown) == replace(unknown, verdict="holds", reason=None)
    with refused("another query"):
        judgement.entered_in(replace(unknown, **other))


def test_one_inclusion_is_enough_if_an_exchange_of_constants_gives_the_other():
    goal = goal_of("out(c,a) | out(c,b)", "out(c,b) | out(c,a)", kind="session_equiv")
    assert by_finished_search([record(goal, lead="left")]).verdict == "holds"
