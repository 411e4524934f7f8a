"""Deduction and static equivalence: chosen frames, and random ones against brute force."""

import random
from itertools import product

import pytest

from tests.support.assertions import assert_tells_apart
from tests.support.notation import frames_of
from twintrace.algebra.rewriting import rewrite
from twintrace.concrete.attacker.equivalence import distinguish
from twintrace.concrete.attacker.frames import Frame
from twintrace.model.terms import Kind, Term, handle, invented, projection, subterms, tuple_symbol

NAMES = "free c, a, b. free k, l, n [private]."
SENC = "fun senc/2. reduc sdec(senc(x,y),y) -> x."
AENC = "fun aenc/2. fun pk/1. reduc adec(aenc(x,pk(y)),y) -> x."
TOTAL = "fun senc/2. fun sdec/2. equation sdec(senc(x,y),y) = x."
EITHER = "fun both/3. reduc either(both(x,y,z),y) -> x; either(both(x,y,z),z) -> x."
SEAL = "fun seal/1 [private]. reduc unseal(seal(x)) -> x [private]."
GIFT = "const please. const key [private]. reduc ask(please) -> key."
SAME = "fun tag/2. const ok. reduc same(tag(x,y),tag(x,z)) -> ok."
PEEL = "fun wrap/2. reduc peel(wrap(wrap(x,y),y)) -> x."
ANY = "fun box/1 [private]. const key [private]. reduc open(box(x),y) -> key."


@pytest.mark.parametrize(
    ("rules", "left", "right", "expected"),
    [
        ("", "k", "l", None),
        ("", "a", "b", "left: ~w1 = a"),
        ("", "k k", "k l", "left: ~w2 = ~w1"),
        ("", "(k,l)", "(k,l,n)", "left: proj_{1,2}(~w1)"),
        ("", "k", "(k,l)", "right: proj_{1,2}(~w1)"),
        ("fun h/1.", "(h(h(h(a))),a)", "(h(h(h(a))),b)", "left: proj_{2,2}(~w1) = a"),
        ("fun h/1.", "h(k) k", "h(l) k", "left: h(~w2) = ~w1"),
        (SENC, "senc(a,k)", "senc(b,k)", None),
        (SENC, "senc(n,k) k", "senc(n,k) l", "left: sdec(~w1,~w2)"),
        (AENC, "aenc(a,pk(k)) pk(k)", "aenc(b,pk(k)) pk(k)", "left: aenc(a,~w2) = ~w1"),
        (AENC, "aenc((a,n),pk(k)) pk(k)", "aenc((b,n),pk(k)) pk(k)", None),
        (TOTAL, "senc(n,k) k", "senc(n,k) l", "left: senc(sdec(~w1,~w2),~w2) = ~w1"),
        (TOTAL, "sdec(a,k)", "n", None),
        (EITHER, "both(n,k,k) k", "both(n,k,l) k", "left: both(either(~w1,~w2),~w2,~w2) = ~w1"),
        (EITHER, "both(n,k,l) k", "both(n,l,k) k", None),
        (SEAL, "seal(a)", "seal(b)", None),
        (GIFT, "key", "n", "left: ~w1 = ask(please)"),
        (GIFT + SENC, "senc(n,key)", "senc(n,k)", "left: sdec(~w1,ask(please))"),
        (SAME, "tag(k,n) tag(k,l)", "tag(k,n) tag(l,n)", "left: same(~w2,~w1)"),
        (PEEL, "wrap(n,k) k", "wrap(n,l) k", "left: peel(wrap(~w1,~w2))"),
        (ANY, "box(n)", "n", "left: open(~w1,#1)"),
    ],
)
def test_chosen_frames(rules, left, right, expected):
    theory, left, right = frames_of(NAMES + rules, left.split(), right.split())
    test = distinguish(theory, left, right)
    assert (test and f"{test.side}: {test.recipe}" + (f" = {test.other}" if test.other else "")) == expected
    if test:
        assert_tells_apart(theory, test, left, right)


def test_a_test_invents_only_names_that_the_frames_lack():
    theory, (box,), (name,) = frames_of(NAMES + ANY, ["box(n)"], ["n"])
    assert str(distinguish(theory, [invented(4), box], [invented(4), name]).recipe) == "open(~w2,#5)"


def test_frames_of_different_lengths_differ_by_a_handle():
    theory, left, right = frames_of(NAMES, ["k"], ["k", "l"])
    test = distinguish(theory, left, right)
    assert (test.side, test.recipe, test.other) == ("right", handle(2), None)


def test_terms_that_are_exponential_as_trees_and_deeper_than_the_stack():
    theory, (a, b, k, sample) = frames_of(NAMES + SENC, ["a", "b", "k", "senc(a,a)"])
    left, right = a, b
    for _ in range(3_000):
        left, right = (sample.symbol(tuple_symbol(2)(term, term), k) for term in (left, right))
    assert distinguish(theory, [left], [right]) is None
    assert_tells_apart(theory, distinguish(theory, [left, k], [right, k]), [left, k], [right, k])


def test_extending_a_frame_leaves_it_as_it_was():
    theory, (cipher, key, secret) = frames_of(NAMES + SENC, ["senc(n,k)", "k", "n"])
    before = Frame.empty(theory).extended(cipher)
    assert str(before.extended(key).deduce(secret)) == "sdec(~w1,~w2)"
    assert before.deduce(secret) is None
    assert before.extended(cipher).deduce(secret) is None


def random_message(rng, theory, depth):
    symbols = [symbol for symbol in theory.symbols if symbol.kind is not Kind.DESTRUCTOR and symbol.name != "c"]
    compound = [symbol for symbol in symbols if symbol.arity] * 2 + [tuple_symbol(2)]
    atoms = [symbol for symbol in symbols if not symbol.arity for _ in range(3 if symbol.private else 1)]
    symbol = rng.choice(compound if depth and rng.random() < 0.7 else atoms)
    return rewrite(theory, symbol(*[random_message(rng, theory, depth - 1) for _ in range(symbol.arity)]))


def mutated(rng, theory, message):
    if not message.arguments or rng.random() < 0.15:
        return random_message(rng, theory, 0)
    arguments = list(message.arguments)
    place = rng.randrange(len(arguments))
    arguments[place] = mutated(rng, theory, arguments[place])
    return rewrite(theory, message.symbol(*arguments))


def brute_force(theory, left, right):
    """What recipes of depth three give on the two sides, if their inner values are subterms of a frame."""
    symbols = [symbol for symbol in theory.symbols if not symbol.private]
    symbols += [tuple_symbol(2), projection(1, 2), projection(2, 2)]
    pairs = {*zip(left, right, strict=True), *[(atom(), atom()) for atom in symbols if not atom.arity]}
    parts = set(subterms(*left, *right))
    for _ in range(3):
        known = [pair for pair in pairs if None not in pair and not parts.isdisjoint(pair)] + [(invented(1),) * 2]
        for symbol in symbols:
            for arguments in product(known, repeat=symbol.arity):
                sides = [tuple(argument[side] for argument in arguments) for side in (0, 1)]
                pairs.add(tuple(rewrite(theory, Term(symbol, side)) for side in sides))
    return pairs - {(None, None)}


@pytest.mark.parametrize("rules", [SENC, AENC, TOTAL, EITHER, SEAL + SENC, GIFT + SENC, SAME, PEEL, ANY + SENC])
def test_random_frames_agree_with_brute_force(rules, rounds=60):
    theory, _ = frames_of("free c, a. free k, n [private]." + rules, [])
    rng = random.Random(rules)
    verdicts = set()
    for _ in range(rounds):
        left = [random_message(rng, theory, rng.randrange(3)) for _ in range(rng.randint(1, 3))]
        right = list(left)
        place = rng.randrange(len(left))
        right[place] = mutated(rng, theory, left[place])
        test = distinguish(theory, left, right)
        verdicts.add(test is None)
        if test:
            assert_tells_apart(theory, test, left, right)
        else:
            pairs = brute_force(theory, left, right)
            lefts, rights = (set(side) - {None} for side in zip(*pairs, strict=True))
            assert len(lefts) == len(rights) == len(pairs), (left, right)
    assert verdicts == {True, False}
