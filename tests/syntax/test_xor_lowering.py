"""What the reader of ProVerif's language works out about a process stays true when sums cancel."""

import pytest

import twintrace

HEADER = """free c: channel. free a, b: bitstring. free s, t, p: bitstring [private].
fun xor(bitstring, bitstring): bitstring. fun h(bitstring): bitstring. event e(bitstring).
"""
TYPED = "set ignoreTypes = false. type key. fun wrap(key): bitstring [typeConverter]. "
PASSIVE = "set attacker = passive. "
PRIVATE = "const k, l: bitstring [private]. "


def verdict(question, process, **options):
    model = twintrace.parse(f"{HEADER}{question}\nprocess {process}", "m.pv", xor="xor")
    [result] = twintrace.verify(model, jobs=1, **{"timeout": 60} | options)
    assert result.reason != "error", result.notes
    return result.verdict


@pytest.mark.parametrize(
    ("question", "process", "expected"),
    [
        ("noninterf s.", "out(c, xor(s, p))", "holds"),
        ("noninterf s.", "out(c, h(xor(s, p))); out(c, h(xor(a, p)))", "attack"),
        ("noninterf s, t.", "out(c, xor(s, p)); out(c, xor(t, p))", "attack"),
        ("noninterf s among (xor(a, b), xor(b, a)).", "out(c, s)", "holds"),
        ("noninterf s among (a, b).", "out(c, xor(xor(s, p), p))", "attack"),
        (PRIVATE + "noninterf s.", "out(c, xor(s, p))", "holds"),
        (PRIVATE + "noninterf s.", "out(c, h(xor(s, k)))", "attack"),
        (PRIVATE + "noninterf s.", "if xor(s, p) = xor(p, k) then out(c, a)", "attack"),
        (PRIVATE + "noninterf s.", "if xor(s, k) = a then out(c, a)", "attack"),
        ("weaksecret s.", "new n: bitstring; out(c, xor(s, n))", "holds"),
        ("weaksecret s.", "new n: bitstring; out(c, xor(s, n)); out(c, h(n))", "attack"),
        ("", "let n: nat = xor(xor(1, p), p) in if n < 2 then out(c, choice[a, b])", "attack"),
        ("", "in(c, x: bitstring); if xor(x, a) < 3 then out(c, choice[a, b])", "attack"),
        ("", "out(c, choice[xor(xor(p, a), p), a])", "holds"),
        (PASSIVE, "out(c, xor(p, choice[a, b]))", "holds"),
        (PASSIVE, "out(c, xor(p, choice[a, b])) | in(c, x: bitstring); out(c, xor(p, a))", "attack"),
        (TYPED, "new n: key; out(c, xor(h(wrap(n)), choice[a, b]))", "holds"),
        (TYPED, "new n: key; out(c, xor(wrap(n), choice[a, b]))", "attack"),
        (TYPED, "in(c, x: bitstring); let wrap(y) = xor(x, a) in out(c, choice[a, b])", "attack"),
        ("query attacker(s).", "out(c, xor(s, p)); out(c, xor(p, t))", "holds"),
        ("query attacker(xor(t, s)).", "out(c, xor(s, p)); out(c, xor(p, t))", "attack"),
        ("query event(e(xor(b, a))).", "event e(xor(a, b))", "attack"),
        ("query secret n.", "new n: bitstring; in(c, x: bitstring); out(c, xor(n, x))", "attack"),
        ("query secret n [real_or_random].", "new n: bitstring; out(c, xor(n, p))", "holds"),
        ("query secret n [real_or_random].", "new n: bitstring; out(c, xor(n, p)); out(c, h(p))", "attack"),
    ],
)
def test_verdict(question, process, expected):
    assert verdict(question, process) == expected


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("in(c, (m: nat, n: nat)); if m < n then out(c, xor(p, choice[a, b]))", "holds"),
        ("out(c, p); in(c, (m: nat, n: nat)); if m < n then out(c, xor(p, choice[a, b]))", "attack"),
        (
            "out(c, p); in(c, x: bitstring); let (m: nat, =a) = xor(x, p) in if m > 3 then out(c, choice[a, b])",
            "attack",
        ),
        ("in(c, x: bitstring); let (m: nat, =a) = xor(x, p) in if m > 3 then out(c, choice[a, b])", "holds"),
    ],
)
def test_comparisons_of_numbers_beside_sums(process, expected):
    assert verdict("", process) == expected


def test_numbers_too_large_to_try_are_never_proved_beside_sums():
    process = "in(c, (m: nat, n: nat, o: nat)); if m > n + 30 && n > o + 30 && o > 30 then out(c, xor(a, choice[a, b]))"
    assert verdict("", process) != "holds"


@pytest.mark.parametrize("copies", [None, 1])
def test_a_secret_that_must_be_a_long_sum_of_private_terms_is_never_proved(copies):
    constants = "const k1, k2, k3, k4, k5, k6: bitstring [private]. noninterf s."
    process = "if xor(xor(xor(s, k1), k2), k3) = xor(k4, xor(k5, k6)) then out(c, a)"
    assert verdict(constants, process, timeout=2, copies=copies) != "holds"


def test_a_secret_that_needs_every_value_is_unknown_and_among_decides_it():
    process = "if xor(s, k) = p then out(c, a)"
    model = twintrace.parse(f"{HEADER}{PRIVATE}noninterf s.\nprocess {process}", "m.pv", xor="xor")
    [result] = twintrace.verify(model, jobs=1, timeout=1)
    assert result.verdict == "unknown" and "`among`" in result.advice[0]
    assert verdict(PRIVATE + "noninterf s among (k, xor(k, l)).", process) == "holds"
