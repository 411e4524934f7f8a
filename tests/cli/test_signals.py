"""However a run is ended, what it has reached is written out."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import busy_workers, survivors
from tests.support.running import ATTACK, COMMAND, ENDLESS, HOLDS, invoke, spawn, write
from twintrace.cli import verifying


def endless(*flags, **options):
    arguments = [
        *COMMAND,
        "verify",
        "--json",
        "--rules",
        "plain",
        "--jobs",
        "1",
        *flags,
        *write(ATTACK, ENDLESS, HOLDS),
    ]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, **options)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_keeps_the_results(number):
    with endless("--timeout", "120", "--report", "r.html") as command:
        started = busy_workers(command.pid)
        command.send_signal(number)
        results = json.loads(command.communicate()[0])["results"]
    assert command.returncode == 128 + number
    assert [result["reason"] or result["verdict"] for result in results] == ["attack", "interrupted", "interrupted"]
    assert "deciding step" in Path("r.html").read_text(encoding="utf-8")
    assert not survivors(started)


def test_a_signal_that_nohup_ignores_stays_ignored():
    with endless("--timeout", "120", preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as command:
        busy_workers(command.pid)
        command.send_signal(signal.SIGHUP)
        command.terminate()
        command.communicate()
    assert command.returncode == 128 + signal.SIGTERM


def test_ctrl_c_while_a_result_prints_lists_the_other_queries(monkeypatch, request):
    handlers = [(number, signal.getsignal(number)) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)]

    def show(job, answers, usual=verifying._show_last):
        if len(answers) == 1:
            signal.raise_signal(signal.SIGINT)
        usual(job, answers)

    request.addfinalizer(lambda: [signal.signal(*pair) for pair in handlers])
    monkeypatch.setattr(verifying, "_show_last", show)
    done = invoke("verify", "--rules", "plain", "--jobs", "1", "--timeout", "60", *write(ATTACK, ENDLESS, ENDLESS))
    assert done.exit_code == 130
    assert "the attacker sees" in done.stdout and done.stdout.count("unknown: interrupted") == 2


def test_a_script_that_abandons_a_batch_exits():
    script = (
        f"import twintrace\nmodels = [twintrace.parse(text) for text in {[ATTACK, ENDLESS, ENDLESS]!r}]\n"
        "items = twintrace.verify_each(models, rules='plain')\n"
        "for item in items:\n    break\n"
        "import threading\nthreading.Thread.join = lambda *_: print('joined at exit')\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_no_arguments_is_bad_usage():
    done = invoke()
    assert (done.exit_code, done.stdout) == (2, "") and "Usage" in done.stderr


def test_the_reference_needs_no_call_that_only_posix_has():
    Path("sitecustomize.py").write_text(
        "import os, selectors, signal, subprocess, random, logging\n"
        "del os.getuid, os.killpg, os.register_at_fork, os.sched_getaffinity\n"
        "del signal.SIGKILL, signal.SIGHUP, selectors.PollSelector\n"
    )
    done = spawn("verify", "--engine", "reference", *write(ATTACK), env={"PYTHONPATH": os.getcwd()})
    assert (done.returncode, done.stderr) == (1, b"")
