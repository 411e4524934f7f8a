"""Whichever step takes too long, `--timeout` and signals end it, and no verdict is lost."""

import json
import signal
import threading
from pathlib import Path
from unittest.mock import Mock

import pytest

import twintrace
from tests.support.running import ATTACK, HOLDS, as_json, invoke, write
from twintrace.attacks import explanation
from twintrace.clock import check_deadline

VERIFY = ["verify", "--engine", "reference"]


def watchful(*_, **__):
    while True:
        check_deadline()


_TEST_IS_OVER = threading.Event()


@pytest.fixture(autouse=True)
def released():
    _TEST_IS_OVER.clear()
    yield
    _TEST_IS_OVER.set()


def heedless(*_, **__):
    """Work that never looks at the clock."""
    _TEST_IS_OVER.wait()
    raise TimeoutError


def late(*_, **__):
    raise TimeoutError


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr("twintrace.verification.options.LEAST_SECONDS", 0)
    monkeypatch.setattr("twintrace.verification.batch._OVERRUN_SECONDS", 0)
    monkeypatch.setattr("twintrace.cli.signals._OVERRUN_SECONDS", 0)


@pytest.fixture
def signals_restored():
    handlers = [(number, signal.getsignal(number)) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)]
    yield
    for pair in handlers:
        signal.signal(*pair)


@pytest.fixture
def saved():
    Path("saved.json").write_text(invoke(*VERIFY, "--json", *write(ATTACK)).stdout)
    return ["replay", "m1.dps", "saved.json"]


@pytest.mark.parametrize("work", [watchful, heedless])
@pytest.mark.parametrize("arguments", [[*VERIFY, "m1.dps"], ["explore", "m1.dps"], ["replay", "m1.dps", "saved.json"]])
def test_reading_ends(monkeypatch, saved, hurried, work, arguments):
    monkeypatch.setattr("twintrace.syntax.reader.parse", work)
    done = invoke(*arguments, "--timeout", "0.05")
    assert done.exit_code == 3 and "the time ran out while reading" in done.stderr


def test_a_tiny_timeout_still_gives_a_result():
    answer = as_json("verify", "--timeout", "1e-9", *write(ATTACK))
    assert ([result["reason"] for result in answer["results"]], answer["errors"]) == (["timeout"], [])


@pytest.mark.parametrize("step", ["attacks.explanation.closest_rival", "report.story.tell"])
def test_an_attack_that_takes_too_long_to_explain_is_given_plainly(monkeypatch, hurried, step):
    model = twintrace.parse(ATTACK, "m1.dps")
    results = twintrace.verify(model)
    monkeypatch.setattr("twintrace.api.load", lambda *_, **__: model)
    monkeypatch.setattr("twintrace.api.verify_each", lambda *_, **__: iter(results))
    clock = Mock(return_value=0)
    monkeypatch.setattr("twintrace.clock.monotonic", clock)
    monkeypatch.setattr("twintrace.cli.signals.monotonic", clock)

    def slow_step(*_, **__):
        clock.return_value += 120
        heedless()

    monkeypatch.setattr(f"twintrace.{step}", slow_step)
    done = invoke(*VERIFY, "m1.dps", "--timeout", "60")
    assert done.exit_code == 1 and "attack: an attacker can" in done.stdout and "2. out(c, ~w1)" in done.stdout


@pytest.mark.parametrize("flags", [[], ["--json"]])
@pytest.mark.parametrize("step", ["attacks.explanation.closest_rival", "report.page.Chart"])
def test_so_it_is_on_the_page(monkeypatch, step, flags):
    monkeypatch.setattr(f"twintrace.{step}", late)
    assert invoke(*VERIFY, *flags, *write(ATTACK), "--report", "r.html").exit_code == 1
    assert "out(c, ~w1)" in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("flags", "times"), [([], 1), (["--report", "r.html"], 1), (["--json"], 0), (["--json", "--report", "r.html"], 1)]
)
def test_an_attack_is_explained_once_and_only_if_the_explanation_is_printed(monkeypatch, flags, times):
    explain = Mock(wraps=explanation.explain_attack)
    monkeypatch.setattr(explanation, "explain_attack", explain)
    assert invoke(*VERIFY, *flags, *write(ATTACK)).exit_code == 1
    assert explain.call_count == times


def test_and_in_the_json_it_can_still_be_replayed(monkeypatch):
    monkeypatch.setattr("twintrace.report.records._event", late)
    Path("saved.json").write_text(invoke(*VERIFY, "--json", *write(ATTACK)).stdout)
    [result] = json.loads(Path("saved.json").read_text())["results"]
    assert result["attack"]["events"] == [] and "the time ran out" in result["notes"][-1]
    assert invoke("replay", "m1.dps", "saved.json").exit_code == 1


def test_a_listing_that_takes_too_long_leaves_the_counts(monkeypatch):
    monkeypatch.setattr("twintrace.cli.exploring.listing_lines", late)
    done = invoke("explore", "--rules", "plain", "--list", *write(HOLDS))
    assert done.exit_code == 3 and "actions  plain" in done.stdout and "while listing" in done.stderr


def test_replay_has_a_timeout(monkeypatch, saved):
    monkeypatch.setattr("twintrace.paper.inspection.Replayer.verdict", watchful)
    done = invoke(*saved, "--timeout", "0.05")
    assert done.exit_code == 3 and "unknown: the time ran out" in done.stdout
    with pytest.raises(TimeoutError):
        twintrace.replay(twintrace.parse(ATTACK), [], timeout=0.05)
    assert invoke(*saved, "--timeout", "0").exit_code == 2


@pytest.mark.parametrize(
    "step", ["paper.inspection._follow", "attacks.explanation.closest_rival", "report.replays.tell"]
)
def test_replay_keeps_a_verdict_that_it_has_reached(monkeypatch, saved, step):
    monkeypatch.setattr(f"twintrace.{step}", late)
    done = invoke(*saved)
    assert done.exit_code == 1 and "refutes the query" in done.stdout and "2. out(c, ~w1)" in done.stdout


def test_a_query_that_ignores_its_deadline_is_given_up(monkeypatch, hurried):
    monkeypatch.setattr("twintrace.verification.deciding.answer", heedless)
    results = twintrace.verify_each([twintrace.parse(HOLDS)] * 2, engine="reference", timeout=0.3)
    assert [result.reason for result in results] == ["timeout", "timeout"]


def test_a_check_that_ignores_its_deadline_loses_no_verdict(monkeypatch, hurried):
    def overdue_check(*_):
        monkeypatch.setattr("twintrace.verification.batch.CROSS_CHECK_SECONDS", 0)
        heedless()

    monkeypatch.setattr("twintrace.verification.deciding.cross_checked", overdue_check)
    [result] = twintrace.verify(twintrace.parse(ATTACK), cross_check=True)
    assert (result.verdict, result.cross_check.status) == ("attack", "skipped")


@pytest.mark.parametrize(
    ("step", "shown"),
    [("verification.deciding.answer", "unknown: interrupted"), ("attacks.explanation.closest_rival", "attack:")],
)
def test_a_signal_ends_work_that_ignores_it(monkeypatch, signals_restored, step, shown):
    monkeypatch.setattr("twintrace.cli.signals._PRINTING_SECONDS", 0)
    monkeypatch.setattr("twintrace.verification.batch._STOP_SECONDS", 0)
    monkeypatch.setattr(f"twintrace.{step}", lambda *_: (signal.raise_signal(signal.SIGTERM), heedless()))
    done = invoke(*VERIFY, *write(ATTACK))
    assert done.exit_code == 143 and shown in done.stdout
