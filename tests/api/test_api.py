import asyncio
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import twintrace
from tests.support.running import ATTACK, ENDLESS, HOLDS
from tests.support.work import time_out_when

SCRIPT = f"""
import twintrace
print("started")
for text in [{ATTACK!r}, {HOLDS!r}]:
    print(twintrace.verify(twintrace.parse(text), engine="search", cross_check=True)[0].verdict)
"""
DECLARATIONS = "free a, b. free k, r [private]. fun senc/2. reduc sdec(senc(m, x), x) -> m."


def verdict(text):
    return twintrace.verify(twintrace.parse(text), engine="search")[0].verdict


def test_exactly_the_documented_names_are_public():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `(\w+)[`(]", page, re.MULTILINE)) == sorted(twintrace.__all__)
    for name in twintrace.__all__:
        assert getattr(twintrace, name).__name__ == name
    assert not hasattr(twintrace, "Problem")


@pytest.mark.parametrize("arguments", [["script.py"], ["-"]])
def test_a_script_needs_no_main_guard(tmp_path, arguments):
    (tmp_path / "script.py").write_text(SCRIPT)
    options = {"input": SCRIPT, "cwd": tmp_path, "capture_output": True, "text": True, "timeout": 120}
    done = subprocess.run([sys.executable, *arguments], check=True, **options)
    assert (done.stdout.split(), done.stderr) == (["started", "attack", "holds"], "")


def test_like_a_notebook(tmp_path):
    """A kernel runs cells inside an event loop, with no main file, and with streams that are not files."""
    kernel = f"""
import asyncio, io, sys
async def cell():
    exec({SCRIPT!r}, {{"__name__": "__main__"}})
sys.stdin, sys.stdout, sys.stderr = io.StringIO(), io.StringIO(), io.StringIO()
asyncio.run(cell())
sys.__stdout__.write(sys.stdout.getvalue())
"""
    done = subprocess.run([sys.executable, "-c", kernel], capture_output=True, text=True, timeout=120, check=True)
    assert done.stdout.split() == ["started", "attack", "holds"]


def test_threads_each_get_their_own_answers():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(verdict, [ATTACK, HOLDS] * 6)) == ["attack", "holds"] * 6
    assert asyncio.run(asyncio.to_thread(verdict, ATTACK)) == "attack"
    assert verdict(HOLDS) == "holds"


def test_results_come_one_by_one_and_may_be_abandoned():
    items = twintrace.verify_each(map(twintrace.parse, [ATTACK, HOLDS, HOLDS]))
    assert next(items).verdict == "attack"
    assert verdict(HOLDS) == "holds"
    assert next(items).verdict == "holds"
    del items
    assert verdict(ATTACK) == "attack"


def test_progress_is_reported(monkeypatch):
    seen = []
    time_out_when(monkeypatch, lambda: bool(seen))
    (result,) = twintrace.verify(twintrace.parse(ENDLESS), rules="plain", timeout=120, progress=seen.append)
    assert result.reason == "timeout"
    assert seen[-1].query == 1


def test_an_attack_replays_on_its_model_and_not_on_another(tmp_path):
    (tmp_path / "m.dps").write_text(ATTACK)
    model = twintrace.load(tmp_path / "m.dps")
    attack = twintrace.verify(model)[0].attack
    assert twintrace.replay(model, attack).attack.trace == attack.trace
    assert twintrace.replay(model, attack.trace[:1]).attack is None
    assert twintrace.replay(twintrace.parse(ATTACK.replace("Echo(b)", "Echo(a)")), attack).attack is None


def test_explore():
    found = twintrace.explore(twintrace.parse(ATTACK), side="right", rules="plain", listing=True)
    assert (found.counts[2], found.side) == (1, "right")
    assert found.traces


@pytest.mark.parametrize(
    ("left", "right", "test"),
    [
        (["senc(a, k)"], ["senc(b, k)"], None),
        (["sdec(senc(a, k), k)"], ["a"], None),
        (["senc(r, k)", "k"], ["senc(r, k)", "r"], ("left", "sdec(~w1,~w2)", "None")),
        (["k"], ["(k, r)"], ("right", "proj_{1,2}(~w1)", "None")),
    ],
)
def test_static_equivalence(left, right, test):
    for declarations in [DECLARATIONS, twintrace.parse(f"{DECLARATIONS} query trace_equiv(0, 0).")]:
        found = twintrace.distinguish(declarations, left, right)
        assert (found and (found.side, str(found.recipe), str(found.other))) == test


@pytest.mark.parametrize("frame", [["x"], ["a); out(a, b"], ["sdec(a, k)"], ["~w1"], "a"])
def test_a_bad_frame_is_named(frame):
    with pytest.raises(twintrace.InputError, match="right"):
        twintrace.distinguish(DECLARATIONS, ["a"], frame)
