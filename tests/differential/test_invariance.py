"""Checks that hold of any correct decider, and so need no other to compare with."""

import pytest

from tests.differential.suite import agreed_answers
from tests.support.generated.generator import generate
from tests.support.generated.variants import doubled, renamed, reordered, swapped

SEEDS = range(1000, 1028)

pytestmark = pytest.mark.parametrize("engine", ["reference", "search", "auto"])


def outcomes(engine, profile, seed, cases):
    """The set of outcomes of `engine` on `cases`. It is empty if the engine is too slow to be asked."""
    answers = [agreed_answers(profile, seed, case.text(), [engine]) for case in cases]
    return {answer[engine].outcome for answer in answers if answer}


def test_a_process_is_equivalent_to_itself(engine):
    found = {seed: outcomes(engine, "doubled", seed, [doubled(generate("mixed", seed))]) for seed in SEEDS}
    assert set().union(*found.values()) == {"holds"}, found


def test_swapping_renaming_and_reordering_change_no_verdict(engine):
    verdicts = set()
    for seed in SEEDS:
        case = generate("mixed", seed)
        changes = (renamed, reordered, swapped) if case.kind == "trace_equiv" else (renamed, reordered)
        found = outcomes(engine, "mixed", seed, [case, *(change(case) for change in changes)])
        assert len(found) <= 1, case.text()
        verdicts |= found
    assert verdicts == {"holds", "attack"}
