"""A crash or a deadline is reported as what it is."""

import os
import signal

import pytest

import twintrace
from tests.support.running import HOLDS, invoke, write
from twintrace import cache
from twintrace.backend import worker
from twintrace.backend.quotas import limit_within_reach
from twintrace.cli.console import Stream

MB = 1 << 20


@pytest.fixture
def crashing(monkeypatch):
    """Each worker dies, by a signal that does not mean a lack of memory, when it is sent a query."""
    send = worker.Worker.send

    def crash(self, request):
        if request.startswith("configure"):
            send(self, request)
        else:
            self.greeting()
            os.kill(self._process.pid, signal.SIGALRM)

    monkeypatch.setattr(worker.Worker, "send", crash)


@pytest.mark.parametrize(("limit", "reason"), [(64_000 * MB, "error"), (310 * MB, "memory")])
@pytest.mark.internal_error
def test_a_crash_is_put_down_to_memory_only_near_the_limit(monkeypatch, crashing, limit, reason):
    monkeypatch.setattr("twintrace.backend.quotas.address_space", lambda: limit)
    [result] = twintrace.verify(twintrace.parse(HOLDS), rules="plain", jobs=1, timeout=120)
    assert result.reason == reason and "a worker crashed" in result.notes[0]
    assert ("ulimit -v" in result.notes[0]) == (reason == "memory")


def test_a_large_worker_can_reach_a_generous_limit(monkeypatch):
    monkeypatch.setattr("twintrace.backend.quotas.address_space", lambda: 2_000 * MB)
    assert (limit_within_reach(50 * MB), limit_within_reach(700 * MB)) == (None, 2_000 * MB)


@pytest.mark.internal_error
def test_a_crash_while_exploring_is_an_internal_error(monkeypatch, crashing):
    monkeypatch.setattr("twintrace.backend.quotas.address_space", lambda: 64_000 * MB)
    done = invoke("explore", "--rules", "plain", "--timeout", "120", *write(HOLDS))
    assert done.exit_code == 4 and "a worker crashed" in done.stderr


def late(*_, **__):
    raise TimeoutError("the deadline has passed")


def test_the_cache_does_not_swallow_a_deadline(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(TimeoutError):
        patch.setattr(os, "makedirs", late)
        cache.cache_folder()


def test_a_deadline_during_a_write_does_not_close_the_stream(monkeypatch, tmp_path):
    with open(tmp_path / "out", "w") as file:
        stream = Stream(file)
        with monkeypatch.context() as patch, pytest.raises(TimeoutError):
            patch.setattr(file, "write", late)
            stream.show([["a warning"]])
        stream.show([["the verdict"]])
    assert (stream.failure, (tmp_path / "out").read_text()) == (None, "the verdict\n")
