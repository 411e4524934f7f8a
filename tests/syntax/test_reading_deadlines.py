"""A deadline that passes while a file is read is not taken for a fault of that file."""

import errno
import os

import pytest

import twintrace
from twintrace.syntax import reader, saved, tables


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    "read",
    [
        lambda folder: reader._read(f"{folder}/m.dps"),
        lambda folder: list(reader.model_files([folder])),
        lambda folder: saved._read_json(f"{folder}/trace.json"),
    ],
    ids=["model", "folder", "trace"],
)
@pytest.mark.parametrize(
    ("error", "reported"),
    [(TimeoutError("the deadline has passed"), TimeoutError), (OSError(errno.ETIMEDOUT, "slow"), twintrace.InputError)],
)
def test_a_deadline_is_told_from_a_slow_file_system(read, error, reported, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        for module in (reader, saved):
            patch.setattr(module, "open", raising(error), raising=False)
        patch.setattr(os, "listdir", raising(error))
        with pytest.raises(reported):
            read(str(tmp_path))


def test_the_cache_of_tables_hides_no_deadline_and_leaves_no_draft(monkeypatch, tmp_path):
    monkeypatch.setattr(tables, "_checksum", raising(TimeoutError("the deadline has passed")))
    with pytest.raises(TimeoutError):
        tables._write(str(tmp_path / "tables"), 0, [])
    assert not list(tmp_path.iterdir())
    (tmp_path / "tables").touch(mode=0o600)
    with pytest.raises(TimeoutError):
        tables._read(str(tmp_path / "tables"), 0)
