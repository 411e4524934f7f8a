"""Limits that keep the machine's load from changing the outcome of a test."""

from itertools import count
from unittest.mock import patch

from twintrace import clock, parse
from twintrace.reference.decider import decide
from twintrace.verification.options import Options


def decide_within(problem, looks):
    """The reference's attack on `problem`, or None. Raises TimeoutError once it has looked at the clock so often.

    An idle machine makes about 25,000 looks in a second.
    """
    with patch.object(clock, "monotonic", count().__next__):
        return decide(problem, looks)


def limit_only(monkeypatch, text, seconds):
    """Give a short timeout only to the query of the model `text`, which is known by its line and column."""
    origin, usual = parse(text).queries[0].origin, Options.seconds_for

    def seconds_for(options, theory, query):
        return seconds if query.origin == origin else usual(options, theory, query)

    monkeypatch.setattr(Options, "seconds_for", seconds_for)
