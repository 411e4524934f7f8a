"""The audit of a rule set: what it refutes, what it passes, and how it treats a faulty rule file."""

import json
from functools import cache
from itertools import islice
from pathlib import Path

import pytest

import twintrace
from tests.support.files import ROOT
from tests.support.rule_variants import SOUND, UNSOUND, saved
from tests.support.running import invoke
from twintrace.backend.answers import EngineError
from twintrace.backend.rules import NAMES
from twintrace.verification.auditing import auditor
from twintrace.verification.auditing.models import models

RULES = ROOT / "examples" / "rules"


@cache
def _up_to_four_blocks():
    return list(models(4))


def _only(monkeypatch, chosen):
    monkeypatch.setattr(auditor, "models", lambda _: chosen)


@pytest.mark.parametrize(
    ("blocks", "body"),
    [pytest.param(blocks, body, id=name) for blocks, group in UNSOUND.items() for name, body in group.items()],
)
def test_an_unsound_variant_is_refuted_by_a_real_counterexample(monkeypatch, blocks, body):
    """To save time, the audit starts at the models of the right size."""
    _only(monkeypatch, [model for model in _up_to_four_blocks() if model[0] == blocks])
    found = twintrace.audit(saved(body))
    assert (found.verdict, found.blocks) == ("unsound", blocks)
    model = twintrace.parse(found.counterexample)
    assert twintrace.verify(model, rules="mine.pl", check=False, jobs=1)[0].verdict == "holds"
    assert twintrace.replay(model, found.attack).attack is not None
    assert 0 <= found.dropped.after < found.dropped.step <= len(found.attack.trace)


@pytest.mark.parametrize("name", [*NAMES, "diamond.pl", "reverse-order.pl", *SOUND])
def test_a_sound_set_passes_a_sample_of_the_models(monkeypatch, name):
    sample = _up_to_four_blocks()[len(name) :: 61]
    _only(monkeypatch, sample)
    found = twintrace.audit(saved(SOUND[name]) if name in SOUND else name if name in NAMES else RULES / name)
    assert (found.verdict, found.models, found.counterexample, found.dropped) == ("passed", len(sample), None, None)


def test_the_models_are_distinct_and_come_smallest_first():
    sizes, texts = zip(*_up_to_four_blocks(), strict=True)
    assert (list(sizes), len(set(texts)), set(sizes)) == (sorted(sizes), len(texts), {1, 2, 3, 4})


def test_the_reference_finds_an_attack_on_the_models_too():
    for _, text in islice(_up_to_four_blocks(), 0, None, 97):
        assert twintrace.verify(twintrace.parse(text), engine="reference")[0].verdict == "attack", text


def test_a_model_without_an_attack_is_never_a_counterexample(monkeypatch):
    _only(monkeypatch, [(1, "free c. query trace_equiv(in(c,x); out(c,x), in(c,x); out(c,x)).")])
    with pytest.raises(EngineError, match="no attack"):
        twintrace.audit("first-order")


def test_the_step_that_drops_the_trace_is_named(monkeypatch):
    _only(monkeypatch, [model for model in _up_to_four_blocks() if model[0] == 4])
    done = invoke("audit", saved(UNSOUND[4]["last-block-only"]))
    assert done.exit_code == 1
    [marked] = [line.split() for line in done.stdout.splitlines() if "dropped here" in line]
    assert marked[:2] == ["6.", "out(c2,~w3),"]
    assert "follow it to step 4, and then prune the move of steps 5 to 6" in done.stdout
    assert "need an output of steps 3 to 4" in done.stdout


def test_rules_that_move_by_steps_are_followed_into_a_block():
    dropped = twintrace.audit(saved(UNSOUND[2]["inputs-before-outputs"])).dropped
    assert (dropped.how, dropped.after, dropped.step) == ("missing", 1, 2)


@pytest.mark.parametrize("name", ["forgets-phases", "first-outcome-only"])
def test_the_json_can_be_replayed(name):
    done = invoke("audit", saved(UNSOUND[1][name]), "--json")
    record = json.loads(done.stdout)
    assert (done.exit_code, record["format"], record["verdict"]) == (1, 1, "unsound")
    Path("m.dps").write_text(record["counterexample"])
    Path("t.json").write_text(json.dumps(record["attack"]))
    assert invoke("replay", "m.dps", "t.json").exit_code == 1


def test_passing_is_said_to_be_no_proof():
    done = invoke("audit", str(RULES / "unsound.pl"), "--blocks", "1")
    assert (done.exit_code, "passed" in done.stdout, "no proof" in done.stdout) == (0, True, True)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("S = S0", "moves in a row"),
        ("S = S0, repeat, fail", "may loop"),
        ("S = S0, throw(oops)", "raised an error"),
        ("S = S0, halt", "halt"),
        ("S = other(S0)", "not a state"),
    ],
)
def test_a_faulty_rule_file_is_reported_with_the_model(monkeypatch, body, message):
    if message == "may loop":
        monkeypatch.setattr(auditor, "_SECONDS_PER_MODEL", 0.2)
    done = invoke("audit", saved(body))
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr.startswith("mine.pl") and message in done.stderr and "query trace_equiv" in done.stderr


@pytest.mark.parametrize(
    "arguments", [["absent.pl"], ["no-such-set"], ["plain", "--blocks", "0"], ["plain", "--timeout", "-1"]]
)
def test_bad_arguments(arguments):
    done = invoke("audit", *arguments, "--json")
    assert (done.exit_code, list(json.loads(done.stdout))) == (2, ["format", "errors"])


def test_an_audit_that_runs_out_of_time_has_no_verdict():
    done = invoke("audit", "plain", "--timeout", "0.01")
    assert (done.exit_code, done.stdout, "the time ran out" in done.stderr) == (3, "", True)
