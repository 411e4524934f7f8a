"""A replay that runs out of time is tried again, with more, and its candidate is never skipped."""

import pytest

import twintrace
from twintrace.attacks import shorten


@pytest.mark.parametrize("processes", ["out(c,a) | out(c,a), out(c,a) | out(c,b)", "!out(c,a), !out(c,b)"])
def test_a_candidate_outlasts_replays_that_run_out(monkeypatch, processes):
    real, failures = shorten.confirm_shortened, [TimeoutError] * 6

    def slow(problem, *given):
        if failures and problem.query.is_unbounded == ("!" in processes):
            raise failures.pop()
        return real(problem, *given)

    monkeypatch.setattr(shorten, "confirm_shortened", slow)
    model = twintrace.parse(f"free c, a, b. query trace_equiv({processes}).")
    (result,) = twintrace.verify(model, engine="search", timeout=60)
    assert (result.verdict, failures) == ("attack", [])
