"""The check of overlaps, against rewriting small terms in every possible order."""

import random
from collections import Counter
from itertools import product

from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, variable
from twintrace.model.theory import Commutation, Rule
from twintrace.syntax.confluence import Disagreement, Overlap, Reducible, find_fault
from twintrace.syntax.equations import can_rewrite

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


MIX, D = Symbol("mix", 2, Kind.CONSTRUCTOR), Symbol("d", 2, Kind.DESTRUCTOR)
U, V = variable("u", 9), variable("v", 9)
COMMUTATION = Commutation(MIX(U, V), MIX(V, U))


def random_term(rng, heads, leaves, depth):
    if not depth or rng.random() < 0.3:
        return rng.choice(leaves)
    head = rng.choice(heads)
    return head(*[random_term(rng, heads, leaves, depth - 1) for _ in range(head.arity)])


def building_rule(rng, number):
    leaves = [variable("x", number), variable("y", number)]
    left = D(*[random_term(rng, [G] * 9 + [MIX], leaves, 1) for _ in range(2)])
    given = [A, *2 * [leaf for leaf in leaves if leaf in set(subterms(left))]]
    return Rule(left, random_term(rng, [MIX, MIX, MIX, F], given, rng.choice([1, 1, 2])))


def sorted_form(term):
    arguments = [sorted_form(argument) for argument in term.arguments]
    return term.symbol(*(sorted(arguments, key=str) if term.symbol == MIX else arguments))


def test_what_accepted_rules_build_is_one_message_up_to_commutations():
    rng, same = random.Random(2), Rule(F(variable("z"), variable("z")), A)
    fillers, outcomes = [A, B, G(A), G(B), MIX(A, B), G(MIX(A, B))], Counter()
    for _ in range(500):
        first = building_rule(rng, 1)
        mirrored = Rule(first.left, first.right.symbol(*first.right.arguments[::-1]))
        apart = {variable(name, 1): variable(name, 2) for name in "xy"}
        second = Rule(substitute(mirrored.left, apart), substitute(mirrored.right, apart))
        rules = [first, rng.choice([second, building_rule(rng, 2)])]
        fault = find_fault([same, *rules], [COMMUTATION])
        outcomes[type(fault)] += 1
        if isinstance(fault, Disagreement):
            assert sorted_form(fault.results[0]) is not sorted_form(fault.results[1]), rules
        elif fault is None:
            for arguments in product(fillers, repeat=2):
                results = {sorted_form(result) for result in steps(D(*arguments), rules)}
                assert len(results) <= 1 and not any(list(steps(result, [same])) for result in results), rules
    assert min(outcomes[kind] for kind in (Overlap, Reducible, Disagreement, type(None))) > 30, outcomes


H = Symbol("h", 2, Kind.CONSTRUCTOR)


def building_equation(rng, number):
    while True:
        left = random_rule(rng, number).left
        rule = Rule(left, random_term(rng, [F, G, H, H], [A, *subterms(*left.arguments)], 2))
        if rule.builds and can_rewrite(left, rule.right):
            return rule


def test_accepted_equations_that_build_converge_and_give_a_normal_form_in_one_step():
    rng, outcomes = random.Random(3), Counter()
    for _ in range(1000):
        rules = [building_equation(rng, 1), rng.choice([random_rule, building_equation])(rng, 2)]
        fault, known = find_fault(rules), {}
        outcomes[type(fault)] += 1
        for term in instances(rules) if fault is None else ():
            assert len(normal_forms(term, rules, known)) == 1, rules
            if all(normal_forms(argument, rules, known) == {argument} for argument in term.arguments):
                assert set(steps(term, rules)) == known[term], rules
    assert min(outcomes[kind] for kind in (Reducible, Disagreement, type(None))) > 25, outcomes
