"""The search on models with sums that are built around an attack."""

import pytest

from tests.support.generated import planted


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_the_search_finds_each_planted_attack(first):
    verdicts = {seed: planted.searched(seed, timeout=300).verdict for seed in range(first, first + 20)}
    assert {seed: verdict for seed, verdict in verdicts.items() if verdict != "attack"} == {}
