"""Rules that are small as graphs and exponential as trees are read as graphs, or refused by a limit."""

import pytest

import twintrace
from twintrace import clock
from twintrace.model.terms import Kind, Symbol, variable
from twintrace.model.theory import Rule
from twintrace.syntax.confluence import find_fault
from twintrace.syntax.proverif import rules

PROCESS = "process new a: bitstring; new b: bitstring; out(c, choice[a, b])"


def chain(keyword, length, rule):
    lets = "".join(f"let x{i + 1} = (x{i}, x{i}) in\n" for i in range(length))
    declared = "fun open(bitstring): bitstring." if keyword == "equation" else ""
    header = f"free c: channel. fun box(bitstring): bitstring. {declared}\n"
    return f"{header}{keyword} forall x0: bitstring;\n{lets}{rule.format(f'x{length}')}.\n{PROCESS}"


@pytest.mark.parametrize("keyword", ["reduc", "equation"])
@pytest.mark.parametrize("length", [18, 60, 1990])
def test_a_doubling_left_side_is_refused_at_its_rule(keyword, length):
    with pytest.raises(twintrace.InputError, match="more than 500,000 symbols") as refusal:
        twintrace.parse(chain(keyword, length, "open(box({})) = x0"), "m.pv")
    assert refusal.value.line == length + 3


@pytest.mark.parametrize("keyword", ["reduc", "equation"])
def test_a_left_side_under_the_limit_is_checked_as_a_graph(keyword, monkeypatch):
    looks = []
    monkeypatch.setattr(clock, "monotonic", lambda: looks.append(None) or 0)
    twintrace.parse(chain(keyword, 17, "open(box({})) = x0"), "m.pv")
    assert 0 < len(looks) * clock.TICKS_PER_LOOK < 2**16  # one walk of the tree takes 2**18 steps


@pytest.mark.parametrize("length", [60, 1990])
def test_a_doubling_right_side_needs_no_limit(length):
    model = twintrace.parse(chain("reduc", length, "open(box(x0)) = {}"), "m.pv")
    assert [result.verdict for result in twintrace.verify(model)] == ["holds"]
    ((rule,),) = model.theory.rules.values()
    assert str(rule).endswith("...")


def test_the_limit_is_on_all_left_sides_together(monkeypatch):
    monkeypatch.setattr(rules, "MAX_PATTERN_SYMBOLS", 3)
    rule = "reduc forall x: bitstring; let y = (x, x) in {}(y) = x.\n"
    header = "free c: channel. " + rule.format("f")
    assert twintrace.parse(header + PROCESS, "m.pv").theory.rules
    with pytest.raises(twintrace.InputError, match="more than 3 symbols") as refusal:
        twintrace.parse(header + rule.format("g") + PROCESS, "m.pv")
    assert refusal.value.line == 2


def test_a_let_counts_for_each_case_of_or_fail(monkeypatch):
    monkeypatch.setattr(rules, "MAX_PATTERN_SYMBOLS", 3)
    rule = "reduc forall x: bitstring, z: bitstring or fail; let y = (x, x) in f(y, z) = x."
    with pytest.raises(twintrace.InputError, match="more than 3 symbols"):
        twintrace.parse(f"free c: channel. {rule} {PROCESS}", "m.pv")


@pytest.mark.parametrize(
    "text",
    [
        f"fun pack(bitstring, bitstring) : bitstring [data]. {PROCESS}",
        f"reduc forall x: bitstring, y: bitstring or fail; first((x, x), y) = x. {PROCESS}",
        "free s: bitstring [private]. noninterf s among (c, (c, c)). process out(c, s)",
        "free s: bitstring [private]. const k: bitstring [private]. noninterf s. process if s = k then out(c, c)",
    ],
    ids=["data", "or fail", "among", "private value"],
)
def test_a_rule_without_a_let_does_not_count(text, monkeypatch):
    monkeypatch.setattr(rules, "MAX_PATTERN_SYMBOLS", 0)
    assert twintrace.parse(f"free c: channel. {text}", "m.pv").theory.rules


def test_rules_that_repeat_a_large_part_are_still_compared():
    rule = "open(box({0})) = x0; forall y: bitstring; open(box(y)) = y"
    with pytest.raises(twintrace.InputError, match="disagrees with"):
        twintrace.parse(chain("reduc", 12, rule), "m.pv")


def test_the_check_of_rules_looks_at_the_deadline():
    rule = Rule(Symbol("f", 1, Kind.DESTRUCTOR)(variable("x")), variable("x"))
    with pytest.raises(TimeoutError), clock.limited_to(0):
        find_fault([rule])
