"""Phases, steps at tables and the copies of a `!`, in the text and the JSON."""

from tests.support.attacks import KEYS, KEYS_ATTACK, answer, told
from twintrace.report.answers import Findings
from twintrace.report.records import findings_record

HEAD = "free c, a, b. table t/1.\n"


def test_the_text_numbers_the_copies_and_shows_their_rows():
    text = told(KEYS, KEYS_ATTACK)
    assert "unseen, right: Once 2 (line 6) inserts into keys: k[2]" in text
    assert "2. Tag 2 (line 3) sends ~w2 on c" in text
    assert "3. phase 1 begins" in text
    assert "4. Reader 1 (line 4) sends ~w3 on c" in text
    assert "Reader 1 (line 4) gets from keys the row of Many 1: k[1]" in text


def test_an_else_is_shown():
    text = told(f"{HEAD}query trace_equiv(get t(x) in 0 else out(c,a), 0).", ["out c"])
    assert "finds no row of t that fits, and takes its else" in text


def test_a_thread_in_another_phase_is_said_to_be():
    early, late = "out(c,a); out(c,b)", "out(c,a); phase 1; out(c,b)"
    model = f"{HEAD}query trace_equiv({early}, {late})."
    assert "the thread waits for phase 1, at line 2" in told(model, ["out c", "out c"])
    assert "the thread ended with phase 0, at line 2" in told(model, ["out c", "phase 1", "out c"])


def test_a_thread_keeps_its_label_when_a_phase_ends_the_others():
    roles = "let Early = out(c,a). let Late(v) = phase 1; out(c,v). let P(v) = in(c,x); (Early | Late(v))."
    text = told(f"{HEAD}{roles} query trace_equiv(P(a) | in(c,y), P(b) | in(c,y)).", ["in c a", "phase 1", "out c"])
    assert "3. Late (line 2) sends" in text


def test_a_thread_that_a_phase_has_ended_keeps_its_number():
    roles = "let Voter(on, v) = in(on,x); phase 1; out(c,v). let P(v) = Voter(a,a) | Voter(b,v)."
    text = told(f"{HEAD}{roles} query trace_equiv(P(a), P(b)).", ["in b a", "phase 1", "out c"])
    assert "3. Voter 2 (line 2) sends" in text


def test_the_only_thread_that_stays_in_its_role_keeps_the_label():
    roles = "let Copy = in(c,x). let P(v) = out(c,a); (!Copy | phase 1; out(c,v))."
    assert "3. P (line 2) sends" in told(f"{HEAD}{roles} query trace_equiv(P(a), P(b)).", ["out c", "phase 1", "out c"])


def test_a_skeleton_has_its_phase():
    model = f"{HEAD}query session_equiv(phase 1; out(c,a), out(c,a))."
    assert "1 thread that waits to send on c in phase 1" in told(model, [])
    [rival] = findings_record(Findings([answer(model, [])]))["results"][0]["attack"]["rivals"]
    assert [rival["unmatched"][key][0].get("phase") for key in ("own", "other")] == [1, None]


def test_the_json():
    attack = findings_record(Findings([answer(KEYS, KEYS_ATTACK)]))["results"][0]["attack"]
    assert attack["trace"][2:] == [{"action": "phase", "phase": 1}, {"action": "out", "channel": "c", "handle": "~w3"}]
    assert attack["events"][2] == {"thread": None, "role": None, "line": None, "message": None}
    many, row = {"thread": "Many 1", "role": "Many", "line": 5}, {"table": "keys", "row": "k"}
    assert attack["silent"] == [
        {"step": "insert", "after": 0, **many, **row},
        {"step": "get", "after": 3, "thread": "Reader 1", "role": "Reader", "line": 4, **row, "inserter": many},
    ]
