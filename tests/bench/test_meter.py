"""The meter pins, caps and counts a whole tree of processes."""

import os
import select
import sys

import pytest

from bench.meter import Limits, measure

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")

HOG = "import time; hoard = b'x' * (60 << 20); time.sleep(600)"


def run(code, seconds=120, megabytes=1000, environment=None):
    limits = Limits(seconds, megabytes, core=max(os.sched_getaffinity(0)))
    return measure([sys.executable, "-c", code], limits, environment)


def test_output_status_core_and_environment():
    usage = run(
        "import os; print(os.sched_getaffinity(0), os.environ['HOME']); exit(3)", environment={"HOME": "/nowhere"}
    )
    assert (usage.output, usage.status, usage.stopped) == (f"{{{max(os.sched_getaffinity(0))}}} /nowhere\n", 3, None)


def test_time_cap():
    assert run("import time; time.sleep(600)", seconds=0.05).stopped == "timeout"


def test_memory_cap_counts_descendants_together_and_ends_them(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    pipe = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    code = f"""
import subprocess, sys
pipe = open({str(tmp_path / "pipe")!r}, "w")
hogs = [subprocess.Popen([sys.executable, "-c", {HOG!r}], stdout=pipe, start_new_session=True) for _ in range(2)]
hogs[0].wait()
"""
    usage = run(code, megabytes=110)
    assert usage.stopped == "memory" and usage.megabytes > 110
    # A pipe is at its end once nothing that could write to it is alive.
    assert select.select([pipe], [], [], 60)[0] and os.read(pipe, 1) == b""
    os.close(pipe)
