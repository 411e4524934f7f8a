"""The search under each rule set against the reference, on generated models with exclusive or."""

import re

from tests.differential.comparison import FOR_SUMS, Tally, read
from tests.differential.suite import agreed_answers
from tests.support.generated.generator import generate


def test_models_are_valid_and_cover_the_uses_of_sums():
    texts = [generate("sums", seed).text() for seed in range(200)]
    assert all(read(text).theory.xor for text in texts)
    for form in (
        r"if xor\(xor\(v\d+,v\d+\)",
        r"h\(xor\(v\d+",
        r"let \(.*\) = xor\(",
        r"dec\(xor\(",
        r"senc\(\w+,xor\(",
        r"out\(xor\(",
        r"else \(out\(\w+,xor\(",
        "equation sdec",
        "phase",
        "session_equiv",
        r"event end\(xor\(",
    ):
        assert any(re.search(form, text) for text in texts), form


def test_engines_agree():
    tally = Tally()
    for seed in range(24):
        tally.add(agreed_answers("sums", seed, generate("sums", seed).text(), FOR_SUMS))
    assert tally.decided("reference") >= 22 and tally.decided("search") >= 18, tally
    assert min(tally.outcomes["search"][verdict] for verdict in ("holds", "attack")) >= 6, tally
