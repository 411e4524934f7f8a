"""`!`, phases and tables, and bounded instances."""

import pytest

from tests.syntax.models import model_text, read, spell
from twintrace.analysis.copies import asked_with_copies
from twintrace.model.errors import InputError
from twintrace.syntax.reader import parse

TABLES = "table one/1. table two/2."


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("!out(c,a) | out(c,b)", "[!{out(c,a); 0} | out(c,b); 0]"),
        ("!new n; !out(c,n)", "!{new n; !{out(c,n); 0}}"),
        ("phase 1; out(c,a); phase 3 | phase 1", "[phase 1; out(c,a); phase 3; 0 | phase 1; 0]"),
        ("insert one(a); insert two(a,h(b))", "insert one a; insert two (a,h(b)); 0"),
        (
            "get two(=a,x) in out(c,x) else out(c,b)",
            "get two row {let (=a,x) = row {out(c,x); 0} {miss}} {out(c,b); 0}",
        ),
        ("get one(x) suchthat x = a in 0", "get one row {let x = row {let =x = a {0} {miss}} {miss}} {0}"),
        ("get one(x) suchthat x <> a in 0", "get one row {let x = row {let =x = a {miss} {0}} {miss}} {0}"),
    ],
)
def test_forms(text, meaning):
    assert spell(read(text, TABLES)) == meaning


@pytest.mark.parametrize("word", ["phase", "insert", "get", "table", "suchthat"])
def test_the_words_stay_free_as_identifiers(word):
    assert spell(read(f"if a = b then {word} else {word}()", f"let {word} = out(c,a).")).count("out(c,a)") == 2
    assert f"out({word},{word})" in spell(read(f"new {word}; let x = {word} in out({word},{word})"))
    assert f"get {word} row" in spell(read(f"get {word}(x) in 0", f"table {word}/1."))


def test_copies_bound_every_replication():
    model = parse(model_text("!new n; !out(c,n)"))
    query = asked_with_copies(model, model.queries[0], 2)
    assert spell(query.left) == "[" + " | ".join(["new n; [out(c,n); 0 | out(c,n); 0]"] * 2) + "]"
    assert model.queries[0].is_unbounded and not query.is_unbounded


def test_too_many_copies_are_refused_at_the_query():
    model = parse(model_text("!new n; !out(c,n)"))
    with pytest.raises(InputError, match="more than 200,000 nodes") as refusal:
        asked_with_copies(model, model.queries[0], 1000)
    assert refusal.value.line == 3
