"""`--xor` on each command, in saved traces, and in the warning that offers it."""

import json
from pathlib import Path

import pytest

import twintrace
from tests.support.running import as_json, invoke

PAD = """free c, a, b. fun f/2. {laws}
let P(v) = new k; new n; out(c, f(n, k)); out(c, f(f(v, n), k)).
query trace_equiv(P(a), P(b)). // expect: attack
"""
CANCELS = "equation f(f(x, y), y) = x."
SAYS_SO = "with `f` read as exclusive or"


@pytest.fixture(autouse=True)
def model():
    Path("m.dps").write_text(PAD.format(laws=CANCELS))


def warnings(text):
    [result] = twintrace.verify(twintrace.parse(text), jobs=1)
    return [warning for warning in result.warnings if "--xor" in warning]


def test_the_flag_finds_the_attack_that_the_warning_foretells():
    proved = invoke("verify", "m.dps")
    assert proved.exit_code == 0 and "give --xor f" in proved.stdout and SAYS_SO not in proved.stdout
    attacked = invoke("verify", "m.dps", "--xor", "f", "--report", "r.html")
    assert attacked.exit_code == 1 and SAYS_SO in attacked.stdout and "warning" not in attacked.stdout
    assert "read as exclusive or" in Path("r.html").read_text()
    assert "attack with --xor f" in invoke("verify", "m.dps", "--xor", "f", "--expect").stdout
    assert "xor" not in as_json("verify", "m.dps")["results"][0]


@pytest.mark.parametrize("law", ["f(f(x,y),y) = x", "f(x,f(x,y)) = y", "x = f(f(x,y),y)"])
def test_each_cancellation_law_is_warned_of(law):
    assert (
        len(warnings(f"free c. fun f/2. equation {law}. query trace_equiv(new k; out(c, f(c,k)), new k; out(c,k))."))
        == 1
    )


def test_what_else_is_warned_of():
    proved = "query trace_equiv(new k; out(c, {0}(c,k)), new k; out(c,k))."
    assert warnings("free c. fun XOR/2. " + proved.format("XOR"))
    assert warnings("free c. fun encxor/2. reduc dec(encxor(x,y),y) -> x. " + proved.format("encxor"))
    assert not warnings("free c. fun enc/2. reduc dec(enc(x,y),y) -> x. " + proved.format("enc"))
    assert not warnings(f"free c. fun g/2. fun f/2. {CANCELS} " + proved.format("g"))
    assert not warnings("free c. builtins xor. " + proved.format("xor"))
    assert not warnings(f"free c. fun f/2. {CANCELS} query trace_equiv(out(c, f(c,c)), 0).")


@pytest.mark.parametrize("laws", [CANCELS, CANCELS + " equation f(x, y) = f(y, x)."])
def test_each_form_of_a_saved_trace_replays_without_the_flag(laws):
    Path("m.dps").write_text(PAD.format(laws=laws))
    whole = as_json("verify", "m.dps", "--xor", "f")
    for saved in whole, whole["results"][0], whole["results"][0]["attack"]:
        Path("t.json").write_text(json.dumps(saved))
        replayed = invoke("replay", "m.dps", "t.json")
        assert replayed.exit_code == 1 and SAYS_SO in replayed.stdout
    Path("again.json").write_text(json.dumps(as_json("replay", "m.dps", "t.json")))
    assert invoke("replay", "m.dps", "again.json").exit_code == 1


def test_a_trace_from_before_takes_the_flag():
    Path("t.json").write_text(json.dumps([{"action": "out", "channel": "c"}] * 2))
    assert invoke("replay", "m.dps", "t.json").exit_code == 0
    assert invoke("replay", "m.dps", "t.json", "--xor", "f").exit_code == 1


def test_a_trace_replays_on_a_repair_that_has_no_such_function():
    Path("t.json").write_text(json.dumps(as_json("verify", "m.dps", "--xor", "f")))
    Path("fixed.dps").write_text(PAD.format(laws="").replace("f(", "h(").replace("f/", "h/"))
    assert invoke("replay", "fixed.dps", "t.json").exit_code == 0


def test_the_api_replays_a_saved_trace_only_on_the_same_reading():
    plain, summed = twintrace.load("m.dps"), twintrace.load("m.dps", xor="f")
    results = [*twintrace.verify(plain, jobs=1), *twintrace.verify(summed, jobs=1)]
    assert [(result.verdict, result.xor) for result in results] == [("holds", None), ("attack", "f")]
    Path("t.json").write_text(twintrace.to_json([summed, plain], results))
    saved = twintrace.load_trace("t.json", summed)
    assert saved.xor == "f" and twintrace.replay(summed, saved).attack
    for call in lambda: twintrace.load_trace("t.json", plain), lambda: twintrace.replay(plain, saved):
        with pytest.raises(twintrace.InputError, match="xor='f'"):
            call()


def test_the_flag_reaches_the_queries_that_a_proverif_model_skips_by_default():
    Path("m.pv").write_text(
        "free c: channel. free s, p, q: bitstring [private]. fun f(bitstring, bitstring): bitstring.\n"
        "query attacker(s). weaksecret q. process out(c, f(p, s)); out(c, p)"
    )
    [_, claim] = as_json("verify", "m.pv", "--xor", "f", "--query", "all")["results"]
    assert (claim["verdict"], claim["xor"]) == ("attack", "f")


def test_explore_and_simulate_take_the_flag():
    Path("m.dps").write_text(
        "free c, a. fun f/2. let P = if f(a, c) = f(c, a) then out(c, a). query trace_equiv(P, P)."
    )
    for flags, actions in ([], 0), (["--xor", "f"], 1):
        assert len(as_json("simulate", "m.dps", *flags)["trace"]) == actions
        assert as_json("explore", "m.dps", "--rules", "plain", *flags)["traces"].get("1", 0) == actions


@pytest.mark.parametrize("peer", ["deepsec", "proverif"])
def test_no_peer_is_given_a_sum(peer):
    refused = invoke("export", "m.dps", "--to", peer, "--xor", "f")
    assert refused.exit_code == 2 and "m.dps:1:19: error: the exclusive or `f` has no counterpart" in refused.stderr
    Path("peer").write_text(f"#!/bin/sh\ntouch {Path('asked').absolute()}\n")
    Path("peer").chmod(0o755)
    compared = invoke("compare", "m.dps", "--xor", "f", "--with", f"{peer}=./peer")
    assert "the exclusive or `f` has no counterpart" in compared.stdout and not Path("asked").exists()
