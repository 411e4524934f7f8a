"""The suite's own safeguards: no test passes on an internal error, or for want of models."""

import pytest

from tests.support.files import ROOT, files

CARELESS_TESTS = """
import subprocess, sys
import pytest
import twintrace
from tests.support.running import HOLDS, invoke, write

def broken(*_):
    raise ZeroDivisionError

def test_sound():
    twintrace.verify(twintrace.parse(HOLDS), engine="reference")

@pytest.mark.parametrize("engine", ["reference", "search"])  # After the search, the reference is only a check.
def test_exception(monkeypatch, engine):
    monkeypatch.setattr("twintrace.reference.decider.decide", broken)
    monkeypatch.setattr("twintrace.verification.checking._LEAST_SECONDS", 60)
    twintrace.verify(twintrace.parse(HOLDS), engine=engine)

def test_command(monkeypatch):
    monkeypatch.setattr("twintrace.syntax.reader.parse", broken)
    invoke("verify", *write(HOLDS))

def test_subprocess():
    subprocess.run([sys.executable, "-c", "raise SystemExit(4)"])

@pytest.mark.internal_error
def test_marked():
    test_subprocess()
"""


def test_a_test_that_ignores_an_internal_error_fails(pytester):
    pytester.makeini(f'[pytest]\npythonpath = "{ROOT}" "{ROOT / "src"}"')
    pytester.makeconftest('pytest_plugins = ["tests.support.internal_errors"]')
    pytester.makepyfile(CARELESS_TESTS)
    run = pytester.runpytest_subprocess()
    run.assert_outcomes(passed=2, failed=4)
    assert sum(line.startswith("twintrace had an internal error") for line in run.outlines) == 4


def test_a_glob_must_match():
    assert files("README.*") == [ROOT / "README.md"]
    with pytest.raises(FileNotFoundError):
        files("examples/*.absent")


def test_an_empty_parametrisation_is_an_error(pytester):
    pytester.makepyfile("import pytest\n@pytest.mark.parametrize('model', [])\ndef test_each(model): pass")
    run = pytester.runpytest_subprocess("-c", ROOT / "pyproject.toml", pytester.path)
    run.assert_outcomes(errors=1)
    run.stdout.fnmatch_lines(["*Empty parameter set*"])


def test_make_quick_covers_every_folder():
    listed = {line.split("/")[1] for line in (ROOT / "tests/quick.txt").read_text(encoding="utf-8").splitlines()}
    assert listed == {file.parent.name for file in files("tests/*/test_*.py")}
