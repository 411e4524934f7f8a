"""What the reader makes of a model that it accepts."""

import pytest

from tests.syntax.models import PRELUDE, model_text, read, spell
from twintrace.model.processes import Origin
from twintrace.model.terms import Kind, subterms
from twintrace.syntax.reader import parse

MACROS = "let A = out(c,a). let B() = out(c,b). let Both = A | B. let Either = A + B. let Send(x, y) = out(x, h(y))."
A, B = "out(c,a); 0", "out(c,b); 0"


@pytest.mark.parametrize(
    ("text", "structure"),
    [
        ("A() | B", f"[{A} | {B}]"),
        ("in(c,x); A | B", f"[in(c,x); {A} | {B}]"),
        ("new n; (A | B)", f"new n; [{A} | {B}]"),
        ("A | B + A", f"[[{A} | {B}] + {A}]"),
        ("A + B | A | B + 0", f"[[[{A} + {B}] | {A} | {B}] + 0]"),
        ("A | (B | Both)", f"[{A} | {B} | {A} | {B}]"),
        ("Either + (0 + Both)", f"[{A} + {B} + 0 + [{A} | {B}]]"),
        ("(A | Both) + 0", f"[[{A} | {A} | {B}] + 0]"),
        ("!^2 A | B", f"[{A} | {A} | {B}]"),
        ("!^2 out(c,b); A", f"[out(c,b); {A} | out(c,b); {A}]"),
        ("!^1 A", A),
        ("!^ 2 !^2 0", "[0 | 0 | 0 | 0]"),
        ("if a = b then A", f"let =a = b {{{A}}} {{0}}"),
        ("if a = b then A else B | 0", f"[let =a = b {{{A}}} {{{B}}} | 0]"),
        ("if a = a then let x = b in A else B", f"let =a = a {{let x = b {{{A}}} {{{B}}}}} {{0}}"),
        ("if a = a then (let x = b in A) else B", f"let =a = a {{let x = b {{{A}}} {{0}}}} {{{B}}}"),
        ("if a = a then !^1 if b = b then 0 else B", f"let =a = a {{let =b = b {{0}} {{{B}}}}} {{0}}"),
        ("let (x, (=h(a), y)) = b in in(x,z)", "let (x,(=h(a),y)) = b {in(x,z); 0} {0}"),
        ("if a <> b then A else B", f"let =a = b {{{B}}} {{{A}}}"),
        ("if sdec(a,b) <> b then A else B", f"let (u,v) = (sdec(a,b),b) {{let =u = v {{{B}}} {{{A}}}}} {{{B}}}"),
        ("in(c, (x, =a)); out(c,x)", "in(c,received); let (x,=a) = received {out(c,x); 0} {0}"),
        ("if a = b then in(c, =a) else B", f"let =a = b {{in(c,received); let =a = received {{0}} {{0}}}} {{{B}}}"),
        ("let ((x, (y))) = ((a, (b))) in 0", "let (x,y) = (a,b) {0} {0}"),
        ("Send(h(c), sdec(a,b))", "out(h(c),h(sdec(a,b))); 0"),
        ("new equation; new x'_1; out(equation, x'_1)", "new equation; new x'_1; out(equation,x'_1); 0"),
        ("out(*)*)(c,/* (* */a// */\n)", A),
    ],
)
def test_structure(text, structure):
    assert spell(read(text, MACROS)) == structure


def test_arguments_reach_patterns_and_nested_calls():
    macros = "let P(x) = let (=h(x), y) = x in out(c,y) else out(x,a). let Q(x) = P((x, b))."
    assert spell(read("Q(a)", macros)) == "let (=h((a,b)),y) = (a,b) {out(c,y); 0} {out((a,b),a); 0}"


def test_a_macro_captures_no_argument():
    outer = read("new n; P(n)", "let P(x) = new n; out(x, n).")
    output = outer.then.then
    assert (output.channel, output.message) == (outer.variable, outer.then.variable)
    assert output.channel is not output.message


def test_a_macro_sees_the_declared_name_not_the_callers():
    assert read("new a; P", "let P = out(c,a).").then.message.symbol.kind is Kind.NAME


def test_a_pattern_compares_with_the_outer_variable_and_the_last_binder_wins():
    outer = read("in(c,x); let (x, =x, x) = x in out(c,x) else out(c,x)")
    test = outer.then
    first, equal, last = test.pattern.parts
    assert equal.term is test.term is test.otherwise.message is outer.variable
    assert test.then.message is last.variable is not first.variable


def test_copies_and_equal_calls_are_shared():
    one, two, same, other = read("!^2 P(a) | P(a) | P(b)", "let P(x) = new n; out(c,x).").branches
    assert one is two is same is not other


def test_a_term_that_doubles_in_each_macro_stays_small():
    macros = "let P0(x) = out(c,x)." + "".join(f"let P{n + 1}(x) = P{n}((x,x))." for n in range(200))
    assert len(list(subterms(read("P200(a)", macros).message))) == 201


def test_origins_labels_and_settings():
    text = PRELUDE + "let Role =\n  in(c,x).\nquery trace_incl( Role /* one */ |\n Role, 0 + out(c,a)).\n"
    model = parse(text + "set semantics = eavesdrop. query session_equiv(0, (0)).", "m.dps")
    first, second = model.queries
    assert (model.file, model.semantics) == ("m.dps", "eavesdrop")
    assert (first.number, first.kind, first.origin) == (1, "trace_incl", Origin(4, 1))
    assert first.labels == ("Role | Role", "0 + out(c,a)")
    assert first.left.branches[0].origin == Origin(3, 3, "Role")
    assert (first.right.origin, first.right.branches[1].origin) == (Origin(5, 8), Origin(5, 12))
    assert (second.number, second.kind, second.labels) == (2, "session_equiv", ("0", "(0)"))
    assert parse(text).semantics is None


def test_the_theory_lists_every_symbol_of_the_file():
    theory = parse(
        "free c, k [private]. query trace_equiv(new n; 0, 0). const ok. fun f/0 [private]. fun g/1."
        "reduc d(g(x)) -> x; d(ok) = f [private]. fun u/1. equation u(g(x)) = x."
    ).theory
    assert [symbol[:4] for symbol in theory.symbols] == [
        ("c", 0, Kind.NAME, True),
        ("k", 0, Kind.NAME, True),
        ("ok", 0, Kind.CONSTRUCTOR, False),
        ("f", 0, Kind.CONSTRUCTOR, True),
        ("g", 1, Kind.CONSTRUCTOR, False),
        ("d", 1, Kind.DESTRUCTOR, True),
        ("u", 1, Kind.CONSTRUCTOR, False),
    ]
    rules = {head.name: [f"{rule.left} {rule.right}" for rule in rules] for head, rules in theory.rules.items()}
    assert rules == {"d": ["d(g(x)) x", "d(ok) f"], "u": ["u(g(x)) x"]}


@pytest.mark.parametrize(
    ("rules", "head", "count"),
    [
        ("reduc check(h(x), x) -> a.", "check", 1),
        ("reduc ((d(x))) -> (x); (d(h(x))) -> h(x).", "d", 2),
        ("reduc d(h(d)) -> d.", "d", 1),
        ("const k. reduc key -> h(k).", "key", 1),
        ("reduc pick(x, h(y)) -> x; pick(h(x), y) -> h(x).", "pick", 2),
        ("reduc cyclic(x, h(x)) -> x; cyclic(h(y), y) -> y.", "cyclic", 2),
        ("fun inv/1. equation inv(inv(x)) = x.", "inv", 1),
        ("fun e/2. fun d/2. equation d(e(x,y),y) = x. equation e(d(x,y),y) = x.", "e", 1),
        ("fun f/1. equation f(h(x)) = x. reduc first((x, f(y), y), y) -> x; first((x, y, z), z) -> x.", "first", 2),
    ],
)
def test_convergent_rules_are_accepted(rules, head, count):
    theory = parse(model_text("0", rules)).theory
    assert {symbol.name: len(found) for symbol, found in theory.rules.items()}[head] == count


@pytest.mark.parametrize(
    ("process", "warned"),
    [
        ("in(c,x); if x = a then let y = h(x) in out(c,y) else out(c,b)", True),
        ("in(c,x); if x = a then (let y = h(x) in out(c,y)) else out(c,b)", False),
        ("in(c,x); if x = a then let y = h(x) in out(c,y) else 0 else out(c,b)", False),
        ("in(c,x); let y = sdec(x,a) in out(c,y) else out(c,b)", False),
        ("in(c,x); let (y,z) = x in out(c,y) else out(c,b)", False),
        ("Try(sdec(a,b))", False),
    ],
)
def test_an_else_that_can_never_run_is_warned_of(process, warned):
    warnings = parse(model_text(process, "let Try(t) = let y = t in out(c,y) else out(c,b).")).warnings
    assert ["at line 3 " in warning for warning in warnings] == [True] * warned
