"""Unification and matching modulo commutation equations, against the forms of ground terms. The checker's use of it."""

import random
from dataclasses import replace
from functools import cache
from itertools import product

import pytest

from tests.support.horn import Notation, objection, rule
from twintrace.algebra.horn.index import Index
from twintrace.algebra.horn.messages import Substitution
from twintrace.algebra.horn.unification import matchers, matches, unifiers
from twintrace.model.horn import Certificate, Negative, Translation

G, A, B = ("g",), ("a",), ("b",)


def exp(base, *exponents):
    return exp(("exp", base, exponents[0]), *exponents[1:]) if exponents else base


DH = exp(G, 0, 1), exp(G, 1, 0)
KEY, TURNED = exp(G, A, B), exp(G, B, A)
SUM = ("sum", 0, 1), ("sum", 1, 0)
PAIRING = ("e", ("p", 0), ("q", 1)), ("e", ("p", 1), ("q", 0))
# For each theory: its equations, the functors of random terms with their arities, and the values of the variables.
THEORIES = {
    "Diffie-Hellman": ([DH], {"exp": 2}, [G, A, B, exp(G, A), exp(G, B), KEY]),
    "two generators": ([DH, (exp(A, 0, 1), exp(A, 1, 0))], {"exp": 2}, [G, A, B, exp(G, A), exp(A, B), exp(A, G)]),
    "any base": ([(("f", ("h", 2, 0), 1), ("f", ("h", 2, 1), 0))], {"f": 2, "h": 2}, [A, B, ("h", A, B), ("h", A, A)]),
    "commutative": ([SUM, DH], {"sum": 2, "exp": 2}, [G, A, B, ("sum", A, B), exp(G, A), exp(G, B)]),
    "pairing": ([PAIRING], {"e": 2, "p": 1, "q": 1}, [A, B, ("p", A), ("p", B), ("q", A), ("q", B)]),
}


def filled(term, values):
    return values[term] if isinstance(term, int) else (term[0], *[filled(part, values) for part in term[1:]])


def fits(pattern, term, values):
    if isinstance(pattern, int):
        values[pattern] = term
        return True
    return pattern[0] == term[0] and all(fits(*pair, values) for pair in zip(pattern[1:], term[1:], strict=True))


@cache
def forms(term, theory):
    """All the ground terms that equal `term`, found by applying the equations anywhere until nothing new comes."""
    found, pending = set(), [term]
    while pending:
        if (one := pending.pop()) not in found:
            found.add(one)
            pending += [(one[0], *parts) for parts in product(*[forms(part, theory) for part in one[1:]])]
            pending += [filled(right, values) for left, right in THEORIES[theory][0] if fits(left, one, values := {})]
    return frozenset(found)


def some_term(chance, theory, depth=2):
    """A random term, which is often an instance of one side of an equation."""
    equations, arities, _ = THEORIES[theory]
    if not depth or chance.random() < 0.25:
        return chance.choice([G, A, B, 0, 0, 1, 1])
    if chance.random() < 0.5:
        return filled(chance.choice(equations)[0], [some_term(chance, theory, chance.randrange(depth)) for _ in "xyz"])
    functor = chance.choice(list(arities))
    return (functor, *[some_term(chance, theory, depth - 1) for _ in range(arities[functor])])


def some_pairs(theory, count):
    """Random pairs of terms with one functor at the top."""
    chance = random.Random(0)
    while count:
        one, other = some_term(chance, theory), some_term(chance, theory)
        if isinstance(one, tuple) and isinstance(other, tuple) and one[0] == other[0]:
            count -= 1
            yield one, other


@pytest.mark.parametrize("theory", THEORIES)
def test_the_unifiers_are_sound_and_complete_and_the_index_misses_none(theory):
    notation, commuted = Notation(THEORIES[theory][0]), 0
    algebra, unknowns = notation.algebra, notation.all([0, 1])
    for pair in some_pairs(theory, 400):
        one, other = notation.all(pair)
        found = [Substitution(algebra, bindings) for bindings in unifiers(algebra, [one], [other])]
        assert all(unifier.of(one) is unifier.of(other) for unifier in found)
        assert not found or Index([one], algebra.commutations).candidates(other)
        for values in product(THEORIES[theory][2], repeat=2):
            left, right = filled(pair[0], values), filled(pair[1], values)
            covered = any(matches(unifier.all(unknowns), notation.all(values)) for unifier in found)
            assert covered == (left in forms(right, theory)), (pair, values)
            commuted += covered and left != right
    assert commuted > 10


@pytest.mark.parametrize("theory", THEORIES)
def test_the_matchers_are_sound_and_complete(theory):
    chance, notation, several = random.Random(1), Notation(THEORIES[theory][0]), 0
    unknowns, choices = notation.all([0, 1]), list(product(THEORIES[theory][2], repeat=2))
    for pattern, _ in some_pairs(theory, 150):
        ground = chance.choice(sorted(forms(filled(pattern, chance.choice(choices)), theory)))
        found = list(matchers(notation.all([pattern]), notation.all([ground]), {}))
        several += len(found) > 1
        for values in choices:
            wanted = list(zip(unknowns, notation.all(values), strict=True))
            covered = any(all(one.get(unknown, value) is value for unknown, value in wanted) for one in found)
            assert covered == (filled(pattern, values) in forms(ground, theory)), (pattern, ground, values)
            assert covered == (notation.message(filled(pattern, values)) is notation.message(ground))
    assert several


def test_variables_with_one_bit_of_the_mask_stay_apart():
    notation = Notation()
    first, *_, last = notation.all(range(257))
    assert first.mask == last.mask
    (bindings,) = unifiers(notation.algebra, [first], notation.all([("h", 256)]))
    assert Substitution(notation.algebra, bindings).all([first, last]) == notation.all([("h", 256), 256])


def test_messages_keep_their_identity_across_scratch_work():
    notation = Notation([DH])
    key = notation.message(KEY)
    with notation.algebra.scratch():
        forgotten = notation.message(exp(G, A, KEY))
    assert notation.message(TURNED) is key
    assert notation.message(exp(G, TURNED, A)) is notation.message(exp(G, A, KEY)) is not forgotten


def objections(model, solved=(), waiting=()):
    """What the checker says without the equation of Diffie and Hellman, and with it."""
    notation = Notation()
    plain = Translation(tuple(map(notation.clause, model)), {"f": 1, "a": 0, "exp": 2}, frozenset(), frozenset())
    kept = dict(enumerate(map(notation.clause, solved))), dict(enumerate(map(notation.clause, waiting), len(solved)))
    commuting = replace(plain, commutations=Notation([DH]).commutations)
    return tuple(objection(translation, Certificate(*kept), depth=2) for translation in (plain, commuting))


def test_two_forms_of_one_message_do_not_clash():
    facts = [rule((A, form)) for form in (KEY, TURNED)]
    assert objections(facts, facts) == ("a clash does not follow", None)


@pytest.mark.parametrize("other", [TURNED, exp(0, A), exp(G, 0, A)])
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_a_clash_exists_only_after_a_commutation(other, side):
    facts = [rule((KEY, A)[::side]), rule((other, ("f", other))[::side])]
    assert objections(facts, facts) == (None, "a clash does not follow")


@pytest.mark.parametrize(("given", "needed"), [(KEY, TURNED), (KEY, exp(0, A)), (exp(0, B), exp(1, A))])
@pytest.mark.parametrize("wrapped", [lambda term: term, lambda term: ("f", term)], ids=["at the top", "below"])
def test_a_resolvent_exists_only_after_a_commutation(given, needed, wrapped):
    solved, waiting = [rule((wrapped(given),) * 2)], [rule((wrapped(needed), 2), None)]
    assert objections([], solved, waiting) == (None, "a resolvent does not follow")


def test_a_negative_that_only_a_commutation_breaks_is_not_free():
    model = rule((("f", 0), A), None)
    weaker = model._replace(negatives=(Negative((exp(G, 0, A),), (KEY,)),))
    assert objections([model], waiting=[weaker]) == (None, "a clause of the model does not follow")


def test_a_derivation_may_pass_through_either_form():
    goal = ("f", ("f", A))
    solved = [rule((KEY, KEY)), rule((TURNED, TURNED), (goal, goal))]
    assert objections([rule((goal, goal))], solved) == ("a clause of the model does not follow", None)
