"""Attacks on secrecy, reachability and correspondences: finding, shortening, showing and replaying them."""

import json

import pytest

import twintrace
from twintrace.attacks.claims.finding import violation
from twintrace.model.properties import EVENTS
from twintrace.model.terms import handle, invented
from twintrace.model.traces import Action

PRELUDE = """free c: channel. free d: channel [private]. free a, b: bitstring. free s, k: bitstring [private].
fun senc(bitstring, bitstring): bitstring. reduc forall m, y: bitstring; sdec(senc(m, y), y) = m.
event sent(bitstring). event got(bitstring). event equal(bitstring, bitstring). table t(bitstring).
"""
PLAIN = "query x: bitstring; event(got(x)) ==> event(sent(x))."
INJECTIVE = "query x: bitstring; inj-event(got(x)) ==> inj-event(sent(x))."
SENDER = "!(new n: bitstring; event sent(n); out(c, senc(n, k)))"
REPLAYABLE = f"({SENDER}) | !(in(c, y: bitstring); let x = sdec(y, k) in event got(x))"
LATE_LEAK = "!(new n: bitstring; out(c, senc(n, k)); phase 1; out(c, k))"

# Each has a query, a process, the number of the attacker's actions, and the end of the text.
ATTACKS = {
    "secrecy": ("query attacker(s).", "out(c, senc(s, k)) | !out(c, a) | out(c, k)", 2, "has s as sdec(~w"),
    "no action": ("query attacker(a).", "!out(c, b)", 0, "From the start, the attacker has a."),
    "a binder in a later phase": ("query secret n.", LATE_LEAK, 3, "After step 3, the attacker has n as sdec(~w1,~w2)"),
    "a row": ("query table(t(a)).", "!in(c, x: bitstring); insert t(x)", 1, "This run reaches what the query asks"),
    "a late witness": (PLAIN, "!new n: bitstring; (event sent(n) | event got(n))", 0, "there is no event sent(n)."),
    "a replay": (INJECTIVE, REPLAYABLE, 3, "they share 1 witness: sent(n) in thread 1 (line 5)."),
    "twice in a thread": (INJECTIVE, "!event sent(a); event got(a); event got(a)", 0, "they share 1 witness"),
    "a sender for each input": (
        "query attacker(s).",
        "(!out(d, k)) | in(d, x: bitstring); in(d, y: bitstring); if x = y then out(c, s)",
        1,
        "has s as ~w1.",
    ),
    "any receiver": ("query attacker(s).", "(!in(d, x: bitstring)) | (out(d, a); out(c, s))", 1, "has s as ~w1."),
    "a channel that leaks": (
        "query attacker(s).",
        "!new e: channel; out(c, e); in(e, =a); out(e, s)",
        3,
        "has s as ~w2.",
    ),
    "two lookups before an insert": (
        INJECTIVE,
        f"({SENDER}) | !(in(c, y: bitstring); let x = sdec(y, k) in get t(=x) in 0 else insert t(x); event got(x))",
        3,
        "they share 1 witness",
    ),
    "a disequality": (
        "query x: bitstring; event(got(x)) ==> x <> b.",
        "!in(c, x: bitstring); event got(x)",
        1,
        "got(b) in thread 1 (line 5). By then, the conclusion does not hold.",
    ),
    "a restriction": (
        "restriction x: bitstring, y: bitstring; event(equal(x, y)) ==> x = y. query x: bitstring; event(got(x)).",
        "!in(c, x: bitstring); event equal(x, b); event got(x)",
        1,
        "reaches the event got(b)",
    ),
    "nested copies": ("query secret n.", "!new m: bitstring; !(!0 | !new n: bitstring; out(c, n))", 1, "has n as ~w1."),
}


def model_of(query, process):
    return twintrace.parse(f"{PRELUDE}{query}\nprocess {process}", "model.pv")


def attacked(query, process):
    model = model_of(query, process)
    [result] = twintrace.verify(model, timeout=60)
    assert (result.verdict, result.witnessed) == ("attack", True)
    return model, result


@pytest.mark.parametrize("name", ATTACKS)
def test_an_attack_is_short_reads_well_and_replays(name, tmp_path):
    query, process, length, words = ATTACKS[name]
    model, result = attacked(query, process)
    assert len(result.attack.trace) == length
    text, saved = twintrace.to_text(model, [result]), twintrace.to_json(model, [result])
    assert words in text
    for output in (text, saved):
        assert not any(word in output for word in ("event~", "secret n(", "phase 0", "right", "two sides"))
    (tmp_path / "saved.json").write_text(saved)
    for trace in (twintrace.load_trace(tmp_path / "saved.json", model), result.attack, result.attack.trace):
        assert twintrace.replay(model, trace).verdict == "attack"


def test_the_json_names_the_events_that_share_a_witness():
    model, result = attacked(INJECTIVE, REPLAYABLE)
    attack = json.loads(twintrace.to_json(model, [result]))["results"][0]["attack"]
    assert [action.get("handle") or action["recipe"] for action in attack["trace"]] == ["~w1"] * 3
    assert [(step["after"], step["event"]) for step in attack["silent"]] == [
        (0, "sent(n)"),
        (2, "got(n)"),
        (3, "got(n)"),
    ]
    assert attack["violation"]["shared"] + attack["violation"]["events"] == attack["silent"]
    assert attack["rivals"] == []


def test_the_page_has_one_side_and_marks_the_deciding_events():
    model, result = attacked(INJECTIVE, REPLAYABLE)
    page = twintrace.to_html(model, [result])
    assert page.count('class="chart alone"') == 1
    assert page.count('class="row unseen event deciding"') == 2
    assert 'class="half on-right"' not in page


@pytest.mark.parametrize(
    ("query", "repaired", "steps"),
    [(PLAIN, REPLAYABLE, 3), (INJECTIVE, f"({SENDER}) | in(c, y: bitstring); event got(sdec(y, k))", 2)],
)
def test_a_trace_is_no_attack_on_a_weaker_query_or_a_repaired_model(query, repaired, steps):
    _, result = attacked(INJECTIVE, REPLAYABLE)
    model = model_of(query, repaired)
    replay = twintrace.replay(model, result.attack)
    assert (replay.verdict, replay.left.steps) == ("no attack", steps)
    text = twintrace.to_text(model, replay)
    assert ("no thread receives ~w1 on c" in text) == (steps < 3)
    assert "left" not in text
    assert json.loads(twintrace.to_json(model, replay))["attack"] is None
    assert "chart alone" in twintrace.to_html(model, replay)


def test_replay_does_not_settle_endless_events():
    model = model_of(INJECTIVE, "!event sent(a); event got(a)")
    assert twintrace.replay(model, ()).verdict == "unknown"


def test_a_trace_with_events_is_shortened_and_loses_their_handles():
    model = model_of(PLAIN, "(event sent(a); out(c, b)) | (out(c, senc(s, k)); in(c, x: bitstring); event got(x))")
    [c] = [symbol() for symbol in model.theory.symbols if symbol.name == "c"]
    event, output = Action("out", EVENTS), Action("out", c)
    problem = model.problem(model.query(1), "private")
    trace = (event, output, output, Action("in", c, handle(1)), event)
    assert violation(problem, trace, "search", None).attack.trace == (output, Action("in", c, invented(1)))
    assert violation(problem, trace[:-1], "search", None) is None


def test_the_attack_rests_on_replay_if_only_deduction_shows_that_a_message_is_secret():
    model = model_of("query event(got(a)) ==> attacker(s).", "out(c, senc(s, k)); event got(a)")
    [c] = [symbol() for symbol in model.theory.symbols if symbol.name == "c"]
    trace = (Action("out", c), Action("out", EVENTS))
    judgement = violation(model.problem(model.query(1), "private"), trace, "search", None)
    assert (judgement.verdict, judgement.witnessed) == ("attack", False)
