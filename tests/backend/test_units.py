"""However a search is cut into units, they cover its tree exactly."""

import itertools
import random

import pytest

import twintrace
from tests.support.families import late_attack, wide_proof
from twintrace.backend.answers import checked
from twintrace.backend.compiler import compile_problem
from twintrace.backend.pool import LocalJob, PrologRequest
from twintrace.backend.units import Unit
from twintrace.model.queries import Problem

TREE = [path for length in range(5) for path in itertools.product((1, 2, 3), repeat=length)]


def covered(unit):
    return sorted(path for path in TREE if path >= unit.path and path[: unit.fixed] == unit.path[: unit.fixed])


def search(model, mode, unit):
    program = compile_problem(Problem(model.theory, model.queries[0], "private"))
    _, end, nodes, *_ = checked(
        LocalJob(PrologRequest(program.text, f"search({mode},shipped(rules/plain),{unit},99,60)")).result()
    )
    return end, nodes


@pytest.mark.parametrize("path", TREE[::7])
def test_the_parts_of_a_unit_are_disjoint_and_leave_nothing_out(path):
    for fixed in range(len(path) + 1):
        unit = Unit(path, fixed)
        for count, stride in itertools.product(range(5), (1, 2, 3)):
            assert sorted(state for part in unit.split(count, stride) for state in covered(part)) == covered(unit)


def test_a_unit_never_moves_back_or_out_of_its_subtree():
    unit = Unit((1, 2, 2), 2)
    assert unit.resumed_at((1,)) == unit
    assert unit.resumed_at((1, 3)) is None
    assert unit.after((1, 2, 3)) == Unit((1, 2, 4), 2)


@pytest.mark.parametrize("seed", range(4))
def test_prolog_visits_each_state_of_the_parts_once(seed):
    chance = random.Random(seed)
    model = wide_proof(3)
    path = (1, *[chance.randint(1, 2) for _ in range(3)])
    before = [Unit((*path[:level], step), level + 1) for level in range(4) for step in range(1, path[level])]
    parts = [search(model, "lockstep", unit) for unit in [*before, *Unit(path).split(len(path), 1 + seed % 3)]]
    assert {end[0] for end, _ in parts} == {"finished"}
    assert sum(nodes for _, nodes in parts) + len(path) - 1 == search(model, "lockstep", Unit())[1]


@pytest.mark.parametrize("mode", ["lockstep", "classes(all)"])
def test_a_search_goes_on_after_a_candidate(mode):
    model = late_attack(1)
    (_, first, _), _ = search(model, mode, Unit())
    (_, second, _), _ = search(model, mode, Unit().after(tuple(first)))
    assert second > first
    assert search(model, mode, Unit(tuple(second), len(second)))[0][1] == second


@pytest.mark.parametrize("rules", ["plain", "first-order", None])
@pytest.mark.parametrize(("model", "verdict"), [(wide_proof(4), "holds"), (late_attack(2), "attack")])
def test_two_workers_on_tiny_slices_agree_with_one(monkeypatch, model, verdict, rules):
    monkeypatch.setattr("twintrace.verification.batch._ALONE_SECONDS", 0)
    monkeypatch.setattr("twintrace.backend.frontier._LONGEST_SLICE", 0.002)
    monkeypatch.setattr("twintrace.backend.frontier._SHORTEST_SLICE", 0.002)
    [one], [two] = (twintrace.verify(model, engine="search", rules=rules, jobs=jobs, timeout=120) for jobs in (1, 2))
    assert one.verdict == two.verdict == verdict
