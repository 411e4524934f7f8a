"""What is said beside a verdict: little by default, more with `--verbose`, and what to try after `unknown`."""

from pathlib import Path

import pytest

import twintrace
from tests.support.running import ENDLESS, as_json, invoke, write
from twintrace.verification.advice import advice
from twintrace.verification.options import Options, usable_cores

SHARED = "free c, a.\nlet P = out(c, a) | out(c, c).\nquery trace_equiv(P, P)."
NOTE = "the paper's reduction does not apply directly"


@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_inner_workings_are_shown_on_request(flags):
    files = write(SHARED)
    text = invoke("verify", "--rules", "tuned", "--report", "page.html", *flags, *files).stdout
    page = Path("page.html").read_text("utf-8")
    for words in ("reduction does not apply", "rules tuned", " node"):
        assert (words in text) == bool(flags)
    for words in ("reduction does not apply", "rules tuned"):
        assert (words in page) == bool(flags)


def test_the_json_keeps_the_note():
    [result] = as_json("verify", *write(SHARED))["results"]
    assert result["notes"] == [f"{NOTE}: two threads write on c, both at line 2"]
    assert result["advice"] == []


def test_other_notes_are_always_shown():
    files = write(SHARED.replace("trace_equiv", "session_equiv"))
    assert "note: session_equiv is defined" in invoke("verify", "--semantics", "classic", *files).stdout


def test_unknown_says_what_to_try():
    arguments = ["verify", "--rules", "plain", "--timeout", "0.25", "--jobs", "1", *write(ENDLESS)]
    steps = as_json(*arguments)["results"][0]["advice"]
    assert [step.split()[1].strip(",:") for step in steps] == ["procedure", "sessions", "time", "jobs"]
    assert "--timeout 1" in steps[2]
    assert invoke(*arguments).stdout.splitlines()[-4:] == [f"  try {step}" for step in steps]


@pytest.mark.parametrize(
    ("text", "options", "reason", "said", "unsaid"),
    [
        (SHARED, {"timeout": 30}, "timeout", "session_equiv", "every procedure"),
        (SHARED.replace("_equiv", "_incl"), {}, "memory", "session_incl", "more time"),
        (SHARED.replace("trace_", "session_"), {}, "timeout", "fewer sessions", "session_equiv"),
        (SHARED.replace("|", "+"), {}, "timeout", "fewer sessions", "session_equiv"),
        (SHARED, {"semantics": "classic"}, "timeout", "fewer sessions", "session_equiv"),
        (ENDLESS, {}, "timeout", "fewer sessions", "session_equiv"),
        (SHARED, {}, "memory", "TWINTRACE_STACK_MB=", "more jobs"),
        (SHARED, {"jobs": usable_cores()}, "timeout", "--scheduler", "--jobs"),
        (SHARED, {"engine": "reference"}, "timeout", "--engine auto", "more jobs"),
        (SHARED, {"engine": "saturation"}, "inconclusive", "without --engine", "more time"),
        (SHARED, {}, "error", "--engine reference", "fewer sessions"),
    ],
)
def test_only_what_can_help_is_advised(text, options, reason, said, unsaid):
    model, options = twintrace.parse(text), Options(**options)
    steps = " ".join(advice(model.problem(model.queries[0], options.semantics), options, reason))
    assert said in steps
    assert unsaid not in steps
