"""A folder stands for the models under it."""

import os

import pytest

from twintrace.model.errors import InputError
from twintrace.syntax.reader import model_files


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("m/b.pv", "m/a/z.dps", "m/C.DPS", "m/lib.pvl", "m/notes.txt", "m/.#b.pv", "m/.old/a.dps", "e/x.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path


def test_a_folder_is_replaced_in_place_by_its_models(tree):
    assert model_files(["-", "m", tree / "none"]) == ["-", "m/C.DPS", "m/a/z.dps", "m/b.pv", str(tree / "none")]


def test_a_folder_without_models_is_an_error(tree):
    with pytest.raises(InputError, match="e: this folder has no"):
        model_files(["m", "e"])


def test_links_are_followed_and_make_no_loop(tree):
    os.symlink("../m/a", "e/linked")
    os.symlink("../../e", "m/a/back")
    assert model_files(["e"]) == ["e/linked/z.dps"]
