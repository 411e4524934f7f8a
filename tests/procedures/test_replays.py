"""A replay that runs out of time is tried again, with more, and its candidate is never skipped."""

import pytest

import twintrace
from twintrace.attacks import shorten


@pytest.mark.parametrize(
    ("replay", "processes"),
    [
        ("confirm_shortened", "out(c,a) | out(c,a), out(c,a) | out(c,b)"),
        ("confirm_candidate", "!out(c,a), !out(c,b)"),
    ],
)
def test_a_candidate_outlasts_replays_that_run_out(monkeypatch, replay, processes):
    real, failures = getattr(shorten, replay), [TimeoutError] * 6

    def slow(*given):
        if failures:
            raise failures.pop()
        return real(*given)

    monkeypatch.setattr(shorten, replay, slow)
    (result,) = twintrace.verify(twintrace.parse(f"free c, a, b. query trace_equiv({processes})."), timeout=60)
    assert (result.verdict, failures) == ("attack", [])
