"""The patterns of rows, the names that vouch for them, and proofs by lookups against bounded instances."""

from collections import Counter

import pytest

from tests.support.lookups import outcome
from tests.support.notation import problem_of
from twintrace.kernel import lookups
from twintrace.kernel.goals import Goal, RefusedError
from twintrace.model.processes import Get, nodes
from twintrace.procedures import instances
from twintrace.procedures.pairing.pairings import has_more_rows_on_one_side, pairings_with_lookups

HEAD = """free c, a, b. free d [private]. fun h/1. fun senc/2. reduc sdec(senc(x,y),y) -> x. table t/2. table u/2.
let Reader = in(c,y); get t(=y,z) in out(c,a)."""


def goal_of(left, right="0", kind="trace_equiv"):
    return Goal(problem_of(f"{HEAD} query {kind}(Reader | ({left}), Reader | ({right}))."))


def vouchers(process):
    """For each pattern of the table `t`, how many names vouch for it."""
    left = goal_of(process).with_lookups().problem.query.left
    get = next(node for node in nodes(left) if isinstance(node, Get))
    return [len(row.vouchers) for row in get.rows]


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("!new k; insert t(k,a); out(c,k)", [1]),
        ("!new k; new l; insert t(k,h(l)); out(c,k)", [2]),
        ("!new k; out(c,k); new l; insert t(k,l)", [1]),
        ("!new k; !new l; insert t(k,l); out(c,k)", [1]),
        ("!new k; let l = h(k) in insert t(l,a); out(c,l)", [1]),
        ("!new k; in(c,x); if x = a then insert t(k,a) else insert t(k,a)", [1]),
        ("!^2 (new k; insert t(k,a))", [1, 1]),
        ("insert t(a,b)", [0]),
        ("!in(c,x); new k; insert t(k,x)", [0]),
        ("!new k; insert t(k,sdec(a,k))", [0]),
        ("!new k; in(k,x); insert t(k,a)", [0]),
        ("!new k; (out(d,k) | insert t(k,a))", [0]),
        ("!new k; (out(c,k) + insert t(k,a))", [0]),
        ("!new k; let l = h(k) in out(c,l); insert t(k,a)", [0]),
        ("!new k; let (l,m) = (k,a) in out(c,l); insert t(k,a)", [0]),
        ("!new k; let l = sdec(senc(k,a),a) in out(c,l); insert t(k,a)", [0]),
        ("!new k; insert u(k,a); insert t(k,a)", [0]),
        ("!new k; insert t(k,a); insert t(k,b)", [1, 0]),
        ("!new k; (insert t(k,a) | insert t(k,b))", [0, 0]),
    ],
)
def test_which_names_vouch(process, expected):
    assert vouchers(process) == expected


def test_a_query_by_session_is_refused():
    with pytest.raises(RefusedError, match="by session"):
        goal_of("insert t(a,b)", kind="session_equiv").with_lookups()


def test_only_pairing_may_follow():
    with pytest.raises(RefusedError, match="lookups"):
        goal_of("!insert t(a,b)").with_lookups().absorbed(spreading=True)


def test_a_process_that_is_too_large_as_a_tree_gets_no_such_guess(monkeypatch):
    goal = goal_of("!new k; insert t(k,a)", "!new k; !new l; insert t(l,a)")
    assert list(pairings_with_lookups(goal))
    monkeypatch.setattr(lookups, "_MAX_NODES", 5)
    assert not list(pairings_with_lookups(goal))


@pytest.mark.parametrize(
    ("right", "expected"),
    [("!new k; insert t(k,a); out(c,a)", True), ("!new k; insert t(k,b); !out(c,a)", False)],
)
def test_lookups_go_first_where_one_side_has_a_row_for_each_session(right, expected):
    goal = goal_of("!new k; insert t(k,a); !out(c,a)", right)
    assert has_more_rows_on_one_side(next(pairings_with_lookups(goal))) is expected


@pytest.fixture
def one_copy(monkeypatch):
    monkeypatch.setattr(instances, "_BOUNDS", (1,))


@pytest.mark.usefixtures("one_copy")
def test_no_false_proof():
    tally = Counter(outcome(seed, seconds=60).partition(",")[0] for seed in range(60))
    assert tally["refuted"] == tally["error"] == 0
    assert tally["proved by lookups"] >= 5


@pytest.mark.usefixtures("one_copy")
def test_the_generator_notices_when_every_row_counts_as_present(monkeypatch):
    monkeypatch.setattr(lookups, "must_find_a_row", lambda *_: True)
    assert any(outcome(seed, seconds=60) == "refuted" for seed in range(60))
