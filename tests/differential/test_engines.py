"""Every engine and every rule set against the reference, on generated models and on traps that few of those hold."""

import pytest

from tests.differential.comparison import ENGINES, RULE_SETS, Tally, ask
from tests.differential.suite import SECONDS, agreed_answers
from tests.support.files import files
from tests.support.generated.generator import generate

COUNTS = {"simple": 60, "determinate": 80, "general": 80, "theories": 80, "equations": 60, "phases": 30, "tables": 30}
PAPERS_SETS = [rules for rules in RULE_SETS if rules != "tuned"]
RULE_SET_EVERY = 2  # They share most of their code with the search, and `plain` is slow.
MODELS = files("tests/differential/models/*.dps")


@pytest.mark.parametrize("profile", COUNTS)
def test_engines_agree(profile):
    tally, count = Tally(), COUNTS[profile]
    for seed in range(count):
        text = generate(profile, seed).text()
        engines = [engine for engine in ENGINES if engine not in PAPERS_SETS or seed % RULE_SET_EVERY == 0]
        tally.add(agreed_answers(profile, seed, text, engines))

    for engine in ("reference", "search", "auto", "tuned"):
        assert tally.decided(engine) == tally.outcomes[engine].total(), tally

    # The models must have both verdicts, and suit the engines that refuse some or give up on some.
    assert tally.outcomes["reference"]["attack"] >= 0.3 * count, tally
    assert tally.outcomes["reference"]["holds"] >= 0.25 * count, tally
    if profile not in ("general", "tables"):
        for rules in RULE_SETS:
            assert tally.decided(rules) >= 0.5 * count / RULE_SET_EVERY, tally
    if profile in ("simple", "determinate", "phases", "tables"):
        assert tally.decided("saturation") >= 0.1 * count, tally


@pytest.mark.parametrize("file", MODELS, ids=lambda file: file.stem)
def test_trap(file):
    """The first line of each file gives its verdict, and why."""
    text = file.read_text(encoding="utf-8")
    verdict = text.removeprefix("// ").partition(":")[0]
    for engine in ENGINES:
        excuses = ("refused",) if engine in RULE_SETS else ("inconclusive",) if engine == "saturation" else ()
        answer = ask(engine, text, SECONDS)
        assert answer.outcome in (verdict, *excuses), f"{engine}: {answer.detail}"
