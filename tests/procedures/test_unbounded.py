"""Queries with any number of copies: proofs, attacks, and what is said when there is neither."""

import json

import pytest

import twintrace
from tests.support.expectations import expected_verdicts, verify_as_expected
from tests.support.files import files
from tests.support.running import invoke
from twintrace.procedures import instances
from twintrace.verification import options

MODELS = [*files("examples/unbounded/*.dps"), *files("tests/procedures/unbounded/*.dps")]

# The queries that hold, but that only a search proves.
BEYOND_SATURATION = {("laws", 7)}

# It holds, since a second copy on the right answers the second output. With equal bounds it does not.
COUNTING = "free c. query trace_equiv(!(new n; new m; out(c,n); out(c,m)), !(new n; out(c,n)))."
FOUR = "free c. query trace_equiv(!out(c,c), !^3 out(c,c))."


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_stated_verdicts(path):
    model = twintrace.load(path)
    results = verify_as_expected(model, timeout=60, jobs=1)
    assert all(result.copies is None and result.bounded is None for result in results)
    for result in results:
        if result.attack:
            assert twintrace.replay(model, result.attack, query=result.query).attack


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_saturation_proves_exactly_what_holds(path):
    model = twintrace.load(path)
    results = twintrace.verify(model, engine="saturation", timeout=60, jobs=1)
    for result, expected in zip(results, expected_verdicts(model), strict=True):
        provable = expected == "holds" and (path.stem, result.query) not in BEYOND_SATURATION
        outcome = (result.reason or result.verdict, result.checked)
        assert outcome == (("holds", "proof") if provable else ("inconclusive", None)), f"query {result.query}"


@pytest.mark.parametrize("how", [{"engine": "search"}, {"engine": "reference"}, {"rules": "plain"}], ids=str)
def test_every_exact_engine_grows_the_bound(how):
    [result] = twintrace.verify(twintrace.parse(FOUR), jobs=1, **how)
    assert (result.verdict, result.attack.side, len(result.attack.trace)) == ("attack", "left", 4)


def test_an_attack_that_only_counts_copies_is_not_reported(monkeypatch):
    monkeypatch.setattr(instances, "_BOUNDS", (1, 2))
    [result] = twintrace.verify(twintrace.parse(COUNTING), jobs=1)
    assert (result.verdict, result.reason) == ("unknown", "inconclusive")
    assert (result.bounded.copies, result.bounded.verdict) == (2, "attack")
    assert any("--copies" in step for step in result.advice)


def test_no_query_runs_for_ever(monkeypatch):
    monkeypatch.setattr(options, "OPEN_ENDED_SECONDS", 0.5)
    monkeypatch.setattr(instances, "_BOUNDS", range(1, 10**6))
    [result] = twintrace.verify(twintrace.parse(COUNTING), jobs=1)
    assert (result.verdict, result.reason) == ("unknown", "timeout")


@pytest.mark.parametrize(("copies", "verdict"), [(2, "attack"), (3, "holds"), (4, "attack")])
def test_copies_asks_the_bounded_question(tmp_path, copies, verdict):
    path = tmp_path / "m.dps"
    path.write_text(FOUR + " query trace_equiv(0, 0).")
    first, second = json.loads(invoke("verify", "--json", "--copies", str(copies), str(path)).stdout)["results"]
    assert (first["verdict"], first["copies"], second["copies"]) == (verdict, copies, None)
    shown = invoke("verify", "--copies", str(copies), str(path)).stdout
    assert f"with {copies} copies for each `!`" in shown
    assert ("more copies on the other side answer this attack" in shown) == (copies == 2)
    assert ("also an attack on any number of sessions" in shown) == (copies == 4)


def test_a_proof_says_that_it_is_for_any_number_of_sessions():
    model = twintrace.parse("free c. query trace_equiv(!out(c,c), !out(c,c)). query trace_equiv(0, 0).")
    first, second = (twintrace.to_text(model, result) for result in twintrace.verify(model))
    assert "for any number of sessions" in first and "sessions" not in second


def test_unknown_gives_the_largest_bound_decided(monkeypatch):
    monkeypatch.setattr(instances, "_BOUNDS", (1, 2))
    model = twintrace.parse("free c. query trace_equiv(!out(c,c), !out(c,c)).")
    results = twintrace.verify(model, engine="search", jobs=1)
    assert json.loads(twintrace.to_json(model, results))["results"][0]["bounded"] == {"copies": 2, "verdict": "holds"}
    assert "with 2 copies for each `!`, the query holds" in twintrace.to_text(model, results)


def test_the_reference_cross_checks_on_bounded_instances(monkeypatch):
    monkeypatch.setattr(instances, "_BOUNDS", (1, 2, 3, 4))
    model = twintrace.parse(FOUR + " query trace_equiv(!out(c,c), !out(c,c)).")
    found, proved = twintrace.verify(model, cross_check=True, timeout=120, jobs=1)
    assert (found.cross_check.status, proved.cross_check.status, proved.verdict) == ("agrees", "skipped", "holds")


def test_explore_needs_a_bound():
    model = twintrace.parse("free c.\nquery trace_equiv(!out(c,c), 0).")
    with pytest.raises(twintrace.InputError, match="--copies") as refusal:
        twintrace.explore(model)
    assert refusal.value.line == 2
    assert twintrace.explore(model, copies=2, rules="plain").counts == {1: 2, 2: 2}


@pytest.mark.parametrize("copies", [0, -1, "2", 1.5])
def test_a_bad_bound_is_refused(copies):
    with pytest.raises(twintrace.InputError):
        twintrace.verify(twintrace.parse(FOUR), copies=copies)
