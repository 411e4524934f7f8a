"""The search on models with sums that are built around an attack."""

import re
from pathlib import Path

import pytest

import twintrace
from tests.support.generated import planted


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_the_search_finds_each_planted_attack(first):
    verdicts = {seed: planted.searched(seed, timeout=300).verdict for seed in range(first, first + 20)}
    assert {seed: verdict for seed, verdict in verdicts.items() if verdict != "attack"} == {}


@pytest.mark.parametrize("name", ["sums.dps", "sums_across_frames.dps"])
def test_the_steps_that_generated_models_seldom_reach(name):
    text = Path(__file__).with_name(name).read_text(encoding="utf-8")
    results = twintrace.verify(twintrace.parse(text), engine="search", check=False, jobs=1, timeout=300)
    assert [result.verdict for result in results] == re.findall(r"expect: (\w+)", text)


def test_a_rule_with_a_free_argument_gives_each_result_once():
    text = """builtins xor. free c, a, b. free k, r [private]. fun enc/3.
    reduc reenc(enc(m, key, old), fresh) -> enc(m, key, fresh).
    let P(v) = out(c, enc(a, k, r)); out(c, v).
    query trace_equiv(P(a), P(b))."""
    [result] = twintrace.verify(twintrace.parse(text), engine="search", check=False, jobs=1, timeout=300)
    assert result.verdict == "attack"


@pytest.mark.parametrize("rules", ["plain", "compressed", "first-order"])
def test_a_gap_gives_unknown_under_each_rule_set(rules):
    text = """builtins xor. free c, a, b. free k [private]. fun h/1.
    let P(v) = in(c, x); in(c, y); if x = h(xor(xor(h(x), h(y)), k)) then out(c, v).
    query trace_equiv(P(a), P(b))."""
    [result] = twintrace.verify(twintrace.parse(text), rules=rules, check=False, jobs=1, timeout=300)
    assert (result.verdict, result.reason) == ("unknown", "inconclusive")
