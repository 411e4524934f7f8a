"""The checker accepts real certificates, and rejects damaged ones. `test_conditions.py` has one for each condition."""

from dataclasses import replace
from functools import cache

import pytest

from tests.support import replicas
from tests.support.certificates import EVERY_INPUT, certified, merged, problem_of, translate
from tests.support.generated.generator import generate
from tests.support.horn import Notation, objection, rule
from twintrace.clock import limited_to
from twintrace.kernel.checker import Rejected, check
from twintrace.model.horn import Clause, Message, Negative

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
    return objection(translation, certificate) is None


def without(clauses, number):
    return {other: clause for other, clause in clauses.items() if other != number}


def changed(kind, change):
    """The real certificate, with each clause of that kind in turn replaced by what `change` gives, unless None."""
    certificate = proof()[1]
    clauses = getattr(certificate, kind)
    damaged = [
        replace(certificate, **{kind: without(clauses, number) | dict(zip([number], others, strict=False))})
        for number, clause in clauses.items()
        if (others := change(clause)) is not None
    ]
    assert damaged
    return damaged


def with_solved(certificate, clause):
    return replace(certificate, solved={**certificate.solved, 10**6: clause})


def test_a_real_certificate_is_accepted_in_any_order():
    translation, certificate = proof()
    check(translation, certificate)
    solved, waiting = (dict(reversed(kept.items())) for kept in (certificate.solved, certificate.waiting))
    check(translation, replace(certificate, solved=solved, waiting=waiting))


def test_generated_proofs_are_accepted():
    texts = [text for seed in (*range(20), 204) for text in (replicas.model(seed), generate("mixed", seed).text())]
    proofs = [found for text in texts if (found := certified(text, seconds=1))]
    assert len(proofs) > 10
    for found in proofs:
        check(*found)


def test_a_solved_clause_is_missing():
    translation = proof()[0]
    for certificate in changed("solved", lambda _: []):
        assert not is_accepted(translation, certificate)


def test_a_waiting_clause_is_missing():
    """A few are spare: a clause that was kept later subsumes them."""
    accepted = [is_accepted(proof()[0], certificate) for certificate in changed("waiting", lambda _: [])]
    assert sum(accepted) < len(accepted) / 4


def test_a_clash_is_skipped():
    """A key that the attacker cannot get would leave no clash to keep."""
    translation, certificate = certified("fun h/1. fun mac/2. " + model(leak="mac(a,h(k))); out(e,h(k)"))
    damaged = [replace(certificate, waiting=without(certificate.waiting, number)) for number in certificate.waiting]
    assert "a clash does not follow" in (objection(translation, one) for one in damaged)
    secret = next(clause.conclusion[0] for clause in certificate.solved.values() if not clause.hypotheses)
    assert objection(translation, with_solved(certificate, Clause((), (), (), (secret, Message("other"), 0))))


def test_a_negative_is_strengthened():
    """The parts of a pattern become variables, so that the clause covers fewer runs."""

    def strengthened(clause):
        for place, (terms, patterns) in enumerate(clause.negatives):
            if any(pattern.functor for pattern in patterns):
                wider = Negative(terms, tuple(map(widened, patterns)))
                return [clause._replace(negatives=(*clause.negatives[:place], wider, *clause.negatives[place + 1 :]))]
        return None

    def widened(pattern):
        return Message(pattern.functor, tuple(Message("") for _ in pattern.arguments)) if pattern.functor else pattern

    accepted = [is_accepted(proof()[0], certificate) for certificate in changed("waiting", strengthened)]
    assert not accepted[0] and sum(accepted) < len(accepted) / 2


def test_the_copies_are_not_merged():
    assert "a clause of the model" in objection(translate(problem_of(model())), proof()[1])


@pytest.mark.parametrize("conclusion", [None, (0, 1), (("t2", 0, 1), ("t2", 2, 3))])
def test_a_solved_clause_concludes_anything(conclusion):
    translation, certificate = proof()
    damaged = with_solved(certificate, Notation().clause(rule(conclusion)))
    assert "a solved clause concludes" in objection(translation, damaged)


def test_a_waiting_clause_is_passed_off_as_solved():
    translation, certificate = proof()
    number, clause = next(item for item in certificate.waiting.items() if item[1].conclusion is None)
    damaged = replace(with_solved(certificate, clause), waiting=without(certificate.waiting, number))
    assert not is_accepted(translation, damaged)


@pytest.mark.parametrize("flaw", [{"leak": "k"}, {"leak": "v"}, {"key": "z"}])
def test_the_certificate_is_of_another_query(flaw):
    assert not is_accepted(merged(problem_of(model(**flaw))), proof()[1])


def test_each_reason_that_is_missing_or_of_another_source_is_noticed():
    """A source may need no reason, if its clause is one that can never apply."""
    translation, certificate = proof()
    reasons, noticed = certificate.reasons, 0
    for source in reasons:
        others = [reason for other in reasons for reason in reasons[other] if reason.clause in certificate.solved]
        wrong = [reason for reason in others if reason.clause not in {own.clause for own in reasons[source]}]
        try:
            check(translation, replace(certificate, reasons={**reasons, source: wrong}))
        except Rejected as error:
            assert str(error) == f"a {source[0]} does not follow"
            noticed += 1
    assert noticed > len(reasons) * 3 / 4


# Each copy takes one layer off its own secret, which has two.
ONCE = """free c, a, b. fun senc/2. reduc sdec(senc(x,y),y) -> x.
let P(v) = !(new k; new r; out(c,senc(senc((v,r),k),k)); COPIES(in(c,x); out(c,sdec(x,k)))).
query trace_equiv(P(a),P(b))."""


@cache
def marked_proof():
    return certified(ONCE.replace("COPIES", ""), marked=EVERY_INPUT)


def test_a_proof_with_marks_is_no_proof_without_them():
    translation, certificate = marked_proof()
    check(translation, certificate)
    unmarked = tuple(clause._replace(marks=()) for clause in translation.clauses)
    assert not is_accepted(replace(translation, clauses=unmarked), certificate)
    assert not certified(ONCE.replace("COPIES", ""))
    assert not certified(ONCE.replace("COPIES", "!"), marked=EVERY_INPUT)


@pytest.mark.parametrize("kind", ["solved", "waiting"])
@pytest.mark.parametrize("damage", ["added", "another place", "one copy"])
def test_a_mark_is_damaged(kind, damage):
    translation, certificate = marked_proof()
    kept, anything = getattr(certificate, kind), Message("")
    changes = {
        "added": lambda marks: (*marks, (Message("elsewhere"), anything, anything)),
        "another place": lambda marks: tuple((Message("elsewhere", key.arguments), *values) for key, *values in marks),
        "one copy": lambda marks: tuple((Message(key.functor, (Message("one"),)), *values) for key, *values in marks),
    }
    damaged = [
        replace(certificate, **{kind: {**kept, number: clause._replace(marks=marks)}})
        for number, clause in kept.items()
        if (marks := changes[damage](clause.marks)) and not is_accepted(translation, lacking(kind, number))
    ]
    assert damaged
    assert not any(is_accepted(translation, one) for one in damaged)


def lacking(kind, number):
    certificate = marked_proof()[1]
    return replace(certificate, **{kind: without(getattr(certificate, kind), number)})


def test_the_deadline_holds():
    found = proof()
    with limited_to(0), pytest.raises(TimeoutError):
        check(*found)
