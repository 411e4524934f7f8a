"""Saturation, the search and the reference against each other, on generated secrecy and correspondence queries."""

from tests.differential.comparison import Tally
from tests.differential.suite import agreed_answers
from tests.support.generated.generator import generate


def tallied(profile, count, engines):
    tally = Tally()
    for seed in range(count):
        tally.add(agreed_answers(profile, seed, generate(profile, seed).text(), engines))
    return tally


def test_engines_agree_without_replication():
    tally = tallied("claims", 42, ("reference", "search", "first-order", "saturation"))
    assert tally.decided("reference") >= 38 and tally.decided("search") >= 40, tally
    assert min(tally.outcomes["search"][verdict] for verdict in ("holds", "attack")) >= 12, tally
    assert tally.outcomes["saturation"]["holds"] >= 8, tally


def test_no_instance_refutes_a_proof_for_any_number_of_copies():
    tally = tallied("claims-copies", 28, ("saturation", "1-copy", "2-copies"))
    assert tally.outcomes["2-copies"]["agree"] >= 5, tally
