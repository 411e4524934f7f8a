"""The reference with exclusive or: a case for each kind of near miss, and brute force over unifiers and inputs."""

import random
from functools import partial
from itertools import combinations, product

import pytest

import twintrace
from tests.support.algebra import DH
from tests.support.assertions import assert_explained
from tests.support.generated import planted
from tests.support.naive import has_attack_among
from tests.support.notation import frames_of, problem_of
from twintrace.algebra.rewriting import evaluate
from twintrace.algebra.sums import sum_of
from twintrace.model.errors import IncompleteError
from twintrace.model.terms import handle, invented, substitute, subterms
from twintrace.reference.decider import decide
from twintrace.reference.unification import instance, is_unknown, unifiers

HEAD = """builtins xor. free c, d, a, b. free k, l, s [private].
fun h/1. fun f/1 [private]. fun senc/2. fun aenc/2. fun pk/1. fun wrap/2. fun unwrap/2.
reduc sdec(senc(x,y),y) -> x.
reduc adec(aenc(x,pk(y)),y) -> x.
equation unwrap(wrap(x,y),y) = x.
"""

# Each process is compared with `v` as `a` and as `b`.
LEAKS = {
    "a sum of rows": "out(c,xor(k,l)); out(c,xor(l,s)); in(c,x); if xor(x,k) = s then out(c,v)",
    "a pattern": "out(c,xor(k,(s,l))); in(c,x); let (y,z) = xor(x,k) in out(c,v)",
    "a destructor": "out(c,xor(k,senc(s,l))); in(c,x); out(c,(v,sdec(xor(x,k),l)))",
    "an equation": "out(c,xor(k,wrap(a,l))); in(c,x); out(c,xor(v,unwrap(xor(x,k),l)))",
    "the later input solves": "in(c,x); out(c,k); in(c,y); if xor(x,y) = k then out(c,v)",
    "the earlier input solves": "in(c,x); in(c,y); if x = xor(y,h(y)) then out(c,v)",
    "an input in its own sum": "in(c,x); if x = h(xor(x,h(a))) then 0 else if x = h(xor(x,h(zero))) then out(c,v)",
    "two inputs in their own sum": "in(c,x); in(c,y); if x = h(xor(x,y)) then out(c,v)",
    "two factors of a test": "in(c,x); if xor(f(x),k) = xor(k,f(a)) then out(c,v)",
    "two factors of a row": "in(c,x); out(c,xor(v,xor(f(x),f(a))))",
    "factors of two rows": "out(c,xor(k,f(a))); in(c,x); out(c,xor(xor(v,k),f(x)))",
    "a factor and an entry": "out(c,f(a)); in(c,x); out(c,xor(v,f(x)))",
    "two factors of a key": "in(c,x); out(c,senc(v,xor(f(x),f(a))))",
    "a key and a row": "out(c,xor(k,f(a))); in(c,x); out(c,senc(v,xor(k,f(x))))",
    "a sum under a factor": "out(c,xor(k,l)); out(c,f(l)); in(c,x); out(c,xor(v,f(xor(x,k))))",
    "a rule on a sum": "out(c,xor(k,pk(a))); in(c,x); out(c,aenc((v,s),xor(x,k)))",
    "a channel and a row": "out(c,xor(k,f(a))); in(c,x); out(xor(k,f(x)),v)",
    "two channels": "out(c,xor(k,l)); in(c,x); (out(xor(x,k),v) | in(l,y); out(c,y))",
}
KEEPS = {
    "a pad": "in(c,x); out(c,xor(v,xor(x,k)))",
    "rows that do not add up": "out(c,xor(k,l)); in(c,x); if xor(x,k) = s then out(c,v)",
    "a row that comes too late": "in(c,x); out(c,xor(k,l)); if xor(x,k) = l then out(c,v)",
    "two inputs that come too early": "in(c,x); in(c,y); out(c,k); if xor(x,y) = k then out(c,v)",
    "a cycle": "in(c,x); if x = h(xor(x,a)) then out(c,v)",
    "a private function of a later input": "in(c,x); in(c,y); if x = xor(y,f(y)) then out(c,v)",
    "factors that cancel and leave a pad": "in(c,x); out(c,xor(xor(v,k),xor(f(x),f(a))))",
    "a dead else branch": "in(c,x); in(c,y); if xor(x,a) = y then 0 else if xor(x,y) = a then out(c,v)",
}


def secrecy(process, kind="trace_equiv", head=HEAD):
    return problem_of(f"{head} let P(v) = {process}. query {kind}(P(a),P(b)).")


@pytest.mark.parametrize("process", LEAKS.values(), ids=LEAKS)
def test_attacks(process):
    problem = secrecy(process)
    assert_explained(problem, decide(problem))


@pytest.mark.parametrize("process", KEEPS.values(), ids=KEEPS)
@pytest.mark.parametrize("kind", ["trace_equiv", "session_equiv"])
def test_proofs(process, kind):
    assert decide(secrecy(process, kind)) is None


def test_with_a_commutation_equation_it_only_finds_attacks():
    assert decide(secrecy("in(c,x); out(c,xor(v,xor(exp(x,k),exp(exp(g,k),a))))", head=HEAD + DH))
    with pytest.raises(IncompleteError, match="commutation"):
        decide(secrecy(KEEPS["a pad"], head=HEAD + DH))


@pytest.mark.parametrize(
    ("query", "verdict"),
    [
        ("secrecy(in(c,x); out(c,xor(s,xor(f(x),f(a)))), s)", "attack"),
        ("secrecy(in(c,x); out(c,xor(s,xor(f(x),f(k)))), s)", "holds"),
        ("secrecy(in(c,x); out(c,xor(s,f(x))), xor(s,f(a)))", "attack"),
        ("secrecy(in(c,x); out(c,xor(s,f(x))), xor(s,f(k)))", "holds"),
        ("reachability(out(c,xor(k,l)); in(c,x); event e(xor(x,k)), event(e(l)))", "attack"),
        ("reachability(out(c,xor(k,l)); in(c,x); event e(xor(x,k)), event(e(s)))", "holds"),
        ("reachability(in(c,x); event e(xor(f(x),f(a))), forall y; event(e(y)) && attacker(y))", "attack"),
        ("reachability(in(c,x); event e(xor(f(x),k)), forall y; event(e(y)) && attacker(y))", "holds"),
        (
            "correspondence(event e(s); out(c,xor(s,k)); in(c,x); event z(xor(x,k)),"
            " forall y; event(z(y)) ==> event(e(y)))",
            "attack",
        ),
        (
            "correspondence(event e(s); out(c,xor(f(s),k)); in(c,x); if xor(x,k) = f(s) then event z(s),"
            " forall y; event(z(y)) ==> event(e(y)))",
            "holds",
        ),
    ],
)
def test_claims(query, verdict):
    model = twintrace.parse(f"{HEAD} event e/1. event z/1. query {query}.")
    [result] = twintrace.verify(model, engine="reference", jobs=1)
    assert result.verdict == verdict


def test_it_finds_each_planted_attack():
    assert all(decide(problem_of(planted.model(seed))) for seed in range(25))


def test_every_small_solution_is_an_instance_of_a_unifier(rounds=50):
    theory, (a, zero, sample) = frames_of("builtins xor. free c, a. fun h/1.", ["a", "zero", "h(a)"])
    h, plus, holes = sample.symbol, theory.xor.plus, [invented(1), invented(2)]
    atoms = [a, h(a), h(zero), h(h(zero))]
    values = [sum_of(theory.xor, chosen) for size in range(4) for chosen in combinations(atoms, size)]
    rng, solved = random.Random(0), 0

    def term(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice([a, zero, *holes * 2])
        return h(term(depth - 1)) if rng.random() < 0.45 else plus(term(depth - 1), term(depth - 1))

    for _ in range(rounds):
        one, other = term(3), term(3)
        found = list(unifiers(theory, one, other, {}))
        assert all(instance(theory, one, each) is instance(theory, other, each) for each in found), (one, other)
        general = [[instance(theory, hole, each) for hole in holes] for each in found]
        for pair in product(values, repeat=2):
            if evaluate(theory, plus(one, other), dict(zip(holes, pair, strict=True))) is zero:
                assert any(is_instance(theory, pair, terms, values) for terms in general), (one, other, pair)
                solved += 1
    assert solved > 3 * rounds


def is_instance(theory, messages, terms, values):
    """Whether some values for the unknowns of `terms` give `messages`. Small sums of their subterms are tried."""
    unknowns = [part for part in subterms(*terms) if is_unknown(part)]
    guesses = [dict(zip(unknowns, each, strict=True)) for each in product(messages, repeat=len(unknowns))]
    parts = list(dict.fromkeys([*subterms(*messages, *[substitute(t, each) for t in terms for each in guesses])]))
    parts = [evaluate(theory, part, {}) for part in parts]
    sums = dict.fromkeys([*messages, *values, *[sum_of(theory.xor, pair) for pair in combinations(parts, 2)]])
    return any(
        all(
            evaluate(theory, term, dict(zip(unknowns, each, strict=True))) is message
            for term, message in zip(terms, messages, strict=True)
        )
        for each in product(sums, repeat=len(unknowns))
    )


def tiny_model(rng):
    """One role with an input or two, whose last output shows `v` unless a test or a mask prevents it."""
    inputs = []

    def factor(depth):
        if depth and rng.random() < 0.4:
            return f"{rng.choice('hff')}({total(depth - 1) if rng.random() < 0.4 else factor(0)})"
        return rng.choice(["a", "k", "l", *inputs * 2])

    def total(depth=1):
        return f"xor({factor(depth)},{factor(depth)})"

    steps = [f"out(c,{total()});"]
    for name in "xy"[: rng.choice((1, 2))]:
        inputs.append(name)
        steps += [f"in(c,{name});", *[f"out(c,{total()});"] * (name == "x" and rng.random() < 0.6)]
    ending = rng.choice(
        (f"if {total()} = {total()} then out(c,v)", f"out(c,xor(v,{total()}))", f"out(c,h(xor(v,{total()})))")
    )
    return " ".join([*steps, ending])


def small_recipes(theory, frame):
    """Each sum of `a` and the handles, alone or with the hash of one of those or of `zero`."""
    names = {symbol.name: symbol for symbol in theory.symbols}
    known = [names["a"](), *[handle(number + 1) for number in range(len(frame))]]
    sums = [sum_of(theory.xor, chosen) for size in range(len(known) + 1) for chosen in combinations(known, size)]
    return sums + [theory.xor.plus(each, names["h"](part)) for each in sums for part in (names["zero"](), *known)]


def test_tiny_models_agree_with_brute_force(rounds=16, seed=0):
    """Brute force may miss an attack that needs a larger recipe, but that must be rare."""
    rng, outcomes = random.Random(seed), []
    for _ in range(rounds):
        problem = secrecy(text := tiny_model(rng))
        found = bool(decide(problem)), has_attack_among(problem, partial(small_recipes, problem.theory))
        assert found != (False, True), text
        outcomes.append(found)
    assert min(outcomes.count((True, True)), outcomes.count((False, False))) >= rounds / 4
    assert outcomes.count((True, False)) <= rounds / 10
