"""Both languages warn of an `else` that has joined the wrong test."""

import pytest

from twintrace.syntax.reader import parse

FRAMES = {
    "dps": "free c, a. fun h/1. reduc un(h(x)) -> x. let P = in(c, x);\n{}.\nquery trace_equiv(P, 0).",
    "proverif": "free c: channel. const a: bitstring. fun h(bitstring): bitstring. "
    "reduc forall x: bitstring; un(h(x)) = x. let P = in(c, x: bitstring);\n{}.\nequivalence P P",
}
DEAD = "the `let` at line 3 has no destructor and no pattern"
MISALIGNED = "the `else` at line 4 is indented under the test at line 2, but belongs to the one at line 3"


@pytest.mark.parametrize("language", FRAMES)
@pytest.mark.parametrize(
    ("role", "warning"),
    [
        ("if x = a then\nlet y = h(x) in 0 else out(c, a)", DEAD),
        ("if x = a then\n  let y = h(x) in 0\nelse out(c, a)", DEAD),
        ("if x = a then\n  let y = un(x) in 0\nelse out(c, a)", MISALIGNED),
        ("let y = un(x) in\n\tif y <> a then 0\nelse out(c, a)", MISALIGNED),
        ("if x = a then\n  (let y = un(x) in 0)\nelse out(c, a)", None),
        ("if x = a then\n  let y = un(x) in 0\n  else out(c, a)\nelse out(c, x)", None),
        ("if x = a then\nlet y = un(x) in 0\nelse out(c, a)", None),
        ("if x = a then\n  let y = h(x) in out(c, y)\nelse 0", None),
    ],
)
def test_warning(language, role, warning):
    warnings = parse(FRAMES[language].format(role), language=language).warnings
    assert len(warnings) == bool(warning)
    assert not warning or warnings[0].startswith(warning)


@pytest.mark.parametrize(
    ("value", "warns"),
    [("salted(a)", True), ("choice[a, b]", True), ("tested(a)", False), ("salted(x)", False), ("x", False)],
)
def test_only_a_value_that_cannot_fail_makes_an_else_dead(value, warns):
    text = (
        "free c: channel. const a, b: bitstring. letfun salted(x: bitstring) = new n: bitstring; (x, n)."
        "letfun tested(x: bitstring) = if x = b then x."
        f"let P(x: bitstring or fail) = let y = {value} in 0 else out(c, a). equivalence 0 0"
    )
    assert bool(parse(text, "m.pv").warnings) == warns
