"""What only a real process shows: signals, terminals, pipes, locales and imports."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support.running import ATTACK, COMMAND, ENDLESS, HOLDS, on_terminal, spawn, write


def test_results_print_at_once_and_ctrl_c_keeps_them():
    arguments = [*COMMAND, "verify", "--rules", "plain", "--report", "r.html", *write(ATTACK, ENDLESS)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*arguments, "--timeout", "60"], start_new_session=True, **pipes) as command:
        while "attacker sees" not in (line := command.stdout.readline()):
            assert line
        os.killpg(command.pid, signal.SIGINT)
        assert (command.wait(), command.stderr.read()) == (130, "")
    assert "deciding step" in Path("r.html").read_text(encoding="utf-8")


def test_ctrl_c_leaves_valid_json():
    reader, writer = os.openpty()
    arguments = [*COMMAND, "verify", "--json", "--rules", "plain", "--timeout", "60", *write(ATTACK, ENDLESS, HOLDS)]
    options = {"stdout": subprocess.PIPE, "stderr": writer, "env": os.environ | {"TERM": "xterm", "COLUMNS": "200"}}
    with subprocess.Popen(arguments, start_new_session=True, **options) as command, open(reader, "rb", 0) as terminal:
        os.close(writer)
        progress = b""
        while not re.search(rb"search, \d+ s, [\d,]+ nodes?.*query 1 of m2.dps", progress):
            progress += terminal.read(4096)
        os.killpg(command.pid, signal.SIGINT)
        results = json.loads(command.communicate()[0])["results"]
    assert command.returncode == 130
    assert results[0]["verdict"] == "attack"
    assert results[1]["reason"] == "interrupted"


def test_no_progress_and_no_colour_off_a_terminal():
    done = spawn("verify", "--rules", "plain", "--timeout", "1.2", *write(ENDLESS), env={"FORCE_COLOR": "1"})
    assert (done.returncode, done.stderr) == (3, b"")
    assert b"\x1b" not in done.stdout


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_colour_on_a_terminal(no_color, coloured):
    shown = on_terminal("stdout", "verify", *write(ATTACK), env={"NO_COLOR": no_color})
    assert "the attacker sees" in shown
    assert ("\x1b[" in shown) == coloured


def test_a_closed_pipe_changes_neither_the_status_nor_the_report():
    reader, writer = os.pipe()
    os.close(reader)
    done = spawn("verify", *write(HOLDS, ATTACK), "--report", "r.html", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
    assert "deciding step" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_an_error():
    with open("/dev/full", "wb") as full:
        done = spawn("verify", "--json", *write(HOLDS), stdout=full)
    assert done.returncode == 2
    assert done.stderr.decode().startswith("twintrace: error: cannot write to standard output")


@pytest.mark.parametrize("env", [{}, {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}])
def test_awkward_paths_in_the_c_locale(env):
    names = ['l\'\xe9t\xe9 "2" \\ $x.dps', os.fsdecode(b"latin\xe9.dps")]
    for name in names:
        Path(name).write_text(f"// \xe9\n{ATTACK}", encoding="utf-8")
    done = spawn("verify", *names, *write("free \xe9\u2192."), "--report", "\xe9.html", env={"LC_ALL": "C"} | env)
    assert done.returncode == 2
    assert done.stdout.endswith(b"2 queries: 2 attacks; 1 error\n")
    assert b"Traceback" not in done.stderr
    assert "// \xe9" in Path("\xe9.html").read_text(encoding="utf-8")
    assert json.loads(spawn("verify", "--json", names[0], env={"LC_ALL": "C"}).stdout)["results"][0]["file"] == names[0]


def test_without_swi_prolog_the_reference_answers_with_one_warning():
    Path("pyswip").mkdir()
    Path("pyswip/__init__.py").write_text("raise Exception('SWI-Prolog not found')")
    done = spawn("verify", "--json", *write(ATTACK, HOLDS), env={"PYTHONPATH": os.getcwd()})
    assert [result["engine"] for result in json.loads(done.stdout)["results"]] == ["reference"] * 2
    assert done.stderr.count(b"warning") == 1


def imported(*arguments):
    log = spawn(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.decode()
    return set(re.findall(r"\| +([\w.]+)$", log, re.MULTILINE))


def test_heavy_libraries_load_only_when_needed():
    helping = {name for name in imported("--help") if name.startswith("twintrace.")}
    assert {name for name in helping if not name.startswith("twintrace.cli")} == {"twintrace.version"}
    verifying = imported("verify", *write(ATTACK))
    assert "twintrace.report.text" in verifying
    assert not verifying & {"rich", "jinja2", "distributed"}


SMALL_MODELS = {
    "proof.dps": "free c. query trace_equiv(new n; out(c,(n,n)), new m; new n; out(c,(n,n))).",
    "attack.dps": "free c, a, b. query trace_equiv(out(c,a), out(c,b)).",
    "proof.pv": "free c: channel. process new m: bitstring; new n: bitstring; out(c, choice[m,n])",
    "attack.pv": "free c: channel. free a, b: bitstring. process out(c, choice[a,b])",
}


@pytest.mark.parametrize("name", SMALL_MODELS)
def test_a_small_run_imports_only_what_it_needs(name):
    Path(name).write_text(SMALL_MODELS[name])
    spawn("verify", name)  # This fills the cache, which takes more libraries.
    # The workers' imports are in the log too, so the standard library cannot be told apart here.
    own = {each.removeprefix("twintrace.") for each in imported("verify", name) if each.startswith("twintrace.")}
    languages = ["syntax.dps", "syntax.proverif"]
    needed, needless = languages[:: 1 if name.endswith(".dps") else -1]
    unused = [needless, "paper", "peers", "writers", "model.explorations", "report.page", "syntax.saved"]
    unused += ["attacks", "concrete.replay", "kernel.attacks", "report.steps"] if name.startswith("proof") else []
    assert needed in own
    assert not own.intersection(unused)


def test_prolog_starts_before_the_commands_are_imported():
    log = spawn("verify", *write(HOLDS), env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.decode()
    assert log.index("twintrace.backend.worker\n") < log.index(" click\n")
