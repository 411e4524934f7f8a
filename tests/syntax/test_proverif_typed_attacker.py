"""`set ignoreTypes = false`: what it means, and how its attacks are shown and saved."""

import json

import pytest

import twintrace
from tests.support.generated import typed
from twintrace.analysis.completeness import standing_gap
from twintrace.analysis.features import Feature, features_of
from twintrace.report.records import attack_record
from twintrace.syntax.saved import load_trace

HEADER = """set ignoreTypes = false. type key. type nonce. type group.
free c: channel. free d: channel [private]. free a, b: bitstring. free s: key [private]. table t(key, nonce).
fun senc(bitstring, key): bitstring. reduc forall m: bitstring, k: key; sdec(senc(m, k), k) = m.
fun bits(key): bitstring [typeConverter]. fun h(key): nonce.
fun box(nat): bitstring. fun safe(nat): bitstring [private].
const g: group. fun exp(group, key): group. equation forall x: key, y: key; exp(exp(g, x), y) = exp(exp(g, y), x).
let Leak = out(c, choice[a, b]).
"""
NEW = "new k: key; new n: nonce; new m: bitstring; "
RUN = "process let same = choice[a, a] in " + NEW
PASSIVE = "set attacker = passive. "


def read(text):
    return twintrace.parse(HEADER + text, "m.pv")


def decided(model, **options):
    (result,) = twintrace.verify(model, timeout=60, jobs=1, **options)
    return result


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        # The attacker sees the type of each message, and of each component of a tuple.
        ("equivalence new k: key; out(c, k) new n: nonce; out(c, n)", "attack"),
        ("equivalence in(c, x: key); out(c, a) in(c, x: nonce); out(c, a)", "attack"),
        ("equivalence in(c, x: key) | in(c, y: nonce) in(c, y: nonce) | in(c, x: key)", "holds"),
        (RUN + "out(c, choice[(k, a), (n, a)])", "attack"),
        (RUN + "out(c, choice[((k, a), a), ((n, a), a)])", "attack"),
        (RUN + "out(c, senc(choice[(k, a), (n, a)], k))", "holds"),
        (RUN + "out(c, choice[bits(k), m])", "attack"),
        (RUN + "out(c, bits(k)); out(c, senc(choice[a, b], k))", "attack"),
        # It cannot pass a message off as one of another type, but has names of each.
        (RUN + "out(c, senc((n, a), k)); in(c, x: bitstring); let (y: key, =a) = sdec(x, k) in Leak", "holds"),
        (RUN + "out(c, senc((n, a), k)); in(c, x: bitstring); let (y: nonce, =a) = sdec(x, k) in Leak", "attack"),
        (RUN + "out(c, senc(m, k)); in(c, x: bitstring); let bits(y) = sdec(x, k) in Leak", "holds"),
        (RUN + "out(c, m); in(c, x: key); if bits(x) = m then Leak", "holds"),
        (RUN + "in(c, x: bool); if x = true then 0 else if x = false then 0 else Leak", "attack"),
        (RUN + "in(c, x: bitstring); let (y: key, z: key) = x in 0 else Leak", "attack"),
        # An input takes a message of another type, and stops.
        (RUN + "(out(d, a); Leak) | in(d, x: key)", "attack"),
        (RUN + "out(d, a) | in(d, x: key); Leak", "holds"),
        ("equivalence in(c, x: key) in(c, x: nonce)", "holds"),
        ("equivalence in(c, x: key) | in(c, y: key) in(c, x: key); in(c, y: key)", "attack"),
        (RUN + "(out(d, a); Leak) | in(d, (x: key, y: key))", "attack"),
        (RUN + "out(d, a) | out(d, k) | in(d, x: key); in(d, y: bitstring); Leak", "attack"),
        (RUN + "new e: channel; let f = e in (out(f, a) | out(e, k) | in(f, x: key); in(e, =a); Leak)", "attack"),
        (RUN + "new e: channel; let f = e in (out(f, a) | in(e, x: key); Leak)", "holds"),
        (RUN + "insert t(k, n); get t(x, =n) in out(c, (x, n)); out(c, choice[h(x), n])", "attack"),
        # Whoever learns a channel can use it for every type.
        (RUN + "out(c, d); in(d, x: key); Leak", "attack"),
        (RUN + "new e: channel; out(d, e) | (in(d, f: channel); out(f, k)) | in(e, x: key); Leak", "attack"),
        (RUN + "new e: channel; out(d, e) | (in(d, f: channel); out(f, n)) | in(e, x: key); Leak", "holds"),
        (RUN + "out(choice[c, d], k) | out(d, n)", "attack"),
        (
            "free e, f, u: channel [private]. noninterf u among (e, f). process out(c, u) | out(e, a) | in(f, x: key)",
            "attack",
        ),
        # Barriers, the passive attacker and the other queries.
        (RUN + "new e: channel; (sync 1; out(e, k)) | (sync 1; in(e, x: key); Leak)", "attack"),
        (PASSIVE + RUN + "out(c, n) | in(c, x: key); Leak", "holds"),
        (PASSIVE + RUN + "out(c, n) | out(c, k) | in(c, x: key); Leak", "attack"),
        ("set privateCommOnPublicTerms = true. " + RUN + "out(c, k) | in(c, =k); Leak", "attack"),
        ("weaksecret s. process new m: bitstring; new k: key; out(c, senc((h(s), m), k))", "holds"),
        ("weaksecret s. process new k: key; out(c, senc(bits(k), s))", "attack"),
        ("noninterf s. process out(c, h(s))", "attack"),
        ("noninterf s. process new k: key; out(c, senc((s, a), k)); out(c, (a, a))", "holds"),
        (
            RUN
            + "new l: key; new r: key; out(c, (exp(g, k), exp(g, l))); out(c, choice[exp(exp(g, k), l), exp(g, r)])",
            "holds",
        ),
        (RUN + "out(c, exp(g, k)); in(c, x: group); in(c, y: group); if y = exp(x, k) && x <> g then Leak", "attack"),
        # The attacker sends only numbers as numbers.
        (RUN + "in(c, x: nat); if x = 0 then 0 else let y = x - 1 in 0 else Leak", "holds"),
        (RUN + "in(c, x: nat); let y = x >= 0 in 0 else Leak", "holds"),
        (RUN + "in(c, (x: nat, y: key)); if is_nat(x) then 0 else Leak", "holds"),
        (
            RUN
            + "in(c, x: nat); if x <> 0 && x <> 1 then let y = x - 1 in "
            + "out(d, y) | in(d, z: nat); let w = z - 1 in 0 else Leak",
            "holds",
        ),
        (
            RUN
            + "in(c, x: nat); if x <> 0 then let y = x - 1 in out(d, y) | in(d, z: nat); let w = z - 1 in 0 else Leak",
            "attack",
        ),
        (RUN + "in(c, x: nat); if x > 4 then Leak", "attack"),
        (RUN + "let y = is_nat(0 - 1) in 0 else Leak", "attack"),
        (
            "reduc forall n: nat; positive(safe(n + 1)) = true. "
            + RUN
            + "in(c, x: nat); if x <> 0 then let y = positive(safe(x)) in 0 else Leak",
            "holds",
        ),
        # The last setting counts, even for what stands before it.
        ("set ignoreTypes = true. " + RUN + "out(c, choice[bits(k), m])", "holds"),
        (
            "set ignoreTypes = true. letfun f(k: key) = bits(k). set ignoreTypes = attacker. "
            + RUN
            + "out(c, choice[f(k), m])",
            "attack",
        ),
        (
            "def D(u, P) { let P = new x: u; out(c, (x, a)). } expand D(key, K). expand D(nonce, N). equivalence K N",
            "attack",
        ),
        ("type nat. equivalence new x: nat; out(c, x) out(c, 0)", "attack"),
        ("reduc f(a') = fail; f(b') = h(k'). equivalence out(c, (f(b'), a)) out(c, (h(k'), a))", "holds"),
    ],
)
def test_verdict(text, verdict):
    constants = "const a', b': bitstring. const k': key. "
    assert decided(read(constants + text)).verdict == verdict


@pytest.mark.parametrize("seed", range(20))
def test_generated_models_agree_with_their_direct_meaning(seed):
    text, expected = typed.case(seed)
    assert decided(twintrace.parse(text, "generated.pv")).verdict == expected


def test_types_cost_neither_determinacy_nor_completeness():
    model = read(RUN + "out(c, exp(g, k)); in(c, (x: group, y: nonce)); out(c, (exp(x, k), a))")
    assert Feature.NONDETERMINACY not in features_of(model.problem(model.queries[0], "private"))
    assert standing_gap(model.theory) is None


@pytest.mark.parametrize(
    ("process", "is_complete"),
    [
        ("in(c, x: nat); if x < 3 then out(c, x - 1) else Leak", True),
        ("!in(c, x: nat); if x < 3 then Leak", True),
        ("!in(c, x: nat); out(c, x - 1)", False),
    ],
)
def test_an_input_of_a_number_adds_no_comparison_if_runs_strip_few_successors(process, is_complete):
    model = read(RUN + process)
    assert (Feature.NUMBER_ORDER not in features_of(model.problem(model.queries[0], "private"))) == is_complete


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RUN + "out(c, senc(k, m))", "argument 1 of `senc` has the type `key`"),
        (RUN + "in(c, x); Leak", "nothing gives `x` a type"),
        (RUN + "in(c, (x: nat, y: key)); if x > 2 then Leak", "taken out of a tuple `\\(nat,key\\)`"),
        ("reduc forall n: nat; open(box(n)) = n. " + RUN + "in(c, x: bitstring); out(c, open(x) - 1)", "out of `box`"),
        ("reduc forall n: nat; positive(box(n + 1)) = true. " + RUN + "Leak", "out of `box`"),
        ("noninterf y: nat; u among (box(y)). process out(c, 1 - 1)", "a `nat` variable in a `noninterf`"),
    ],
)
def test_refusal(text, message):
    with pytest.raises(twintrace.InputError, match=message):
        read("free u: bitstring [private]. " + text)


@pytest.mark.parametrize("language", ["proverif", "deepsec"])
def test_export_refuses_the_setting(language):
    with pytest.raises(twintrace.InputError, match="`set ignoreTypes = false` cannot be exported") as refusal:
        twintrace.export(read(RUN + "Leak"), to=language)
    assert (refusal.value.line, refusal.value.column) == (1, 1)


@pytest.mark.parametrize(
    ("process", "first"),
    [
        ("in(c, x: key); Leak", ("c", "key", "#1")),
        ("in(c, x: nat); Leak", ("c", "nat", "0")),
        ("in(c, x: nat); if x <> 0 then Leak", ("c", "nat", "10")),
        ("in(c, x: nat); let y = x - 1 in 0 else Leak", ("c", "nat", "0")),
        ("in(c, (x: key, =a)); Leak | out(d, (n, a))", ("c", "bitstring", "(#1:key,a:bitstring)")),
        ("in(c, (x: key, =a)); Leak", ("c", "bitstring", "(#1,a)")),
        ("in(c, (x: nat, =a)); Leak", ("c", "bitstring", "(0:nat,a:bitstring)")),
        ("out(c, (k, a)); in(c, =k); Leak | out(d, (n, a))", ("c", "key", "1-proj-(key,bitstring)(~w1)")),
        ("out(c, d); in(d, x: key); Leak", ("~w1", "key", "#1")),
    ],
)
def test_a_saved_attack_has_the_terms_of_the_model_and_loads_again(process, first, tmp_path):
    model = read(RUN + process)
    attack = decided(model).attack
    record = attack_record(attack, model.theory, "private")
    inputs = [(each["channel"], each["type"], each["recipe"]) for each in record["trace"] if "recipe" in each]
    assert inputs == [first]
    assert not any(":" in event["message"] for event in record["events"])
    (tmp_path / "attack.json").write_text(json.dumps(record))
    assert load_trace(str(tmp_path / "attack.json"), model).trace == attack.trace


def test_the_honest_run_forwards_a_message_only_to_an_input_of_its_type():
    def stops(sent):
        run = twintrace.simulate(read(RUN + f"out(c, {sent}) | in(c, x: key); if x = k then Leak"))
        return [bool(stop.message) for stop in run.stops], [str(event.message) for event in run.events]

    assert stops("k") == ([], ["k:key", "k:key", "a:bitstring"])
    assert stops("n") == ([True], ["n:nonce"])
