"""The checker accepts real certificates, and rejects damaged ones. `test_conditions.py` has one for each condition."""

from dataclasses import replace
from functools import cache
from itertools import count

import pytest

from tests.support import replicas
from tests.support.certificates import certified, problem_of
from tests.support.generated.generator import generate
from twintrace.clock import limited_to
from twintrace.kernel.checker import Rejected, check
from twintrace.kernel.translation import translate
from twintrace.model.horn import Clause, Negative

MODEL = """free c, d, e, a, b. free k [private]. fun senc/2. reduc sdec(senc(x,y),y) -> x.
let Role(c,v) = new n; out(c,senc((n,v),k)); in(c,x);
  let (y,z) = sdec(x,k) in if y = n then out(c,a) else new r; out(c,senc(r,KEY)).
let P(v) = Role(c,v) | Role(d,v) | out(e,LEAK).
query trace_equiv(P(a),P(b))."""


def model(key="y", leak="a"):
    return MODEL.replace("KEY", key).replace("LEAK", leak)


@cache
def proof():
    return certified(model())


def is_accepted(translation, certificate):
    try:
        check(translation, certificate)
    except Rejected:
        return False
    return True


def changed(kind, change):
    """The real certificate, with each clause of that kind in turn replaced by what `change` gives, unless None."""
    certificate = proof()[1]
    clauses = getattr(certificate, kind)
    damaged = [
        replace(certificate, **{kind: (*clauses[:place], *others, *clauses[place + 1 :])})
        for place, clause in enumerate(clauses)
        if (others := change(clause)) is not None
    ]
    assert damaged
    return damaged


def test_a_real_certificate_is_accepted_in_any_order():
    translation, certificate = proof()
    check(translation, certificate)
    check(translation, replace(certificate, solved=certificate.solved[::-1], waiting=certificate.waiting[::-1]))


def test_generated_proofs_are_accepted():
    texts = [text for seed in (*range(20), 204) for text in (replicas.model(seed), generate("mixed", seed).text())]
    proofs = [found for text in texts if (found := certified(text))]
    assert len(proofs) > 10
    for found in proofs:
        check(*found)


def test_a_solved_clause_is_missing():
    """The checker supplies the clauses of public constants itself."""
    translation = proof()[0]
    axioms = {Clause((), (), ((constant,), (constant,))) for constant in translation.constants}
    for certificate in changed("solved", lambda clause: None if clause in axioms else []):
        assert not is_accepted(translation, certificate)


def test_a_waiting_clause_is_missing():
    """A few are spare: a clause that was kept later subsumes them."""
    accepted = [is_accepted(proof()[0], certificate) for certificate in changed("waiting", lambda _: [])]
    assert sum(accepted) < len(accepted) / 4


def test_a_clash_is_skipped():
    """A key that is a secret by itself would leave no clash to keep."""
    translation, certificate = certified("fun h/1. fun mac/2. " + model(leak="mac(v,h(k))"))
    reasons = set()
    for skipped in certificate.waiting:
        damaged = replace(certificate, waiting=tuple(clause for clause in certificate.waiting if clause is not skipped))
        try:
            check(translation, damaged)
        except Rejected as error:
            reasons.add(str(error))
    assert "a clash does not follow" in reasons
    secret = next(clause.conclusion[0] for clause in certificate.solved if not clause.hypotheses)
    with pytest.raises(Rejected):
        check(translation, replace(certificate, solved=(*certificate.solved, Clause((), (), (secret, ("other",))))))


def test_a_negative_is_strengthened():
    """The parts of a pattern become variables, so that the clause covers fewer runs."""

    def strengthened(clause):
        for place, (terms, patterns) in enumerate(clause.negatives):
            if not all(isinstance(pattern, int) for pattern in patterns):
                wider = Negative(terms, tuple(map(widened, patterns)))
                return [clause._replace(negatives=(*clause.negatives[:place], wider, *clause.negatives[place + 1 :]))]
        return None

    def widened(pattern):
        return pattern if isinstance(pattern, int) else (pattern[0], *[next(fresh) for _ in pattern[1:]])

    fresh = count(1000)
    accepted = [is_accepted(proof()[0], certificate) for certificate in changed("waiting", strengthened)]
    assert not accepted[0] and sum(accepted) < len(accepted) / 2


def test_two_names_are_merged():
    translation, certificate = proof()
    first, *others = certificate.aliases
    assert others
    for other in others:
        with pytest.raises(Rejected, match="two names have one alias"):
            check(translation, replace(certificate, aliases={**certificate.aliases, other: certificate.aliases[first]}))


def test_the_aliases_are_missing():
    translation, certificate = proof()
    with pytest.raises(Rejected, match="a clause of the model"):
        check(translation, replace(certificate, aliases={}))


@pytest.mark.parametrize("conclusion", [None, (0, 1), (("t2", 0, 1), ("t2", 2, 3))])
def test_a_solved_clause_concludes_anything(conclusion):
    translation, certificate = proof()
    with pytest.raises(Rejected, match="a solved clause concludes"):
        check(translation, replace(certificate, solved=(*certificate.solved, Clause((), (), conclusion))))


def test_a_waiting_clause_is_passed_off_as_solved():
    translation, certificate = proof()
    clause = next(clause for clause in certificate.waiting if clause.conclusion is None)
    waiting = tuple(other for other in certificate.waiting if other != clause)
    assert not is_accepted(translation, replace(certificate, solved=(*certificate.solved, clause), waiting=waiting))


@pytest.mark.parametrize("flaw", [{"leak": "k"}, {"leak": "v"}, {"key": "z"}])
def test_the_certificate_is_of_another_query(flaw):
    assert not is_accepted(translate(problem_of(model(**flaw))), proof()[1])


def test_the_deadline_holds():
    found = proof()
    with limited_to(0), pytest.raises(TimeoutError):
        check(*found)
