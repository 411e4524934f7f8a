"""An attack by session in the text, the JSON and the page, and replayed from them."""

import json
from pathlib import Path

import pytest

import twintrace
from tests.support.running import as_json, invoke, write

TALKING = """free c, a. free s [private].
let Sender = in(c,x); out(s,x).
let Loud = in(s,y); out(c,a).
let Deaf = in(s,y); in(c,z).
query session_incl(Sender | Loud, Sender | Deaf)."""
FORKED = "free c, a. set semantics = classic. query session_equiv(out(c,a); out(c,a), !^2 out(c,a))."
REFERENCE = ("--engine", "reference")


def text_of(model):
    return invoke("verify", *write(model), *REFERENCE).stdout


def test_skeletons_are_explained():
    text = text_of(TALKING)
    assert "attack: a run of the left has no match by session" in text
    assert "After step 1, Sender (line 2) sends to Loud (line 3)." in text
    assert "Loud (line 3) on the left leaves 1 thread that waits to send on c (line 3)" in text
    assert "Deaf (line 4) on the right, leaves 1 thread that waits to receive on c (line 4)" in text
    assert "Followed by out(c), it is also an attack on trace_incl." in text


def test_trace_equivalence_may_still_hold():
    text = text_of(FORKED)
    assert "The right has 2 threads that wait to send on c" in text
    assert "It is no attack on trace_equiv, which may still hold" in text
    assert "private semantics only, which was used in place of classic" in text


def test_the_json():
    [result] = as_json("verify", *write(TALKING), *REFERENCE)["results"]
    sender, loud, deaf = ({"role": role, "line": line} for line, role in enumerate(["Sender", "Loud", "Deaf"], 2))
    assert result["attack"]["by_session"] == {
        "talks": [{"after": 1, "sender": sender, "receiver": loud}],
        "on_traces": True,
        "further": [{"action": "out", "channel": "c", "handle": "~w1"}],
    }
    assert result["attack"]["rivals"][0]["unmatched"] == {
        "step": [sender, loud],
        "own": [loud | {"action": "out", "channel": "c"}],
        "other": [deaf | {"action": "in", "channel": "c"}],
    }


@pytest.mark.parametrize("model", [TALKING, FORKED])
def test_the_page(model):
    invoke("verify", *write(model), *REFERENCE, "--report", "page.html")
    assert "attack by session" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("model", [TALKING, FORKED])
@pytest.mark.parametrize("spoilt", [{}, {"events": [1]}, {"side": "up"}, {"by_session": {"talks": [{"after": 7}]}}])
def test_a_saved_attack_replays(model, spoilt):
    [file] = write(model)
    [result] = as_json("verify", file, *REFERENCE)["results"]
    Path("saved.json").write_text(json.dumps(result["attack"] | spoilt), encoding="utf-8")
    replayed = invoke("replay", file, "saved.json")
    assert replayed.exit_code == 1
    assert "attack by session" in replayed.stdout
    assert "private semantics" in replayed.stdout


def test_an_attack_is_tried_on_a_mended_model():
    [result] = twintrace.verify(twintrace.parse(TALKING), engine="reference")
    assert twintrace.replay(twintrace.parse(TALKING), result.attack).attack == result.attack
    mended = twintrace.replay(twintrace.parse(TALKING.replace("in(c,z)", "out(c,a)")), result.attack)
    assert (mended.attack, mended.left.steps, mended.right.steps) == (None, 1, 1)
