"""Answers whose attacks are given as traces, so that the reports are tested without any engine."""

from tests.support.notation import trace_of
from tests.support.replaying import confirm
from twintrace import parse
from twintrace.api import with_explanation
from twintrace.model.queries import Problem
from twintrace.model.results import Result
from twintrace.report.answers import Answer
from twintrace.report.text import answer_lines

BADGE = """\
free c, denied.
fun senc/2.
reduc sdec(senc(m, k), k) -> m.
let Door(k) =
  in(c, x);
  let n = sdec(x, k) in
    out(c, senc((n, n), k))
  else
    out(c, denied).
let Badge(k) = new n; out(c, senc(n, k)).
query trace_equiv(new k; (Badge(k) | Door(k)), new k; Badge(k) | new k; Door(k)).
"""
BADGE_ATTACK = ["out c", "in c ~w1", "out c"]

COUNTER = """\
free c. fun h/1.
let Tag(cell) = in(cell, s); out(c, s); out(cell, h(s)).
let Store(cell) = new s; out(cell, s).
query trace_equiv(new cell; (Store(cell) | !^2 Tag(cell)), !^2 (new cell; (Store(cell) | Tag(cell)))).
"""

KEYS = """\
free c. fun mac/2.
table keys/1.
let Tag(k) = new n; out(c, (n, mac(n, k))).
let Reader = phase 1; get keys(k) in out(c, k).
let Many = new k; insert keys(k); !Tag(k).
let Once = new k; insert keys(k); Tag(k).
query trace_equiv(!Many | !Reader, !Once | !Reader).
"""
KEYS_ATTACK = ["out c", "out c", "phase 1", "out c"]


def doubling(start, length):
    """`let`s that bind `x{length}` to a term with 2^length leaves."""
    return f"let x0 = {start} in " + "".join(f"let x{i + 1} = h(x{i}, x{i}) in " for i in range(length))


def answer(text, actions, file="model.dps", **fields):
    """`actions` are such as `out c` and `in c recipe`."""
    model = parse(text, file)
    trace = trace_of(model, ";".join(actions))
    return confirmed(model, trace, **fields)


def confirmed(model, trace, **fields):
    query, semantics = model.queries[0], "private"
    attack = confirm(Problem(model.theory, query, semantics), trace)
    assert attack is not None
    fields = {"verdict": "attack", "attack": attack} | fields
    return with_explanation(
        Answer(model, query, semantics, Result(model.file, 1, query.kind, engine="search", seconds=0.0, **fields))
    )


def plain(lines):
    return "".join("".join(span if isinstance(span, str) else span.text for span in line) + "\n" for line in lines)


def told(*arguments, **fields):
    return plain(answer_lines(answer(*arguments, **fields)))
