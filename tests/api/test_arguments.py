"""A bad argument raises `InputError`, whatever is wrong with it."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import twintrace
from tests.support.running import ATTACK, HOLDS

MODEL = twintrace.parse(ATTACK)
[RESULT] = twintrace.verify(MODEL, engine="reference")
STEP = RESULT.attack.trace[0]

NEVER = [object(), {"a": 1}, [None], 1j]
NO_TEXT = [*NEVER, 3, 2.5, True]
NO_NAME = [*NO_TEXT, "", "guess", "a\0.pl", Path("missing.pl")]
NO_COUNT = [*NEVER, "1", 0, -1, 1.5, float("nan"), float("inf"), 10**5000]
NO_TIME = [*NEVER, "1", 0, -1, float("nan"), -(10**5000)]
NO_FLAG = [*NEVER, "no"]
NO_MODEL = [*NO_TEXT, None, "model.dps", Path("model.dps")]
NO_TRACE = [
    *NO_MODEL,
    RESULT,
    [{"action": "out", "channel": "c"}],
    [replace(STEP, channel="c")],
    [replace(STEP, recipe="a")],
    [replace(STEP, kind="send")],
    [replace(STEP, recipe=None)],
]
ARGUMENTS = {
    "load": ({"path": "missing.dps"}, {"path": [*NO_NAME, None]}),
    "parse": ({"text": HOLDS}, {"text": NO_MODEL, "file": NO_TEXT}),
    "verify": (
        {"model": MODEL},
        {
            "model": [*NO_MODEL, [MODEL]],
            "engine": [*NO_NAME, None],
            "semantics": NO_NAME,
            "rules": NO_NAME,
            "timeout": NO_TIME,
            "jobs": NO_COUNT,
            "check": NO_FLAG,
            "cross_check": NO_FLAG,
            "scheduler": NO_TEXT,
            "progress": [*NO_TEXT, "print"],
            "time_out": [1],
        },
    ),
    "verify_each": ({}, {"models": [*NO_MODEL, MODEL]}),
    "explore": (
        {"model": MODEL},
        {
            "model": NO_MODEL,
            "query": [*NO_COUNT, 2, None],
            "side": NO_NAME,
            "rules": [*NO_NAME, None],
            "listing": NO_FLAG,
            "timeout": NO_TIME,
        },
    ),
    "replay": (
        {"model": MODEL, "trace": RESULT.attack},
        {"model": NO_MODEL, "trace": NO_TRACE, "query": [*NO_COUNT, 2], "semantics": NO_NAME},
    ),
    "load_trace": ({"path": "t.json", "model": MODEL}, {"path": NO_NAME, "model": NO_MODEL, "query": [*NEVER, "1"]}),
    "distinguish": (
        {"declarations": MODEL, "left": ["a"], "right": ["a"]},
        {"declarations": NO_MODEL, "left": NO_MODEL, "right": [[3], [STEP.channel]]},
    ),
    "to_text": ({"models": MODEL, "results": RESULT}, {"models": NO_MODEL, "results": NO_MODEL, "verbose": NO_FLAG}),
    "to_json": ({"models": MODEL, "results": RESULT}, {"models": [twintrace.parse(HOLDS)], "results": [RESULT.attack]}),
    "to_html": ({"models": MODEL, "results": RESULT}, {"models": [[]], "verbose": NO_FLAG}),
}


@pytest.mark.parametrize(("function", "name"), [(key, name) for key, (_, bad) in ARGUMENTS.items() for name in bad])
def test_a_bad_argument_is_an_input_error(function, name):
    Path("t.json").write_text("[]")
    good, bad = ARGUMENTS[function]
    for value in bad[name]:
        with pytest.raises(twintrace.InputError):
            getattr(twintrace, function)(**good | {name: value})


@pytest.mark.parametrize("options", [{"timeout": float("inf")}, {"timeout": Fraction(60)}, {"jobs": 1.0}, {"check": 0}])
def test_any_fitting_number_will_do(options):
    assert twintrace.verify(MODEL, **options)[0].verdict == "attack"


def test_a_wrong_type_is_a_type_error_too():
    with pytest.raises(TypeError, match="load"):
        twintrace.verify("model.dps")
    with pytest.raises(TypeError, match="cross_check"):
        twintrace.verify(MODEL, crosscheck=True)
