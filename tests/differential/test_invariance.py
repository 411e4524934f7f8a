"""Checks that hold of any correct decider, and so need no other to compare with."""

import pytest

from tests.differential.comparison import ask
from tests.support.generated.generator import generate
from tests.support.generated.variants import doubled, renamed, reordered, swapped

SEEDS = range(1000, 1028)
TIMEOUT = 0.4

pytestmark = pytest.mark.parametrize("engine", ["reference", "search", "auto"])


def test_a_process_is_equivalent_to_itself(engine):
    decided = 0
    for seed in SEEDS:
        text = doubled(generate("mixed", seed)).text()
        answer = ask(engine, text, TIMEOUT)
        assert answer.outcome in ("holds", "timeout"), f"{answer.detail}\n{text}"
        decided += answer.decided
    assert decided >= 0.6 * len(SEEDS)


def test_swapping_renaming_and_reordering_change_no_verdict(engine):
    decided = 0
    for seed in SEEDS:
        case = generate("mixed", seed)
        verdict = ask(engine, case.text(), TIMEOUT)
        if verdict.outcome == "timeout":
            continue
        assert verdict.decided, f"{verdict.detail}\n{case.text()}"
        for change in (renamed, reordered, swapped) if case.kind == "trace_equiv" else (renamed, reordered):
            text = change(case).text()
            answer = ask(engine, text, TIMEOUT)
            assert answer.outcome in (verdict.outcome, "timeout"), f"{answer.detail}\n{case.text()}\n{text}"
            decided += answer.decided
    assert decided >= 1.5 * len(SEEDS)
