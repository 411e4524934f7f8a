"""Finding the rules that overlap a term or apply to it. A missed overlap lets rules with two results into a model."""

import twintrace
from twintrace.algebra.overlaps import Overlaps, positions
from twintrace.algebra.rewriting import rule_for
from twintrace.model.terms import Kind, Symbol, variable
from twintrace.model.theory import Rule

F, G, H = (Symbol(name, 1, Kind.CONSTRUCTOR) for name in "fgh")
A, B = (Symbol(name, 0, Kind.CONSTRUCTOR)() for name in "ab")
X = variable("x", 1)


def test_two_rules_with_the_same_ground_left_side_overlap():
    one, other = Rule(F(A), A), Rule(F(A), B)
    assert [(law, right) for law, right, _ in Overlaps([one, other]).unifiers(one.left, one)] == [(other, B)]


def test_a_head_is_found_at_any_depth():
    assert [part for part, _ in positions(F(G(H(F(A)))), {F})] == [F(G(H(F(A)))), F(A)]


def test_a_rule_does_not_match_a_variable_where_it_needs_a_symbol():
    rule = Rule(F(G(X)), X)
    index = Overlaps([rule])
    assert [law for law, _ in index.matches(F(G(A)))] == [rule]
    assert list(index.matches(F(variable("y", 2)))) == []


def test_the_rule_for_a_term_is_the_one_that_matches():
    theory = twintrace.parse("fun g/1. fun h/1. reduc d(g(x)) -> x; d(h(x)) -> x. query trace_equiv(0, 0).").theory
    [(destructor, rules)] = theory.rules.items()
    assert [rule_for(theory, rule.left) for rule in rules] == list(rules)
    assert rule_for(theory, destructor(A)) is None
