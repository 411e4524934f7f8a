"""The reference with swaps, rules that build and rules in order."""

import random
from contextlib import suppress

import pytest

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
    KEYED,
    SAME,
    TRIES,
    TURNS,
)
from tests.support.notation import problem_of
from tests.support.replaying import confirm
from twintrace.model.errors import IncompleteError
from twintrace.model.terms import Kind, handle, invented
from twintrace.model.traces import Action
from twintrace.reference.decider import decide

HEAD = "free c, a, b. free k, l [private]. fun lock/2. reduc unlock(lock(x,y),y) -> x."
ORACLE = "in(c,x); if x = a then 0 else out(c,sign(x,k));"

# Each process is compared with `v` as `a` and as `b`.
LEAKS = {
    "a key in its other form": (DH, "out(c,exp(g,k)); in(c,x); if x = g then 0 else out(c,lock(v,exp(x,k)))"),
    "an input in its other form": (DH, "out(c,exp(g,k)); in(c,x); if x = exp(exp(g,a),k) then out(c,v)"),
    "a test in its other form": (
        CURVE,
        "out(c,pub(k)); out(c,pub(l)); in(c,x); if dh(k,x) = dh(l,pub(k)) then out(c,v)",
    ),
    "two exponents": (DH, "out(c,exp(g,k)); out(c,exp(g,l)); in(c,x); in(c,y); if exp(x,k) = exp(y,l) then out(c,v)"),
    "a channel in its other form": (DH, "out(c,exp(g,k)); out(exp(exp(g,a),k),v)"),
    "a commutative symbol": (COMMUTES, "in(c,x); if mix(x,k) = mix(k,a) then out(c,v)"),
    "a private base": (HIDDEN_BASE, "out(c,exp(g,v)); in(c,x); out(c,exp(g,(x,x)))"),
    "unblinding": (BLIND, ORACLE + "in(c,y); if y = sign(a,k) then out(c,v)"),
    "unblinding twice": (
        BLIND,
        ORACLE + "in(c,x1); in(c,x2); if x1 = sign(a,k) then if check(x2,k) = a then 0 else if x2 = sign(x,k) then 0 "
        "else out(c,v)",
    ),
    "a pair from a rule": (TURNS, "in(c,x); out(c,box((v,k),x))"),
    "a private symbol from a rule": (IDEAL, "out(c,k); in(c,x); if x = ideal((k,ideal(a))) then out(c,v)"),
    "a way that needs an entry": (KEYED, "in(c,x); out(c,card((x,k))); out(c,lock(v,mac((a,k),b)))"),
    "a rule that grows": (GROWS, "out(c,f(k)); in(c,x); if x = f(s(s(s(k)))) then out(c,v)"),
    "an earlier rule": (SAME, "in(c,x); if same(x,(a,b)) = yes then out(c,v)"),
    "a later rule": (ECHOES, "out(c,senc(l,a)); in(c,x); if x = l then out(c,v)"),
}
KEEPS = {
    "a key of two secrets": (DH, "out(c,exp(g,k)); out(c,exp(g,l)); in(c,x); out(c,lock(v,exp(exp(g,k),l)))"),
    "a dead else": (DH, "in(c,x); if exp(exp(g,x),k) = exp(exp(g,k),x) then 0 else out(c,v)"),
    "a blinded vote": (BLIND, "out(c,blind(v,l)); in(c,x); let y = unblind(x,l) in out(c,a)"),
    "a secret argument": (IDEAL, "out(c,ideal((v,k))); in(c,x); if x = ideal(k) then out(c,v)"),
    "a failed decryption": (TRIES, "out(c,senc(v,k)); in(c,x); out(c,senc(try(x,k),l))"),
}
UNSETTLED = {
    "unblind": (BLIND, ORACLE + "out(c,lock(v,l))"),
    "next": (GROWS, "out(c,f(k)); in(c,x); if x = f(l) then out(c,v)"),
}


def compared(rules, process):
    return problem_of(f"{HEAD} {rules} let P(v) = {process}. query trace_equiv(P(a),P(b)).")


@pytest.mark.parametrize("name", LEAKS)
def test_leaks(name):
    assert decide(compared(*LEAKS[name]))


@pytest.mark.parametrize("name", KEEPS)
def test_keeps(name):
    assert decide(compared(*KEEPS[name])) is None


@pytest.mark.parametrize("name", UNSETTLED)
def test_it_gives_up_and_names_the_rule(name):
    with pytest.raises(IncompleteError, match=f"the rule `{name}"):
        decide(compared(*UNSETTLED[name]))


def random_term(rng, symbols, atoms, depth):
    if not depth or rng.random() < 0.3:
        return rng.choice(atoms)
    symbol = rng.choice(symbols)
    return f"{symbol.name}({','.join(random_term(rng, symbols, atoms, depth - 1) for _ in range(symbol.arity))})"


def random_recipe(rng, symbols, atoms, depth):
    if not depth or rng.random() < 0.4:
        return rng.choice(atoms)
    symbol = rng.choice(symbols)
    return symbol(*[random_recipe(rng, symbols, atoms, depth - 1) for _ in range(symbol.arity)])


@pytest.mark.parametrize("name", [name for name in vars(algebra) if name.isupper() and name != "RERANDOMISES"])
def test_no_random_trace_refutes_a_proof(name, rounds=12, traces=12):
    rules, rng, proofs = getattr(algebra, name), random.Random(name), 0
    known = [symbol for symbol in compared(rules, "0").theory.symbols if symbol.name not in ("c", "lock", "unlock")]
    symbols = [symbol for symbol in known if symbol.arity]
    constructors = [symbol for symbol in symbols if symbol.kind is Kind.CONSTRUCTOR] or symbols
    names = [symbol.name for symbol in known if not symbol.arity] + ["k", "l"]
    public = [symbol for symbol in symbols if not symbol.private]
    for _ in range(rounds):
        first, second = (random_term(rng, constructors, names + more, 2) for more in ([], ["x", "x"]))
        one, other = (random_term(rng, symbols, names + more, 2) for more in (["x", "y"] * 3, ["x"]))
        process = f"out(c,{first}); in(c,x); out(c,{second}); in(c,y); if {one} = {other} then out(c,v)"
        problem = compared(rules, process)
        with suppress(IncompleteError):
            if decide(problem):
                continue
            proofs += 1
            atoms = [invented(1), *[symbol() for symbol in known if not symbol.arity and not symbol.private]]
            channel = problem.theory.symbols[0]()
            for _ in range(traces):
                x, y = (random_recipe(rng, public, atoms + [*map(handle, seen)] * 3, 2) for seen in ([1], [1, 2]))
                out = Action("out", channel)
                assert not confirm(problem, (out, Action("in", channel, x), out, Action("in", channel, y), out)), (
                    process
                )
    assert proofs
