"""How both languages read secrecy, reachability and correspondences, and what they refuse."""

import pytest

import twintrace
from twintrace import InputError
from twintrace.model.processes import Output, nodes
from twintrace.model.properties import EVENTS, is_event
from twintrace.writers.claims import claim_text

PV = """free c: channel. free d: channel [private]. const a, b: bitstring. free s: bitstring [private].
fun h(bitstring): bitstring. event e(bitstring). event f(bitstring). event g. table t(bitstring).
"""
DPS = "free c, a, b. free s [private]. fun h/1. reduc un(h(x)) -> x. event e/1. event f/1. event g/0.\n"


def pv(text):
    return twintrace.parse(PV + text, "m.pv")


def dps(text):
    return twintrace.parse(DPS + text)


def written(query):
    return claim_text(query.claim, str, query.has_phases).rpartition("; ")[2]


def events(query):
    return [str(node.message) for node in nodes(query.left) if isinstance(node, Output) and node.channel is EVENTS]


def place_of_mark(text):
    before = text[: text.index("%")]
    return before.count("\n") + 1, len(before.rpartition("\n")[2]) + 1


@pytest.mark.parametrize(
    ("text", "kind", "claim"),
    [
        ("attacker(s)", "secrecy", "attacker(s) phase 1"),
        ("attacker(s) phase 0", "secrecy", "attacker(s) phase 0"),
        ("attacker(s) phase 7", "secrecy", "attacker(s) phase 1"),
        ("event(g) && event(e(x))", "reachability", "event(g) && event(e(x))"),
        ("event(g) ==> false", "correspondence", "event(g)"),
        ("let z = h(x) in event(e(z)) ==> event(f(z))", "correspondence", "event(e(h(x))) ==> event(f(h(x)))"),
        ("event(g) ==> x = a || event(g) && x <> b", "correspondence", "event(g) ==> x = a || (event(g) && x <> b)"),
        ("event(g) ==> (event(e(x)) ==> event(g))", "correspondence", "event(g) ==> (event(e(x)) ==> event(g))"),
        ("event(g)@i ==> event(g)@j && i > j", "correspondence", "event(g)@i ==> event(g)@j && j < i"),
        ("event(e(x)) && x <> a ==> event(g)", "correspondence", "event(e(x)) ==> event(g) || x = a"),
        ("event(g)@i && event(g)@j && i < j", "reachability", "event(g)@i && event(g)@j ==> j <= i"),
        ("event(e(new n))", "reachability", "event(e(n)) && event(new n(n))"),
        ("event(g) ==> event(e(new n))", "correspondence", "event(g) ==> event(e(n)) && event(new n(n))"),
        (
            "event(g) && attacker(new n) ==> inj-event(g)",
            "correspondence",
            "inj-event(g) && attacker(n) phase 1 && event(new n(n)) ==> inj-event(g)",
        ),
        ("secret n", "secrecy", "event(secret n(value)) && attacker(value) phase 1"),
    ],
)
def test_a_query_and_its_claim(text, kind, claim):
    [query] = pv(f"query x: bitstring, i, j: time; {text}. process new n: bitstring; phase 1; 0").queries
    assert (query.kind, query.title, written(query)) == (kind, text, claim)


def test_the_claims_of_a_file_share_one_process():
    text = "query putbegin event: e; attacker(s); secret n public_vars m. query secret m [real_or_random]; secret n."
    first, public, random, last = pv(text + " process new n: bitstring; new m: bitstring; event e(n)").queries
    assert [query.number for query in (first, public, random, last)] == [1, 2, 3, 4]
    assert first.left is first.right is last.left is not public.left
    assert (first.companions, public.companions) == ((first.claim, last.claim), (public.claim,))
    assert events(first) == ["secret n(n)", "e(n)"]
    assert (random.kind, random.claim, events(random)) == ("trace_equiv", None, [])


@pytest.mark.parametrize(
    "process",
    [
        "in(c, x: bitstring)",
        "in(c, (=a, x: bitstring))",
        "get t(x) suchthat x = a in 0",
        "Macro(a)",
        "out(c, twice(a))",
        "out(c, lenient(a))",
        "out(c, let x = h(a) in b)",
    ],
)
def test_secret_watches_every_kind_of_binder(process):
    text = "let Macro(x: bitstring) = 0. letfun twice(x: bitstring) = (x, x). letfun lenient(x: bitstring or fail) = a."
    [query] = pv(f"{text} query secret x. process {process}").queries
    assert [event[:9] for event in events(query)] == ["secret x("]


def test_a_query_in_a_def_is_about_that_expansion():
    text = (
        "def Role(P) { free k: bitstring [private]. event own. query attacker(k) ==> event(own). let P = event own. }"
    )
    queries = pv(text + " expand Role(A). expand Role(B). process A | B").queries
    assert list(map(written, queries)) == ["attacker(k_1) ==> event(own_1)", "attacker(k_2) ==> event(own_2)"]
    assert events(queries[0]) == ["own_1", "own_2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("event(g) ==> %table(t(a))", "`table` in a conclusion is not supported"),
        ("event(g) ==> %mess(c, a)", "`mess` in a conclusion is not supported"),
        ("%table(t(a))@i", "`table` with `@` is not supported"),
        ("%inj-event(g) && mess(c, a) ==> inj-event(g)", "`mess` in the premise of an injective query"),
        ("%attacker(s) ==> inj-event(g)", "needs an event before it"),
        ("%event(g) || event(e(a))", "`||` in a premise"),
        ("event(g) && %x <> a", "a variable that no fact before `==>` has"),
        ("event(e(x)) ==> %x <> new n", "`new` in a comparison other than `=`"),
        ("attacker(new n[%!1 = x])", "`!n = i` after `new`"),
        ("attacker(new n[%later = a])", "`later` is not in scope at `new n`"),
        ("attacker(new %m)", "the process has no `new m`"),
        ("secret %s", "the process binds no `s`"),
        ("secret n [%real_or_randm]", "unknown option"),
        ("attacker(%sekret)", "`sekret` is not declared"),
        ("attacker(%un(s))", "made of names, variables and constructors"),
        ("attacker(%i)", "the time `i` is no message"),
        ("attacker(%event(g))", "a fact is no message"),
        ("event(g)@%x", "a variable of the type `time` must follow `@`"),
        ("%event(g)@i ==> j < i", "the time `j` is that of no fact"),
        ("%event(g) phase 0", "an event has no `phase`"),
        ("%attaker(s)", "`attaker` starts no fact"),
        ("event(%e)", "takes 1 argument"),
    ],
)
def test_a_query_is_refused_on_its_own(text, message):
    text = f"""reduc forall x: bitstring; un(h(x)) = x.
        query x: bitstring, i, j: time; attacker(s); {text}; event(e(x)).
        process new n: bitstring; in(c, later: bitstring)"""
    model = pv(text.replace("%", ""))
    assert [query.number for query in model.queries] == [1, 3]
    with pytest.raises(InputError) as refusal:
        model.query(2)
    assert message in refusal.value.message
    assert (refusal.value.line, refusal.value.column) == place_of_mark(PV + text)


@pytest.mark.parametrize(
    ("setting", "text"),
    [
        ("attacker = passive", "mess(c, a)"),
        ("attacker = passive", "event(g) ==> attacker(s)"),
        ("ignoreTypes = false", "mess(c, a)"),
        ("ignoreTypes = false", "event(count(n)) ==> n >= 0"),
        ("ignoreTypes = false", "event(count(n + 1))"),
    ],
)
def test_what_another_attacker_would_get_wrong_is_refused(setting, text):
    model = pv(f"set {setting}. event count(nat). query n: nat; {text}. process 0")
    assert f"under `set {setting}`" in model.refusals[0].error.message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("query attacker(s) ==> %. process 0", "unexpected `.`"),
        ("restriction %table(t(a)) ==> false. query attacker(s). process 0", "in a `restriction` is not supported"),
        ("query event(g). process if a = b && %event g; true then 0", "an `insert` or an event, after `&&`"),
        ("query event(g). process get t(x) suchthat %event g; true in 0", "an event inside the test of a `get`"),
    ],
)
def test_a_fault_that_concerns_all_queries(text, message):
    with pytest.raises(InputError) as refusal:
        pv(text.replace("%", ""))
    assert message in refusal.value.message
    assert (refusal.value.line, refusal.value.column) == place_of_mark(PV + text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("let z = a in " + "let z = (z, z) in " * 40 + "attacker(z)", "with its `let`s written out"),
        ("event(g) ==> " * 2100 + "false", "this conclusion is nested more than"),
    ],
    ids=["doubling", "nesting"],
)
def test_a_query_has_limits(text, message):
    assert message in pv(f"query {text}. process 0").refusals[0].error.message


def test_a_query_is_type_checked():
    assert pv("query x: bitstring, i, j: time; event(e(x))@i ==> event(g)@j && j < i. process 0").warnings == ()
    [warning] = pv("query event(e(c)). process 0").warnings
    assert "argument 1 of `e` has the type `channel`" in warning


@pytest.mark.parametrize("declaration", ["query attacker(s); event(g).", "query attacker(undeclared) ==> ."])
def test_an_equivalence_is_read_as_if_there_were_no_query(declaration):
    model, plain = (pv(f"{text} weaksecret s. process event g; out(c, a)") for text in (declaration, ""))
    assert [query.title for query in model.queries] == ["weaksecret s"]
    assert model.theory.symbols == plain.theory.symbols
    assert not any(map(is_event, model.theory.symbols))
    assert "--query all" in model.warnings[0]


def test_a_restriction_belongs_to_each_claim():
    [query] = pv("restriction x: bitstring; event(e(x)) ==> x = a. query event(g). process 0").queries
    assert [claim_text(each, str, False) for each in query.claim.restrictions] == [
        "x: bitstring; event(e(x)) ==> x = a"
    ]


@pytest.mark.parametrize(
    ("setting", "text", "semantics"),
    [
        ("", "event(g) ==> attacker(s)", "classic"),
        ("", "attacker(s) ==> event(g)", "private"),
        ("restriction attacker(s) ==> false.", "event(g)", "classic"),
        ("set privateCommOnPublicTerms = false.", "event(g) ==> attacker(s)", "private"),
    ],
)
def test_threads_talk_unheard_where_a_claim_can_tell(setting, text, semantics):
    model = pv(f"{setting} query {text}. process 0")
    assert model.problem(model.query(1), "private").semantics == semantics


@pytest.mark.parametrize(
    ("text", "claim"),
    [
        ("secrecy(P, h(s))", "attacker(h(s)) phase 1"),
        ("secrecy(P, new n)", "event(new n(n)) && attacker(n) phase 1"),
        ("reachability(P, forall x; event(e(x)) && attacker(x) phase 0)", "event(e(x)) && attacker(x) phase 0"),
        ("correspondence(P, event(g) ==> false)", "event(g)"),
        (
            "correspondence(P, forall i; inj-event(g)@i ==> exists j, y; inj-event(e(y))@j && i > j || y <> a)",
            "inj-event(g)@i ==> (inj-event(e(y))@j && j < i) || y <> a",
        ),
        ("correspondence(P, event(g) ==> (event(e(a)) ==> event(g)))", "event(g) ==> (event(e(a)) ==> event(g))"),
    ],
)
def test_a_dps_query_and_its_claim(text, claim):
    [query] = dps(f"let P = new n; phase 1; event e(n). query {text}.").queries
    assert (query.kind, query.title, written(query)) == (text.partition("(")[0], text, claim)


def test_dps_queries_share_a_process_that_they_write_alike():
    text = "let P = event e(un(a)); event g. query secrecy(P, s). query trace_equiv(P, 0). query secrecy(P, a)."
    first, equivalence, second, other = dps(text + " query secrecy(P | P, s).").queries
    assert first.left is second.left is not other.left
    assert first.companions == (first.claim, second.claim)
    assert (events(first), events(equivalence)) == (["e(un(a))", "g"], [])


def test_an_event_with_a_failing_argument_stops_a_side_of_an_equivalence():
    text = (
        "query trace_equiv(event e(un(a)); out(c, a), 0). query trace_equiv(event e(un(h(a))); out(c, a), out(c, a))."
    )
    assert [result.verdict for result in twintrace.verify(dps(text), engine="reference")] == ["holds", "holds"]


@pytest.mark.parametrize("word", ["event", "secrecy", "correspondence", "forall", "exists", "attacker", "false", "inj"])
def test_the_new_words_of_dps_are_still_identifiers(word):
    as_name = f"free {word}. query trace_equiv(in({word}, x); let ={word} = x in out(x, {word}), new {word}; 0)."
    as_macro = f"free c. let {word}(x) = out(c, x). query trace_equiv({word}(c), !^2 {word}(c) | new n; {word}(n))."
    assert [twintrace.parse(text).queries[0].kind for text in (as_name, as_macro)] == ["trace_equiv"] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("secrecy(new n; 0, %n)", "`n` is not declared"),
        ("secrecy(0, new %n)", "the process has no `new n`"),
        ("secrecy(0, %un(s))", "cannot hold the destructor `un`"),
        ("secrecy(event %other, s)", "the event `other` is not declared"),
        ("reachability(0, event(%e))", "takes 1 argument"),
        ("reachability(0, %event(g) || event(g))", "a fact must stand here"),
        ("reachability(0, event(g)@%i)", "`i` is no variable of this query"),
        ("correspondence(0, forall %x; event(g) ==> event(e(x)))", "no fact of the premise has `x`"),
        ("correspondence(0, event(g) ==> event(e(%x)))", "`x` is not declared"),
        ("correspondence(0, forall x; event(e(x)) ==> %x < a)", "only times have an order"),
        ("correspondence(0, forall i; event(e(%i))@i ==> false)", "a time is no message"),
        ("correspondence(0, %attacker(s) ==> inj-event(g))", "needs an event before it"),
    ],
)
def test_a_dps_query_is_refused_at_the_mark(text, message):
    with pytest.raises(InputError) as refusal:
        dps(f"query {text.replace('%', '')}.")
    assert message in refusal.value.message
    assert (refusal.value.line, refusal.value.column) == place_of_mark(f"{DPS}query {text}")
