"""A secret of a `noninterf` ranges over private constructors too, and the attacker does not gain them."""

import json
from pathlib import Path

import pytest

import twintrace

HEADER = """free c: channel. free d: channel [private]. free a, b: bitstring. free s, t, p: bitstring [private].
const k, l: bitstring [private]. fun f(bitstring): bitstring [private]. fun h(bitstring): bitstring.
reduc forall x: bitstring; unf(f(x)) = x [private]. fun senc(bitstring, bitstring): bitstring.
reduc forall x: bitstring, y: bitstring; sdec(senc(x, y), y) = x. table rows(bitstring).
fun pack(bitstring, bitstring): bitstring [data]. fun cast(bitstring): bitstring [typeConverter].
"""
CANCELLING = """fun enc(bitstring, bitstring): bitstring. fun dec(bitstring, bitstring): bitstring.
equation forall x: bitstring, y: bitstring; dec(enc(x, y), y) = x.
"""
DIFFIE_HELLMAN = """const g: bitstring. fun exp(bitstring, bitstring): bitstring.
equation forall x: bitstring, y: bitstring; exp(exp(g, x), y) = exp(exp(g, y), x).
"""


def read(process, secrets="s", declarations=""):
    return twintrace.parse(f"{HEADER}{declarations}noninterf {secrets}.\nprocess {process}", "m.pv")


def replays_as_attack(model, path):
    return twintrace.replay(model, twintrace.load_trace(str(path), model)).attack is not None


def added(model):
    return {symbol.name for symbol in model.theory.symbols} - {symbol.name for symbol in read("0", "s").theory.symbols}


@pytest.mark.parametrize(
    "case",
    [
        ["if s = k then out(c, a)"],
        ["if s = (h(f(cast(k))), a, l) then out(c, a)"],
        ["if s = (k, l, k, l, k, l, k, l) then out(c, a)"],
        ["let x = unf(s) in let y = unf(x) in if y = k then out(c, a)"],
        ["let pack(x, =k) = s in phase 1; out(c, a)"],
        ["out(c, senc(s, p)); out(c, senc(f(l), p))"],
        ["out(d, s) | in(d, =k); out(c, a)"],
        ["insert rows(k); get rows(=s) in out(c, a)"],
        ["out(c, senc(s, p)) | !(in(c, x: bitstring); if sdec(x, p) = k then out(c, a))"],
        ["out(c, f(s))", "s", "reduc check(f(k)) = a."],
        [
            "out(c, f(s)); out(c, senc(k, p))",
            "s",
            "reduc forall x: bitstring, y: bitstring; same(f(x), senc(x, y)) = a.",
        ],
        ["if t = k then if s = f(t) then out(c, a)", "s, t"],
        ["if s = t then out(c, a)", "s, t among (f(k), p)"],
        ["if s = dec(k, a) then out(c, a)", "s", CANCELLING],
        ["if s = exp(g, k) then out(c, a)", "s", DIFFIE_HELLMAN],
        ["if s = k then out(c, a)", "s", "const private_k: bitstring."],
    ],
    ids=lambda case: case[0],
)
def test_an_attack_that_needs_a_private_value_is_found(case):
    (result,) = twintrace.verify(read(*case), engine="search", timeout=60)
    assert result.verdict == "attack"


@pytest.mark.parametrize(
    "case",
    [
        ["if s = p then out(c, a)"],
        ["if s = f(p) then out(c, a)"],
        ["if s = k then out(c, a)", "s among (a, l)"],
        ["out(c, senc(s, k)); out(c, senc(senc(l, k), l))"],
        ["out(c, f(f(s)))"],
        ["out(c, senc(s, k)) | in(c, x: bitstring); let y = sdec(x, k) in out(c, a)"],
        ["out(c, senc(s, k))", "s", CANCELLING],
        # The attacker picks k for s, and still can neither send it nor recognise it.
        ["if s = k then (in(c, =k); out(c, a)) else (in(c, =l); out(c, b))"],
        ["if s = k then out(c, k) else out(c, l)"],
    ],
    ids=lambda case: case[0],
)
def test_an_equivalence_is_proved(case):
    (result,) = twintrace.verify(read(*case), timeout=60)
    assert result.verdict == "holds"


def test_sealed_values_give_the_attacker_nothing():
    receiver = "in(c, x: bitstring); if sdec(x, n) = (k, sdec(x, p), p) then out(c, a)"
    model = read(f"new n: bitstring; (out(c, senc(s, n)) | {receiver})")
    assert "sealing" in added(model)
    (result,) = twintrace.verify(model, engine="saturation", timeout=60)
    assert result.verdict == "holds"


def test_a_value_too_deep_to_list_is_built_under_seal(tmp_path):
    depth = 20
    model = read("".join(f"let x{i + 1} = unf({f'x{i}' if i else 's'}) in " for i in range(depth)) + "out(c, a)")
    trace = []
    for request in ["(sealing, a)", *[f"(seal_f, ~w{i + 1})" for i in range(depth)]]:
        trace += [{"action": "in", "channel": "sealing", "recipe": request}, {"action": "out", "channel": "sealing"}]
    trace += [
        {"action": "in", "channel": "noninterf", "recipe": f"(~w{depth + 1}, a)"},
        {"action": "out", "channel": "c"},
    ]
    (tmp_path / "trace.json").write_text(json.dumps(trace))
    assert replays_as_attack(model, tmp_path / "trace.json")


@pytest.mark.parametrize(
    "comparison",
    [
        "if x = s then out(c, {}) else out(c, {})",
        "let (=h(s), =a) = (h(x), a) in out(c, {}) else out(c, {})",
        "let z = sdec(senc(a, s), x) in out(c, {}) else out(c, {})",
        "let z = sdec(senc(a, x), s) in out(c, {}) else out(c, {})",
        "insert rows(s); get rows(=x) in out(c, {}) else out(c, {})",
    ],
)
def test_an_input_may_equal_the_secret_in_one_run_only(comparison):
    """A public s is matched in both runs or in neither, which looks the same. With f(a), both runs send a."""
    model = read(in_either_run(f"out(c, f({{}})); in(c, x: bitstring); {comparison}"))
    (result,) = twintrace.verify(model, engine="search", timeout=60)
    assert result.verdict == "attack"


def in_either_run(run):
    """One run fills the three gaps of `run` with a, a, b, and the other with b, b, a."""
    first, second = run.format(*"aab"), run.format(*"bba")
    return f"out(d, a) | out(d, b) | in(d, y: bitstring); if y = a then ({first}) else ({second})"


BOX = "fun box(bitstring, bitstring): bitstring [private]. fun junk(bitstring): bitstring [private].\n"
UNBOX = "fun unbox(bitstring, bitstring): bitstring"
FOR_ALL = "forall x: bitstring, y: bitstring;"
TRYING_A_KEY = (
    "new m: bitstring; out(c, (f({}), box(m, s))); in(c, x: bitstring); if x = m then out(c, {}) else out(c, {})"
)


def test_the_attacker_may_try_a_key_that_is_the_secret_in_one_run_only():
    model = read(in_either_run(TRYING_A_KEY), "s", f"{BOX}{UNBOX}. equation {FOR_ALL} unbox(box(x, y), y) = x.")
    (result,) = twintrace.verify(model, engine="search", timeout=60)
    assert result.verdict == "attack"


@pytest.mark.parametrize(
    ("rules", "is_sealed"),
    [
        (f"{UNBOX} reduc {FOR_ALL} unbox(box(x, y), y) = x otherwise {FOR_ALL} unbox(x, y) = junk(a).", True),
        (f"reduc {FOR_ALL} unbox(box(x, y), y) = x; {FOR_ALL} unbox(junk(x), y) = x.", True),
        (f"reduc {FOR_ALL} unbox(box(x, y), y) = x.", False),
        (f"{UNBOX} [private]. equation {FOR_ALL} unbox(box(x, y), y) = x.", False),
    ],
)
def test_a_key_counts_as_an_input_if_the_attacker_cannot_see_that_it_is_wrong(rules, is_sealed):
    assert ("sealing" in added(read(in_either_run(TRYING_A_KEY), "s", BOX + rules))) == is_sealed


@pytest.mark.parametrize(("channel", "is_sealed"), [("c", False), ("e", True)])
def test_threads_that_may_talk_on_a_public_channel_have_several_runs(channel, is_sealed):
    model = read(f"out({channel}, k) | in(e, x: bitstring); if x = s then 0", "s", "free e: channel.")
    assert ("sealing" in added(model)) == is_sealed


def test_an_unused_constructor_is_replaced_by_a_tuple_that_the_process_does_not_refuse():
    refusing = "let z = unf(x) in 0 else let (u: bitstring, v: bitstring) = x in 0 else if x = k then 0 else "
    run = "out(c, f({})); in(c, x: bitstring); " + refusing + "if x = s then out(c, {}) else out(c, {})"
    assert "seal_3" in added(read(in_either_run(run)))


@pytest.mark.parametrize(
    "process",
    [
        "in(c, x: bitstring); out(c, senc(x, k)); out(c, senc(s, k))",
        "out(c, senc(s, l)) | !(in(c, x: bitstring); out(c, senc(sdec(x, l), k)))",
        "out(c, senc(s, l)) | Forward | Forward",
        "in(c, x: bitstring); out(c, f(x)); let y = unf(s) in out(c, s)",
    ],
)
def test_the_attacker_may_compare_an_input_with_the_secret_under_a_constructor(process):
    forward = "let Forward = in(c, x: bitstring); out(c, senc(sdec(x, l), k))."
    assert "sealing" in added(read(f"out(c, a) | {process}", "s", forward))


@pytest.mark.parametrize(
    "process",
    [
        "out(c, senc(s, k)) | in(c, x: bitstring); out(c, senc(sdec(x, k), l))",
        "out(c, senc(s, k)) | in(c, x: bitstring); if sdec(x, k) = l then out(c, f(a)) else out(c, f(b))",
        "out(c, senc(f(b), k)) | in(c, x: bitstring); let y = sdec(x, k) in out(c, senc(s, y))",
        "out(c, senc(s, k)) | out(c, senc(senc(s, k), l)) | in(c, x: bitstring); let y = sdec(x, l) in out(c, a)",
    ],
)
def test_a_query_stays_finite_if_no_input_is_compared_with_the_secret(process):
    model = read(process)
    assert "sealing" not in added(model)
    assert [result.verdict for result in twintrace.verify(model, timeout=60)] == ["holds"]


def test_the_option_copies_does_not_bound_the_values_of_a_secret():
    run = "(out(c, f({})); in(c, x: bitstring); if x = s then out(c, {}) else out(c, {}))"
    either = f"in(d, y: bitstring); if y = a then {run.format('a', 'a', 'b')} else {run.format('b', 'b', 'a')}"
    (result,) = twintrace.verify(read(f"out(d, a) | out(d, b) | {either}"), engine="search", copies=1, timeout=60)
    assert result.verdict == "attack"


def test_a_secret_that_meets_no_private_constructor_adds_no_symbol():
    assert added(read("if s = h(a) then out(c, senc(s, k))")) == set()
    assert added(read("if s = k then 0")) == {"private_k", "value_of_1"}


@pytest.mark.parametrize(
    ("name", "process", "secrets"),
    [
        ("listed", "if s = k then out(c, b) else if s = h(t) then out(c, a)", "s, t among (a, b)"),
        ("sealed", "let x = unf(s) in (if x = f(k) then out(c, b)) else if s = h(a) then out(c, a)", "s"),
    ],
)
def test_an_attack_saved_when_secrets_were_public_still_replays(name, process, secrets):
    model = read(process, secrets)
    assert ("sealing" in added(model)) == (name == "sealed")
    assert replays_as_attack(model, Path(__file__).parent / "saved" / f"noninterf-{name}.json")


@pytest.mark.parametrize(
    ("pattern", "tag"),
    [("(=k, v: bitstring)", "seal_2"), ("(=k, v: bitstring, =a, =a)", "seal_4"), ("pack(=k, v)", "seal_pack")],
)
def test_a_secret_may_hold_a_constructor_that_only_a_pattern_takes_apart(pattern, tag):
    run = f"out(c, k); in(c, y: bitstring); let {pattern} = y in out(c, f(y)); in(c, x: bitstring); if x = s then 0"
    assert tag in added(read(f"out(d, a) | out(d, b) | in(d, z: bitstring); {run}"))
