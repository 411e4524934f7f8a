"""Static equivalence and replay with swaps, rules that build and rules in order."""

import random
from itertools import product

import pytest

import twintrace
from tests.concrete.test_equivalence import NAMES, mutated, random_message
from tests.support import algebra
from tests.support.algebra import (
    BLIND,
    COMMUTES,
    CURVE,
    DH,
    ECHOES,
    GROWS,
    HIDDEN_BASE,
    IDEAL,
    JUNK,
    KEYED,
    PAIRING,
    RERANDOMISES,
    SAME,
    TRIES,
    TURNS,
)
from tests.support.assertions import assert_tells_apart
from tests.support.notation import frames_of, problem_of, trace_of
from tests.support.replaying import confirm
from tests.support.running import replay, write
from twintrace.algebra.rewriting import rewrite
from twintrace.attacks.shorten import confirm_shortened
from twintrace.concrete.attacker.equivalence import distinguish
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.replay import Replayer
from twintrace.model.errors import IncompleteError
from twintrace.model.terms import Term, invented, projection, subterms, tuple_symbol

FAR = "f(" + "s(" * 60 + "n" + ")" * 61


@pytest.mark.parametrize(
    ("rules", "left", "right", "differ"),
    [
        (DH, "exp(g,k) exp(g,l) exp(exp(g,k),l)", "exp(g,k) exp(g,l) exp(exp(g,k),n)", False),
        (DH, "exp(g,k) l exp(exp(g,l),k)", "exp(g,k) l exp(exp(g,n),k)", True),
        (DH, "exp(g,l) k exp(exp(g,l),k)", "exp(g,l) k exp(exp(g,l),n)", True),
        (DH, "exp(g,k)", "k", False),
        (HIDDEN_BASE, "exp(g,a) exp(g,b)", "exp(g,a) exp(g,c)", True),
        (HIDDEN_BASE, "exp(g,a)", "exp(g,b)", False),
        (CURVE, "pub(k) l dh(k,pub(l))", "pub(k) l dh(k,pub(n))", True),
        (PAIRING, "p(k)", "k", True),
        (COMMUTES, "mix(k,l) mix(l,k)", "mix(k,l) mix(k,n)", True),
        (BLIND, "sign(blind(a,n),k) n sign(a,k)", "sign(blind(a,n),k) n sign(b,k)", True),
        (BLIND, "blind(a,n) sign(a,k)", "blind(b,n) sign(a,k)", False),
        (TURNS, "box((a,n),k) k", "box((b,n),k) k", True),
        (IDEAL, "ideal((k,a)) k", "ideal((k,b)) k", True),
        (IDEAL, "ideal((k,a))", "ideal((k,b))", False),
        (KEYED, "card(k) mac(k,a)", "card(k) mac(k,b)", True),
        (KEYED, "card(k) mac(l,a)", "card(k) mac(l,b)", False),
        (GROWS, "f(n) f(" + "s(" * 20 + "n" + ")" * 21, "f(n) f(k)", True),
        (RERANDOMISES, "enc(k,n) enc(k,(n,a))", "enc(k,n) enc(k,(n,b))", True),
        (SAME, "k l", "k n", False),
        (TRIES, "senc(n,k) k", "senc(n,k) l", True),
        (TRIES, "senc(a,k)", "senc(b,k)", False),
        (ECHOES, "senc(n,a)", "senc(n,k)", True),
        (JUNK, "senc(a,k)", "senc(b,k)", False),
        ("fun f/1 [private]. const u, w [private]. reduc d(f(x)) -> u otherwise d(x) -> w.", "f(n)", "n", True),
    ],
)
def test_chosen_frames(rules, left, right, differ):
    theory, left, right = frames_of(NAMES + rules, left.split(), right.split())
    test = distinguish(theory, left, right)
    assert bool(test) == differ
    if test:
        assert_tells_apart(theory, test, left, right)


@pytest.mark.parametrize(
    ("rules", "left", "right", "rule"),
    [
        (GROWS, "f(k)", "f(l)", "next(f(x)) -> f(s(x))"),
        (RERANDOMISES, "enc(a,n)", "enc(b,n)", "again(enc(x,y),z) -> enc(x,(y,z))"),
        (
            "fun f/1 [private]. fun h/1 [private]. reduc d(f(x)) -> x otherwise d(h(x)) -> x.",
            "f(n)",
            "h(n)",
            "d(h(x)) -> x",
        ),
        (  # h(a) is d(a,f(b)), though d(a,f(a)) is not
            "fun f/1 [private]. fun h/1 [private]. reduc d(x,f(x)) -> x otherwise d(x,f(y)) -> h(x).",
            "(f(a),f(b),h(a))",
            "(f(a),f(b),h(n))",
            "d(x,f(y)) -> h(x)",
        ),
        (
            "fun h/1 [private]. reduc d((x,y)) -> x otherwise d(x) -> h(x). reduc e(x) -> h(x).",
            "h((a,b))",
            "h(n)",
            "d(x) -> h(x)",
        ),
    ],
)
def test_distinguish_names_the_rule_that_may_hide_a_test(rules, left, right, rule):
    with pytest.raises(twintrace.IncompleteError) as error:
        twintrace.distinguish(NAMES + rules, [left], [right])
    assert f"`{rule}`" in str(error.value)
    assert twintrace.distinguish(NAMES + rules, [left], [left]) is None


@pytest.mark.parametrize(
    ("rules", "frame", "message"),
    [(DH, "exp(g,k) l", "exp(exp(g,l),k)"), (DH, "exp(g,l) k", "exp(exp(g,l),k)"), (IDEAL, "k", "(ideal(ideal(k)),a)")],
)
def test_a_message_outside_the_frame_is_composed_in_any_way(rules, frame, message):
    theory, messages, (goal,) = frames_of(NAMES + rules, frame.split(), [message])
    frame = Frame.empty(theory)
    for each in messages:
        assert frame.deduce(goal) is None
        frame = frame.extended(each)
    assert frame.evaluate(frame.deduce(goal)) is goal


def brute_force(theory, left, right, rng):
    """What recipes of depth three give on the two sides: all whose inner values are in a frame, and some others."""
    symbols = [symbol for symbol in theory.symbols if not symbol.private]
    symbols += [tuple_symbol(2), projection(1, 2), projection(2, 2)]
    atoms = [invented(1), *[atom() for atom in symbols if not atom.arity]]
    pairs = dict.fromkeys([*zip(left, right, strict=True), *zip(atoms, atoms, strict=True)])
    parts = set(subterms(*left, *right, *atoms))
    for _ in range(3):
        known = [pair for pair in pairs if None not in pair and not parts.isdisjoint(pair)]
        others = [pair for pair in pairs if None not in pair and parts.isdisjoint(pair)]
        known += rng.sample(others, min(len(others), 8))
        for symbol in symbols:
            for arguments in product(known, repeat=symbol.arity):
                sides = [tuple(argument[side] for argument in arguments) for side in (0, 1)]
                pairs[tuple(rewrite(theory, Term(symbol, side)) for side in sides)] = None
    return pairs.keys() - {(None, None)}


@pytest.mark.parametrize("name", [name for name in vars(algebra) if name.isupper()])
def test_random_frames_agree_with_brute_force(name, rounds=25):
    theory, _ = frames_of("free c, a. free k, n [private]." + getattr(algebra, name), [])
    rng = random.Random(name)
    verdicts = set()
    for _ in range(rounds):
        left = [random_message(rng, theory, rng.randrange(3)) for _ in range(rng.randint(1, 3))]
        right = list(left)
        place = rng.randrange(len(left))
        right[place] = mutated(rng, theory, left[place])
        try:
            test = distinguish(theory, left, right)
        except IncompleteError:
            assert name in ("GROWS", "RERANDOMISES", "EXTENDS", "ECHOES", "TRIES", "JUNK"), (left, right)
            continue
        verdicts.add(test is None)
        if test:
            assert_tells_apart(theory, test, left, right)
        else:
            pairs = brute_force(theory, left, right, rng)
            lefts, rights = (set(side) - {None} for side in zip(*pairs, strict=True))
            assert len(lefts) == len(rights) == len(pairs), (left, right)
    assert verdicts == {True, False}


def test_an_attack_may_apply_a_growing_rule_past_the_bound():
    role = f"let P(v) = out(c,f(n)); in(c,y); if y = {FAR} then out(c,v)."
    problem = problem_of(NAMES + GROWS + role + "query trace_equiv(P(a),P(b)).")
    trace = trace_of(problem, "out c; in c " + "next(" * 60 + "~w1" + ")" * 60 + "; out c")
    attack = confirm(problem, trace)
    assert attack.trace == confirm_shortened(problem, trace).trace == confirm_shortened(problem, attack).trace == trace


@pytest.mark.parametrize(
    ("channel", "right", "is_attack"),
    [(FAR, "0", False), (FAR, "out(c,b)", False), ("k", "0", True)],
    ids=["stuck", "told apart", "surely secret"],
)
def test_no_attack_rests_on_a_communication_that_the_attacker_may_prevent(channel, right, is_attack):
    left = f"in(c,z); (out({channel},a) | in({channel},x); out(c,x))"
    problem = problem_of(NAMES + GROWS + f"query trace_incl(out(c,f(n)); {left}, out(c,f(n)); in(c,z); {right}).")
    trace = trace_of(problem, "out c; in c a; out c")
    assert bool(confirm(problem, trace)) == bool(confirm_shortened(problem, trace)) == is_attack
    if not is_attack:
        with pytest.raises(IncompleteError, match="next"):
            Replayer(problem).verdict(trace)


def test_a_candidate_is_confirmed_whatever_its_names_are_called():
    """Numbering the names in order of appearance makes the other form the least."""
    role = "let P(v) = new e; let r = e in new e; out(c,e); out(c,exp(g,r)); out(c,(exp(exp(g,r),e),v))."
    problem = problem_of(NAMES + DH + role + "query trace_equiv(P(a),P(b)).")
    attack = confirm(problem, trace_of(problem, "out c; out c; out c"))
    assert confirm_shortened(problem, attack)


def test_replay_says_when_a_rule_may_hide_a_test():
    model = NAMES + GROWS + "query trace_equiv(out(c,f(k)), out(c,f(s(l))))."
    result = replay(*write(model), [{"action": "out", "channel": "c"}])
    assert (result.exit_code, "next(f(x))" in result.stdout, "--copies" in result.stdout) == (3, True, False)


@pytest.mark.parametrize("secret", ["k", "z"])
def test_a_key_is_shown_as_its_thread_made_it(secret):
    role = f"let P(v) = out(c,exp(g,{secret})); in(c,x); if x = exp(g,m) then out(c,(v,exp(x,{secret})))."
    model = twintrace.parse("free c, a, b, m. free k, z [private]." + DH + role + "query trace_equiv(P(a),P(b)).")
    assert f"exp(exp(g,m),{secret})" in twintrace.to_text(model, twintrace.verify(model, engine="reference"))
