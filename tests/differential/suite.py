"""Compares engines in the test suite, where no outcome may depend on the machine's load.

Every engine that is asked must finish, and has about a hundred times the time that it needs. `slow.toml` lists the
engines that are not asked about a model because they would take long.
"""

import tomllib
from pathlib import Path

from tests.differential.comparison import annotate, compare, fault

SECONDS = 120
SLOW = tomllib.loads(Path(__file__).with_name("slow.toml").read_text(encoding="utf-8"))


def agreed_answers(profile, seed, text, engines):
    """Each engine's answer to `text`, the model of that profile and seed. Asserts that the answers show no fault."""
    slow = SLOW.get(profile, {})
    answers = compare(text, [engine for engine in engines if seed not in slow.get(engine, ())], SECONDS)
    timed_out = any(answer.outcome == "timeout" for answer in answers.values())
    assert not fault(answers) and not timed_out, f"profile {profile}, seed {seed}:\n{annotate(text, answers)}"
    return answers
