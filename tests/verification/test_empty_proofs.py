"""The warnings on a proof that may say nothing."""

import pytest

import twintrace
from tests.support.files import files
from twintrace.analysis import sameness
from twintrace.analysis.budget import Budget, BudgetSpentError
from twintrace.concrete.honest import survey
from twintrace.verification.empty_proofs import ONE_PROCESS, proof_warnings

THEORY = """free c, g, a, b, ok. free sk, other [private]. table keys/2.
fun pk/1. fun aenc/2. fun mac/2. fun senc/2. fun h/1.
reduc adec(aenc(m, pk(k)), k) -> m. reduc sdec(senc(m, k), k) -> m.
"""
PROVERIF = """free c: channel. const a, b: bitstring. fun senc(bitstring, bitstring): bitstring.
reduc forall m: bitstring, k: bitstring; sdec(senc(m, k), k) = m. fun request(bitstring, bitstring): bitstring [data].
let Client(k: bitstring) = out(c, senc(request(a, choice[a, b]), k)).
let Server(k: bitstring) = in(c, x: bitstring); let request(=TAG, m) = sdec(x, k) in out(c, m).
process new k: bitstring; (!Client(k) | !Server(k))
"""


def model_of(client, server, system="Client(m) | Server"):
    return twintrace.parse(
        f"{THEORY}let Client(m) = {client}.\nlet Server = {server}.\n"
        f"let World(m) = out(c, pk(sk)); ({system}).\nquery trace_equiv(World(a), World(b))."
    )


def warnings_of(model):
    return [w for query in model.queries for w in proof_warnings(model.problem(query, "private"), (), 0, {})]


SLIPS = {
    "tag": (
        "out(c, aenc((a, h(other), m), pk(sk)))",
        "in(g, x); let (=b, n, y) = adec(x, sk) in out(g, y)",
        "b against a",
    ),
    "key": ("out(c, aenc(m, pk(other)))", "in(g, x); out(g, adec(x, sk))", "other against sk"),
    "no pk": ("out(c, aenc(m, sk))", "in(g, x); let y = adec(x, sk) in out(g, y) else out(g, a)", "against sk"),
    "size": ("out(c, senc((m, a, b), sk))", "in(g, x); let (y, z) = sdec(x, sk) in out(g, y)", "(y,z) against"),
    "order": ("new n; out(c, (n, mac(n, sk), m))", "in(g, (n, t, y)); if t = mac(sk, n) then out(g, y)", "mac(sk,n)"),
    "parts": ("new n; out(c, (n, senc(m, sk)))", "in(g, (y, n)); out(g, sdec(y, sk))", "against n"),
    "reply": (
        "in(c, n); out(c, senc((h(n), m), sk))",
        "new n; out(g, n); in(g, x); let (=n, y) = sdec(x, sk) in out(g, y)",
        "n against h(n)",
    ),
    "later": ("out(c, senc(m, other))", "in(g, x); out(g, ok); let y = sdec(x, sk) in out(g, y)", "other against sk"),
    "private": ("out(sk, senc(m, other))", "in(sk, x); out(g, sdec(x, sk))", "other against sk"),
    "phase": ("out(c, senc(m, other))", "phase 1; in(g, x); out(g, sdec(x, sk))", "other against sk"),
    "table": (
        "insert keys(m, sk); out(c, mac(ok, sk))",
        "in(g, x); get keys(y, k) suchthat x = mac(k, ok) in out(g, y)",
        "mac(sk,ok)",
    ),
}


@pytest.mark.parametrize(("client", "server", "values"), SLIPS.values(), ids=SLIPS)
@pytest.mark.parametrize("system", ["Client(m) | Server", "!Client(m) | !Server", "!^30 Client(m) | !^30 Server"])
def test_a_slip_is_a_near_miss(client, server, values, system):
    (warning,) = warnings_of(model_of(client, server, system))
    assert "Server stops at line 5, where the message that Client sends at line 4" in warning
    assert values in warning


@pytest.mark.parametrize(
    ("client", "server", "values"),
    [
        (
            "out(c, xor(h(other), mac(ok, sk)))",
            "in(g, x); if xor(x, mac(sk, ok)) = h(other) then out(g, a)",
            "mac(sk,ok)",
        ),
        ("out(c, xor(h(other), mac(m, sk)))", "in(g, x); if x = xor(sk, pk(other)) then out(g, a)", None),
    ],
)
def test_sums_nearly_pass_only_if_the_rest_cancels(client, server, values):
    text = f"builtins xor. {THEORY}let Client(m) = {client}; out(c, senc(m, sk)).\nlet Server = {server}.\n"
    found = warnings_of(twintrace.parse(text + "query trace_equiv(Client(a) | Server, Client(b) | Server)."))
    assert [values in warning for warning in found] == [True] * bool(values)


def test_a_slip_among_many_sessions_on_channels_of_their_own():
    channels = [f"c{number}" for number in range(20)]
    model = twintrace.parse(
        f"{THEORY}free {', '.join(channels)}.\n"
        "let Session(d, m) = new k; (out(d, senc((a, m), k)) | in(d, x); let (=b, y) = sdec(x, k) in out(d, y)).\n"
        f"let World(m) = {' | '.join(f'Session({channel}, m)' for channel in channels)}.\n"
        "query trace_equiv(World(a), World(b))."
    )
    (warning,) = warnings_of(model)
    assert "b against a" in warning


SOUND = {
    "finishes": ("out(c, aenc((a, m), pk(sk)))", "in(g, x); let (=a, y) = adec(x, sk) in out(g, ok)"),
    "partner is the attacker": ("out(c, h(m))", "in(g, x); out(g, adec(x, sk))"),
    "own message": ("out(c, h(m))", "out(g, senc(a, other)); in(g, x); out(g, sdec(x, sk))"),
    "attacker picks the key": ("in(c, k); out(c, senc(m, k))", "in(g, x); out(g, sdec(x, b))"),
    "passes on one side": ("out(c, senc(m, sk))", "in(g, x); if sdec(x, sk) = b then out(g, ok)"),
    "weeding": ("out(c, senc(m, sk))", "in(g, x); if x = senc(ok, sk) then 0 else out(g, ok)"),
    "inequality": ("out(c, senc((m, a), sk))", "in(g, x); let (y, z) = sdec(x, sk) in if z <> a then out(g, ok)"),
    "setting": ("out(c, senc(m, sk))", "in(g, x); let y = sdec(x, sk) in if a = b then out(g, a) else out(g, b)"),
    "own reply": (
        "new n; out(c, (a, n)); out(c, h(m))",
        "in(g, (=a, n)); out(g, senc((a, n, n), sk)); in(g, x); let (=a, y) = sdec(x, sk) in 0",
    ),
    "counter": ("out(c, m); out(sk, h(a))", "in(sk, x); if x = h(h(a)) then out(g, ok)"),
}


@pytest.mark.parametrize(("client", "server"), SOUND.values(), ids=SOUND)
def test_staying_behind_is_no_slip_by_itself(client, server):
    assert warnings_of(model_of(client, server)) == []


def test_a_message_for_a_third_role_is_no_near_miss():
    client, server, _ = SLIPS["key"]
    assert warnings_of(model_of(client, server, "Client(m) | Server | in(c, z); out(c, h(adec(z, other)))")) == []


@pytest.mark.parametrize(("tag", "count"), [("a", 0), ("b", 1)])
def test_a_proverif_model(tag, count):
    assert len(warnings_of(twintrace.parse(PROVERIF.replace("TAG", tag), "model.pv"))) == count


def test_no_example_is_warned_of():
    paths = [path for path in (*files("examples/**/*.dps"), *files("examples/**/*.pv")) if "flawed" not in path.name]
    assert len(paths) > 10
    assert {path.name: found for path in paths if (found := warnings_of(twintrace.load(path)))} == {}


def sides(left, right, declarations=""):
    return twintrace.parse(f"{THEORY}{declarations}\nquery trace_equiv({left}, {right}).")


@pytest.mark.parametrize(
    ("left", "right", "is_same"),
    [
        ("out(c, a) | (out(c, b) | 0)", "out(c, b) | out(c, a)", True),
        ("out(c, a) + out(c, b)", "out(c, b) + out(c, a)", True),
        ("out(c, a) + out(c, b)", "out(c, b) | out(c, a)", False),
        ("out(c, a); out(c, b)", "out(c, b); out(c, a)", False),
        ("out(c, a)", "out(c, b)", False),
        ("out(c, pk(sk))", "out(c, pk(other))", True),
        ("out(c, pk(sk))", "new unused; new k; let p = pk(k) in out(c, p)", True),
        ("out(c, pk(sk)); out(c, h(sk))", "out(c, pk(sk)); out(c, h(other))", False),
        ("out(c, (sk, other, sk))", "out(c, (sk, other, other))", False),
        ("new k; in(c, x); out(c, (x, k))", "in(c, y); new n; out(c, (y, n))", True),
        ("in(c, x); in(c, y); out(c, x)", "in(c, x); in(c, y); out(c, y)", False),
        ("!^2 (new k; out(c, k))", "new k; new l; (out(c, k) | out(c, l))", True),
        ("!^2 (new k; out(c, k))", "new k; !^2 out(c, k)", False),
        ("!(new k; out(c, h(k)))", "new k; !out(c, h(k))", False),
        ("new k; !(new n; !out(c, (k, n)))", "new k; !(new n; !out(c, (n, k)))", False),
        ("!(new k; out(c, a); out(c, k))", "!(out(c, a); new n; out(c, n))", True),
        ("in(c, x); let y = sdec(x, sk) in out(c, a)", "in(c, x); out(c, a)", False),
        ("phase 1; out(c, a)", "phase 2; out(c, a)", False),
        # The first partner that fits `out(c, sk)` turns out to be the wrong one.
        (
            "out(c, sk) | out(c, other) | out(g, (sk, other)) | out(g, (sk, sk))",
            "out(c, other) | out(c, sk) | out(g, (sk, sk)) | out(g, (sk, other))",
            True,
        ),
    ],
)
def test_sides_that_are_one_process(left, right, is_same):
    assert (ONE_PROCESS in warnings_of(sides(left, right))) == is_same


def test_a_name_in_a_rule_is_not_renamed():
    assert warnings_of(sides("out(c, h(key))", "out(c, h(sk))", "const key [private]. reduc test(h(key)) -> ok.")) == []


def test_votes_that_nothing_ties_to_a_voter():
    model = twintrace.parse(
        "free c: channel. const yes, no: bitstring. let Voter(v: bitstring) = new r: bitstring; out(c, (r, v)).\n"
        "process Voter(choice[yes, no]) | Voter(choice[no, yes])",
        "model.pv",
    )
    (result,) = twintrace.verify(model)
    assert (result.verdict, result.warnings) == ("holds", (ONE_PROCESS,))


def test_a_role_that_never_finishes_gets_one_warning_with_the_near_miss():
    (result,) = twintrace.verify(model_of("out(c, senc(m, other))", "in(g, x); let y = sdec(x, sk) in out(g, y)"))
    (warning,) = result.warnings
    assert "Server never reaches its output" in warning
    assert "other against sk" in warning


@pytest.mark.parametrize("error", [MemoryError, TimeoutError, RecursionError, KeyError])
def test_a_failing_check_leaves_the_verdict(monkeypatch, caplog, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(sameness, "sides_are_one_process", fail)
    monkeypatch.setattr(survey, "unresolved_near_misses", fail)
    (result,) = twintrace.verify(model_of(*SLIPS["tag"][:2]))
    assert (result.verdict, result.warnings) == ("holds", ())
    assert bool(caplog.records) == (error is KeyError)


def test_the_work_is_bounded():
    model = sides("!^40 !^40 (new k; out(c, k))", "!^1600 (new n; out(c, n))")
    with pytest.raises(BudgetSpentError):
        sameness.sides_are_one_process(model.theory, model.queries[0], Budget(1_000))
