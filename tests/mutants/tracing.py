"""The pytest plugin of `python_trials.py`.

`--record` saves each test's CPU time, and the lines of twintrace's functions that it called. `--plan` runs only the
tests that a file lists with their usual times, and ends the process if one of them seems to loop.
"""

import json
import math
import resource
import sys
import threading
from collections import defaultdict
from pathlib import Path
from time import process_time

import pytest

_SLOWER = 3  # A test counts as a loop after so many times its recorded CPU time, and _SLACK_SECONDS more.
_SLACK_SECONDS = 5


def pytest_addoption(parser):
    parser.addoption("--record", type=Path)
    parser.addoption("--plan", type=Path)


def pytest_configure(config):
    record, plan = config.getoption("record"), config.getoption("plan")
    config.pluginmanager.register(_Recording(record) if record else _Plan(plan))


class _Recording:
    """A test that takes a certificate from a cache is not credited with the calls that made it.

    So a mutant may miss a test that would kill it, which can only make the figures look worse than they are.
    """

    def __init__(self, file):
        self._file = file
        self._tests = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        called, started = {}, process_time()

        def trace(frame, *_):
            code = frame.f_code
            called[id(code)] = code  # Hashing a code object would be slow.

        threading.settrace(trace)
        sys.settrace(trace)
        try:
            return (yield)
        finally:
            sys.settrace(None)
            self._tests[item.nodeid] = {"seconds": process_time() - started, "called": _spans(called.values())}

    def pytest_sessionfinish(self):
        self._file.write_text(json.dumps(self._tests), encoding="utf-8")


def _spans(codes):
    """For each source file, the first and the last line of each function among `codes`."""
    spans = defaultdict(list)
    for code in list(codes):
        if "/twintrace/" in code.co_filename and code.co_name != "<module>":
            lines = [last for _, last, _, _ in code.co_positions() if last]
            spans[code.co_filename].append((code.co_firstlineno, max(lines)))
    return spans


class _Plan:
    def __init__(self, file):
        self._seconds = json.loads(file.read_text(encoding="utf-8"))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        _limit_time(30)  # for collecting the tests

    def pytest_collection_modifyitems(self, items):
        planned = [item for item in items if item.nodeid in self._seconds]
        items[:] = sorted(planned, key=lambda item: self._seconds[item.nodeid])

    def pytest_runtest_setup(self, item):
        _limit_time(_SLOWER * self._seconds[item.nodeid] + _SLACK_SECONDS)


def _limit_time(seconds):
    _, most = resource.getrlimit(resource.RLIMIT_CPU)
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(process_time() + seconds), most))
