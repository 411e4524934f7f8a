"""Small false proofs, each of which breaks one condition of the checker alone, and true ones that need each step."""

from dataclasses import replace

import pytest

from tests.support.horn import Notation, rule, with_every_reason
from twintrace.kernel.checker import Rejected, check
from twintrace.kernel.goals import RefusedError
from twintrace.kernel.merging import Merging
from twintrace.model.horn import Alias, Certificate, Clause, Message, Negative, Reason, Translation

A, B, K, L = ("a",), ("b",), ("k",), ("l",)  # a and b are public constants
X, Y, Z, W = range(4)
BAD = None


def f(term):
    return ("f", term)


def g(term):
    return ("g", term)


def pair(one, other):
    return ("t2", one, other)


def copy(number):
    """The name that `COPIES` makes of `N1` and `N2`."""
    return ("m0_0_1", number)


def both(term):
    return term, term


def later(fact, phase=1):
    return (*fact, phase)


def did(message, place="p", copies=()):
    """The mark which says that an input received `message` on both sides."""
    return (place, *copies), message, message


def unlike(term, pattern):
    return Negative((term,), (pattern,))


def proof(model=None, solved=(), waiting=(), aliases=None, secrets=""):
    """A translation, and a certificate with no reasons. Its clauses are numbered in order, the solved ones first.

    The model is the kept clauses themselves, unless it is given. Only `secrets` can put a fact out of reach.
    """
    notation = Notation()
    clauses = tuple(map(notation.clause, (*solved, *waiting) if model is None else model))
    arities = {"a": 0, "b": 0, "t2": 2, "t3": 3, "k": 0, "l": 0, "f": 1, "g": 1}
    public = {functor: arity for functor, arity in arities.items() if functor not in secrets}
    translation = Translation(
        clauses, public, frozenset(["t2", "t3"]), frozenset("ab"), names=frozenset(COPIES), sources=((),) * len(clauses)
    )
    if aliases:
        translation = Merging(notation.algebra, aliases, translation).translation()
    axioms = {AXIOM_A: rule(both(A)), AXIOM_B: rule(both(B))}
    numbered = dict(enumerate(solved)) | axioms, dict(enumerate(waiting, len(solved)))
    return translation, Certificate(*[{at: notation.clause(one) for at, one in kept.items()} for kept in numbered])


def run(**parts):
    translation, certificate = proof(**parts)
    check(translation, with_every_reason(certificate, depth=3 if len(certificate.solved) <= 3 else 2))


def case(reason=None, **parts):
    return reason, parts


MODEL, RESOLVENT, CLASH = "a clause of the model", "a resolvent", "a clash"
FK = rule(both(f(K)))
BUILD = rule((X, Y), (f(X), f(Y)))
N1, N2 = ("n1",), ("n2",)
COPIES = {"n1": Alias(0, (1,)), "n2": Alias(0, (2,))}
AXIOM_A, AXIOM_B = 100, 101  # The numbers of the solved clauses for the public constants.
FALSE = {
    "bad in the model": case(MODEL, model=[rule(BAD)]),
    "bad is solved": case("a solved clause", solved=[rule(BAD)]),
    "a variable is concluded": case("a solved clause", model=[], solved=[rule((K, X))]),
    "a tuple is concluded": case("a solved clause", solved=[rule((pair(A, A), K))]),
    "nothing is selected": case("a waiting clause", waiting=[rule(BAD)]),
    "a tuple is selected": case("a waiting clause", waiting=[rule((pair(X, Y), Z), BAD)]),
    "variables are selected": case("a waiting clause", model=[], waiting=[rule((X, Y), BAD)]),
    "a negative has its own variable": case(
        RESOLVENT, model=[], solved=[rule(both(K), unless=[unlike(X, A)])], waiting=[rule(both(K), BAD)]
    ),
    "a negative has its own variable, and no instance": case(
        MODEL, model=[rule(both(K))], solved=[rule(both(K), unless=[unlike(X, Y)])]
    ),
    "a resolvent is missing": case(RESOLVENT, solved=[FK], waiting=[rule((f(X), f(Y)), BAD)]),
    "a constant is not resolved": case(RESOLVENT, model=[], waiting=[rule((A, X), BAD)]),
    "clauses share variables": case(RESOLVENT, solved=[rule(both(f(g(X))))], waiting=[rule(both(f(X)), BAD)]),
    "a clash on the left": case(CLASH, solved=[rule((K, K)), rule((K, L))]),
    "a clash on the right": case(CLASH, solved=[rule((K, K)), rule((L, K))]),
    "a clash with a more general clause": case(CLASH, solved=[rule((f(K), L)), rule(both(f(X)))]),
    "a clash with itself": case(CLASH, solved=[rule((X, Y), (f(X), K))]),
    "a clash with a constant": case(CLASH, solved=[rule((A, K))]),
    "a clause subsumes its own resolvent": case(
        RESOLVENT, solved=[FK], waiting=[rule((f(X), f(Y)), (f(Z), f(W)), BAD)]
    ),
    "subsumed with another conclusion": case(
        MODEL, model=[rule(both(K), (f(A), f(B)))], waiting=[rule(both(K), (f(X), f(X)))]
    ),
    "bad is subsumed by a fact": case(MODEL, model=[rule(both(K), BAD)], waiting=[rule(both(K), (X, Y))]),
    "subsumed with another hypothesis": case(MODEL, model=[rule(both(K), BAD)], waiting=[rule(both(K), both(L), BAD)]),
    "subsumed with another negative": case(
        MODEL,
        model=[rule(both(f(X)), BAD, unless=[unlike(X, g(K))])],
        waiting=[rule(both(f(X)), BAD, unless=[unlike(X, g(Y))])],
    ),
    "a pattern shares a variable": case(
        MODEL, model=[rule(both(f(X)), BAD)], waiting=[rule(both(f(X)), BAD, unless=[unlike(X, g(X))])]
    ),
    "a pattern shares a variable with the resolvent": case(
        RESOLVENT,
        solved=[rule(both(("h", Z, Z)), both(("h", K, Z)))],
        waiting=[rule(both(("h", Y, X)), BAD, unless=[unlike(Y, g(X))])],
    ),
    "derived with another negative": case(
        MODEL, model=[rule((f(X), f(X)))], solved=[rule((f(X), f(X)), unless=[unlike(X, K)])]
    ),
    "derived with another conclusion": case(MODEL, model=[rule((f(K), f(L)))], solved=[rule(both(f(X)))]),
    "derived for one instance": case(MODEL, model=[rule(both(f(X)))], solved=[FK]),
    "derived for a choice that a negative denies": case(
        MODEL, model=[rule(both(g(L)))], solved=[rule(both(f(K))), rule((f(X), Y), both(g(L)), unless=[unlike(X, K)])]
    ),
    "derived from the first hypothesis alone": case(
        MODEL, model=[rule(both(K), both(g(L)))], solved=[rule((X, Y), both(L), both(g(L)))]
    ),
    "derived from a secret": case(MODEL, model=[FK], solved=[BUILD]),
    "derived from itself": case(MODEL, model=[FK], solved=[rule(both(f(K)), both(f(K)))]),
    "derived from ever larger facts": case(MODEL, model=[FK], solved=[rule(both(f(f(X))), both(f(X)))]),
    "derived from no hypothesis": case(MODEL, model=[rule(both(L), both(K))], solved=[rule(both(g(X)), both(K))]),
    "derived from half a tuple": case(MODEL, model=[rule(both(f(pair(A, K))))], solved=[BUILD]),
    "half a tuple follows": case(MODEL, model=[rule(both(pair(A, K)))]),
    "tuples of two sizes": case(MODEL, model=[rule((pair(A, A), ("t3", A, A, A)))]),
    "a negative is false in one instance": case(MODEL, model=[rule((X, Y), BAD, unless=[unlike(X, A)])]),
    "a secret is no constant": case(MODEL, model=[rule((K, L), BAD)]),
    "a function is no tuple": case(MODEL, model=[rule(both(f(K)), both(K))]),
    "the sides are not mixed": case(MODEL, model=[rule((K, L), (L, K), BAD)]),
    "two copies are taken for one": case(MODEL, model=[rule((N1, N2))], solved=[rule(both(copy(X)))], aliases=COPIES),
    "not my name is taken for no copy's name": case(
        MODEL,
        model=[rule(both(f(X)), both(N1), unless=[unlike(X, N1)])],
        waiting=[rule(both(f(X)), both(copy(Y)), unless=[unlike(X, copy(Z))])],
        aliases=COPIES,
    ),
    "two arities": case("two arities", model=[rule(both(("f", K, L)))], solved=[FK]),
    "a tuple has another arity": case("two arities", model=[], solved=[rule(both(f(("t2", A))))]),
    "a solved clause is of a later phase": case(MODEL, model=[FK], solved=[rule(later(both(f(K))))]),
    "phase 10 comes after phase 9": case(MODEL, model=[rule(later(both(K), 9))], solved=[rule(later(both(K), 10))]),
    "a tuple's part is of a later phase": case(MODEL, model=[rule(both(pair(A, K)))], solved=[rule(later(both(K)))]),
    "a hypothesis is of a later phase": case(MODEL, model=[rule(later(both(K)), both(f(K)))], solved=[BUILD]),
    "a later tuple has earlier parts": case(MODEL, model=[rule(later(both(pair(A, K))), both(K))]),
    "a waiting clause concludes later": case(
        MODEL, model=[rule(both(K), both(L))], waiting=[rule(both(K), later(both(L)))]
    ),
    "a waiting clause needs an earlier fact": case(
        MODEL, model=[rule(later(both(K)), BAD)], waiting=[rule(both(K), BAD)]
    ),
    "an earlier fact is not resolved": case(RESOLVENT, solved=[FK], waiting=[rule(later(both(f(K))), BAD)]),
    "a fact of the same phase is not resolved": case(
        RESOLVENT, solved=[rule(later(both(K)))], waiting=[rule(later(both(K)), BAD)]
    ),
    "facts of two phases clash": case(CLASH, solved=[rule(both(K)), rule(later((K, L)))]),
    "a secret leaks": case(MODEL, model=[rule((K, X), BAD)], solved=[rule((K, L))], secrets="kl"),
    "a secret leaks earlier": case(MODEL, model=[rule(later((K, X)), BAD)], solved=[rule((K, L))], secrets="kl"),
    "a secret is inside a message": case(MODEL, model=[rule(both(f(K)), BAD)], solved=[rule(both(f(X)))], secrets="k"),
    "a secret shares a variable with the clause that gives it": case(
        RESOLVENT,
        solved=[rule(both(f(g(X)))), rule(both(("h", X)))],
        waiting=[rule(both(("h", Y)), both(f(Y)), BAD)],
        secrets="f",
    ),
    "a solved clause has a mark": case(MODEL, model=[FK], solved=[rule(both(f(K)), marks=[did(X)])]),
    "a waiting clause has a mark": case(
        MODEL, model=[rule(both(K), BAD)], waiting=[rule(both(K), BAD, marks=[did(X)])]
    ),
    **{
        f"a mark has {what}, in a {kind} clause": case(
            MODEL,
            model=[rule(both(f(X)), both(g(Y)), both(L), marks=[did(X, copies=[Y])])],
            **{kind: [rule(both(f(X)), both(g(Y)), both(L), marks=[mark])]},
        )
        for kind in ("solved", "waiting")
        for what, mark in {
            "another place": did(X, "q", [Y]),
            "another copy": did(X, copies=[X]),
            "another left message": (("p", Y), Y, X),
            "another right message": (("p", Y), X, Y),
        }.items()
    },
    "the second mark is not met": case(
        MODEL, model=[rule(both(K), marks=[did(A)])], solved=[rule(both(K), marks=[did(A), did(A, "q")])]
    ),
    "a premise has a mark that is not met": case(MODEL, model=[FK], solved=[BUILD, rule(both(K), marks=[did(A)])]),
    "marks of two places": case(MODEL, model=[rule(BAD, marks=[did(A), did(B, "q")])]),
    "marks of two copies": case(MODEL, model=[rule(BAD, marks=[did(A, copies=[X]), did(B, copies=[Y])])]),
    "marks of two merged copies": case(MODEL, model=[rule(BAD, marks=[did(A, "n1"), did(B, "n2")])], aliases=COPIES),
    "a mark has two sides": case(MODEL, model=[rule(BAD, marks=[(("p",), A, B)])]),
    "marks agree, and the resolvent is missing": case(
        RESOLVENT, solved=[rule(both(f(X)), marks=[did(X)])], waiting=[rule(both(f(A)), BAD, marks=[did(A)])]
    ),
    "a clause clashes with itself in another copy": case(CLASH, solved=[rule((K, f(X)), marks=[did(X, copies=[Y])])]),
    "a tuple and its part are both used": case(
        MODEL, model=[rule(both(pair(K, A)), BAD)], waiting=[rule(both(K), both(pair(K, A)), BAD)]
    ),
    "a part and its tuple are both used": case(
        MODEL,
        model=[rule(both(L), both(pair(A, pair(K, A))), BAD)],
        waiting=[rule(both(L), both(pair(A, pair(K, A))), both(K), BAD)],
    ),
    "a waiting clause is inside a derivation": case(
        MODEL, model=[rule(both(K), both(f(L)))], solved=[BUILD], waiting=[rule(both(K), both(L))]
    ),
    "a derivation is inside a waiting clause": case(
        RESOLVENT, solved=[BUILD, rule(both(K))], waiting=[rule(both(f(K)), BAD)]
    ),
    "two clauses derive each other": case(
        MODEL, model=[rule(both(K))], solved=[rule(both(L), both(K)), rule(both(K), both(L))]
    ),
    "premises give a variable two values": case(
        MODEL,
        model=[rule(both(f(K)), both(g(L)), both(K))],
        solved=[rule(both(f(X)), both(g(X)), both(K))],
    ),
}
TRUE = {
    "a message faces a tuple that holds it": case(model=[rule((X, pair(X, A)), BAD)]),
    "two messages face tuples that hold each other": case(model=[rule((X, pair(Y, Z)), (Y, pair(X, W)), BAD)]),
    "a mark is dropped": case(model=[rule(both(K), marks=[did(A)])], solved=[rule(both(K))]),
    "a mark is met": case(
        model=[rule(both(K), marks=[did(A), did(B, "q")]), rule(both(L), BAD, marks=[did(A)])],
        solved=[rule(both(K), marks=[did(X, "q")])],
        waiting=[rule(both(L), BAD, marks=[did(X)])],
    ),
    "marks of one copy differ": case(
        model=[rule(BAD, marks=[(("p", X), A, A), (("p", X), *values)]) for values in ((A, B), (B, A))]
    ),
    "marks stop a resolvent": case(
        solved=[rule(both(f(X)), marks=[did(X)])], waiting=[rule(both(f(A)), BAD, marks=[did(B)])]
    ),
    "marks stop a clash": case(solved=[rule((K, f(X)), marks=[did(X)])]),
    "marks stop a clash within one copy": case(solved=[rule((f(Y), f(pair(X, Y))), marks=[did(X, copies=[Y])])]),
    "a hypothesis that is there twice serves twice": case(
        model=[rule(both(K), both(K), BAD)], waiting=[rule(both(K), (X, Y), BAD)]
    ),
    "a tuple serves as a whole": case(
        model=[rule(both(K), both(pair(L, L)), both(f(pair(L, L))))], waiting=[rule(both(K), (X, Y), (f(X), f(Y)))]
    ),
    "a derivation has several steps": case(
        model=[rule(both(K), both(f(goal))) for goal in (f(f(K)), pair(K, A))], solved=[BUILD]
    ),
    "a fact serves in a later phase": case(model=[rule(later(both(f(K))))], solved=[FK]),
    "a later fact is not resolved": case(solved=[rule(later(both(K)))], waiting=[rule(both(K), BAD)]),
    "of two hypotheses the earlier stays": case(model=[rule(later(both(K)), both(K), both(K))]),
    "nothing": case(),
    "a secret stays one": case(model=[rule((K, X), BAD), rule((X, K), both(L))], solved=[rule(both(L))], secrets="k"),
    "a secret leaks later": case(model=[rule((K, X), BAD)], solved=[rule(later((K, L)))], secrets="kl"),
    "constants and tuples": case(model=[rule(both(pair(A, B)))]),
    "a variable faces a tuple": case(
        model=[rule((pair(X, K), Y), (f(pair(X, K)), f(Y))), rule((Y, pair(X, K)), (f(Y), f(pair(X, K))))],
        solved=[BUILD],
    ),
    "something else faces a tuple": case(model=[rule((pair(X, Y), K), BAD), rule((pair(X, Y), ("t3", Z, Z, Z)), BAD)]),
    "a constant is related to itself": case(model=[rule((A, X), (X, A)), rule((K, A), BAD)]),
    "hypotheses agree on one side": case(model=[rule((X, K), (X, L), BAD), rule((K, X), (L, X), BAD)]),
    "a negative is false": case(model=[rule((X, Y), (X, Z), BAD, unless=[Negative((Y, Z), (X, X))])]),
    "a negative is implied": case(
        model=[rule(both(f(X)), BAD, unless=[unlike(X, g(Y))]), rule(both(f(K)), BAD)],
        waiting=[rule(both(f(X)), BAD, unless=[unlike(X, g(K))])],
    ),
    "negatives stop a resolvent": case(
        solved=[FK, rule(both(g(X)), unless=[unlike(X, K)])],
        waiting=[rule(both(f(X)), BAD, unless=[unlike(X, K)]), rule(both(g(K)), BAD)],
    ),
    "negatives stop a clash": case(solved=[rule((f(K), L)), rule(both(f(X)), unless=[unlike(X, K)])]),
    "earlier negatives stop a clash": case(solved=[rule(both(f(X)), unless=[unlike(X, K)]), rule((f(K), L))]),
    "simplifying goes on": case(model=[rule((A, X), (X, K), BAD)]),
    "a given fact fixes what the conclusion leaves open": case(
        model=[rule(both(K), both(g(L)))], solved=[BUILD, rule(both(X), both(f(X)), both(g(L)))]
    ),
    "bad subsumes a fact": case(model=[rule(both(K), both(L))], waiting=[rule(both(K), BAD)]),
    "the parts of a tuple wait": case(model=[rule(both(K), both(pair(A, L)))], waiting=[rule(both(K), both(L))]),
    "copies share a clause": case(model=[rule(both(N1)), rule(both(N2))], solved=[rule(both(copy(X)))], aliases=COPIES),
    "not my name": case(
        model=[rule(both(f(X)), both(N1), unless=[unlike(X, N1)])],
        waiting=[rule(both(f(X)), both(copy(Y)), unless=[Negative((X, Y), (copy(Z), Z))])],
        aliases=COPIES,
    ),
}


@pytest.mark.parametrize(("reason", "parts"), FALSE.values(), ids=FALSE)
def test_a_false_proof_is_rejected(reason, parts):
    with pytest.raises(Rejected, match=reason):
        run(**parts)
    with pytest.raises(Rejected):
        check(*proof(**parts))


@pytest.mark.parametrize("parts", [parts for _, parts in TRUE.values()], ids=TRUE)
def test_a_true_proof_is_accepted(parts):
    run(**parts)


def test_a_wrong_reason_neither_proves_a_clause_nor_hides_a_right_one():
    translation, certificate = proof(model=[rule(both(K), BAD)], waiting=[rule(both(L), BAD), rule(both(K), BAD)])
    source, wrong = ("clause of the model", 0, 0), [Reason(0), Reason(-1), Reason(7), Reason(None)]
    check(translation, replace(certificate, reasons={source: [*wrong, Reason(1)]}))
    with pytest.raises(Rejected, match=MODEL):
        check(translation, replace(certificate, reasons={source: wrong}))


def with_reason(reason, **parts):
    """A proof in which the first clause of the model has just this `reason`."""
    translation, certificate = proof(**parts)
    return translation, replace(certificate, reasons={("clause of the model", 0, 0): [reason]})


def by(clause, *premises):
    return Reason(clause, premises)


@pytest.mark.parametrize(
    "reason",
    [
        by(0),
        by(0, None),
        by(0, by(None)),
        by(0, by(None, None)),
        by(0, by(None, None, None)),
        by(0, by(None, by(AXIOM_A), None)),
        by(0, by(None, None, by(AXIOM_B))),
        by(0, by(None, None, by(AXIOM_A, None))),
        by(0, by(None, None, by(AXIOM_A), None)),
        by(0, by(None, None, by(AXIOM_A)), None),
        by(7, by(None, None, by(AXIOM_A))),
        by(None, by(None, None, by(AXIOM_A))),
    ],
)
def test_a_true_clause_needs_its_exact_reason(reason):
    parts = {"model": [rule(both(K), both(f(pair(K, A))))], "solved": [BUILD]}
    check(*with_reason(by(0, by(None, None, by(AXIOM_A))), **parts))
    with pytest.raises(Rejected, match=MODEL):
        check(*with_reason(reason, **parts))


@pytest.mark.parametrize(
    "reason", [by(0, by(None, by(AXIOM_A))), by(0, by(None)), by(1, by(AXIOM_A)), by(None), by(None, None)]
)
@pytest.mark.parametrize("goal", [f(pair(A, K)), g(K)])
def test_a_reason_cannot_leave_out_a_premise(reason, goal):
    with pytest.raises(Rejected, match=MODEL):
        check(*with_reason(reason, model=[rule(both(goal))], solved=[BUILD, rule(both(A), both(X), both(g(X)))]))


def test_a_reason_that_goes_round_in_a_circle_proves_nothing():
    cyclic = by(0)
    for _ in range(50):
        cyclic = by(0, cyclic)
    with pytest.raises(Rejected, match=MODEL):
        check(*with_reason(cyclic, model=[FK], solved=[rule(both(f(K)), both(f(K)))]))


@pytest.mark.parametrize(
    "others", [[], [rule(later(both(A)))], [rule(both(K), both(A))], [rule(both(A), marks=[did(X)])], [rule((A, K))]]
)
def test_a_public_constant_needs_its_solved_clause(others):
    """Without it, the attacker would seem unable to send the constant."""
    translation, certificate = proof(model=[rule(both(A), BAD)], solved=others, waiting=[rule(both(A), BAD)])
    solved = {number: clause for number, clause in certificate.solved.items() if number != AXIOM_A}
    with pytest.raises(Rejected, match="a public constant has no solved clause"):
        check(translation, with_every_reason(replace(certificate, solved=solved), depth=2))


def test_a_negative_is_ill_formed():
    with pytest.raises(Rejected, match="ill-formed"):
        run(model=[], solved=[rule((K, K), unless=[Negative((K, K), (K,))])])


@pytest.mark.parametrize(
    "aliases",
    [{"n1": Alias(0), "n2": Alias(0)}, {"n1": Alias(0, (1,)), "n2": Alias(0, (1,))}, {"a": Alias(0)}, {"k": Alias(0)}],
)
def test_aliases_rename_only_names_and_merge_none(aliases):
    with pytest.raises(RefusedError, match="one to one"):
        proof(model=[rule((N1, K)), rule((N2, K))], aliases=aliases)


def test_a_term_is_too_deep():
    term = key = Message("k")
    for _ in range(40_000):
        term = Message("f", (term,))
    translation, certificate = proof()
    with pytest.raises(Rejected, match="too deep"):
        check(translation, replace(certificate, solved={**certificate.solved, 0: Clause((), (), (), (term, key, 0))}))
