import json
from pathlib import Path

import pytest

from tests.support.attacks import confirmed, doubling
from tests.support.running import ATTACK, HOLDS, as_json, replay, write
from twintrace import Action, parse
from twintrace.report.answers import Findings
from twintrace.report.records import findings_record
from twintrace.syntax.reader import parse_recipe

SAVED = Path(__file__).with_name("saved")
RELAY = str(SAVED / "relay.dps")
FORMAT_1 = json.loads((SAVED / "format-1.json").read_text())
RESULT = FORMAT_1["results"][1]

ROLES = "free a, b. let R(c) = in(c, x); new n; out(c, n). query trace_equiv(R(a) | R(b), R(a) | R(b))."


def block(channel, recipe):
    return [{"action": "in", "channel": channel, "recipe": recipe}, {"action": "out", "channel": channel}]


@pytest.mark.parametrize(
    ("data", "flags"),
    [
        (FORMAT_1, []),
        (json.dumps(FORMAT_1).encode("utf-16"), []),
        (FORMAT_1 | {"a key of a later release": 1}, ["--query", "2"]),
        (RESULT, []),
        (RESULT["attack"], ["--query", "2"]),
        (RESULT["attack"]["trace"], ["--query", "2", "--semantics", "eavesdrop"]),
        (RESULT | {"attack": None, "cross_check": {"attack": RESULT["attack"]}}, []),
    ],
)
def test_format_1_opens_in_every_shape(data, flags):
    done = replay(RELAY, data, *flags)
    assert done.exit_code == 1
    assert "3 actions, eavesdrop semantics" in done.stdout
    assert "~w2 = left:  senc(yes,#1)\n          right: senc(no,#1)" in done.stdout


def test_a_trace_can_be_tried_on_another_query():
    done = replay(RELAY, FORMAT_1, "--query", "1")
    assert (done.exit_code, done.stdout.splitlines()[1]) == (0, "  no attack: this trace does not refute the query")


def test_the_semantics_of_the_run_that_found_it_is_used():
    role = "let P(v) = out(c, s) | in(c, x); if x = s then out(d, v)."
    (model,) = write(f"free c, d, a. free s [private]. {role} query trace_equiv(P(a), P(c)).")
    found = as_json("verify", model, "--semantics", "classic")
    found["results"][0]["attack"]["trace"] = [{"action": "out", "channel": "d", "handle": "~w1"}]
    assert replay(model, found).exit_code == 1
    assert replay(model, found, "--semantics", "private").exit_code == 0


def test_the_attack_on_the_given_file_is_chosen():
    names = write(ATTACK, "free d. query trace_equiv(out(d, d), 0).", HOLDS)
    found = as_json("verify", *names)
    assert [replay(name, found).exit_code for name in [*names, "./m2.dps"]] == [1, 1, 2, 1]


@pytest.mark.parametrize(
    ("trace", "expected"),
    [
        (block("a", "#1") + block("b", "#1"), "steps 3 to 4: a block on b\n  The trace is minimal"),
        (block("b", "#1") + block("a", "~w1"), "The trace is minimal"),
        (block("b", "#1") + block("a", "#1"), "not minimal. Its least reordering is in(a) out(a) in(b) out(b)."),
        (block("a", "#1")[:1], "step 1: an improper block on a"),
        (block("a", "#1") * 2, "the left can follow 2 actions"),
        ([], "both are empty"),
    ],
)
def test_blocks_and_minimality(trace, expected):
    done = replay(*write(ROLES), trace)
    assert done.exit_code == 0
    assert expected in done.stdout


def test_a_recipe_too_large_to_write_out_still_replays():
    text = f"free c. fun h/2. query trace_equiv(in(c, y); {doubling('c', 60)} if y = x60 then out(c, c), in(c, y))."
    model = parse(text)
    pair = parse_recipe("h(c,c)", model.theory)
    channel = recipe = pair.arguments[0]
    for _ in range(60):
        recipe = pair.symbol(recipe, recipe)
    record = findings_record(Findings([confirmed(model, (Action("in", channel, recipe), Action("out", channel)))]))
    assert len(json.dumps(record)) < 5000
    assert replay(*write(text), record).exit_code == 1


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"[\n  oops]", "t.json:2:3: error: this is not JSON"),
        (b"\xff\xfe\xfd", "not a saved trace"),
        (b"[" * 200_000, "not a saved trace"),
        (7, "expected an object, found a whole number"),
        ({}, "no attack"),
        ({"results": [FORMAT_1["results"][0]]}, "no attack"),
        ({"results": {}}, '"results" must be a list'),
        (FORMAT_1 | {"format": 2}, "format 2 is newer"),
        (RESULT | {"query": 9}, "no query 9"),
        (RESULT | {"query": 0}, "no query 0"),
        ({"trace": [], "semantics": "loud"}, "unknown semantics"),
        ([[]], "action 1: expected an object"),
        ([{"action": "jump"}], "unknown action"),
        ([{"action": "in", "channel": "c"}], '"recipe" must be a string, and is missing'),
        ([{"action": "out", "channel": "c", "handle": "~w2"}], "must be ~w1"),
        (block("c", "~w1"), "~w1"),
        (block("c", "yess"), "`yess` is not declared"),
        (RESULT["attack"]["trace"], "eavesdrop"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_trace_is_refused(data, complaint):
    done = replay(RELAY, data)
    assert (done.exit_code, done.stdout) == (2, "")
    assert complaint in done.stderr
