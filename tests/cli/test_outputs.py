"""No output destroys an input, and none is left half written."""

import os
import resource
import select
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.running import ATTACK, ENDLESS, HOLDS, invoke, spawn, write
from tests.support.work import COMMAND_WITH_TIMER, TIME_IS_UP

each_output = pytest.mark.parametrize(("command", "flag"), [("verify", "--report"), ("explore", "--dot")])
needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
QUICK = ["verify", "--engine", "reference"]
INPUTS = {
    "model": "equivalence 0 0",
    "library": "free c: channel.",
    "other.pvl": "free d: channel.",
    "r.pl": ":- module(r, [move/2]).\nmove(_, _) :- fail.\n",
}


@each_output
@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_no_input_is_overwritten(command, flag, name, link):
    for file, text in INPUTS.items():
        Path(file).write_text(text)
    if link:
        link(name, "alias")
    reading = ["model", "--language", "proverif", "--lib", "library", "--lib", "other", "--rules", "r.pl"]
    done = invoke(command, *reading, flag, "alias" if link else f"./{name}")
    assert done.exit_code == 2 and f"{flag} would write over" in done.stderr
    assert Path(name).read_text() == INPUTS[name]


def test_nor_is_the_file_behind_standard_input():
    Path("model").write_text(HOLDS)
    with open("model") as model:
        done = spawn(*QUICK, "-", "--report", "model", stdin=model)
    assert (done.returncode, Path("model").read_text()) == (2, HOLDS)


@each_output
@pytest.mark.parametrize("path", ["no/such/place", ".", "new/", "m1.dps/below"])
def test_a_path_that_cannot_be_written_fails_first(command, flag, path):
    done = invoke(command, *write(HOLDS), flag, path)
    assert (done.exit_code, done.stdout, os.listdir()) == (2, "", ["m1.dps"])
    assert done.stderr.startswith(f"{path}: error: cannot write")


@pytest.mark.parametrize("names", [[], ["r.html"], ["r.html", "twin.html"]])
def test_a_write_that_fails_changes_nothing_and_loses_no_result(names):
    if names:
        Path("r.html").write_text("old " * 1000)
    if names[1:]:
        os.link(*names)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))

    done = spawn(*QUICK, *write(ATTACK), "--report", "r.html", preexec_fn=limit, env={"PYTHONDONTWRITEBYTECODE": "1"})
    assert done.returncode == 2 and b"attack:" in done.stdout and b"cannot write this file" in done.stderr
    assert sorted(os.listdir()) == ["m1.dps", *names]
    assert all(Path(name).read_text() == "old " * 1000 for name in names)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_links_and_modes_are_kept(link):
    Path("real").write_text("old" * 100_000)
    os.chmod("real", 0o640)
    link("real", "alias")
    assert invoke(*QUICK, *write(HOLDS), "--report", "alias").exit_code == 0
    assert os.path.samefile("real", "alias") and Path("real").read_text().rstrip().endswith("</html>")
    assert stat.S_IMODE(os.stat("real").st_mode) == 0o640


def test_a_new_file_has_the_usual_mode():
    invoke(*QUICK, *write(HOLDS), "--report", "r.html")
    assert os.stat("r.html").st_mode == os.stat("m1.dps").st_mode


def test_a_named_pipe_gets_the_page():
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        page = pool.submit(Path("pipe").read_text)
        invoke(*QUICK, *write(HOLDS), "--report", "pipe")
    assert "</html>" in page.result() and Path("pipe").is_fifo()


def test_the_device_of_standard_output_gets_the_page_after_the_text():
    with open("log", "w") as log:
        spawn(*QUICK, *write(HOLDS), "--report", "/dev/stdout", stdout=log)
    assert Path("log").read_text().startswith("m1.dps, query 1") and "</html>" in Path("log").read_text()


@each_output
def test_a_dash_is_standard_output_and_moves_the_text_aside(command, flag):
    done = invoke(command, *write(HOLDS), flag, "-")
    assert done.stdout.lstrip().lower().startswith(("<!doctype", "digraph")) and done.stderr.startswith(
        "m1.dps, query 1"
    )
    assert (done.exit_code, os.listdir()) == (0, ["m1.dps"])
    refused = invoke(command, "m1.dps", flag, "-", "--json")
    assert refused.exit_code == 2 and "both write to standard output" in refused.stderr


@needs_full_device
@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["replay", "-h"]])
def test_help_on_a_full_device(arguments):
    with open("/dev/full", "wb") as full:
        done = spawn(*arguments, stdout=full)
    assert done.returncode == 2
    assert done.stderr == b"twintrace: error: cannot write the output: No space left on device\n"


@needs_full_device
@pytest.mark.parametrize("arguments", [[], ["verify", "--bad"]])
def test_a_usage_error_on_a_full_device(arguments):
    with open("/dev/full", "wb") as full:
        assert spawn(*arguments, stderr=full).returncode == 2


@pytest.mark.parametrize(
    ("arguments", "status"), [(["--help"], 0), (["verify", "-h"], 0), ([], 2), (["verify", "--bad"], 2)]
)
def test_a_closed_pipe_does_not_read_as_an_attack(arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    assert spawn(*arguments, stdout=writer, stderr=writer).returncode == status
    os.close(writer)


def test_the_command_goes_on_when_its_terminal_goes_away():
    reader, writer = os.openpty()
    flags = ["--rules", "plain", "--jobs", "1", "--timeout", "120"]
    arguments = [*COMMAND_WITH_TIMER, "verify", *flags, *write(ENDLESS, ATTACK)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=writer, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(writer)
        os.read(reader, 1)
        os.close(reader)
        run.send_signal(TIME_IS_UP)
        assert run.communicate()[0].endswith(b"2 queries: 1 attack, 1 unknown\n")
    assert run.returncode == 1


@pytest.mark.parametrize("call", ["dump('a' * size)", "send(b'a' * (size + 3))"])
def test_a_signal_does_not_cut_short_a_write_to_an_unbuffered_pipe(call):
    size = 1 << 22
    script = (
        "import os, signal, sys\nfrom twintrace.cli.console import Stream\n"
        f"signal.signal(signal.SIGALRM, lambda *_: os.write(2, b'!'))\nsize = {size}\nStream(sys.stdout).{call}"
    )
    with subprocess.Popen([sys.executable, "-u", "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        select.select([run.stdout], [], [])  # The write has begun, and cannot end before the pipe is read.
        run.send_signal(signal.SIGALRM)
        assert run.stderr.read(1) == b"!"
        assert len(run.stdout.read()) == size + 3
