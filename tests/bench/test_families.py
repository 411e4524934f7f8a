"""The benchmark's families are what they claim to be."""

import pytest

from bench.families import FAMILIES
from tests.differential.comparison import ask
from twintrace.model.processes import Parallel
from twintrace.syntax.reader import parse


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("engine", "size"), [("reference", 2), ("auto", 4)])
def test_verdict(name, engine, size):
    assert ask(engine, FAMILIES[name].model(size), 120).outcome == FAMILIES[name].verdict


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("size", [2, 3, 7, 100])
def test_size_is_the_number_of_roles(name, size):
    process = parse(FAMILIES[name].model(size)).queries[0].left
    while not isinstance(process, Parallel):
        process = process.then
    assert len(process.branches) == size


@pytest.mark.parametrize("name", FAMILIES)
def test_roles_are_not_all_copies(name):
    system = FAMILIES[name].model(100).partition("let System")[2].splitlines()[1:-1]
    roles = {(line.partition("(c")[0].strip(" (|"), line.partition(",")[2]) for line in system}
    assert len(roles) > 35
    assert any("eve" in arguments for _, arguments in roles)
