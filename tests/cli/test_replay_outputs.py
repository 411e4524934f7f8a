"""`replay --json` and `--report`, and the failed test where neither side can go on."""

import json
from pathlib import Path

import pytest

import twintrace
from tests.support.running import ATTACK, as_json, invoke, replay, write

THEORY = "free c, d, a, b. free p [private]. fun senc/2. reduc sdec(senc(m, k), k) -> m. table t/1.\n"
SEND_A = {"action": "in", "channel": "c", "recipe": "a"}
STOPPED = [SEND_A, {"action": "out", "channel": "d"}]


def model_of(left, right=None):
    (file,) = write(f"{THEORY}let P = {left}.\nlet Q = {right or left}.\nquery trace_equiv(P, Q).")
    return file


def failed(record, side):
    test = record[side]["failed_test"]
    return test and (test["text"], test["cause"], test["values"])


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("in(c, x); if x = b then out(d, x)", ("if x = b", "differ", ["a", "b"])),
        ("in(c, x); if x <> a then out(d, x)", ("if x <> a", "equal", ["a"])),
        ("in(c, x); let (y, z) = x in out(d, y) else out(c, x)", ("let (y, z) = x", "no tuple", ["a"])),
        ("in(c, x); out(d, sdec(x, b))", ("out(d, sdec(x, b))", "no rule", ["sdec(a,b)"])),
        ("!in(c, x); if x = b then out(d, x)", ("if x = b", "differ", ["a", "b"])),
        ("in(c, x); ((if x = b then out(d, x)) | if x = c then out(c, x))", ("if x = b", "differ", ["a", "b"])),
        ("(in(c, x); if x = b then out(p, x)) | in(p, y); out(d, y)", ("if x = b", "differ", ["a", "b"])),
        ("(in(c, x); if x = b then insert t(x)) | get t(y) in out(d, y)", ("if x = b", "differ", ["a", "b"])),
        ("in(c, x); if x = b then out(c, x)", None),
        ("in(c, x); if x = b then in(d, y)", None),
    ],
)
def test_the_test_that_stops_both_sides_is_named(process, expected):
    record = json.loads(replay(model_of(process), STOPPED, "--json").stdout)
    assert (record["verdict"], failed(record, "left"), failed(record, "right")) == ("no attack", expected, expected)
    assert replay("m1.dps", STOPPED).stdout.count(" failed: ") == (2 if expected else 0)


def test_so_is_a_test_that_stops_them_by_passing():
    shown = replay(model_of("in(c, x); if x = a then 0 else out(d, x)"), STOPPED).stdout
    assert "line 2 passed: if x = a" in shown and "line 3 passed: if x = a" in shown


def test_each_side_has_its_own_test():
    file = model_of("in(c, x); if x = b then out(d, x)", "in(c, x); if x = c then out(d, x)")
    record = json.loads(replay(file, STOPPED, "--json").stdout)
    assert [failed(record, side)[0] for side in ("left", "right")] == ["if x = b", "if x = c"]


def test_the_json_of_an_attack_has_that_of_verify_and_can_be_replayed():
    found = as_json("verify", *write(ATTACK))
    done = replay("m1.dps", found, "--json")
    record = json.loads(done.stdout)
    assert (done.exit_code, record["verdict"], record["errors"]) == (1, "attack", [])
    assert record["attack"]["trace"] == record["trace"] == found["results"][0]["attack"]["trace"]
    assert sorted(record[side]["steps"] for side in ("left", "right")) == [1, 2]
    assert json.loads(replay("m1.dps", record, "--json").stdout) == record


@pytest.mark.parametrize(("left", "words"), [("b", "<b>failed</b>"), ("a", "deciding step")])
def test_the_api_gives_what_the_command_does(left, words):
    file = model_of(f"in(c, x); if x = {left} then out(d, x)", "in(c, x); if x = b then out(d, x)")
    text = replay(file, STOPPED, "--report", "r.html").stdout
    record = replay(file, STOPPED, "--json", "--report", "again.html").stdout
    model = twintrace.load(file)
    replayed = twintrace.replay(model, twintrace.load_trace("t.json", model))
    assert (replayed.right.failed_test.line, replayed.right.failed_test.text) == (3, "if x = b")
    assert (twintrace.to_text(model, replayed), twintrace.to_json(model, replayed)) == (text, record)
    page = twintrace.to_html(model, replayed)
    assert page == Path("r.html").read_text() == Path("again.html").read_text() and words in page
    with pytest.raises(twintrace.InputError, match="of another model"):
        twintrace.to_json(twintrace.parse(ATTACK, file), replayed)


def test_an_error_is_in_the_json():
    done = replay(model_of("0"), b"[", "--json")
    assert (done.exit_code, json.loads(done.stdout)["errors"][0]["file"]) == (2, "t.json")


def test_the_report_does_not_replace_the_trace():
    done = replay(model_of("0"), STOPPED, "--report", "t.json")
    assert (done.exit_code, json.loads(Path("t.json").read_text())) == (2, STOPPED)


@pytest.mark.parametrize(
    ("step", "status", "verdict"),
    [
        ("paper.inspection.Replayer.verdict", 3, "unknown"),
        ("paper.inspection._described", 1, "attack"),
        ("attacks.explanation.inspect_run", 1, "attack"),
        ("report.records._event", 1, "attack"),
    ],
)
def test_every_output_has_the_verdict_when_the_time_runs_out(monkeypatch, step, status, verdict):
    def late(*_):
        raise TimeoutError

    Path("t.json").write_text(json.dumps(as_json("verify", *write(ATTACK))))
    monkeypatch.setattr(f"twintrace.{step}", late)
    done = invoke("replay", "m1.dps", "t.json", "--json", "--report", "r.html")
    assert (done.exit_code, json.loads(done.stdout)["verdict"]) == (status, verdict)
    assert f"replay: {verdict}" in Path("r.html").read_text()
