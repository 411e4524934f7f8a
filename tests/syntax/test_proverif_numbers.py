"""Natural numbers: what they mean, how they are written, and that no verdict rests on a limit on their size."""

import json

import pytest

import twintrace
from tests.support.generated import counting
from twintrace.analysis.features import Feature, features_of
from twintrace.backend.effort import Effort
from twintrace.backend.pool import LocalPool
from twintrace.kernel.goals import Goal
from twintrace.procedures.plans import by_reference
from twintrace.procedures.question import answer
from twintrace.report.records import attack_record
from twintrace.syntax.reader import parse_recipe
from twintrace.syntax.saved import load_trace

HEADER = """free c: channel. free d: channel [private]. free a, b: bitstring. table t(nat).
fun box(nat, bitstring): bitstring. reduc forall n: nat, k: bitstring; open(box(n, k), k) = n.
let Leak = out(c, choice[a, b]).
process let same = choice[a, a] in
"""


def read(process):
    return twintrace.parse(HEADER + process, "m.pv")


def problem(process):
    model = read(process)
    return model.problem(model.queries[0], "private")


def decided(process, **options):
    (result,) = twintrace.verify(read(process), timeout=60, jobs=1, **options)
    return result


@pytest.mark.parametrize(
    ("process", "verdict"),
    [
        ("out(c, choice[1 + 2, 4 - 1])", "holds"),
        ("out(c, choice[0, 0 - 1])", "attack"),
        ("in(c, 1 + x: nat); out(c, choice[x + 1 - 1, x])", "holds"),
        ("in(c, 3); Leak", "attack"),
        ("in(c, x: nat); if x > 30 && x < 32 then Leak", "attack"),
        ("in(c, x: nat); if x > 30 && x < 31 then Leak", "holds"),
        ("in(c, (x: nat, y: nat)); if x >= 20 && y > x + 5 then Leak", "attack"),
        ("in(c, (x: nat, y: nat)); if x <= y && y <= x && x <> y then out(c, a)", "holds"),
        # A comparison of what is no number takes neither branch, but `is_nat` is false.
        ("if a >= 0 then Leak else Leak", "holds"),
        ("if is_nat(a) then 0 else Leak", "attack"),
        ("in(c, x: nat); let y = x >= 0 in 0 else Leak", "attack"),
        ("in(c, x: nat); if x >= 0 then 0 else Leak", "holds"),
        ("in(c, x: nat); if x < 2 then 0 else if x >= 2 then 0 else Leak", "holds"),
        ("in(c, x: nat); if choice[x > 4, x > 5] then out(c, a)", "attack"),
        ("out(d, 1) | in(d, x: nat); if x >= 2 then Leak", "holds"),
        ("out(d, 2) | in(d, x: nat); if x >= 2 then Leak", "attack"),
        ("out(d, choice[1, 2]) | in(d, x: nat); if x >= 1 then out(c, a)", "holds"),
        ("insert t(2); in(c, y: nat); get t(x) suchthat x < y in Leak", "attack"),
        ("!in(c, (x: nat, y: nat)); if x < y then new k: bitstring; out(c, box(choice[x, y], k))", "holds"),
    ],
)
def test_verdict(process, verdict):
    assert decided(process).verdict == verdict


@pytest.mark.parametrize(
    "process",
    [
        # The numbers that tell the sides apart are beyond those that threads compare themselves, and are hidden.
        "out(d, choice[30, 40]) | in(d, x: nat); if x >= 35 then out(c, a)",
        "out(d, (30, choice[29, 31])) | in(d, (x: nat, y: nat)); if x >= y then out(c, a)",
        "new n: bitstring; out(d, choice[30, n + 30]) | in(d, x: nat); if is_nat(x) then out(c, a)",
        "new k: bitstring; out(c, box(choice[25, 26], k)); in(c, (m: bitstring, y: nat)); if open(m, k) > y then 0 "
        "else out(c, a)",
    ],
)
@pytest.mark.parametrize("depth", [0, 2, 8])
def test_questions_to_the_attacker_hide_no_attack(process, depth):
    asking = Goal(problem(process)).with_questions(depth)
    assert answer(asking, Effort(LocalPool(1), 60), by_reference).judgement.attack


@pytest.mark.parametrize(
    "process",
    [
        "in(c, y: nat); get t(x) suchthat x < y in Leak",
        "new e: channel; out(d, e) | in(d, x: nat); if x > 1 then out(e, a)",
    ],
)
def test_the_kernel_asks_no_question_that_its_argument_does_not_cover(process):
    assert Goal(problem(process)).with_questions(0) is None


@pytest.mark.parametrize(
    ("process", "is_left"),
    [
        ("in(c, x: nat); if x < 5 then Leak", False),
        ("let x = choice[1, 7] in if x > 3 then Leak else out(c, a)", False),
        ("in(c, (x: nat, y: nat)); if x < y && y <= x then Leak", False),
        ("in(c, x: nat); if x > 5 then Leak", True),
        ("in(c, (x: nat, y: nat)); if x < y && y <= x + 1 then Leak", True),
    ],
)
def test_only_a_comparison_that_cannot_be_lowered_is_a_feature(process, is_left):
    assert (Feature.NUMBER_ORDER in features_of(problem(process))) == is_left


@pytest.mark.parametrize("recipe", ["0", "40", "~w1+2", "~w1-2+1", "(a,3)-1", "box(7,#1+1)"])
def test_a_recipe_with_numbers_reads_as_it_is_written(recipe):
    assert str(parse_recipe(recipe, read("out(c, 1)").theory)) == recipe


@pytest.mark.parametrize(("process", "recipe", "message"), [("0", "1", "no numbers"), ("out(c, 1)", "9999", "nested")])
def test_a_bad_number_in_a_recipe(process, recipe, message):
    with pytest.raises(twintrace.InputError, match=message):
        parse_recipe(recipe, read(process).theory)


def test_a_saved_attack_has_the_numbers_and_reads_back(tmp_path):
    process = "in(c, x: nat); if x >= 40 then out(c, choice[x + 1, x - 1])"
    model, result = read(process), decided(process)
    record = attack_record(result.attack, model.theory, "private")
    assert record["trace"][0]["recipe"].isdigit()
    assert result.witnessed
    (tmp_path / "attack.json").write_text(json.dumps(record))
    assert load_trace(str(tmp_path / "attack.json"), model).trace == result.attack.trace


def test_a_model_may_declare_its_own_nat():
    text = "type nat. free c: channel. const z: nat. fun is_nat(nat): nat. process out(c, choice[is_nat(z), z])"
    assert str(twintrace.parse(text, "m.pv").queries[0].left.message) == "is_nat(z)"


def test_export_writes_the_successor_and_refuses_a_comparison():
    assert "succ(zero)" in twintrace.export(read("in(c, x: nat); if x < 2 then out(c, 1)"), to="deepsec")
    with pytest.raises(twintrace.InputError, match="comparison of numbers"):
        twintrace.export(read("in(c, x: nat); if x > 2 then Leak"), to="proverif")


def test_explore_refuses_a_comparison():
    with pytest.raises(twintrace.InputError, match="cannot be explored"):
        twintrace.explore(read("in(c, x: nat); if x > 2 then Leak"))


@pytest.mark.parametrize("seed", range(12))
def test_generated_models_get_the_verdict_of_their_direct_semantics(seed):
    generated = counting.model(seed)
    model = twintrace.parse(generated.text, "generated.pv")
    expected = "attack" if counting.sides_differ(generated) else "holds"
    assert twintrace.verify(model, timeout=60, jobs=1)[0].verdict == expected
    assert twintrace.verify(model, timeout=60, jobs=1, engine="reference")[0].verdict == expected
