"""Prolog and the checker simplify clauses differently. On random clauses, what one proves the other must accept."""

from collections import Counter
from random import Random

from tests.support.certificates import answer_to
from tests.support.horn import Notation, rule
from twintrace.backend.saturation import Request, read_certificate
from twintrace.kernel.checker import check
from twintrace.model.horn import Negative, Translation

G, A = ("g",), ("a",)
DH = ("exp", ("exp", G, 0), 1), ("exp", ("exp", G, 1), 0)
ATTACKER = [
    rule((A, A)),
    rule((G, G)),
    *[rule((0, 1, phase), (("f", 0), ("f", 1), phase)) for phase in (0, 1)],
    *[rule((0, 1, phase), (2, 3, phase), (("exp", 0, 2), ("exp", 1, 3), phase)) for phase in (0, 1)],
]
RIGHT = 10  # Adding this to a variable of the left side gives one of the right side.


def some_term(chance, variables, depth=2):
    """The functors p, k and l are secret."""
    if not depth or chance.random() < 0.3:
        return chance.choice([("k",), ("l",), A, *variables, *variables])
    one, other = (some_term(chance, variables, depth - 1) for _ in range(2))
    return chance.choice(
        [("p", one), ("f", one), ("t2", one, other), ("exp", one, other), ("exp", ("exp", G, one), other)]
    )


def variables_of(term):
    return {term} if isinstance(term, int) else set().union(*map(variables_of, term[1:]))


def shifted(term, by):
    return term + by if isinstance(term, int) else (term[0], *[shifted(part, by) for part in term[1:]])


def some_clause(chance):
    """Its two sides are alike. They have the same variables, as before the sides part, or else their own."""
    phase, shift = chance.choice([0, 0, 1]), chance.choice([0, RIGHT])

    def fact(variables, phase):
        term = some_term(chance, variables)
        term = ("p", term) if chance.random() < 0.6 else term
        return term, shifted(term, shift), phase

    hypotheses = [fact([0, 1, 2], chance.randint(0, phase)) for _ in range(chance.choice([0, 0, 1, 1, 2, 3]))]
    used = sorted(set().union(*[variables_of(left) for left, _, _ in hypotheses]))
    unless, marks = [], []
    if used and chance.random() < 0.3:
        tested, pattern = chance.choice(used), some_term(chance, [5, 6])
        unless = [Negative((tested + by,), (pattern,)) for by in (0, shift)]
    if used and chance.random() < 0.4:
        marks = [(chance.choice([("once",), ("copy", used[0])]), *chance.choice(hypotheses)[:2])]
    conclusion = None if hypotheses and chance.random() < 0.1 else fact(used, phase)
    return rule(*hypotheses, conclusion, unless=unless, marks=marks)


def test_each_proof_of_random_clauses_is_accepted():
    outcomes = Counter()
    for seed in range(120):
        chance, notation = Random(seed), Notation([DH])
        clauses = tuple(map(notation.clause, [*ATTACKER, *[some_clause(chance) for _ in range(chance.randint(3, 7))]]))
        public = {"a": 0, "g": 0, "f": 1, "t2": 2, "exp": 2}
        translation = Translation(clauses, public, frozenset(["t2"]), frozenset("ag"), notation.commutations)
        outcome, *evidence = answer_to(Request(translation).starting(0.3))
        outcomes[outcome] += 1
        if outcome == "proved":
            check(translation, read_certificate(*evidence[0]))
    assert outcomes["proved"] > 60 and outcomes["parted"] > 5
