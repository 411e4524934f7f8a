"""Proofs through rewired barriers and through fewer threads, as a user sees them."""

import sys

import pytest

import twintrace
from tests.support.certificates import problem_of
from tests.support.generated import barriers
from tests.support.questions import question_of
from tests.support.work import decide_within
from twintrace.kernel.verdicts import SearchRecord, by_finished_search
from twintrace.procedures import plans, reaching, rewirings
from twintrace.procedures.classes import ClassSearch
from twintrace.procedures.question import ALONE, Conclusion
from twintrace.procedures.rewirings import BarrierAsPhase, FewerThreads, ForkedBarriers
from twintrace.verification import checking, deciding

THEORY = """free c, yes, no, go. free ready, start, ready2, start2, ka, kb, typo [private].
fun senc/2. reduc sdec(senc(m, k), k) -> m. fun h/1.
"""
ELECTION = (
    THEORY
    + """let Voter(key, expected, v) = new n; out(c, senc(h((v, n)), key)); in(c, s);
  if sdec(s, expected) = h((v, n)) then out(ready, go); in(start, x);
  out(c, h((v, n))); out(ready2, go); in(start2, y);
  out(c, (v, n)).
let Barrier(r, s) = in(r, x1); in(r, x2); !^2 out(s, go).
let Election(a, b) = Voter(ka, ka, a) | Voter(kb, KEY, b) | Barrier(ready, start) | Barrier(ready2, start2).
query trace_equiv(Election(yes, no), Election(no, yes))."""
)
GUESS = (
    THEORY
    + """let Role(pw) = new n; out(c, senc(n, pw)); in(c, x); if sdec(x, KEY) = n then
  out(ready, go).
let System(w) = !^2 Role(ka) | in(ready, x1); in(ready, x2); out(c, h(w)).
query trace_equiv(System(ka), System(kb))."""
)
SESSIONS = (
    THEORY
    + """let Tag(k) = new n; out(c, senc(n, k)).
let Fresh = new k; new other; (Tag(k) | in(c, x); let y = sdec(x, KEY) in
  out(c, yes)).
query session_incl((new k; !^2 Tag(k)) | !^2 Fresh, !^2 (new k; Tag(k)) | !^2 Fresh)."""
)
PROVERIF = """free c: channel. free yes, no: bitstring. fun h(bitstring): bitstring.
let Voter(v: bitstring, ready: channel, start: channel) =
  new n: bitstring; out(c, h((v, n))); out(ready, ()); in(start, ()); out(c, v).
process new ready: channel; new start: channel;
  (Voter(choice[yes, no], ready, start) | Voter(choice[no, yes], ready, start) |
   in(ready, ()); in(ready, ()); !out(start, ()))"""
SYNC = """free c: channel. free x0: bitstring. fun h(bitstring): bitstring. fun mac(bitstring, bitstring): bitstring.
let Role(k: bitstring) = in(c, x: bitstring); if x = h(x0) then (out(c, mac(x, x)); sync 1 [end]) else sync 1 [end].
process new k: bitstring; new w: bitstring; (Role(k) | Role(k) | sync 1; out(c, choice[k, w]))"""

FORKED = (ForkedBarriers, plans._thread_by_thread)
PHASE = (BarrierAsPhase, plans._thread_by_thread)
FEWER = (FewerThreads, plans._by_any_proof)


@pytest.fixture
def only(monkeypatch):
    """Verifies with one rewiring in place of the whole plan, so that no other procedure can be first."""
    monkeypatch.setattr(checking, "_LEAST_SECONDS", 60)
    monkeypatch.setattr("twintrace.procedures.reaching._LEAST_SECONDS", 60)

    def verify(rewiring, text, language="dps"):
        kind, prove = rewiring
        monkeypatch.setitem(deciding._PLANS, "auto", lambda question: question.start(kind(question, ALONE, prove)))
        [result] = twintrace.verify(twintrace.parse(text, language=language), jobs=1)
        return result

    return verify


@pytest.mark.parametrize(
    ("rewiring", "text", "language"),
    [
        (FORKED, ELECTION.replace("KEY", "kb"), "dps"),
        (FORKED, PROVERIF.replace("!out", "out(start, ()); out"), "proverif"),
        (PHASE, GUESS.replace("KEY", "pw"), "dps"),
        (PHASE, SYNC, "proverif"),
        (FEWER, SESSIONS.replace("KEY", "k"), "dps"),
    ],
    ids=["forked", "forked in ProVerif", "phase", "sync", "fewer"],
)
def test_the_proof_names_its_rewiring_and_is_checked(only, rewiring, text, language):
    result = only(rewiring, text, language)
    assert result.verdict == "holds"
    assert result.procedure.endswith(rewiring[0].how)
    assert result.checked == ("proof" if result.engine == "saturation" else "reference")
    assert not [warning for warning in result.warnings if "never reaches" in warning]


@pytest.mark.parametrize(
    ("rewiring", "text"),
    [
        (FORKED, ELECTION.replace("KEY", "kb")),
        (PHASE, GUESS.replace("KEY", "pw")),
        (FEWER, SESSIONS.replace("KEY", "k")),
    ],
    ids=["forked", "phase", "fewer"],
)
def test_with_exclusive_or(only, rewiring, text):
    assert only(rewiring, "builtins xor. " + text.replace("senc(n,", "senc(xor(n, go),")).verdict == "holds"


@pytest.mark.internal_error
def test_a_wrong_proof_of_the_smaller_query_is_an_internal_error(only):
    def wrongly(question):
        question.start(_Wrong(question, ALONE))

    class _Wrong(ClassSearch):
        def turn(self, seconds):
            return Conclusion(by_finished_search([SearchRecord(self.goal, "search", self.supports)]), "a faulty search")

    result = only(
        (FewerThreads, wrongly), f"{THEORY} query trace_equiv(out(c,go) | out(c,yes), out(c,go) | out(c,no))."
    )
    assert (result.verdict, result.reason) == ("unknown", "error")


def test_a_barrier_that_releases_any_number(only):
    assert only(FORKED, PROVERIF, "proverif").verdict == "holds"


@pytest.mark.parametrize(
    ("rewiring", "text", "warning"),
    [
        # One voter is stuck, so the barrier never opens. The other voter's signal cannot stand in for its own.
        (FORKED, ELECTION.replace("KEY", "typo"), "Voter never reaches its output at line 6"),
        (PHASE, GUESS.replace("KEY", "typo"), "Role never reaches its output at line 4"),
        (FEWER, SESSIONS.replace("KEY", "other"), "Fresh never reaches its output at line 5"),
    ],
    ids=["forked", "phase", "fewer"],
)
def test_a_role_that_never_finishes_is_still_warned_of(only, rewiring, text, warning):
    result = only(rewiring, text)
    assert result.verdict == "holds"
    assert [one for one in result.warnings if one.startswith(warning)]


def test_dead_endings_are_looked_for_in_one_copy_of_each_common_thread(only, monkeypatch):
    actions = []

    def counting(effort, problem):
        actions.append(rewirings._actions(problem.query).total())
        return reaching.dead_endings(effort, problem)

    monkeypatch.setattr(rewirings, "dead_endings", counting)
    for copies in (2, 50):
        result = only(FEWER, SESSIONS.replace("KEY", "other").replace("!^2 Fresh", f"!^{copies} Fresh"))
        assert [one for one in result.warnings if one.startswith("Fresh never reaches")]
    assert max(actions) == 5


@pytest.mark.parametrize(
    "thread",
    [
        "new n; in(c,x); if x = senc(go,ka) then out(c,n) else out(c,senc(x,ka))",
        "get t(x) in out(c,x) else insert t(go)",
    ],
    ids=["a private key", "a table"],
)
def test_a_copy_that_the_attacker_cannot_play_may_let_another_finish(only, thread):
    text = f"{THEORY} table t/1. let Role = {thread}. let P = !^2 Role | !^2 out(c,no). query trace_equiv(P, P)."
    result = only(FEWER, text)
    assert (result.verdict, result.warnings) == ("holds", ())


def test_the_reference_checks_a_search_on_what_is_left_of_a_query_with_any_number_of_copies(only):
    sides = ", ".join([f"!out(c,go) | out(c,h({key}))" for key in ("ka", "kb")])
    result = only((FewerThreads, plans._searches), f"{THEORY} query trace_equiv({sides}).")
    assert (result.verdict, result.engine, result.checked) == ("holds", "search", "reference")


@pytest.mark.parametrize(
    ("rewiring", "query"),
    [
        (FORKED, "(out(ready,go); out(c,yes)) | in(ready,x), (out(ready,go); out(c,no)) | in(ready,x)"),
        (PHASE, "out(ready,go) | in(ready,x); out(c,yes), out(ready,go) | in(ready,x); out(c,no)"),
        (FEWER, "!out(c,yes) | out(c,yes), !out(c,yes) | 0"),
    ],
    ids=["forked", "phase", "fewer"],
)
def test_an_attack_on_the_easier_query_is_no_verdict(only, rewiring, query):
    assert only(rewiring, f"{THEORY} query trace_equiv({query}).").verdict == "unknown"


@pytest.mark.parametrize(("fresh", "verdict"), [(1, "attack"), (2, "unknown")])
def test_an_attack_on_fewer_threads_is_repeated_until_the_spare_ones_run_out(only, fresh, verdict):
    """A tag refuses a reader that has another key. The right can do that for all only if at most half share a key."""
    roles = """let Reader(k) = new n; out(c, senc(n, k)).
    let Tag(k) = in(c, x); let y = sdec(x, k) in out(c, yes) else out(c, no).
    let Session(k) = Reader(k) | Tag(k)."""
    sides = f"!^{2 + fresh} new k; Session(k), (new k; !^2 Session(k)) | !^{fresh} new k; Session(k)"
    result = only(FEWER, f"{THEORY} {roles} query session_incl({sides}).")
    assert result.verdict == verdict
    assert verdict == "unknown" or result.procedure.endswith("repeated")


def test_a_common_thread_is_spared_if_the_proof_needs_it(only):
    """The right can send before it has received only if one of the common threads is still there."""
    sides = "out(c,yes) | Common, (in(c,x); out(c,yes)) | Common"
    text = f"{THEORY} let Common = !out(c,yes) | out(c,no). query trace_incl({sides})."
    assert only(FEWER, text).verdict == "holds"


@pytest.mark.parametrize(
    ("text", "started"),
    [
        (ELECTION.replace("KEY", "kb"), {ForkedBarriers, BarrierAsPhase}),
        (SESSIONS.replace("KEY", "k"), {FewerThreads}),
        (
            f"{THEORY} let P(v) = out(ready,v) | out(c,ka) | in(ready,x); out(c,x). query trace_equiv(P(yes), P(no)).",
            set(),
        ),
    ],
    ids=["barriers", "common threads", "neither"],
)
def test_only_a_query_that_may_gain_gets_a_turn_or_an_import(monkeypatch, text, started):
    question = question_of(problem_of(text))
    kinds = set()
    monkeypatch.setattr(question, "start", lambda procedure, otherwise=None: kinds.add(type(procedure)))
    if not started:
        monkeypatch.setitem(sys.modules, "twintrace.procedures.rewirings", None)  # This makes its import fail.
    plans.automatic(question)
    assert kinds & {ForkedBarriers, BarrierAsPhase, FewerThreads} == started


@pytest.mark.parametrize("seed", range(18))
def test_generated_models(only, seed):
    text = barriers.generate(seed)
    expected = "attack" if decide_within(problem_of(text), 100 * barriers.LOOKS) else "holds"
    result = only((FORKED, PHASE, FEWER)[seed % 3], text)
    assert result.verdict == expected or result.reason in ("inconclusive", "unsupported")
