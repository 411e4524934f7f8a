"""A pytest plugin that fails every test during which twintrace has an internal error.

twintrace reports such an error as an `unknown`, or as a check that was skipped, so a test that allows for those would
pass on broken code. A test that provokes an error on purpose has the mark `internal_error`.
"""

import subprocess
import sys
import traceback

import pytest
from click.testing import CliRunner

from twintrace.cli.job import Status
from twintrace.verification import failures

_errors = []  # descriptions of the internal errors in this process since the last test ended
_processes = []  # the subprocesses that were started since then


def pytest_configure(config):
    config.addinivalue_line("markers", "internal_error: the test provokes an internal error, or status 4, on purpose")
    patches = pytest.MonkeyPatch()
    config.add_cleanup(patches.undo)
    _watch_exceptions(patches)
    _watch_commands(patches)
    _watch_subprocesses(patches)


def _watch_exceptions(patches):
    """Every exception of a procedure or of a check goes to `failures.explained`, which gives it a reason."""
    original = failures.explained

    def explained(error):
        reason, *notes = original(error)
        if reason == "error":
            _errors.append("".join(traceback.format_exception(error)))
        return reason, *notes

    for name, module in list(sys.modules.items()):
        if name.startswith("twintrace") and vars(module).get("explained") is original:
            patches.setattr(module, "explained", explained)


def _watch_commands(patches):
    original = CliRunner.invoke

    def invoke(runner, *arguments, **options):
        done = original(runner, *arguments, **options)
        if done.exit_code == Status.INTERNAL_ERROR:
            _errors.append(f"a command ended with status 4:\n{done.output}")
        return done

    patches.setattr(CliRunner, "invoke", invoke)


def _watch_subprocesses(patches):
    original = subprocess.Popen.__init__

    def start(process, *arguments, **options):
        original(process, *arguments, **options)
        _processes.append(process)

    patches.setattr(subprocess.Popen, "__init__", start)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        outcome = yield
    finally:
        failed = [process for process in _processes if process.returncode == Status.INTERNAL_ERROR]
        errors = [*_errors, *(f"{process.args} ended with status 4" for process in failed)]
        _errors.clear()
        _processes.clear()
        if errors:
            item.add_report_section("call", "internal errors", "\n".join(errors))
    if errors and not item.get_closest_marker("internal_error"):
        pytest.fail(f"twintrace had an internal error: {errors[0]}", pytrace=False)
    return outcome
