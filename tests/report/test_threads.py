"""What the account of an attack says of its threads, and which run of the other side it shows."""

import random
import re

import pytest

from tests.support.attacks import COUNTER, told
from tests.support.naive import random_problem, random_walk
from twintrace import parse
from twintrace.analysis.naming import number_fresh_names
from twintrace.attacks import inspection
from twintrace.attacks.explanation import explain_attack
from twintrace.attacks.rival_choice import closest_rival, deciding_step
from twintrace.attacks.shorten import confirm_shortened
from twintrace.model.queries import opposite
from twintrace.report.story import tell
from twintrace.report.text import story_lines

PRELUDE = "free c, d, a, b. free k, s [private]. fun h/1. fun senc/2. reduc sdec(senc(m, x), x) -> m.\n"

PASSPORTS = """free c, hello, error. fun mac/2.
let Reader(k) = out(c, hello); new n; out(c, (n, mac(n, k))).
let Chip(k) = in(c, (n, tag)); if tag = mac(n, k) then {accept} else out(c, error).
query {kind}(!^2 (new k; (Reader(k) | Chip(k))), new k; !^2 (Reader(k) | Chip(k))).
"""
PASSPORT_ATTACK = ["out c", "out c", "in c ~w2", "out c"]


@pytest.mark.parametrize("kind", ["trace_incl", "session_incl"])
def test_a_thread_of_another_session_is_named_with_its_secrets(kind):
    text = told(PASSPORTS.format(kind=kind, accept="out(c, n)"), PASSPORT_ATTACK)
    reader, chip = (1, 2) if "Reader 1 (" in text else (2, 1)
    assert f"left:  Reader {reader} holds k[1]; Chip {chip} holds k[2]\n" in text
    assert f"right: Reader {reader} and Chip {chip} hold k[1]\n" in text
    assert f"4. Chip {chip} (line 3) sends ~w3 on c" in text
    assert "mac(n,k[1]) against mac(n,k[2])" in text


def test_silence_is_shown_rather_than_the_answer_of_an_unrelated_thread():
    text = told(PASSPORTS.format(kind="trace_incl", accept="0"), PASSPORT_ATTACK)
    assert "right: does not do this step\n              line 3 passed: if tag = mac(n, k)\n" in text
    assert "Runs of the right that give a step to an unrelated thread, such as step 4 to Reader" in text
    assert "hello: they are equal" not in text


def test_an_attack_by_session_gives_the_test_that_leaves_other_threads():
    roles = "let P(v) = in(c,x); if x = v then out(c,a).\nquery session_incl(P(a) | P(a), P(b) | P(b))."
    text = told(PRELUDE + roles, ["in c a"])
    assert "leaves no thread.\n    left:  line 2 passed: if x = v\n    right: line 2 failed: if x = v\n" in text
    assert "a against b" in text


def test_an_attack_by_session_names_the_threads_of_the_talk_that_is_not_matched():
    roles = """let Get(v) = in(s,x); if x = v then out(c,a).
        query session_incl(out(s,a) | Get(a) | Get(a), out(s,b) | Get(a) | Get(a))."""
    text = told(PRELUDE + roles, ["out c"])
    (receiver,) = re.findall(r"unseen, left:  thread \(line 3\) sends to (Get \d)", text)
    assert f"Then {receiver} (line 2) on the left leaves 1 thread" in text
    assert "b against a" in text


def test_talks_stand_before_the_step_that_needs_them():
    lines = [line.strip() for line in told(COUNTER, ["out c", "out c"]).splitlines()]
    talk = lines.index("unseen, left:  Tag 1 (line 2) sends to Tag 2 (line 2) on cell[1]: h(s[1])")
    assert lines.index("1. Tag 1 (line 2) sends ~w1 on c") < talk < lines.index("2. Tag 2 (line 2) sends ~w2 on c")


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("let (y, z) = x in out(c,a)", "b is no tuple of 2\n              the thread stops: that test has no else"),
        ("let (y, =a) = (x, x) in out(c,a)", "a against b"),
        ("if x <> b then out(c,a)", "failed: if x <> b\n                both are b"),
        ("if sdec(x,k) <> b then out(c,a)", "no rule applies to sdec(b,k)"),
        ("out(c,h(sdec(x,k)))", "failed: out(c,h(sdec(x,k)))\n                no rule applies to sdec(b,k)"),
        ("if x = a then out(c,a) else in(d,y)", "b against a\n              the thread waits at line 2: in(d,y)"),
        ("in(s,y); if y = x then out(c,a)", "k against b"),
    ],
)
def test_why_a_side_does_not_answer(process, expected):
    query = f"query trace_incl(in(c,x); out(c,a), out(s,k) | in(c,x); {process})."
    assert expected in told(PRELUDE + query, ["in c b", "out c"])


def test_a_test_before_a_talk_is_shown():
    roles = "let P(v) = (in(c,x); if x = v then out(s,a) else out(s,b)) | in(s,y); out(c,y).\n"
    text = told(PRELUDE + roles + "query trace_incl(P(a), P(b)).", ["in c a", "out c"])
    assert "unseen, right: P 1 (line 2) sends to P 2 (line 2) on s: b\n" in text
    assert "line 2 failed: if x = v" in text


def test_secrets_that_are_shared_alike_are_not_listed():
    roles = "let P(v) = new n; (out(c,n) | out(d,h((n,v)))).\nquery trace_equiv(P(a), P(b))."
    assert "Secrets" not in told(PRELUDE + roles, ["out c", "out d"])


def test_random_attacks_are_retold_as_they_ran():
    rng = random.Random(2)
    attacks = 0
    for _ in range(300):
        problem, text = random_problem(rng)
        attack = confirm_shortened(problem, random_walk(rng, problem, 6)[0])
        if attack:
            attacks += 1
            rival = closest_rival(problem, attack)
            assert deciding_step(rival) >= deciding_step(attack.rivals[0]), text
            for side, run in ((attack.side, attack), (opposite(attack.side), rival)):
                again = inspection.inspect_run(problem.theory, problem.query.process(side), attack.trace, run)
                runs = [[each.message for each in steps] for steps in (again.actions, run.events)]
                assert len(set(number_fresh_names(runs, problem.theory))) == 1, text
            model = parse(text)
            explanation = explain_attack(model, problem.query, problem.semantics, attack)
            assert story_lines(problem.query, tell(model, problem.query, explanation))
    assert attacks > 50
