"""Nodes against the concrete semantics, under commutation equations, rules that build, and ordered rules."""

import pytest

from tests.nodes import quick
from tests.nodes.forms import matches
from tests.nodes.test_quick import run
from twintrace.algebra.rewriting import evaluate
from twintrace.model.terms import variable
from twintrace.syntax.frames import read_declarations


@pytest.mark.parametrize("profile", quick.ALGEBRA)
def test_nodes_of_generated_models(profile):
    counts = run(quick.generated_nodes(profile))
    assert counts["open"] >= 2 * counts["checks"] and counts["traces"] >= 2 * counts["checks"], counts
    assert counts["distinguished"] and counts["ended"], counts


def test_a_message_matches_in_both_forms_and_no_other():
    theory = read_declarations("const g, a, b. fun exp/2. equation exp(exp(g,x),y) = exp(exp(g,y),x).")
    g, a, b, exp = theory.symbols
    x, y = variable("x"), variable("y")
    key = evaluate(theory, exp(exp(g(), a()), b()), {})
    found = {(binding[x], binding[y]) for binding in matches(theory, exp(x, y), key, {})}
    assert found == {(exp(g(), a()), b()), (exp(g(), b()), a())}
    assert not matches(theory, exp(exp(g(), x), x), key, {})
    assert not matches(theory, exp(exp(x, b()), a()), exp(exp(a(), a()), b()), {})
