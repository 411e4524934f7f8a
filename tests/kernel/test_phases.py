"""The checker rejects a real certificate that is damaged in its phases. `test_conditions.py` has small ones."""

from dataclasses import replace
from functools import cache

import pytest

from tests.support import horn
from tests.support.certificates import certified, merged, problem_of
from twintrace.kernel.checker import check

# The key leaks once the gate has closed. The box that it opens leads to another secret, which opens nothing.
MODEL = """free c, d, e, a, b. free k, l, s [private]. fun senc/2. reduc sdec(senc(x,y),y) -> x.
let P(v) = (out(c,senc(l,k)); phase 1; in(c,x); if x = k then out(c,v))
  | (phase LEAK; out(d,k))
  | (phase 3; in(e,y); let z = sdec(y,l) in out(e,senc(v,s))).
query trace_equiv(P(a),P(b))."""


@cache
def proof():
    return certified(MODEL.replace("LEAK", "2"))


def objection(kind, clause, *others):
    """What the checker says if `others` stand for `clause`, or None."""
    translation, certificate = proof()
    kept = getattr(certificate, kind)
    clauses = {at: other for at, one in kept.items() for other in (others if one is clause else [one])}
    return horn.objection(translation, replace(certificate, **{kind: clauses}))


@cache
def needed(kind):
    """The others are spare: a clause that was kept later subsumes them."""
    return [clause for clause in getattr(proof()[1], kind).values() if objection(kind, clause)]


def phase_of(fact):
    return fact[2]


def moved(fact, by):
    return (*fact[:2], phase_of(fact) + by)


def test_the_real_certificate_is_accepted():
    check(*proof())
    assert {phase_of(clause.conclusion) for clause in needed("solved")} == {0, 1, 2, 3}


def test_a_solved_clause_is_made_later():
    for clause in needed("solved"):
        assert objection("solved", clause, clause._replace(conclusion=moved(clause.conclusion, 1))), clause


@pytest.mark.parametrize("kind", ["solved", "waiting"])
def test_a_hypothesis_is_made_earlier(kind):
    """The clause then covers fewer runs."""
    late = [clause for clause in needed(kind) if clause.hypotheses and phase_of(clause.hypotheses[0])]
    assert len(late) >= 3
    for clause in late:
        first, *rest = clause.hypotheses
        assert objection(kind, clause, clause._replace(hypotheses=(moved(first, -1), *rest))), clause


def test_a_resolvent_across_phases_is_missing():
    """The attacker learns `l` in phase 2, from a box of phase 0. The other fact of that phase is the leak."""
    facts = [clause for clause in needed("solved") if phase_of(clause.conclusion) == 2 and not clause.hypotheses]
    objections = sorted(objection("solved", clause) for clause in facts)
    assert objections == ["a clause of the model does not follow", "a resolvent does not follow"]


def test_the_key_leaks_a_phase_sooner():
    assert horn.objection(merged(problem_of(MODEL.replace("LEAK", "1"))), proof()[1])
