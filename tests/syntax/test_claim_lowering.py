"""The added events of a query happen wherever ProVerif has its own, and its terms are those of the process."""

import pytest

import twintrace

HEADER = """free c: channel. free d: channel [private]. free a, b: bitstring. free s: bitstring [private]. type key.
fun h(bitstring): bitstring. reduc forall m: bitstring; un(h(m)) = m. event e(bitstring). table t(bitstring, key).
"""
TYPED = "set ignoreTypes = false. "
CALLED = """letfun never() = if a = b then a. letfun yes(x: bitstring) = true.
letfun outer(y: bitstring) = yes(y). letfun first(x: bitstring, y: bitstring) = a.
let First(x: bitstring, y: bitstring) = 0. let Second(y: bitstring, x: bitstring) = 0.
let Lenient(x: bitstring or fail, y: bitstring) = 0.
"""


def verdicts(text):
    model = twintrace.parse(HEADER + text, "m.pv")
    assert not model.refusals
    return [result.verdict for result in twintrace.verify(model, engine="reference", timeout=60, jobs=1)]


@pytest.mark.parametrize(
    ("process", "verdict"),
    [
        ("First(s, un(a))", "attack"),
        ("Lenient(s, un(a))", "attack"),
        ("Second(un(a), s)", "holds"),
        ("out(c, h(first(s, un(a))))", "attack"),
        ("if a = b && yes(s) then 0", "attack"),
        ("if a = a || outer(s) then 0", "attack"),
        ("if un(a) = a && yes(s) then 0", "attack"),
        ("out(c, if a = b then yes(s) else false)", "holds"),
        ("out(c, (never(), yes(s)))", "attack"),
        ("let (=yes(s), =a) = never() in 0", "attack"),
        # These keep their values.
        ("if a = a && yes(a) then out(c, s)", "attack"),
        ("if a = b && yes(a) then out(c, s)", "holds"),
        ("if a = a || yes(un(a)) then out(c, s)", "attack"),
        ("if a = b || yes(un(a)) then out(c, s) else out(c, s)", "holds"),
        ("if un(a) = a || yes(a) then out(c, s) else out(c, s)", "holds"),
        ("let z = first(a, un(a)) in out(c, s)", "holds"),
    ],
)
def test_a_parameter_is_bound_where_proverif_binds_it(process, verdict):
    uncalled = "| in(d, y: bitstring); First(a, a)"  # The query needs an x in any case.
    assert verdicts(f"{CALLED} query attacker(s) public_vars x. process ({process}) {uncalled}") == [verdict]


@pytest.mark.parametrize("fact", ["table(t(x, y))", "event(e((x, y)))", "event((e((x, y))))", "event(e((x, new k)))"])
def test_a_typed_query_has_the_tuples_of_the_process(fact):
    process = "new k: key; insert t(a, k); event e((a, k)); out(c, (a, a))"
    assert verdicts(f"{TYPED} query x: bitstring, y: key; {fact}. process {process}") == ["attack"]


def test_an_argument_of_an_inner_expand_keeps_its_type():
    defs = "def Inner(v, P) { let P = out(d, v). } def Outer(P) { expand Inner(late, P). }"
    rest = "free late: bitstring. expand Outer(P). query attacker(s). process P | in(d, x: bitstring); out(c, s)"
    assert verdicts(f"{TYPED} {defs} {rest}") == ["attack"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TYPED + "let Unused = new n: bitstring. query event(e((new n, a))). process new n: key", "no single type"),
        ("let P(x: key or fail) = new n: key. query y: key; attacker(new n[x = y]). process P(fail)", "not in scope"),
    ],
)
def test_a_name_that_cannot_be_watched_is_refused(text, message):
    [refusal] = twintrace.parse(HEADER + text, "m.pv").refusals
    assert message in refusal.error.message


def test_a_message_of_the_premise_is_no_time_of_the_conclusion():
    with pytest.raises(twintrace.InputError, match="`x` is both a message and a time"):
        twintrace.parse("event e/1. query correspondence(0, forall x; event(e(x)) ==> exists y; event(e(y))@x).")
