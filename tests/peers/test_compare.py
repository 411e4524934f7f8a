"""`compare`, with shell scripts in place of the peers."""

import json
import os
import select
import signal
import subprocess
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

import twintrace
from tests.support.files import ROOT
from tests.support.running import ATTACK, COMMAND, HOLDS, INVALID, as_json, invoke, replay, write
from twintrace.peers import commands
from twintrace.verification import comparing

EQUIVALENT = "echo 'Result query 1: The two processes are trace equivalent. Verification complete.'"
DIFFERENT = EQUIVALENT.replace("are", "are not")
TRACE = "echo 'The following attack trace has been found on the 1st process: {}'\n"
PROVED = "printf 'Verification summary:\\nObservational equivalence is true.\\n'"
PV = "free c: channel. free v, w: bitstring [private]. weaksecret v. weaksecret w. process out(c, w)"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def peer(name, script):
    """The flag for a peer that adds each model that it is given to the file `given`, and then runs `script`."""
    path = Path(name).absolute()
    path.write_text(f'#!/bin/sh\ncat model.* >> "{path.parent}/given"\n{script}\n')
    path.chmod(0o755)
    return f"--with={name}={name}"


def opinions(*arguments):
    return [row["opinions"][1] for row in as_json("compare", *arguments)["results"]]


def test_a_row_for_each_query_of_a_folder():
    write(HOLDS, ATTACK, "free c. query trace_equiv(out(c, c) + 0, out(c, c)).")
    result = invoke("compare", ".", "--with", "reference", "--with", "first-order")
    heading, *rows = [line.split() for line in result.stdout.splitlines()]
    assert heading == ["model", "query", "twintrace", "reference", "first-order"]
    assert [row[2::3] for row in rows[:3]] == [["holds"] * 3, ["attack"] * 3, ["holds", "holds", "refused"]]
    assert "first-order: line 1: the rule set first-order is not exact" in result.stdout
    assert result.stdout.endswith("3 queries: 3 agree\n") and result.exit_code == 0


def test_a_rule_set_is_not_corrected_by_the_checks():
    model = twintrace.load(ROOT / "examples/rules/against-the-order.dps")
    (row,) = twintrace.compare(model, [ROOT / "examples/rules/unsound.pl"])
    assert [opinion.verdict for opinion in row.opinions] == ["attack", "holds"]
    assert row.conflict and row.settled_by.attack


def test_our_attack_settles_a_conflict():
    arguments = ["compare", *write(ATTACK), peer("deepsec", EQUIVALENT)]
    result = invoke(*arguments)
    assert result.exit_code == 1 and "the `holds` of deepsec is wrong" in result.stdout and "receives" in result.stdout
    (row,) = as_json(*arguments)["results"]
    assert row["conflict"] and replay("m1.dps", row["settled_by"]).exit_code == 1


def test_a_trace_of_deepsec_settles_a_conflict_only_if_it_replays(monkeypatch):
    ask = comparing._ask

    def always_holds(*arguments):
        return comparing._Heard(replace(ask(*arguments).opinion, verdict="holds"))

    monkeypatch.setattr(comparing, "_ask", always_holds)
    for trace, words in (("in(c,a);out(c,ax_1)", "of twintrace is wrong"), ("in(c,c)", "Nothing"), ("?", "Nothing")):
        result = invoke("compare", *write(ATTACK), peer("deepsec", TRACE.format(trace) + DIFFERENT))
        assert result.exit_code == 1 and words in result.stdout


def test_deepsec_gets_the_text_with_one_query_at_a_time():
    first, second = "query trace_equiv(0, (* . *)\n 0).", "query session_equiv(0, 0)."
    found = opinions(*write(f"free c. // mine\n{first} {second}"), peer("deepsec", EQUIVALENT))
    assert [(opinion["verdict"], opinion["exported"]) for opinion in found] == [("holds", False)] * 2
    assert Path("given").read_text().split() == f"free c. // mine {first} free c. // mine {second}".split()


def test_a_refused_text_is_exported():
    script = f"grep -q Exported model.dps && {EQUIVALENT} || printf 'Error on file model.dps:\\n Syntax Error\\n'"
    files = write(HOLDS, "free c.\nquery trace_equiv(phase 1; 0, 0).")
    exported, refused = opinions(*files, peer("deepsec", script))
    assert (exported["verdict"], exported["exported"]) == ("holds", True) and "Syntax Error" in exported["detail"]
    assert (refused["reason"], refused["detail"]) == ("refused", "line 2: `phase` has no counterpart in DeepSec")


def test_proverif_gets_an_export_of_a_dps_model():
    (opinion,) = opinions(*write(HOLDS), peer("proverif", PROVED))
    assert (opinion["verdict"], opinion["exported"]) == ("holds", True)
    assert "free c: channel." in Path("given").read_text()


def test_proverif_is_asked_once_about_its_own_file():
    Path("m.pv").write_text(PV)
    summary = "printf 'Verification summary:\\nWeak secret v is true.\\nWeak secret w is false.\\n'"
    assert [opinion["verdict"] for opinion in opinions("m.pv", peer("proverif", summary))] == ["holds", "attack"]
    assert Path("given").read_text() == PV
    assert [opinion["reason"] for opinion in opinions("m.pv", peer("proverif", PROVED))] == ["error", "error"]


def test_a_peer_has_a_folder_and_a_home_that_are_then_removed(tmp_path):
    opinions(*write(HOLDS), peer("deepsec", f'touch "$HOME/record"; ls > "{tmp_path}/ls"; pwd > "{tmp_path}/folder"'))
    assert Path("ls").read_text().split() == ["model.dps", "record"]
    assert not Path(Path("folder").read_text().strip()).exists()


@pytest.fixture
def pipe(tmp_path):
    """A script whose child holds a pipe open, and a function that reads it. The pipe ends when both are dead."""
    os.mkfifo("pipe")
    descriptor = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    script = f'exec > "{tmp_path}/pipe"; sleep 600 & echo started; wait'
    yield script, lambda: os.read(descriptor, 100) if select.select([descriptor], [], [], 60)[0] else None
    os.close(descriptor)


def once_started(monkeypatch, read, action):
    """Starting the script of `pipe` returns only once its child runs, and `action` has been taken."""

    def start(*arguments, usual=subprocess.Popen, **options):
        process = usual(*arguments, **options)
        assert read() == b"started\n"
        action()
        return process

    monkeypatch.setattr(subprocess, "Popen", start)


def test_a_timeout_ends_the_peer_and_its_children(monkeypatch, pipe, tmp_path):
    script, read = pipe
    once_started(monkeypatch, read, lambda: None)
    assert commands.run(["sh", "-c", script], str(tmp_path), {}, 0.01).stopped == "timeout"
    assert read() == b""


def test_ctrl_c_ends_a_peer_that_is_just_starting(monkeypatch, request, pipe, tmp_path):
    (script, read), is_handled = pipe, threading.Event()

    def handle(*_):
        is_handled.set()
        raise KeyboardInterrupt

    def interrupt():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        is_handled.wait(60)

    request.addfinalizer(partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, handle)))
    once_started(monkeypatch, read, interrupt)
    with pytest.raises(KeyboardInterrupt):
        commands.run(["sh", "-c", script], str(tmp_path), {}, 600)
    assert read() == b""


def test_a_signal_ends_the_peer_and_keeps_the_rows(pipe):
    script, read = pipe
    flag = peer("deepsec", f"if grep -q Echo model.dps; then {script}; fi; {EQUIVALENT}")
    with subprocess.Popen([*COMMAND, "compare", *write(HOLDS, ATTACK), flag, "--json"], stdout=subprocess.PIPE) as job:
        assert read() == b"started\n"
        job.send_signal(signal.SIGTERM)
        assert len(json.loads(job.stdout.read())["results"]) == 1
    assert (job.returncode, read()) == (128 + signal.SIGTERM, b"")


@pytest.mark.parametrize(
    ("decider", "words"),
    [("deepsec=absent", "no executable file 'absent'"), ("tamarin", "deepsec=BINARY"), ("absent.pl", "cannot read")],
)
def test_a_bad_decider(decider, words):
    result = invoke("compare", *write(HOLDS), "--with", decider)
    assert (result.exit_code, result.stdout) == (2, "") and words in result.stderr


def test_a_bad_file_does_not_stop_the_others():
    result = invoke("compare", *write(INVALID, HOLDS), "--with", "reference")
    assert result.exit_code == 2 and "1 query: 1 agrees" in result.stdout


def test_a_warning_about_a_rule_file_is_shown_once():
    Path("r.pl").write_text((ROOT / "examples/rules/unsound.pl").read_text() + "\nunused(Singleton).\n")
    assert invoke("compare", *write(HOLDS, ATTACK), "--with", "r.pl").stderr.count("warning") == 1
