"""What an `unknown` says: up to how many copies there is no attack, where saturation failed, and what may help."""

import json
from itertools import islice

import pytest

import twintrace
from tests.support.notation import problem_of
from twintrace.kernel.goals import Goal
from twintrace.model.processes import Output, children
from twintrace.model.results import Obstacle
from twintrace.procedures import instances, plans
from twintrace.procedures.bounded import BoundedInstances
from twintrace.verification import deciding

HEAD = "free c, a, b. fun h/2.\nlet Tag(k) = new n; out(c,h(n,k)).\n"
UNLINKABLE = "trace_equiv(!new k; !Tag(k), !new k; Tag(k))"


def verified(monkeypatch, query, bounds=(1, 2), **options):
    """The result when only the instances with these `bounds` are tried."""
    monkeypatch.setattr(instances, "_BOUNDS", bounds)
    model = twintrace.parse(f"{HEAD}query {query}.")
    [result] = twintrace.verify(model, engine="reference", timeout=120, **options)
    return model, result


def test_an_attack_that_counts_sessions_gives_way_to_the_bound(monkeypatch):
    model, result = verified(monkeypatch, UNLINKABLE)
    assert (result.verdict, result.no_attack_up_to, result.bounded.verdict) == ("unknown", 2, "attack")
    assert json.loads(twintrace.to_json(model, result))["results"][0]["no_attack_up_to"] == 2
    for shown in (twintrace.to_text(model, result), twintrace.to_html(model, result)):
        assert "no run with 2 copies for each" in shown
        assert "there is an attack" not in shown and "--copies" not in shown


@pytest.mark.parametrize("sides", [("!out(c,a)", "!^2 out(c,a)"), ("!^2 out(c,a)", "!out(c,a)")])
def test_the_bound_needs_both_inclusions(monkeypatch, sides):
    """Replay is kept from confirming the attack with three copies, so the query stays undecided."""
    monkeypatch.setattr(BoundedInstances, "_replayed", lambda *_: None)
    _, result = verified(monkeypatch, f"trace_equiv({', '.join(sides)})", bounds=(1, 2, 3, 4))
    assert (result.verdict, result.no_attack_up_to) == ("unknown", 2)


def test_there_is_no_bound_if_one_copy_may_have_an_attack(monkeypatch):
    monkeypatch.setattr(BoundedInstances, "_replayed", lambda *_: None)
    _, result = verified(monkeypatch, "trace_equiv(!out(c,a), !out(c,a) | !out(c,b))")
    assert (result.verdict, result.no_attack_up_to) == ("unknown", None)


def test_copies_are_not_counted_after_the_laws_have_removed_replications(monkeypatch):
    monkeypatch.setattr(BoundedInstances, "_replayed", lambda *_: None)
    monkeypatch.setattr(instances, "uniform", lambda _: iter(()))
    _, result = verified(monkeypatch, f"trace_incl({' | '.join(['!out(c,a)'] * 12)}, !^2 out(c,a))")
    assert (result.verdict, result.no_attack_up_to) == ("unknown", None)


def test_the_bound_stops_growing_at_an_attack_that_counts_sessions(monkeypatch):
    monkeypatch.setattr(instances, "lopsided", lambda _: iter(()))
    _, result = verified(monkeypatch, UNLINKABLE, bounds=(1, 2, 3))
    assert (result.verdict, result.bounded.copies, result.no_attack_up_to) == ("unknown", 2, 1)


def test_sessions_of_one_identity_come_before_those_of_many():
    def outputs(process):
        return isinstance(process, Output) + sum(map(outputs, children(process)))

    series = instances.uniform(Goal(problem_of(f"{HEAD}query {UNLINKABLE}.")))
    sessions = [
        (outputs(query.left), outputs(query.right)) for query in (one.goal.problem.query for one in islice(series, 5))
    ]
    assert sessions == [(1, 1), (2, 2), (4, 2), (3, 3), (9, 3)]


def test_a_bound_that_was_decided_is_not_suggested(monkeypatch):
    _, result = verified(monkeypatch, "trace_equiv(!out(c,a), !out(c,a))")
    assert (result.bounded.copies, result.no_attack_up_to) == (2, 2)
    assert not any("--copies" in step for step in result.advice)


@pytest.mark.parametrize(("query", "is_decided"), [(UNLINKABLE, False), ("trace_equiv(!out(c,a), !out(c,b))", True)])
def test_only_an_unknown_has_an_obstacle(monkeypatch, query, is_decided):
    by_reference = plans.by_reference

    def obstructed(question):
        question.effort.obstacle = Obstacle(2, 21)
        by_reference(question)

    monkeypatch.setitem(deciding._PLANS, "reference", obstructed)
    model, result = verified(monkeypatch, query, bounds=(1,))
    record = json.loads(twintrace.to_json(model, result))["results"][0]
    assert record["obstacle"] == (None if is_decided else {"line": 2, "column": 21, "text": "out(c,h(n,k))"})
    for shown in (twintrace.to_text(model, result), twintrace.to_html(model, result)):
        assert ("at line 2, column 21: out(c,h(n,k))" in shown) != is_decided


@pytest.mark.parametrize(
    ("query", "note"),
    [
        (UNLINKABLE, "more copies on the other side answer this attack"),
        ("trace_equiv(!new k; !out(c,h(k,k)), !new k; !new n; out(c,h(n,k)))", "also an attack on any number"),
        ("session_equiv(!new k; !Tag(k), !new k; Tag(k))", "may answer this attack"),
    ],
)
def test_an_attack_on_some_copies_says_whether_more_answer_it(monkeypatch, query, note):
    _, result = verified(monkeypatch, query, copies=2)
    assert result.verdict == "attack"
    assert [note in each for each in result.notes].count(True) == 1
