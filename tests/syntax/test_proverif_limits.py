"""A ProVerif model has the limits of a `.dps` model, and reading either one looks at the deadline."""

from itertools import count

import pytest

from tests.syntax.models import model_text
from tests.syntax.test_limits import macros, nest
from twintrace import clock
from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_ARITY, MAX_CALL_DEPTH, MAX_DEPTH, MAX_NODES, MAX_PHASE
from twintrace.syntax.parser import Parser
from twintrace.syntax.proverif import declarations, projection, scope, screening
from twintrace.syntax.reader import parse

HEADER = "free c: channel. const a, b: bitstring. fun h(bitstring): bitstring.\n"


def read(process, declared=""):
    return parse(f"{HEADER}{declared}\nequivalence ({process}) (0)", "m.pv")


SHAPES = {
    "actions": (MAX_DEPTH, lambda n: read("out(c,a); " * n + "0")),
    "tests": (MAX_DEPTH, lambda n: read("if a = b then 0 else " * n + "0")),
    "term": (MAX_DEPTH, lambda n: read("out(c,a); " * (MAX_DEPTH - 1) + f"out(c, {nest('h(', 'a', ')', n)})")),
    "pattern": (MAX_DEPTH, lambda n: read(f"let {nest('(x: bitstring,', 'y: bitstring', ')', n)} = a in 0")),
    "calls": (MAX_CALL_DEPTH, lambda n: read(f"P{n - 1}", macros("out(c,a); " * MAX_DEPTH + "0", "P", n - 1))),
    "phase": (MAX_PHASE, lambda n: read(f"phase {n}; 0")),
    "arity": (MAX_ARITY, lambda n: read("0", f"fun f({', '.join(['bool'] * n)}): bitstring.")),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_at_a_limit_and_past_it(shape):
    limit, read_size = SHAPES[shape]
    assert read_size(limit).queries
    with pytest.raises(InputError, match=f"{limit:,}"):
        read_size(limit + 1)


@pytest.mark.parametrize("small", [0, 10**6], ids=["screened", "parsed"])
@pytest.mark.parametrize("thread", ["out(c, h(a))", "(in(c, x: bitstring))", "(let x = a in (0))", "(!(0))", "P"])
def test_nodes_are_counted_alike_within_the_budget(monkeypatch, small, thread):
    for module in (projection, screening):
        monkeypatch.setattr(module, "MAX_NODES", 100)
    monkeypatch.setattr(screening, "_SMALL", small)
    monkeypatch.setattr(scope, "MAX_WORK", 620)
    declared = 'let P = out(c, a). def D() { let P = !!0. } set swapping = ". let P = !!0.".'
    assert read(" | ".join([thread] * 100), declared).queries
    with pytest.raises(InputError, match="process has more than"):
        read(" | ".join([thread] * 101), declared)


@pytest.mark.parametrize("shape", ["process {}", "let P = {}. process P", "equivalence (0) ({})"])
def test_too_many_threads_are_refused_unparsed(monkeypatch, shape):
    monkeypatch.delattr(Parser, "whole")
    with pytest.raises(InputError, match="more than 200,000 nodes"):
        parse(HEADER + shape.format("(out(c,a))|" * (MAX_NODES + 1) + "0"), "m.pv")


@pytest.mark.parametrize(("times", "body"), [(19, ""), (3000, ""), (18, "const k, l: bitstring.")])
def test_a_doubling_def_is_refused_unexpanded(monkeypatch, times, body):
    defs = "".join(f"def D{n + 1}() {{ expand D{n}(). expand D{n}(). }}" for n in range(times))
    entered = []
    read_items = declarations._Reader.read
    monkeypatch.setattr(declarations._Reader, "read", lambda *given: entered.append(1) or read_items(*given))
    with pytest.raises(InputError, match="expands to more than"):
        read("0", f"def D0() {{ {body} }} {defs} expand D{times}().")
    assert len(entered) == 1


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("dps", "(**)" * 20_000),
        ("dps", "free " + "a, " * 20_000),
        ("dps", model_text("P9(a)", macros("out(c,x)", "P(h(x)) | P((x,x))", 9, "(x)"))),
        ("proverif", "(*" * 20_000),
        ("proverif", "free " + "a, " * 20_000),
        ("proverif", HEADER + "process out(c, choice[a, b]) | 0 | 0 | 0 | 0 | 0"),
    ],
    ids=range(6),
)
def test_reading_ends_at_the_deadline(monkeypatch, language, text):
    monkeypatch.setattr(clock, "monotonic", count().__next__)
    with clock.limited_to(10), pytest.raises(TimeoutError):
        parse(text, language=language)
