"""The JSON shows a barrier and a passive attacker as steps of the model's own threads, and can be replayed."""

import json

import pytest

import twintrace
from twintrace.report.records import attack_record
from twintrace.syntax.saved import load_trace

HEADER = "free c, e: channel. free a, b: bitstring. "
BARRIER = HEADER + "process (in(c, x: bitstring); sync 1; out(c, choice[a, x]))\n| sync 1"
PASSIVE = (
    "set attacker = passive. "
    + HEADER
    + "process new k: bitstring; (out(c, a); out(c, k))\n| in(c, =k); out(e, choice[a, b])"
)


def replayed(model, record, path):
    path.write_text(json.dumps(record))
    return twintrace.replay(model, load_trace(str(path), model)).verdict


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        (BARRIER, [("sync", 1), ("sync", 2)]),
        (PASSIVE, [("listen", 2), ("receive", 2)]),
    ],
)
def test_an_attack_has_only_the_steps_of_the_model(text, steps, tmp_path):
    model = twintrace.parse(text, "m.pv")
    (result,) = twintrace.verify(model, timeout=60, jobs=1)
    record = attack_record(result.attack, model.theory, "private")
    assert [(step["step"], step["line"]) for step in record["silent"]] == steps
    assert all(step.keys() == {"step", "after", "thread", "role", "line"} for step in record["silent"])
    assert replayed(model, record, tmp_path / "attack.json") == "attack"


def test_a_saved_attack_that_shows_a_barrier_as_a_talk_still_replays(tmp_path):
    def talk(line):
        parties = {"sender": {"role": "", "line": line}, "receiver": {"role": "", "line": line}}
        return {"step": "talk", "after": 1, "channel": "sync 1", "message": "sync 1", **parties}

    trace = [{"action": "in", "channel": "c", "recipe": "#1"}, {"action": "out", "channel": "c", "handle": "~w1"}]
    record = {"side": "left", "trace": trace, "events": [{"line": 1}, {"line": 1}], "silent": [talk(1), talk(2)]}
    assert replayed(twintrace.parse(BARRIER, "m.pv"), record, tmp_path / "attack.json") == "attack"
