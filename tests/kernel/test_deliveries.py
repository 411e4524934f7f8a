"""Proofs of claims under a passive attacker, whose handshakes are dropped."""

from dataclasses import replace

import pytest

import twintrace
from twintrace.kernel.deliveries import without_handshakes
from twintrace.kernel.goals import Goal
from twintrace.model.channels import purpose_of
from twintrace.model.processes import Input, New, Output, Parallel, nodes
from twintrace.model.queries import Problem

HEADER = """set attacker = passive. free c, e: channel. free a: bitstring. free k, s: bitstring [private].
fun enc(bitstring, bitstring): bitstring. reduc forall m: bitstring, n: bitstring; dec(enc(m, n), n) = m.
event begin(bitstring). event end(bitstring).
"""
SECRET = "attacker(s)"
AGREEMENT = "x: bitstring; event(end(x)) ==> event(begin(x))"
SENDER = "!(new n: bitstring; event begin(n); out(c, n))"
RECEIVER = "!(in(c, x: bitstring); event end(x))"
# Each query holds of the first process, and not of the second.
TWINS = {
    "a key that is sent": (
        SECRET,
        "!out(e, a) | !(in(c, x: bitstring); out(e, enc(s, x))) | in(e, y: bitstring)",
        "!out(c, a) | !(in(c, x: bitstring); out(e, enc(s, x))) | in(e, y: bitstring)",
    ),
    "a message that is overheard": (
        SECRET,
        "!out(c, enc(s, k)) | !in(c, x: bitstring)",
        "!out(c, s) | !in(c, x: bitstring)",
    ),
    "a message that nobody receives": (
        SECRET,
        "(out(c, a); out(e, enc(s, k))) | phase 1; !in(c, x: bitstring)",
        "(out(c, a); out(e, s)) | phase 1; !in(c, x: bitstring)",
    ),
    "another sender": (AGREEMENT, f"{SENDER} | {RECEIVER} | out(e, a)", f"{SENDER} | {RECEIVER} | out(c, a)"),
    "a published channel": (
        AGREEMENT,
        "!(new d: channel; out(c, d); ((event begin(a); out(d, a)) | in(d, x: bitstring); event end(x)))",
        "!(new d: channel; out(c, d); ((out(d, a); event begin(a)) | in(d, x: bitstring); event end(x)))",
    ),
    "a comparison of numbers": (
        SECRET,
        "!out(c, 1) | !(in(c, n: nat); if n > 1 then out(e, s))",
        "!out(c, 2) | !(in(c, n: nat); if n > 1 then out(e, s))",
    ),
}


def model_of(query, process):
    return twintrace.parse(f"{HEADER} query {query}. process {process}", "m.pv")


@pytest.mark.parametrize(("query", "sound", "flawed"), TWINS.values(), ids=TWINS)
def test_saturation_proves_a_model_and_not_its_flawed_twin(query, sound, flawed):
    [proof] = twintrace.verify(model_of(query, sound), engine="saturation", timeout=120, jobs=1)
    assert (proof.verdict, proof.checked) == ("holds", "proof")
    [refuted] = twintrace.verify(model_of(query, flawed), engine="saturation", timeout=120, jobs=1)
    assert refuted.reason == "inconclusive"
    assert twintrace.verify(model_of(query, flawed), timeout=120, jobs=1)[0].verdict == "attack"


def test_saturation_does_not_count_the_steps_before_an_event():
    """Without the handshake, no step could come before the event."""
    query = "i, j, l: time; attacker(a)@i && attacker(a)@j && event(end(a))@l ==> i >= j || j >= l"
    model = model_of(query, "event end(a) | in(c, x: bitstring)")
    [result] = twintrace.verify(model, engine="saturation", timeout=120, jobs=1)
    assert result.reason == "inconclusive"


def test_no_delivery_channel_is_left():
    model = model_of(AGREEMENT, f"{SENDER} | {RECEIVER}")
    direct = Goal(model.problem(model.query(1), "private")).without_handshakes().problem.query.left
    channels = [node.channel for node in nodes(direct) if isinstance(node, Input | Output)]
    assert {purpose_of(channel) for channel in channels} == {None, "listening"}


def test_a_handshake_of_another_shape_is_refused():
    regular = model_of(AGREEMENT, "in(c, x: bitstring); event end(x)").queries[0].left
    assert isinstance(regular, New) and without_handshakes(regular)
    assert without_handshakes(regular.then) is None
    assert without_handshakes(replace(regular.then, then=regular)) is None


def test_a_handshake_whose_parts_have_other_channels_is_refused():
    process = model_of(AGREEMENT, "out(c, a) | in(c, x: bitstring); event end(x)").queries[0].left
    receiver = next(node for node in nodes(process) if isinstance(node, New))
    sender = next(
        node for node in nodes(process) if isinstance(node, Input) and purpose_of(node.channel) == "listening"
    )
    offer, heard, public = receiver.then, sender.then, sender.then.channel
    assert without_handshakes(receiver) and without_handshakes(sender)
    for changed in (
        replace(receiver, then=replace(offer, message=public)),
        replace(receiver, then=replace(offer, then=replace(offer.then, channel=public))),
        replace(sender, then=replace(heard, then=replace(heard.then, channel=public))),
    ):
        assert without_handshakes(changed) is None


def test_a_handshake_that_the_model_writes_is_kept():
    offer = "new r: channel; out(d, r); in(r, x: bitstring); event end(x)"
    process = f"new d: channel; (({offer}) | (in(d, r: channel); out(c, a); out(r, a)))"
    model = twintrace.parse(f"{HEADER.replace('passive', 'active')} query {AGREEMENT}. process {process}", "m.pv")
    passive = model_of(AGREEMENT, "in(c, x: bitstring); event end(x)").queries[0].left
    direct = without_handshakes(Parallel((model.query(1).left, passive)))
    assert len(list(nodes(direct.branches[0]))) == len(list(nodes(model.query(1).left)))


def test_an_equivalence_keeps_its_handshakes():
    model = twintrace.parse(f"{HEADER} process out(c, choice[k, s]) | in(c, x: bitstring)", "m.pv")
    [query] = model.queries
    assert without_handshakes(query.left) and Goal(Problem(model.theory, query, "private")).without_handshakes() is None
