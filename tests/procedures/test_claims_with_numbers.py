"""Secrecy and correspondences about a process that counts or compares numbers, for any number of sessions."""

import pytest

import twintrace
from twintrace.kernel.goals import Goal
from twintrace.model.processes import Input, Output, nodes

HEADER = """free c: channel. free d: channel [private]. free s, k: bitstring [private].
fun mac(nat, bitstring): bitstring. event sent(nat). event accepted(nat).
"""
SENDER = "!(in(c, n: nat); event sent(n); out(c, mac(n, k)))"
AUTHENTIC = "query n: nat; event(accepted(n)) ==> event(sent(n))."


def read(query, process):
    return twintrace.parse(f"{HEADER} {query} process {process}", "m.pv")


@pytest.mark.parametrize(
    ("query", "sound", "flawed"),
    [
        (
            AUTHENTIC,
            f"{SENDER} | !(in(c, (m: nat, n: nat, t: bitstring)); if t = mac(n, k) && n > m then event accepted(n))",
            f"{SENDER} | !(in(c, (m: nat, n: nat, t: bitstring)); if t = mac(m, k) && n > m then event accepted(n))",
        ),
        (
            "query attacker(s).",
            "!(out(d, 4) | in(d, n: nat); if n - 3 > 2 then out(c, s))",
            "!(out(d, 30) | in(d, n: nat); if n - 3 > 2 then out(c, s))",
        ),
        # At depth 0, the attacker may lie that the secret is a number above 20.
        (
            "query attacker(s).",
            "!(out(d, s) | in(d, n: nat); if n > 20 then out(c, n))",
            "!(out(d, 21) | in(d, n: nat); if n > 20 then out(c, s))",
        ),
        (
            "query attacker(s).",
            "!(out(d, 1) | in(d, n: nat); if n > 2 then out(c, s))",
            "!(out(d, 3) | in(d, n: nat); if n > 2 then out(c, s))",
        ),
    ],
)
def test_a_claim_is_proved_and_its_flawed_twin_is_attacked(query, sound, flawed):
    [proved] = twintrace.verify(read(query, sound), timeout=60, jobs=1)
    assert (proved.verdict, proved.checked) == ("holds", "proof")
    [unproved] = twintrace.verify(read(query, flawed), engine="saturation", timeout=60, jobs=1)
    [attacked] = twintrace.verify(read(query, flawed), timeout=60, jobs=1)
    assert (unproved.verdict, attacked.verdict) == ("unknown", "attack")


@pytest.mark.parametrize(
    ("query", "is_handed_out"),
    [
        (AUTHENTIC, True),
        ("query n: nat; event(accepted(n)) ==> attacker(s).", True),
        ("query n: nat, i, j: time; event(accepted(n))@i ==> attacker(s)@j && j < i.", False),
        (f"restriction i, j: time; attacker(s)@i && attacker(s)@j ==> i = j. {AUTHENTIC}", False),
    ],
)
def test_the_attacker_gives_no_answer_where_one_more_step_could_hide_an_attack(query, is_handed_out):
    model = read(query, "!(out(d, s) | in(d, n: nat); if n > 20 then 0 else event accepted(n))")
    assert bool(Goal(model.problem(model.queries[0], "private")).with_questions(0)) == is_handed_out


@pytest.mark.parametrize(("steps", "verdict"), [("event sent(n); {}", "holds"), ("{}; event sent(n)", "attack")])
def test_an_event_may_hold_a_counter_that_grows_for_ever(steps, verdict):
    sender = f"out(d, 0) | !(in(d, n: nat); out(d, n + 1); {steps.format('out(c, mac(n, k))')})"
    receiver = "!(in(c, (n: nat, t: bitstring)); if t = mac(n, k) then event accepted(n))"
    [result] = twintrace.verify(read(AUTHENTIC, f"{sender} | {receiver}"), timeout=60, jobs=1)
    assert result.verdict == verdict


@pytest.mark.parametrize(("then", "verdict"), [("0", "holds"), ("0 else out(c, n)", "unknown")])
def test_a_comparison_does_not_show_its_operands(then, verdict):
    """The operand has more successors than any thread counts by itself."""
    process = f"new x: nat; (out(d, x + 9) | (in(d, n: nat); if n > 20 then {then}) | in(c, =x); out(c, s))"
    [result] = twintrace.verify(read("query attacker(s).", process), engine="saturation", timeout=60, jobs=1)
    assert result.verdict == verdict


def test_the_threads_of_a_claim_only_input_the_answer():
    model = read("query attacker(s).", "in(c, n: nat); if n > 20 then out(c, s)")
    asking = Goal(model.problem(model.query(1), "private")).with_questions(0).problem.query.left
    actions = [type(node) for node in nodes(asking) if isinstance(node, Input | Output)]
    assert (actions.count(Input), actions.count(Output)) == (2, 1)
