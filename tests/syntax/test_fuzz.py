"""Any bytes give a model or a positioned error."""

import random
import re
from collections import Counter

import pytest

from twintrace.model.errors import InputError
from twintrace.syntax.decoding import decode
from twintrace.syntax.reader import parse

MODEL = b"""set semantics = classic. free c, a. const ok, k [private]. fun h/1. fun e/2. fun d/2. /* one */
equation d(e(x,y),y) = x; e(d(x,y),y) = x. reduc get((h(x),y)) -> x; get(k) = ok [private]. (* two *)
let P(x, y) = new n; in(c,z); let (=x, (u, v)) = get(z) in (out(c, e(u,n)) + out(y, v)) else 0. // three
let Q = !^2 P(a, h(k)) | if a = ok then P(a, c) else in(a, x).
query trace_equiv(Q, Q() | 0). query trace_incl(0, P(ok, (a, a)))."""
TYPED = b"""set traceDisplay = long. free c: channel. const a, b: bitstring. free k, l: bitstring [private].
(* (* one *) *)
def Cipher(e, d) { fun e(bitstring, bitstring): bitstring. reduc forall x, y: bitstring; d(e(x, y), y) = x. }
expand Cipher(e, d). fun w(bitstring, bitstring): bitstring [data]. table t(bitstring). event seen(bitstring).
fun g(bitstring): bitstring reduc forall x: bitstring; g(x) = x otherwise g(fail) = a.
fun m(bitstring, bitstring): bitstring. equation forall x, y: bitstring; m(x, y) = m(y, x).
letfun f(x: bitstring, y: bitstring or fail) = new n: bitstring; let w(u, =a) = x in e(u, n) else if x <> b then y.
let P(x: bitstring) = in(c, (y: bitstring, =x)); get t(z) suchthat z = y || not(z = a) in out(c, f(y, g(d(z, k)))).
query attacker(k). noninterf k among (a, b), l. weaksecret k.
process !P(k) | insert t(l); event seen(a); phase 1; x <- (a, b); if x = a && true then yield else P(x)"""
STRAYS = [b"\xff\xfe", b"\xef\xbb\xbf", b"\0", b"\r", b"\xa0", b"\x1c", b"9" * 30, b"~w1", b"#1", b"proj_{1,2}", b"!"]


def mutant(rng, original, words):
    if rng.random() < 0.1:
        return rng.choice([b"", *STRAYS]) + rng.randbytes(rng.randrange(40))
    tokens = list(original)
    for _ in range(rng.choice([1, 1, 2, 5])):
        place = rng.randrange(len(tokens))
        if tokens[place] in words and rng.random() < 0.7:
            tokens[place] = b" " + rng.choice(words)
        else:
            tokens[place : place + rng.randrange(4)] = rng.choices(original + STRAYS, k=rng.randrange(3))
    data = b"".join(tokens)
    return data[: rng.randrange(len(data))] if rng.random() < 0.1 else data


def outcome(data, language):
    try:
        assert parse(data, language=language).queries
    except InputError as error:
        assert error.excerpt == decode(data).split("\n")[error.line - 1], data
        assert 1 <= error.column <= len(error.excerpt) + 1, data
        assert str(error).replace("\n", "").isprintable(), data
        return "syntax" if error.message.startswith("unexpected") else "meaning"
    return "model"


@pytest.mark.parametrize(
    ("language", "model", "tries"), [("dps", MODEL, 4000), ("proverif", TYPED, 2000)], ids=["dps", "pv"]
)
def test_mutants(language, model, tries):
    rng = random.Random(1)
    tokens = re.findall(rb"\s*(?:\w+|->|!\^|[/(]\*|\*[/)]|//|\S)", model)
    words = [token for token in tokens if token.strip().isalnum()]
    outcomes = Counter(outcome(mutant(rng, tokens, words), language) for _ in range(tries))
    assert min(outcomes[kind] for kind in ("model", "syntax", "meaning")) > tries / 40
