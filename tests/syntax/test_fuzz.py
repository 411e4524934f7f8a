"""Any bytes give a model or a positioned error."""

import random
import re
from collections import Counter

from twintrace.model.errors import InputError
from twintrace.syntax.decoding import decode
from twintrace.syntax.reader import parse

MODEL = b"""set semantics = classic. free c, a. const ok, k [private]. fun h/1. fun e/2. fun d/2. /* one */
equation d(e(x,y),y) = x; e(d(x,y),y) = x. reduc get((h(x),y)) -> x; get(k) = ok [private]. (* two *)
let P(x, y) = new n; in(c,z); let (=x, (u, v)) = get(z) in (out(c, e(u,n)) + out(y, v)) else 0. // three
let Q = !^2 P(a, h(k)) | if a = ok then P(a, c) else in(a, x).
query trace_equiv(Q, Q() | 0). query trace_incl(0, P(ok, (a, a)))."""
TOKENS = re.findall(rb"\s*(?:\w+|->|!\^|[/(]\*|\*[/)]|//|\S)", MODEL)
WORDS = [token for token in TOKENS if token.strip().isalnum()]
STRAYS = [b"\xff\xfe", b"\xef\xbb\xbf", b"\0", b"\r", b"\xa0", b"\x1c", b"9" * 30, b"~w1", b"#1", b"proj_{1,2}", b"!"]


def mutant(rng):
    if rng.random() < 0.1:
        return rng.choice([b"", *STRAYS]) + rng.randbytes(rng.randrange(40))
    tokens = list(TOKENS)
    for _ in range(rng.choice([1, 1, 2, 5])):
        place = rng.randrange(len(tokens))
        if tokens[place] in WORDS and rng.random() < 0.7:
            tokens[place] = b" " + rng.choice(WORDS)
        else:
            tokens[place : place + rng.randrange(4)] = rng.choices(TOKENS + STRAYS, k=rng.randrange(3))
    data = b"".join(tokens)
    return data[: rng.randrange(len(data))] if rng.random() < 0.1 else data


def outcome(data):
    try:
        assert parse(data).queries
    except InputError as error:
        assert error.excerpt == decode(data).split("\n")[error.line - 1], data
        assert 1 <= error.column <= len(error.excerpt) + 1, data
        assert str(error).replace("\n", "").isprintable(), data
        return "syntax" if error.message.startswith("unexpected") else "meaning"
    return "model"


def test_mutants():
    rng = random.Random(1)
    outcomes = Counter(outcome(mutant(rng)) for _ in range(4000))
    assert min(outcomes[kind] for kind in ("model", "syntax", "meaning")) > 100
