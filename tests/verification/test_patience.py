"""A replay that runs out of time is tried again, with more, and its candidate is never skipped."""

from time import monotonic

import pytest

import twintrace
from twintrace.attacks import shorten
from twintrace.backend.effort import Effort, Patience
from twintrace.backend.pool import LocalPool


def test_a_try_that_ran_out_doubles_the_next():
    patience, given = Patience(Effort(LocalPool(1), None), 100), []
    for turn, runs_out in ((1, True), (1, False), (1, True), (1000, True), (1, False)):
        with patience.trying(turn) as deadline:
            given.append(round(deadline - monotonic(), -2))
            if runs_out:
                raise TimeoutError
    assert given == [100, 200, 200, 1000, 2000]


def test_the_timeout_of_the_query_is_not_suppressed():
    effort = Effort(LocalPool(1), 600)
    with pytest.raises(TimeoutError), Patience(effort).trying(1):
        effort.deadline = 0
        raise TimeoutError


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
