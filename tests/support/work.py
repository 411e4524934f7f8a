"""Limits that keep the machine's load from changing the outcome of a test."""

import signal
import sys
from contextlib import contextmanager
from itertools import count
from threading import Event
from time import monotonic
from unittest.mock import patch

import pytest

from tests.support.files import ROOT
from twintrace import clock, parse
from twintrace.cli import main
from twintrace.reference.decider import decide
from twintrace.verification.batch import _Batch
from twintrace.verification.options import Options

# The command, but the time of its current query also runs out when the process receives the signal TIME_IS_UP.
TIME_IS_UP = signal.SIGUSR1
COMMAND_WITH_TIMER = [
    sys.executable,
    "-c",
    f"import sys; sys.path.insert(0, {str(ROOT)!r}); from tests.support import work; work.main_with_timer()",
]


def decide_within(problem, looks):
    """The reference's attack on `problem`, or None. Raises TimeoutError once it has looked at the clock so often.

    An idle machine makes about 25,000 looks in a second.
    """
    with patch.object(clock, "monotonic", count().__next__):
        return decide(problem, looks)


@contextmanager
def stalling_rules(folder):
    """A file of the plain rules. Until the block ends, each worker that uses them spins after its first 200 moves.

    So however fast the machine is, the search is under way for as long as the block needs.
    """
    rules, gate = folder / "stalling.pl", folder / "closed"
    rules.write_text(
        ":- module(stalling, [move/2]).\n:- use_module(twintrace(parts)).\n"
        "move(S0, S) :- flag(moves, N, N + 1), pass(N), enabled(S0, Action), step(Action, S0, S).\n"
        "pass(N) :- N < 200, !.\n"
        f"pass(_) :- repeat, \\+ exists_file({str(gate)!r}), !.\n"
    )
    gate.touch()
    try:
        yield rules
    finally:
        gate.unlink()


def limit_only(monkeypatch, text, seconds):
    """Give a short timeout only to the query of the model `text`, which is known by its line and column."""
    origin, usual = parse(text).queries[0].origin, Options.seconds_for

    def seconds_for(options, theory, query):
        return seconds if query.origin == origin else usual(options, theory, query)

    monkeypatch.setattr(Options, "seconds_for", seconds_for)


def time_out_when(monkeypatch, has_happened):
    """Once `has_happened()`, the query that is being waited for reports its progress, and then its deadline passes.

    Only one query is ended in this way. The others keep their time.
    """
    usual = _Batch._report

    def report(batch, attempt):
        is_due = has_happened()
        usual(batch, attempt)
        if is_due:
            attempt.effort.deadline = monotonic()
            monkeypatch.setattr(_Batch, "_report", usual)

    monkeypatch.setattr(_Batch, "_report", report)


def main_with_timer():
    """What `COMMAND_WITH_TIMER` runs."""
    received = Event()
    signal.signal(TIME_IS_UP, lambda *_: received.set())
    time_out_when(pytest.MonkeyPatch(), received.is_set)
    main(prog_name="twintrace")
