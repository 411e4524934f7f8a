"""The check of overlaps, against rewriting small terms in every possible order."""

import random
from collections import Counter
from itertools import product

from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, variable
from twintrace.model.theory import Rule
from twintrace.syntax.confluence import Disagreement, Reducible, find_fault

F, G = Symbol("f", 2, Kind.CONSTRUCTOR), Symbol("g", 1, Kind.CONSTRUCTOR)
A, B = (Symbol(name, 0, Kind.CONSTRUCTOR)() for name in "ab")


def random_rule(rng, number):
    leaves = [variable("x", number), variable("y", number)] * 2 + [A]

    def application(depth):
        head = rng.choice([F, G])
        return head(
            *[application(depth - 1) if depth and rng.random() < 0.5 else rng.choice(leaves) for _ in range(head.arity)]
        )

    left = application(2)
    return Rule(left, rng.choice([*subterms(*left.arguments), A, G(A)]))


def matches(pattern, term, values):
    if pattern.symbol.kind is Kind.VARIABLE:
        return values.setdefault(pattern, term) is term
    pairs = zip(pattern.arguments, term.arguments, strict=True)
    return pattern.symbol == term.symbol and all(matches(part, value, values) for part, value in pairs)


def steps(term, rules):
    for rule in rules:
        if matches(rule.left, term, values := {}):
            yield substitute(rule.right, values)
    for place, argument in enumerate(term.arguments):
        for result in steps(argument, rules):
            yield Term(term.symbol, (*term.arguments[:place], result, *term.arguments[place + 1 :]))


def normal_forms(term, rules, known):
    if term not in known:
        known[term] = {form for step in steps(term, rules) for form in normal_forms(step, rules, known)} or {term}
    return known[term]


def instances(rules):
    """Each left side, with small terms and other left sides for its variables."""
    fillers = list(subterms(B, G(B), F(A, B), *[rule.left for rule in rules]))
    for rule in rules:
        variables = [part for part in subterms(rule.left) if part.symbol.kind is Kind.VARIABLE]
        for values in product(fillers, repeat=len(variables)):
            yield substitute(rule.left, dict(zip(variables, values, strict=True)))


def test_rules_are_accepted_exactly_if_normal_forms_are_unique():
    rng = random.Random(1)
    outcomes = Counter()
    for _ in range(300):
        rules = [random_rule(rng, number) for number in range(1, rng.randint(2, 3))]
        fault, known = find_fault(rules), {}
        outcomes[type(fault)] += 1
        if isinstance(fault, Reducible):
            assert list(steps(fault.rule.right, rules)), rules
        elif isinstance(fault, Disagreement):
            assert len(set(fault.results) & normal_forms(fault.term, rules, known)) == 2, rules
        else:
            assert all(len(normal_forms(term, rules, known)) == 1 for term in instances(rules)), rules
    assert outcomes[Reducible] and min(outcomes[Disagreement], outcomes[type(None)]) > 50
