"""Nodes against the concrete semantics, and each search alone against the known verdict."""

from collections import Counter

import pytest

from tests.nodes import quick
from tests.nodes.host import Fault, Host


def run(checks):
    counts = Counter()
    with Host() as host:
        for check in checks:
            try:
                counts.update(check.run(host), checks=1)
            except Fault as fault:
                pytest.fail(f"{check.name}: {fault}", pytrace=False)
    return counts


@pytest.mark.parametrize("profile", quick.COUNTS)
def test_nodes_of_generated_models(profile):
    counts = run(quick.generated_nodes(profile))
    for compared in ("classes(all)", "open", "traces"):
        assert counts[compared] >= 4 * counts["checks"], counts
    assert counts["distinguished"] and counts["ended"], counts
    assert profile in ("general", "tables") or counts["lockstep"] >= 4 * counts["checks"], counts


def test_nodes_of_traps():
    assert run(quick.trap_nodes())["traces"] > 500


def test_searches_of_traps():
    assert run(quick.trap_searches())["checks"] > 100


def test_searches_of_generated_models():
    assert run(quick.generated_searches())["checks"] > 150


def test_searches_with_sums():
    assert run(quick.sum_searches())["checks"] >= 30


def test_searches_of_claims():
    assert run(quick.claim_searches())["checks"] >= 50
