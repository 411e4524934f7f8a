"""Commutation equations, blind signatures, rules that build and rules in order, on generated models."""

import re

import pytest

from tests.differential.comparison import Tally
from tests.differential.suite import agreed_answers
from tests.support.generated.generator import generate
from twintrace.syntax.reader import parse

COUNTS = {
    "swaps": 12,
    "swaps-general": 10,
    "swaps-sessions": 8,
    "swaps-rare": 10,
    "blinding": 8,
    "building": 14,
    "building-equations": 14,
    "otherwise": 14,
}


def test_models_are_valid_and_cover_the_theories():
    texts = [generate("algebra", seed).text() for seed in range(280)]
    assert not any(parse(text).theory.is_subterm for text in texts)
    for form in (
        r"equation exp\(exp\(base",
        r"(?s)free point.*equation exp\(exp\(point",
        "equation dh",
        "equation mix",
        r"(in|out)\((exp|dh|mix)\(",
        r"else \(out\(\w+,h\((exp|dh)\(",
        r"-> sign\(x,y\)",
        r"-> \(\w+,\w+\)",
        r"-> (p|stamp)\([xyz]",
        " otherwise .* otherwise ",
    ):
        assert any(re.search(form, text) for text in texts), form


def agreeing(profile, count, engines):
    tally = Tally()
    for seed in range(count):
        tally.add(agreed_answers(profile, seed, generate(profile, seed).text(), engines))
    return tally


@pytest.mark.parametrize("profile", COUNTS)
def test_engines_agree(profile):
    """A search with a gap in its knowledge is undecided, which agrees with anything. So most must be decided."""
    count = COUNTS[profile]
    tally = agreeing(profile, count, ("reference", "search", "plain", "saturation"))
    for engine in ("reference", "search", "plain"):
        assert tally.decided(engine) >= 0.6 * count, tally
        assert tally.outcomes[engine]["attack"] and tally.outcomes[engine]["holds"], tally
    assert tally.decided("saturation") or profile == "swaps-sessions", tally


def test_a_proof_for_any_number_of_copies_holds_for_two():
    tally = agreeing("copies-swaps", 8, ("saturation", "1-copy", "2-copies"))
    assert tally.decided("saturation") >= 2 and tally.decided("1-copy") >= 2, tally
