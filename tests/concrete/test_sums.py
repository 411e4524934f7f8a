"""Deduction and static equivalence with exclusive or: chosen frames, and random ones against brute force."""

import random
from itertools import pairwise, product

import pytest

from tests.support.algebra import BLIND, DH, TRIES
from tests.support.assertions import assert_tells_apart
from tests.support.notation import frames_of, problem_of
from twintrace.algebra.rewriting import rewrite
from twintrace.algebra.sums import factors
from twintrace.concrete.attacker.equivalence import distinguish
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.replay.outputs import never_imitates
from twintrace.model.errors import IncompleteError
from twintrace.model.terms import Kind, Term, invented, projection, subterms, tuple_symbol

NAMES = "builtins xor. free c, a, b. free k, l, n [private]. fun h/1."
SENC = "fun senc/2. reduc sdec(senc(x,y),y) -> x."
TOTAL = "fun senc/2. fun sdec/2. equation sdec(senc(x,y),y) = x."
MASKS = "fun box/2 [private]. reduc open(box(x,y)) -> xor(x,y)."


@pytest.mark.parametrize(
    ("rules", "left", "right", "expected"),
    [
        ("", "xor(k,a)", "n", None),
        ("", "xor(k,a) xor(k,b)", "k l", "left: xor(~w1,~w2) = xor(a,b)"),
        ("", "xor(k,l) xor(l,n)", "k l", None),
        ("", "xor(k,l) xor(l,n) xor(n,k)", "k l n", "left: ~w3 = xor(~w1,~w2)"),
        ("", "xor(k,k)", "k", "left: ~w1 = zero"),
        ("", "xor(k,h(k))", "n", None),
        ("", "xor(k,h(k)) k", "n k", "left: h(~w2) = xor(~w1,~w2)"),
        ("", "xor((l,n),k) k", "n k", "left: proj_{1,2}(xor(~w1,~w2))"),
        ("", "h(xor(k,l)) xor(k,n) xor(l,n)", "h(k) xor(k,n) xor(l,n)", "left: h(xor(~w2,~w3)) = ~w1"),
        (SENC, "senc(n,xor(k,l)) k", "senc(n,l) k", None),
        (SENC, "senc(n,xor(k,l)) k l", "senc(n,n) k l", "left: sdec(~w1,xor(~w2,~w3))"),
        (SENC, "xor(senc(n,a),k) k", "n k", "left: sdec(xor(~w1,~w2),a)"),
        (MASKS, "box(k,l) k l", "box(k,n) k l", "left: ~w3 = xor(open(~w1),~w2)"),
        (MASKS, "box(k,l) k", "box(k,n) k", None),
    ],
)
def test_chosen_frames(rules, left, right, expected):
    theory, left, right = frames_of(NAMES + rules, left.split(), right.split())
    test = distinguish(theory, left, right)
    assert (test and f"{test.side}: {test.recipe}" + (f" = {test.other}" if test.other else "")) == expected
    if test:
        assert_tells_apart(theory, test, left, right)


def test_a_rule_that_gives_a_sum_for_each_choice_leaves_a_doubt():
    rules = "fun box/1 [private]. reduc pad(box(x),y) -> xor(h((x,y)),x)."
    theory, left, right = frames_of(NAMES + rules, ["box(k)"], ["box(h(k))"])
    with pytest.raises(IncompleteError, match="pad"):
        distinguish(theory, left, right)


def test_a_long_chain_of_sums_is_solved_by_elimination():
    names = [f"n{number}" for number in range(60)]
    chain = [f"xor({one},{other})" for one, other in pairwise(names)]
    theory, messages, (ends, first) = frames_of(
        f"builtins xor. free c. free {','.join(names)} [private].", chain, ["xor(n0,n59)", "n0"]
    )
    frame = knowledge(theory, messages)
    assert frame.evaluate(frame.deduce(ends)) is ends
    assert frame.deduce(first) is None


def knowledge(theory, messages):
    frame = Frame.empty(theory)
    for message in messages:
        frame = frame.extended(message)
    return frame


def random_message(rng, theory, depth):
    symbols = [symbol for symbol in theory.symbols if symbol.kind is not Kind.DESTRUCTOR and symbol.name != "c"]
    compound = [symbol for symbol in symbols if symbol.arity] + [theory.xor.plus] * 4 + [tuple_symbol(2)]
    atoms = [symbol for symbol in symbols if not symbol.arity for _ in range(4 if symbol.private else 1)]
    symbol = rng.choice(compound if depth and rng.random() < 0.75 else atoms)
    return rewrite(theory, symbol(*[random_message(rng, theory, depth - 1) for _ in range(symbol.arity)]))


def mutated(rng, theory, message):
    if not message.arguments or rng.random() < 0.15:
        return random_message(rng, theory, 0)
    arguments = list(message.arguments)
    place = rng.randrange(len(arguments))
    arguments[place] = mutated(rng, theory, arguments[place])
    return rewrite(theory, message.symbol(*arguments))


def brute_force(theory, left, right):
    """What recipes of any depth give on the two sides, if each inner value is a subterm of a frame, or a sum of such.

    It stops early once two recipes agree on one side only. Arguments of other symbols than `xor` must be subterms.
    """
    symbols = [symbol for symbol in theory.symbols if not symbol.private and symbol != theory.xor.plus]
    symbols += [tuple_symbol(2), projection(1, 2), projection(2, 2)]
    parts = set(subterms(*left, *right))
    pairs = {*zip(left, right, strict=True), *[(atom(), atom()) for atom in symbols if not atom.arity]}
    sums, added = {(theory.xor.zero(),) * 2}, None
    while added != len(pairs) and is_one_to_one(pairs):
        added = len(pairs)
        for pair in sorted(pairs, key=str):
            if pair not in sums and any(parts.issuperset(factors(theory.xor, side)) for side in pair):
                sums |= {applied(theory, theory.xor.plus, pair, other) for other in sums}
        pairs |= sums
        known = [pair for pair in pairs if not parts.isdisjoint(pair)] + [(invented(1),) * 2]
        pairs |= {applied(theory, symbol, *each) for symbol in symbols for each in product(known, repeat=symbol.arity)}
        pairs.discard((None, None))
    return pairs


def applied(theory, symbol, *pairs):
    return tuple(rewrite(theory, Term(symbol, tuple(pair[side] for pair in pairs))) for side in (0, 1))


def is_one_to_one(pairs):
    return all(len(set(side) - {None}) == len(pairs) for side in zip(*pairs, strict=True))


@pytest.mark.parametrize("rules", ["", SENC, TOTAL, MASKS, DH, BLIND, TRIES])
def test_random_frames_agree_with_brute_force(rules, rounds=40):
    theory, _ = frames_of("builtins xor. free c, a. free k, l, n [private]. fun h/1." + rules, [])
    rng = random.Random(rules)
    verdicts = set()
    for _ in range(rounds):
        left = [random_message(rng, theory, rng.randrange(3)) for _ in range(rng.randint(2, 3))]
        right = list(left)
        place = rng.randrange(len(left))
        right[place] = mutated(rng, theory, left[place])
        try:
            test = distinguish(theory, left, right)
        except IncompleteError:
            continue
        verdicts.add(test is None)
        if test:
            assert_tells_apart(theory, test, left, right)
            continue
        pairs = brute_force(theory, left, right)
        assert is_one_to_one(pairs), (left, right)
        frame = knowledge(theory, left)
        for message in {message for message, _ in pairs} & set(subterms(*left, *right)):
            assert frame.evaluate(frame.deduce(message)) is message, (left, message)
        for message in subterms(*left, *right):
            assert (recipe := frame.deduce(message)) is None or frame.evaluate(recipe) is message, (left, message)
    assert verdicts == {True, False}


def test_an_output_that_is_a_sum_may_imitate_a_tuple():
    problem = problem_of(f"{NAMES} query trace_equiv(out(c,(k,a)), in(c,x); out(c,xor(x,k))).")
    _, (message,) = frames_of(NAMES, ["(k,a)"])
    assert not never_imitates(problem.theory, problem.query.right, message)
