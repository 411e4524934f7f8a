"""A ProVerif file is split and grouped as ProVerif 2.05 does it. Each expectation was observed on that program."""

import pytest

from tests.syntax.models import spell
from twintrace.model.errors import InputError
from twintrace.syntax.reader import parse, parse_recipe

HEADER = "free c: channel. type key. const a, b: bitstring. const Rkey: key.\n"


def left(process):
    return spell(parse(f"{HEADER}equivalence ({process}) (0)", "m.pv").queries[0].left)


@pytest.mark.parametrize(
    ("before", "after", "is_read"),
    [
        ('set swapping = "(*".', 'set swapping = "*)".', True),
        (r'set swapping = "\"(*".', 'set swapping = "*)".', True),
        (r'set swapping = "\\".', 'set swapping = "".', True),
        ('set swapping = "\n(*\n".', 'proof { "*) }" }', True),
        (r'set swapping = "\".', r'set swapping = \"".', False),
        ('(* " *)', '(* " *)', True),
        ('(* "(*" *)', "*)", False),
        ("(*)", "(**) *)", False),
        ('proof { set x = 1. simplify "}" }', "", True),
        ("letproba p = 0.5.", "", True),
    ],
)
def test_what_strings_and_comments_hide(before, after, is_read):
    model = parse(f"{HEADER}{before} const middle: key. {after} equivalence 0 0", "m.pv")
    assert ("middle" in [symbol.name for symbol in model.theory.symbols]) == is_read


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("x <-Rkey; out(c, x)", "new x: key; out(c, x)"),
        ("x<-R(**)key; out(c, x)", "new x: key; out(c, x)"),
        ("x <-(**)Rkey; out(c, x)", "let x = Rkey in out(c, x)"),
        ("in(c, x: bool); out(c, x = a <> b)", "in(c, x: bool); out(c, x = (a <> b))"),
        (
            "in(c, x: bool); out(c, if x then x else a <> b = x)",
            "in(c, x: bool); out(c, if x then x else ((a <> b) = x))",
        ),
        ("in(c, x: bool); in(c, =x && a = b || x)", "in(c, x: bool); in(c, =((x && (a = b)) || x))"),
    ],
)
def test_read_as(written, meant):
    assert left(written) == left(meant)


@pytest.mark.parametrize(
    ("text", "message", "hint"),
    [
        (r'set swapping = @"a\". process 0', "the string opened by", "does not end it"),
        ("const Rest: key. process x <-R@est; 0", "the type `est` is not declared", "to assign `Rest`"),
        ("process 0 @0", "unexpected `0`, expected `.` or `|`", ""),
    ],
)
def test_refused_at_the_mark(text, message, hint):
    with pytest.raises(InputError) as refusal:
        parse(HEADER + text.replace("@", ""), "m.pv")
    assert message in refusal.value.message
    assert hint in refusal.value.hint
    assert (refusal.value.line, refusal.value.column) == (2, text.index("@") + 1)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_accents_tell_identifiers_apart_also_in_a_recipe(encoding):
    text = f"{HEADER}fun clé(key): key [data]. const clè: key. equivalence 0 0"
    theory = parse(text.encode(encoding), "m.pv").theory
    assert str(parse_recipe("1-proj-clé(clé(clè))", theory)) == "1-proj-clé(clé(clè))"
