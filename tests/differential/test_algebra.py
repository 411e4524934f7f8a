"""Swaps, blind signatures, rules that build and rules in order, on generated models."""

import re

from tests.differential.generator import generate
from twintrace.syntax.reader import parse


def test_models_are_valid_and_cover_the_theories():
    texts = [generate("algebra", seed).text() for seed in range(180)]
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
