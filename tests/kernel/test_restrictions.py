"""What a proof may take from a restriction, and what it may not."""

import pytest

import twintrace
from twintrace.procedures.saturation.claims import VACUOUS

HEADER = """free c: channel. free a, b: bitstring. free k, s: bitstring [private].
fun h(bitstring): bitstring. fun mac(bitstring, bitstring): bitstring.
fun enc(bitstring, bitstring): bitstring. fun dec(bitstring, bitstring): bitstring.
equation forall m: bitstring, n: bitstring; dec(enc(m, n), n) = m.
event check(bitstring, bitstring). event once(bitstring). event begin(bitstring). event end(bitstring).
"""
VARIABLES = "x: bitstring, y: bitstring, z: bitstring, i: time, j: time"
CHECK = "event(check(x, y))"
SECRET = "attacker(s)"
INJECTIVE = "inj-event(end(x)) ==> inj-event(begin(x))"
ONCE = "event(once(x))@i && event(once(x))@j ==> i = j"
SIGNER = "!(new n: bitstring; event begin(n); out(c, (n, mac(n, k))))"


def guarded(arguments):
    return f"!(in(c, x: bitstring); event check({arguments}); out(c, s))"


def receiver(steps):
    return f"{SIGNER} | !(in(c, (x: bitstring, y: bitstring, z: bitstring)); if y = mac(x, k) then {steps})"


def result_of(restriction, query, process, **options):
    text = f"{HEADER} restriction {VARIABLES}; {restriction}. query {VARIABLES}; {query}. process {process}"
    [result] = twintrace.verify(twintrace.parse(text, "m.pv"), jobs=1, timeout=120, **options)
    return result


# Each has a restriction and a query, which hold of the first process and not of the second.
TWINS = {
    "an equality": (f"{CHECK} ==> x = y", SECRET, guarded("a, h(x)"), guarded("h(a), h(x)")),
    "a disequality": (f"{CHECK} ==> x <> y", SECRET, guarded("h(x), h(x)"), guarded("h(x), h(a)")),
    "a condition": (f"{CHECK} && x <> a ==> false", SECRET, guarded("b, x"), guarded("x, b")),
    "a pattern": ("event(check(h(x), y)) ==> false", SECRET, guarded("h(x), a"), guarded("x, a")),
    "a disjunction": (f"{CHECK} ==> x = a || x = b", SECRET, guarded("h(x), x"), guarded("b, x")),
    "a conjunction": (f"{CHECK} ==> x = a && y = b", SECRET, guarded("x, x"), guarded("x, b")),
    "beside an event": (f"{CHECK} ==> x = a && event(check(y, z))", SECRET, guarded("b, x"), guarded("x, x")),
    "a secret that must be sent": (f"{CHECK} ==> x = y", SECRET, guarded("x, k"), guarded("x, h(a)")),
    "a signature that must be sent": (
        f"{CHECK} ==> x = y",
        "event(end(x)) ==> event(begin(x))",
        f"{SIGNER} | !(in(c, (x: bitstring, y: bitstring)); event check(y, mac(x, k)); event end(x))",
        f"{SIGNER} | !(in(c, (x: bitstring, y: bitstring)); event check(y, mac(x, a)); event end(x))",
    ),
    "two threads": (
        "event(once(x)) && event(once(y)) ==> x = y",
        "event(end(x)) && event(end(y)) ==> x = y",
        "!(in(c, x: bitstring); event once(x); event end(x))",
        "!(in(c, x: bitstring); event end(x); event once(x))",
    ),
    "one occurrence": (
        ONCE,
        INJECTIVE,
        receiver("event once(x); event end(x)"),
        receiver("event once(z); event end(x)"),
    ),
    "one occurrence, by cases": (
        "event(check(x, y))@i && event(check(x, z))@j ==> i = j || y = a && z = b",
        INJECTIVE,
        receiver("event check(x, z); event check(x, h(z)); event end(x)"),
        receiver("event check(z, a); event end(x)"),
    ),
    "two disjunctions": (
        "event(once(x)) ==> x = a || x = b",
        "event(check(x, y)) ==> x = y || x = a || y = a",
        "!(in(c, (x: bitstring, y: bitstring)); event once(x); event once(y); event check(x, y))",
        "!(in(c, (x: bitstring, y: bitstring)); event once(x); event check(b, y))",
    ),
    "one name, of two ways": (
        "event(check(x, y)) && event(check(x, z)) ==> y = z || y = a",
        INJECTIVE,
        receiver("new r: bitstring; event check(x, r); event end(x)"),
        receiver("event check(x, a); event end(x)"),
    ),
    "one occurrence, of two ways": (
        "event(check(x, y))@i && event(check(x, z))@j ==> i = j || y = z",
        INJECTIVE,
        receiver("new r: bitstring; event check(x, r); event end(x)"),
        receiver("event check(x, z); event end(x)"),
    ),
    "one name": (
        "event(check(x, y)) && event(check(x, z)) ==> y = z",
        INJECTIVE,
        receiver("new r: bitstring; event check(x, r); event end(x)"),
        receiver("event check(x, z); event end(x)"),
    ),
    "an order": (
        "event(once(x))@i && event(once(x))@j ==> i < j",
        SECRET,
        "!(event once(a); out(c, s))",
        "!(out(c, s); event once(a))",
    ),
    **{
        f"a message that the process lacks, {message}": (
            f"event(once(x)) ==> x = {message}",
            "event(begin(x))@j && event(end(x))@i ==> j < i",
            "in(c, x: bitstring); event once(x); event begin(x); event end(x)",
            "in(c, x: bitstring); event once(x); event end(x); event begin(x)",
        )
        for message in ("a", "h(a)", "(a, b, h(b))")
    },
    "a past": (
        f"{CHECK} ==> x = y",
        "event(end(x)) ==> (event(begin(x)) ==> event(once(x)))",
        "!(in(c, (x: bitstring, y: bitstring)); event check(x, y); event once(y); event begin(x); event end(x))",
        "!(in(c, (x: bitstring, y: bitstring)); event check(x, x); event once(y); event begin(x); event end(x))",
    ),
}
# These restrictions leave a run that leaks the secret.
HARMLESS = {
    "an existential variable": (f"{CHECK} ==> x = h(z)", guarded("h(a), x")),
    "an equation in the conclusion": (f"{CHECK} ==> dec(x, a) = y", guarded("enc(b, a), b")),
    "an event in a disjunction": (f"{CHECK} ==> x = y || event(check(x, z))", guarded("a, b")),
    "a secret in the premise": (f"{CHECK} && attacker(x) ==> false", guarded("k, x")),
    "a nested conclusion": (f"{CHECK} ==> (event(check(x, z)) ==> x = a)", guarded("x, b")),
    "an order that is not strict": ("event(check(x, y))@i && event(check(x, z))@j ==> i <= j", guarded("a, x")),
    "one occurrence": ("event(check(x, y))@i && event(check(x, z))@j ==> i = j", guarded("a, x")),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_proof_uses_a_restriction_and_leaves_the_runs_that_satisfy_it(name):
    restriction, query, sound, flawed = TWINS[name]
    proof = result_of(restriction, query, sound, engine="saturation")
    assert (proof.verdict, proof.checked) == ("holds", "proof")
    assert result_of(restriction, query, flawed, engine="saturation").reason == "inconclusive"
    assert result_of(restriction, query, flawed).verdict == "attack"


@pytest.mark.parametrize("name", HARMLESS)
def test_a_proof_takes_no_more_from_a_restriction_than_it_says(name):
    restriction, process = HARMLESS[name]
    assert result_of(restriction, SECRET, process, engine="saturation").reason == "inconclusive"


@pytest.mark.parametrize(("arguments", "is_warned"), [("a, b", True), ("x, b", False)])
def test_a_premise_that_the_restrictions_rule_out_is_warned_of(arguments, is_warned):
    process = f"!(in(c, x: bitstring); event check({arguments}); event begin(x); event end(x))"
    result = result_of(f"{CHECK} ==> x = y", "event(end(x)) ==> event(begin(x))", process)
    assert (result.verdict, VACUOUS in result.warnings) == ("holds", is_warned)


VOTES = "".join(f"in(c, x{number}: bitstring); event once(x{number}); " for number in range(30))
LARGE = {
    "a disjunction for each of many events": "event(once(x)) ==> x = a || x = b || x = h(a)",
    "many disjunctions": "event(once(x)) && event(begin(y)) ==> " + " && ".join(["(x = a || y = b)"] * 40),
    "many facts": " && ".join(f"event(once(v{number}))" for number in range(10)) + " ==> v0 <> a",
}


@pytest.mark.parametrize("name", LARGE)
def test_a_restriction_with_exponentially_many_cases_does_not_hold_up_a_proof(name):
    variables = "".join(f"v{number}: bitstring, " for number in range(10))
    text = f"""{HEADER} restriction {variables} {VARIABLES}; {LARGE[name]}. query {VARIABLES}; {INJECTIVE}.
    process !({VOTES} event begin(x0); event end(x0))"""
    [result] = twintrace.verify(twintrace.parse(text, "m.pv"), jobs=1, timeout=120, engine="saturation")
    assert result.verdict == "holds"


def test_a_restriction_does_not_apply_to_a_query_with_public_variables():
    text = f"""{HEADER} restriction event(once(a)) ==> false. query {SECRET}; {SECRET} public_vars n.
    process new n: bitstring; event once(a); out(c, s)"""
    model = twintrace.parse(text, "m.pv")
    assert [result.verdict for result in twintrace.verify(model, jobs=1, timeout=120)] == ["holds", "attack"]
    assert any("`public_vars`" in warning for warning in model.warnings)


OWN = "let P = new n: bitstring; event once(n)"
NOT_ONCE = "restriction event(once(new n)) ==> false."
IN_A_DEF = {
    "a restriction inside": (
        f"def D(P) {{ {NOT_ONCE} {OWN}. }} expand D(Q). query {SECRET}.",
        "Q | new n: bitstring; event once(n); out(c, s)",
    ),
    "a restriction outside": (
        f"def D(P) {{ {OWN}; out(c, s). }} expand D(Q). {NOT_ONCE} query {SECRET}.",
        "Q | new n: bitstring; 0",
    ),
    "a conclusion outside": (
        f"def D(P) {{ {OWN}. }} expand D(Q). query x: bitstring; event(once(x)) ==> x = new n.",
        "Q | new n: bitstring; 0",
    ),
    "another expansion": (
        f"def D(P, m) {{ restriction event(check(new n, m)) ==> false. {OWN}; event check(n, a); out(c, m). }}"
        f"expand D(Q, a). expand D(R, s). query {SECRET}.",
        "Q | R",
    ),
    "a parameter": (
        "def D(P, v) { let P = new v: bitstring; out(c, v). } expand D(Q, n). query secret n.",
        "Q | new n: bitstring; 0",
    ),
    "a word that is built in": (
        "def D(P) { let P = new mess: bitstring; out(c, mess). } expand D(Q). query secret mess.",
        "Q | new mess: bitstring; 0",
    ),
    "the type of a parameter": (
        "set ignoreTypes = false. type key. def D(P, v) { let P = new v: key; event once((v, a)). } expand D(Q, n)."
        "def E(P) { let P = new n: bitstring; 0. } expand E(R). query event(once((new n, a))).",
        "Q | R | event once((a, a))",
    ),
    "a selector": (
        "def D(P) { query event(once(new n[x = a])). let P = in(c, x: bitstring); new n: bitstring; event once(n). }"
        "expand D(Q).",
        "Q",
    ),
}


@pytest.mark.parametrize("name", IN_A_DEF)
def test_each_expansion_of_a_def_has_variables_of_its_own(name):
    declarations, process = IN_A_DEF[name]
    model = twintrace.parse(f"{HEADER} {declarations} process {process}", "m.pv")
    assert [result.verdict for result in twintrace.verify(model, jobs=1, timeout=120)] == ["attack"]


def test_a_query_outside_a_def_cannot_name_its_variables():
    text = f"{HEADER} def D(P) {{ {OWN}. }} expand D(Q). query secret n. process Q"
    [refusal] = twintrace.parse(text, "m.pv").refusals
    assert "variables of its own" in refusal.error.hint
