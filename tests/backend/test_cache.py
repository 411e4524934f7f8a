"""The compiled copy of the Prolog files is used only if it is undamaged, and no other user can write to it."""

import os
import shutil
import time
from pathlib import Path

import pytest

import twintrace
from tests.support.running import ATTACK
from twintrace.backend import compiled, worker
from twintrace.cache import cache_folder


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A cache for this test alone. To save time, building it copies the files that are already compiled."""
    ready = compiled.prolog_folder()

    def compile_quickly(folder, *arguments):
        shutil.copytree(ready, folder, dirs_exist_ok=True)
        return Path(ready, "runtime-variables").read_bytes()

    monkeypatch.setattr(compiled, "_swipl", compile_quickly)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    worker.shut_down()
    yield tmp_path / "twintrace"
    worker.shut_down()


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


@pytest.mark.parametrize("name", ["engine.qlf", "attacker/solver.pl", "libraries/lists.qlf", "manifest"])
@pytest.mark.parametrize("damage", [halve, Path.unlink, lambda path: path.chmod(0o666)], ids=["half", "gone", "open"])
def test_a_damaged_copy_is_built_again(home, name, damage):
    path = Path(compiled.prolog_folder(), name)
    whole = path.read_bytes()
    damage(path)
    assert Path(compiled.prolog_folder()).parent == home
    assert path.read_bytes() == whole and not path.stat().st_mode & 0o022


def test_a_file_that_was_added_goes(home):
    stray = Path(compiled.prolog_folder(), "stray.pl")
    stray.touch()
    compiled.prolog_folder()
    assert not stray.exists()


def test_a_folder_that_others_can_write_is_not_used(home):
    compiled.prolog_folder()
    home.chmod(0o777)
    assert cache_folder() is None
    assert compiled.prolog_folder() == compiled.source_folder()


def test_a_relative_cache_home_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cache_folder() == str(tmp_path / ".cache" / "twintrace")


def test_the_key_follows_content_and_not_times(tmp_path, monkeypatch):
    sources = Path(shutil.copytree(compiled.source_folder(), tmp_path / "prolog", copy_function=shutil.copyfile))
    usual = compiled.release()
    monkeypatch.setattr(compiled, "source_folder", lambda: str(sources))
    assert compiled.release.__wrapped__() == usual
    (sources / "memo.pl").write_text((sources / "memo.pl").read_text().replace("200_", "300_"))
    assert compiled.release.__wrapped__() != usual


def test_building_removes_old_copies(home):
    hours = {"prolog-a": 0.1, "prolog-b": 5, "prolog-c": 6, "prolog-d": 7, "other": 9999}
    for name, age in hours.items():
        (Path(cache_folder()) / name).mkdir()
        os.utime(home / name, (time.time() - 3600 * age,) * 2)
    newest = Path(compiled.prolog_folder()).name
    assert {path.name for path in home.iterdir()} == {newest, "prolog-a", "prolog-b", "other"}


def test_a_warm_worker_whose_copy_has_gone_is_replaced(home):
    model = twintrace.parse(ATTACK)
    twintrace.verify(model, engine="saturation")
    shutil.rmtree(home)
    assert twintrace.verify(model, rules="plain")[0].verdict == "attack"


def test_a_worker_that_does_not_start_is_given_up(tmp_path, monkeypatch):
    (tmp_path / "host.py").write_text("import time; time.sleep(600)")
    monkeypatch.setattr(worker, "_HOST", str(tmp_path / "host.py"))
    monkeypatch.setattr(worker, "_START_SECONDS", 0.2)
    worker.shut_down()
    with pytest.raises(twintrace.InputError, match="does not start"):
        twintrace.verify(twintrace.parse(ATTACK), engine="search")
