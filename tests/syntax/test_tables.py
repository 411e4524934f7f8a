"""The cache of the grammar saves time when it is sound, and does no harm otherwise."""

import os
import subprocess
import sys

import pytest

from twintrace.syntax.tables import cached_tables

GRAMMAR = 'declaration: "yes" NAME\nrecipe: NAME\nNAME: /[a-z]+/'


def test_a_warm_start_does_not_import_lark(tmp_path):
    script = (
        "import sys; from twintrace.syntax.reader import parse; parse('query trace_equiv(0,0).');"
        "print('lark' in sys.modules)"
    )
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    runs = [subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) for _ in range(2)]
    assert runs == ["True\n", "False\n"]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: b"\xff" * 99, lambda data: data.replace(b"yes", b"non")],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, damage):
    cached_tables(GRAMMAR, str(tmp_path))
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cached_tables(GRAMMAR, str(tmp_path)).literals == ["yes"]
    assert b'"yes"' in path.read_bytes()


def test_a_cache_that_others_can_write_is_replaced(tmp_path):
    cached_tables(GRAMMAR, str(tmp_path))
    (path,) = tmp_path.iterdir()
    path.chmod(0o666)
    cached_tables(GRAMMAR, str(tmp_path))
    assert path.stat().st_mode & 0o777 == 0o600


def test_another_grammar_gets_other_tables(tmp_path):
    cached_tables(GRAMMAR, str(tmp_path))
    assert cached_tables(GRAMMAR.replace("yes", "no"), str(tmp_path)).literals == ["no"]


def test_no_cache_is_needed(tmp_path):
    (tmp_path / "file").touch()
    for directory in (None, str(tmp_path / "file" / "cache")):
        assert cached_tables(GRAMMAR, directory).literals == ["yes"]
