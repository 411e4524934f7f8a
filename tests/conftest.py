import signal

import pytest

pytest_plugins = ["pytester", "tests.support.internal_errors"]

# A shell starts a background job with Ctrl-C ignored, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    """Every test runs in its own `tmp_path`, so it can save files under short names."""
    monkeypatch.chdir(tmp_path)
