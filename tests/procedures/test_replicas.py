"""The saturation against the exact search, on models with copies of roles."""

from tests.support.replicas import outcomes


def test_no_false_proof():
    tally, false = outcomes(range(250), seconds=120)
    assert not false
    assert tally["holds", "holds"] > 150
    assert tally["unknown", "attack"] > 50
