"""Barriers, the passive attacker, settings, and the other constructs that the reader of ProVerif lowers or ignores."""

from dataclasses import replace

import pytest

import twintrace
from tests.support.running import invoke
from twintrace.analysis.copies import with_copies
from twintrace.kernel.goals import Goal
from twintrace.model.processes import Get, Input, nodes

HEADER = """free c, e: channel. free d: channel [private]. free a, b: bitstring. free s: bitstring [private].
fun h(bitstring): bitstring. reduc forall x: bitstring; unh(h(x)) = x. table t(bitstring).
let Leak = out(c, choice[a, b]).
"""
PASSIVE = "set attacker = passive. process "
SECRET_CHANNEL = "free z: channel [private]. noninterf z among (d). "
NESTED = "let Inner = sync 1; Leak. let Outer(x: bitstring) = Inner. "
TAGGED = "let Q = sync 1 [w]; Leak. "
PREFIXED = TAGGED + "def D(P, p) { let P = Q [sync: tag prefix p]. } "
BARE = "[sync: no tag prefix]"
NOTE = "letfun note() = insert t(a); b. "


def read(text):
    return twintrace.parse(HEADER + text, "m.pv")


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("process (sync 1; out(c, choice[a, b])) | (sync 1; out(c, choice[b, a]))", "holds"),
        ("process (sync 1; Leak) | (in(d, x: bitstring); sync 1)", "holds"),
        ("process (sync 2; Leak) | (in(d, x: bitstring); sync 1)", "holds"),
        ("process (sync 1; Leak) | (in(c, x: bitstring); sync 1)", "attack"),
        ("process (sync 1; in(d, x: bitstring); Leak) | out(d, a)", "attack"),
        ("process in(c, x: bitstring); if x = a then (sync 1; Leak) else (sync 1; Leak)", "holds"),
        ("process in(c, x: bitstring); if x = a then sync 1 [t] else (sync 1 [t]; Leak)", "attack"),
        ("process in(c, x: bitstring); sync 1; sync 2; out(c, choice[x, a])", "attack"),
        ("process in(c, x: bitstring); let y = if x = a then a else b in sync 1; out(c, choice[y, a])", "attack"),
        ("process in(c, x: bitstring); let y = if x = a then a else b in sync 1; out(c, choice[y, b])", "attack"),
        ("process let y = unh(a) in (sync 1; Leak)", "holds"),
        ("process new n: bitstring; out(c, n); sync 1; new m: bitstring; out(c, choice[n, m])", "attack"),
        ("let P = sync 1. process P | (in(d, x: bitstring); P) | (sync 1; Leak)", "holds"),
        (NESTED + "process in(c, y: bitstring); Outer(if y = a then a else b)", "attack"),
        (NESTED + "process Outer(a) | (in(d, y: bitstring); Outer(a))", "holds"),
        (PREFIXED + "expand D(P, z). process in(c, y: bitstring); if y = a then P else sync 1 [z_w]", "holds"),
        (PREFIXED + f"expand D(P, z). process in(c, y: bitstring); if y = a then P {BARE} else sync 1 [z_w]", "attack"),
        (PREFIXED + f"def E(P) {{ expand D(P, z). }} expand E(P). expand E(R). process P {BARE} | R {BARE}", "attack"),
        (
            TAGGED + "def D(P) { let P = Q [sync: tag prefix p]. } expand D(P). expand D(R). "
            f"process in(c, y: bitstring); if y = a then P {BARE} else R {BARE}",
            "holds",
        ),
        ("weaksecret s. process sync 1; out(c, h(s))", "attack"),
        ("noninterf s. process new k: bitstring; sync 1; if s = a then out(c, k)", "attack"),
        (PASSIVE + "in(c, x: bitstring); Leak", "holds"),
        (PASSIVE + "out(c, a); in(c, x: bitstring); Leak", "holds"),
        (PASSIVE + "out(c, a) | in(c, x: bitstring); in(c, y: bitstring); Leak", "holds"),
        (PASSIVE + "out(c, a) | in(c, x: bitstring); Leak", "attack"),
        (PASSIVE + "(out(e, a); Leak) | in(e, =b); in(e, =b)", "attack"),
        (PASSIVE + "out(d, choice[a, b]) | in(d, x: bitstring); out(c, a)", "holds"),
        (PASSIVE + "out(e, a) | let f = if unh(h(a)) = a then e else c in in(f, x: bitstring); Leak", "attack"),
        (PASSIVE + "out(e, a) | let f = if unh(h(a)) = a then c else e in in(f, x: bitstring); Leak", "holds"),
        (PASSIVE + "out(e, 1) | in(e, n: nat); if n > 1 then Leak", "holds"),
        (PASSIVE + "out(e, 2) | in(e, n: nat); if n > 1 then Leak", "attack"),
        ("noninterf s. " + PASSIVE + "out(c, s)", "attack"),
        (SECRET_CHANNEL + PASSIVE + "out(c, d); out(c, z); in(d, x: bitstring); out(c, x)", "holds"),
        # A channel that has been published is overheard, but the attacker still sends nothing on it.
        (PASSIVE + "new f: channel; out(c, f); out(f, choice[a, b])", "attack"),
        (PASSIVE + "new f: channel; out(c, f); in(f, x: bitstring); Leak", "holds"),
        (PASSIVE + "new f: channel; let g = f in out(c, f); out(g, a) | in(f, =a); Leak", "attack"),
        (PASSIVE + "new f: channel; new g: channel; out(c, f); out(f, g); out(g, a) | in(f, =a); Leak", "holds"),
        (PASSIVE + "out(c, d); out(d, choice[a, b]) | in(d, x: bitstring)", "attack"),
        (
            "let P(m: bitstring, n: bitstring) = new f: channel; out(c, f); out(f, m) | in(f, =n); Leak. "
            + PASSIVE
            + "P(a, b) | P(b, a)",
            "holds",
        ),
        ("process let x = (insert t(a); b) in get t(=a) in Leak", "attack"),
        ("process let x = (insert t(unh(a)); b) in 0 else Leak", "attack"),
        ("process let x = if a = b then (insert t(a); b) else a in get t(y) in Leak", "holds"),
        (NOTE + "process out(c, (if a = b then a, note())) | get t(y) in Leak", "attack"),
        (NOTE + "process out(if a = b then c, note()) | get t(y) in Leak", "attack"),
        (NOTE + "process (if (if a = b then a) = note() then 0) | get t(y) in Leak", "attack"),
        (NOTE + "let P(x: bitstring, y: bitstring) = get t(z) in Leak. process P(h(a), note())", "attack"),
        (NOTE + "let Unused = if a = b && note() = b then 0. process Leak", "attack"),
        ("table flag(). process get flag() in Leak", "holds"),
        ("noninterf x: bitstring; s among (h(x)). process if s = a then out(c, a)", "holds"),
        (
            "const k: bitstring [private]. noninterf x: bitstring; s among (h(x)). process if s = h(k) then out(c, a)",
            "attack",
        ),
    ],
)
def test_verdict(text, verdict):
    assert [result.verdict for result in twintrace.verify(read(text), timeout=60, jobs=1)] == [verdict]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("process !sync 1; Leak", "under a `!`"),
        ("let P = sync 1; Leak. process P | !P", "under a `!`"),
        ("process sync 2; sync 2; Leak", "does not come after sync 2"),
        ("process (sync 1) | phase 1; Leak", "both `phase` and `sync`"),
        ("process (sync 1 [t]) | sync 1 [t]; Leak", "the same tag"),
        ("let P = sync 1; Leak. process P [sync: no tag prefix] | P [sync: no tag prefix]", "the same tag"),
        ("let P = sync 1 [t]. process P [sync: tag prefix p] | sync 1 [p_t]; Leak", "the same tag"),
        ("process Leak [sync: some tag prefix]", "unknown option"),
        (PASSIVE + "new f: channel; out(c, f) | out(f, choice[a, b])", "a channel that is sent or computed"),
        (PASSIVE + "new f: channel; out(d, f); out(f, choice[a, b])", "a channel that is sent or computed"),
        (PASSIVE + "in(d, f: channel); out(c, f); out(f, choice[a, b])", "a channel that is sent or computed"),
        (PASSIVE + "(out(c, d); out(d, a)) | in(d, =a); Leak", "a channel that is sent or computed"),
        (SECRET_CHANNEL + PASSIVE + "out(c, z) | in(d, x: bitstring); out(c, x)", "a channel that is sent or computed"),
        ("noninterf s among (a), s among (b). process 0", "listed twice"),
    ],
)
def test_refused(text, message):
    with pytest.raises(twintrace.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "declarations",
    [
        "pred p(bitstring) [block]. clauses forall x: bitstring; p(h(x)) -> p(x). elimtrue x: bitstring; p(x).",
        'type key [a = {b, c}, large]. implementation type key = 128 [serial = "x", "y"]; fun h = "h"; table t = "t".',
        "def h(f) { fun f(bitstring): bitstring. } def W(h) { expand h(h). } expand W(g).",
        "def H(f) { const f: bitstring. } def W() { expand H(later). } const later: bitstring. expand W().",
        "def H(f) { letfun g = f. } def W() { expand H(later). } const later: bitstring. expand W().",
        "pred p(bitstring). letfun f(x: bitstring) = p(x). let P = if f(a) then let y: bitstring suchthat p(y) in 0.",
        "let P = in(c, choice[x: bitstring, y: bitstring]); out(c, (x, y)).",
        'set ignoreTypes = "yes". set keyCompromise = strict. set keyCompromise = none. set simpEqAll = true.',
    ],
)
def test_read_without_a_warning(declarations):
    assert read(declarations + " process Leak").warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "process if a = b && note() = b then Leak",
        "process if a = a || (insert t(a); true) then Leak",
        "process let (=note(), x: bitstring) = unh(a) in Leak",
        "letfun outer() = h(note()). let P(x: bitstring, y: bitstring) = Leak. process P(unh(a), outer())",
        "letfun first(x: bitstring, y: bitstring) = x. process out(c, first(unh(a), note())); Leak",
        "process if (insert t(a); 0) < (get t(x) in 1 else 0) then Leak",
    ],
)
def test_an_insert_is_refused_where_proverif_evaluates_it_at_another_time(text):
    with pytest.raises(twintrace.InputError, match="a term with an `insert`"):
        read(NOTE + text)


@pytest.mark.parametrize(
    ("test", "hint"), [("n =< 1", "`M <= N`"), ("n \u2265 1", "`M >= N`"), ("n > -1", "no negative numbers")]
)
def test_a_mistyped_comparison_gets_a_hint(test, hint):
    with pytest.raises(twintrace.InputError, match=hint):
        read(f"process in(c, n: nat); if {test} then Leak")


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("process in(c, x: bitstring); if x = a then (sync 1; Leak) else sync 1", 1),
        ("let P = sync 2. process sync 1; in(c, x: bitstring); if x = a then P else (P | Leak)", 2),
        ("noninterf s. weaksecret s. process (if false then sync 1) | sync 1", 1),
        ("process in(c, x: bitstring); if x = a then (sync 1 [t]; Leak) else sync 1 [t]", None),
        ("process (sync 1; ((sync 2) | sync 2)) | in(c, x: bitstring); if x = a then sync 1; Leak", None),
    ],
)
def test_a_barrier_that_never_opens_gets_a_warning(text, level):
    starts = [warning.partition(",")[0] for warning in read(text).warnings]
    assert starts == ([f"the barrier `sync {level}` at line 4 never opens"] if level else [])


def test_an_unknown_setting_gets_a_warning():
    (warning,) = read("set atacker = passive. process Leak").warnings
    assert "`atacker` at line 4 is unknown" in warning
    assert "`attacker`" in warning


@pytest.mark.parametrize(("value", "semantics"), [("true", "classic"), ("yes", "classic"), ("false", "private")])
def test_private_communication_on_public_terms_is_the_semantics(value, semantics):
    model = read(f"set privateCommOnPublicTerms = {value}. process Leak")
    assert model.semantics == semantics
    assert (twintrace.parse(twintrace.export(model, to="proverif"), "m.pv").semantics or "private") == semantics


@pytest.mark.parametrize(("setting", "marked"), [("", [0, 2]), ("set preciseActions = true.", [0, 1, 2, 3])])
def test_precise_actions_are_recorded(setting, marked):
    process = "in(c, x: bitstring) [precise]; in(c, y: bitstring); get t(u) [precise] in get t(v) in Leak"
    (query,) = read(f"{setting} process {process}").queries
    origins = [node.origin for node in nodes(query.left) if isinstance(node, Input | Get)]
    assert query.precise == {origins[place] for place in marked}


def test_an_attack_shows_barriers_and_keeps_each_thread_across_them(tmp_path):
    text = "let V(v: bitstring) = in(c, n: nat); sync 1; out(c, (v, n)). process V(a) | V(choice[a, b])"
    (tmp_path / "m.pv").write_text(HEADER + text)
    shown = invoke("verify", str(tmp_path / "m.pv"), "--jobs", "1").stdout
    assert "V 1 (line 4) reaches sync 1" in shown
    assert "V 2 (line 4) sends ~w1" in shown
    assert "V 3" not in shown


VOTERS = """fun commit(bitstring, bitstring): bitstring.
reduc forall v: bitstring, k: bitstring; open(commit(v, k), k) = v.
let V(id: channel, v: bitstring) = new k: bitstring; out(id, commit(v, k));
  sync 1; in(c, x: bitstring); sync 2; out(c, {}).
free f: channel.
process V(e, choice[a, b]) | V(f, choice[b, a]) | !in(c, y: bitstring)
"""


def test_saturation_swaps_two_threads_at_a_barrier_and_at_those_after_it():
    (result,) = twintrace.verify(read(VOTERS.format("(v, x)")), timeout=60, jobs=1, engine="saturation")
    assert (result.verdict, result.checked) == ("holds", "proof")


def test_a_swap_hides_no_attack():
    assert twintrace.verify(read(VOTERS.format("k")), timeout=60, jobs=1)[0].verdict == "attack"


def test_a_swap_is_not_used_once_the_right_side_has_changed():
    model = read(VOTERS.format("v"))
    (query,) = model.queries
    assert list(Goal(model.problem(query, "private")).swapped())
    assert not list(Goal(model.problem(with_copies(query, 1), "private")).swapped())


def test_a_swap_keeps_the_traces():
    voter = "let V(v: bitstring) = out(e, v); sync 1; out(c, h(v)); sync 2; out(c, v)."
    model = read(voter + "process V(choice[a, b]) | V(a) | (sync 2; out(e, e))")
    (query,) = model.queries
    queries = [replace(query, left=written, right=swapped, swaps=()) for written, swapped in query.swaps]
    model = replace(model, queries=tuple([replace(each, number=number) for number, each in enumerate(queries, 1)]))
    assert [result.verdict for result in twintrace.verify(model, timeout=60, jobs=1)] == ["holds"] * 4


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("process (sync 1; Leak) | (in(d, x: bitstring); sync 1)", "No thread reaches the barrier at line 4: sync 1"),
        (PASSIVE + "in(c, x: bitstring); Leak", "thread has nothing to receive at line 4: in(c, x: bitstring)"),
    ],
)
def test_an_honest_run_stops_at_a_step_of_the_model(tmp_path, text, line):
    (tmp_path / "m.pv").write_text(HEADER + text)
    assert line in invoke("simulate", str(tmp_path / "m.pv")).stdout
