"""An export is read back with the same verdict, or the model is refused at the construct that the language lacks."""

import pytest

import twintrace
from tests.support.running import as_json, invoke, write
from twintrace.analysis.shapes import Shapes

LANGUAGES = {"deepsec": "dps", "proverif": "proverif"}
DPS = "free c, a, b. fun h/1. reduc un(h(x)) -> x.\n"
PV = """free c: channel. free a, b: bitstring. fun h(bitstring): bitstring. reduc forall x: bitstring; un(h(x)) = x.
table t(bitstring, bitstring). table u(bitstring). fun d(bitstring, bitstring): bitstring [data].
"""
ROWS = "insert t(a, h(b)); insert t(b, b); insert u(d(a, b));"


def parse(text):
    return twintrace.parse(text, language="proverif" if ": channel" in text else "dps")


def exported(text, to, **options):
    return twintrace.parse(twintrace.export(parse(text), to, **options), language=LANGUAGES[to])


def verdicts(model):
    return [result.verdict for result in twintrace.verify(model, engine="reference", timeout=60)]


def equiv(left, right):
    return f"query trace_equiv({left}, {right})."


def lookup(get, left):
    return f"{PV} equivalence ({ROWS} {get}) ({left})"


FOR_BOTH = {
    "a failing test takes its else": (DPS + equiv("if un(a) = a then 0 else out(c, a)", "out(c, a)"), "holds"),
    "so does a failing <>": (DPS + equiv("if un(a) <> b then out(c, b) else out(c, a)", "out(c, a)"), "holds"),
    "a passing <>": (DPS + equiv("if a <> b then out(c, b) else out(c, a)", "out(c, b)"), "holds"),
    "a failing pattern": (DPS + equiv("let (=un(a), x) = (a, a) in 0 else out(c, a)", "out(c, a)"), "holds"),
    "a failing output": (DPS + equiv("out(c, un(a)); out(c, a)", "0"), "holds"),
    "an unused failing argument": (DPS + "let P(x) = out(c, a)." + equiv("P(un(a))", "out(c, a)"), "holds"),
    "an outer else": (DPS + equiv("if a = b then (if a = a then 0) else out(c, a)", "out(c, a)"), "holds"),
    "a prefix before |": (DPS + equiv("out(c, un(a)); 0 | out(c, a)", "out(c, a)"), "holds"),
    "| after a prefix": (DPS + equiv("out(c, un(a)); (0 | out(c, a))", "0"), "holds"),
    "+ takes one branch": (DPS + equiv("out(c, a) + out(c, a)", "out(c, a)"), "holds"),
    "+ takes any branch": (DPS + equiv("out(c, a) + out(c, b)", "out(c, a) + out(c, a)"), "attack"),
    "copies": (DPS + equiv("!^2 out(c, a) | out(b, b)", "out(c, a); out(c, a) | out(b, b)"), "holds"),
    "shadowing": (DPS + "let P(x) = new a; out(c, (x, a))." + equiv("P(a)", "new n; out(c, (n, n))"), "attack"),
    "=x beside x": (
        DPS + equiv("new x; let (x, =x) = (a, a) in out(c, x)", "new x; let (y, =x) = (a, a) in out(c, b)"),
        "holds",
    ),
    "binders in another order": (
        DPS + equiv("in(c, x); in(c, y); out(c, x)", "in(c, y); in(c, x); out(c, x)"),
        "attack",
    ),
    "channels as messages": (DPS + equiv("new d; out(c, d); in(d, x); out(x, a)", "new d; out(c, d)"), "attack"),
    "keywords": (
        "free process, true, ax_1, classic. fun not/1. let event(type) = new choice; out(process, (type, not(choice)))."
        + equiv("event(true)", "event(ax_1)"),
        "attack",
    ),
    "private functions": (
        "free c, a, b. fun f/1 [private]. reduc g(f(x)) -> x [private]." + equiv("out(c, f(a))", "out(c, g(f(f(b))))"),
        "holds",
    ),
    "a name in a rule": ("free c. reduc g(x) -> c." + equiv("out(c, g(c))", "out(c, c)"), "holds"),
    "ProVerif's failing if": (PV + "equivalence (if un(a) = a then 0 else out(c, a)) (0)", "holds"),
    "data, accents and ()": (
        PV + "free clé, cle: bitstring. process in(c, d(_, =())); out(c, choice[clé, cle])",
        "attack",
    ),
    "a side that fails": (PV + "process out(c, choice[fail, a])", "attack"),
    "noninterf": (PV + "free s: bitstring [private]. noninterf s among (a, b). process out(c, h(s))", "attack"),
}
FOR_PROVERIF = {
    "rules in order": (
        "free c. const a, b. reduc e(x, x) -> a; e((x, x), a) -> a otherwise e(x, y) -> b."
        + equiv("out(c, (e(c, c), e(c, b)))", "out(c, (a, b))"),
        "holds",
    ),
    "equations": (
        "free c, g. fun e/2. fun i/1. equation e(e(g, x), y) = e(e(g, y), x); i(i(x)) = x."
        + equiv("out(c, e(e(g, c), g))", "out(c, i(i(e(e(g, g), c))))"),
        "holds",
    ),
    "phases": (DPS + equiv("phase 1; out(c, a)", "phase 2; out(c, a)"), "attack"),
    "weaksecret": (PV + "free s: bitstring [private]. weaksecret s. process out(c, h(s))", "attack"),
    "a get with <>": (lookup("get t(x, y) suchthat un(y) <> a in out(c, x)", "out(c, a)"), "holds"),
    "a get with ||": (lookup("get t(x, y) suchthat x = c || x = y in out(c, y)", "out(c, b)"), "holds"),
    "a get that misses": (lookup("get t(=b, y) suchthat un(y) = b in 0 else out(c, a)", "out(c, a)"), "holds"),
    "a get into data": (lookup("get u(d(=a, y)) in out(c, y) else out(c, a)", "out(c, b)"), "holds"),
    "a get of any row": (lookup("get u(x) in out(c, x)", "out(c, d(a, b))"), "holds"),
}
CASES = [
    pytest.param(text, verdict, to, id=f"{name}, {to}")
    for cases, targets in ((FOR_BOTH, LANGUAGES), (FOR_PROVERIF, ["proverif"]))
    for name, (text, verdict) in cases.items()
    for to in targets
]


@pytest.mark.parametrize(("text", "verdict", "to"), CASES)
def test_the_verdict_is_kept(text, verdict, to):
    assert verdicts(parse(text)) == verdicts(exported(text, to)) == [verdict]


def test_deepsec_gets_every_query_and_the_semantics():
    one, both = "out(c, a)", "out(c, a) + out(c, b)"
    queries = f"query trace_incl({one}, {both}). query trace_incl({both}, {one}). query session_equiv({one}, {one})."
    model = exported(DPS + queries, "deepsec", semantics="classic")
    assert [query.kind for query in model.queries] == ["trace_equiv", "trace_equiv", "session_equiv"]
    assert (verdicts(model), model.semantics) == (["holds", "attack", "holds"], "classic")


def test_only_sides_of_one_shape_make_a_biprocess():
    def written(left, right):
        return twintrace.export(parse(DPS + equiv(left, right)), "proverif")

    assert "out(c, h((n, choice[a, b])))" in written("new n; out(c, h((n, a)))", "new m; out(c, h((m, b)))")
    assert "\nequivalence (" in written("out(c, a)", "out(c, a); out(c, a)")
    assert "\nequivalence (" in written("out(c, a)", "out(c, a)")


def test_the_projections_of_a_biprocess_are_the_two_sides():
    text = DPS + "let R(k, v) = in(c, x); let (=k, y) = un(x) in out(c, (y, v)) else out(c, k)."
    text += equiv("new k; new l; !(R(k, a) | R(l, b))", "new k; new l; !(R(k, b) | R(k, h(l)))")
    (before,), (after,), shapes = parse(text).queries, exported(text, "proverif").queries, Shapes()
    assert after.biprocess
    assert [shapes.of(before.left), shapes.of(before.right)] == [shapes.of(after.left), shapes.of(after.right)]


@pytest.mark.parametrize("to", LANGUAGES)
def test_shared_terms_and_processes_are_written_once(to):
    terms = "let T0(x) = if un(x) = a then out(c, x) else out(c, b)."
    terms += "".join(f"let T{n + 1}(x) = T{n}((x, x))." for n in range(40))
    forks = "let P0 = out(c, a)." + "".join(f"let P{n + 1} = in(c, x); (P{n} | P{n})." for n in range(12))
    assert len(twintrace.export(parse(DPS + terms + forks + equiv("T40(a) | P12", "T40(b) | P12")), to)) < 10_000


@pytest.mark.parametrize("to", LANGUAGES)
def test_a_shared_part_that_fails_takes_the_else(to):
    text = DPS + "let T0(x) = if x = a then 0 else out(c, b)."
    text += "".join(f"let T{n + 1}(x) = T{n}((x, x))." for n in range(8)) + equiv("T8(un(a))", "out(c, b)")
    assert "part" in twintrace.export(parse(text), to) and verdicts(exported(text, to)) == ["holds"]


@pytest.mark.parametrize("to", LANGUAGES)
def test_a_deep_model(to):
    deep = "in(c, x); if x = a then out(c, " + "h(" * 1500 + "x" + ")" * 1500 + ") else "
    text = DPS + equiv("in(c, y); if y = a then out(c, b) else " * 500 + deep + "0", "0")
    assert len(exported(text, to).queries) == 1


@pytest.mark.parametrize(
    ("to", "text", "words"),
    [
        ("deepsec", DPS + equiv("0", "in(c, x); @!out(c, x)"), "an unbounded `!`"),
        ("deepsec", DPS + equiv("0", "@phase 1; 0"), "`phase`"),
        ("deepsec", DPS + "table t/1." + equiv("0", "@insert t(a)"), "the table `t`"),
        ("deepsec", DPS + "fun i/1. (* equation i *) equation @i(i(x)) = x." + equiv("0", "0"), "equation"),
        ("deepsec", DPS + "reduc e(x, x) -> x otherwise @e(x, y) -> y." + equiv("0", "0"), "`otherwise`"),
        ("deepsec", DPS + "reduc e((x, y)) -> x; @e(h(x)) -> (x, x)." + equiv("0", "0"), "builds"),
        ("deepsec", DPS + "const k [private]. reduc @e(x) -> k." + equiv("0", "0"), "private symbol `k`"),
        ("deepsec", PV + "free s: bitstring [private]. @weaksecret s. process 0", "`weaksecret`"),
        ("deepsec", DPS + "query session_equiv(@0 + 0, 0).", "choice"),
        ("proverif", DPS + equiv("0", "0") + "@" + equiv("0", "0"), "a second query"),
        ("proverif", DPS + "@query trace_incl(0, 0).", "`trace_incl`"),
        ("proverif", DPS + "@query session_equiv(0, 0).", "`session_equiv`"),
        ("proverif", DPS + "@set semantics = eavesdrop." + equiv("0", "0"), "eavesdrop semantics"),
        ("proverif", PV + "equivalence (@get u(x) suchthat (let y = un(x) in false else true) in 0) (0)", "`get`"),
    ],
)
def test_refusals_have_the_position_of_the_construct(to, text, words):
    with pytest.raises(twintrace.InputError) as refusal:
        twintrace.export(parse(text.replace("@", "")), to)
    lines = text.partition("@")[0].split("\n")
    assert words in refusal.value.message
    assert (refusal.value.line, refusal.value.column) == (len(lines), len(lines[-1]) + 1)


def test_an_unused_private_destructor_is_no_reason_to_refuse():
    assert verdicts(exported(DPS + "reduc e(x) -> h(x) [private]." + equiv("0", "0"), "deepsec")) == ["holds"]


def test_a_file_name_cannot_end_the_comment():
    model = twintrace.parse(DPS + equiv("0", "0"), "x *) free é.\n(* y")
    assert twintrace.export(model, "deepsec").splitlines()[0].endswith("from x ?? free ?.??? y. *)")


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (file,) = write(DPS + equiv("0", "0") + equiv("!out(c, a)", "0"))
    flags = ["export", file, "--to", "deepsec", "--query", "2"]
    printed = invoke(*flags, "--copies", "3")
    assert printed.exit_code == 0 and "!^3 (out(c, a))" in printed.stdout and printed.stdout.count("\nquery") == 1
    assert as_json(*flags, "--copies", "3")["text"] == printed.stdout
    refused = invoke(*flags)
    assert (refused.exit_code, refused.stdout) == (2, "") and "--copies" in refused.stderr
    assert invoke(*flags[:-1], "3").exit_code == 2


def test_no_symbol_keeps_the_name_of_a_type_that_proverif_declares():
    model = twintrace.parse("free c, any_type, bitstring." + equiv("out(c, any_type)", "out(c, bitstring)"))
    assert "choice[any_type_2, bitstring_2]" in twintrace.export(model, "proverif")
