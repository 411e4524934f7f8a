"""Horn clauses written by hand, and the reasons that a false certificate might come with.

A message is written as a tuple of a functor and its arguments, and a variable as a number.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import product

from twintrace.algebra.horn.messages import Algebra
from twintrace.kernel.checker import Rejected, check
from twintrace.model.horn import Clause, Negative, Reason


class Notation:
    """Makes the messages of one algebra, modulo the written `commutations`. A number always gives the same variable."""

    def __init__(self, commutations=()):
        self.commutations = tuple(map(Notation().all, commutations)) if commutations else ()
        self.algebra = Algebra(self.commutations)
        self._variables = defaultdict(self.algebra.variable)

    def message(self, term):
        return self._variables[term] if isinstance(term, int) else self.algebra.message(term[0], self.all(term[1:]))

    def all(self, terms):
        return tuple([self.message(term) for term in terms])

    def fact(self, fact):
        left, right, *phase = fact
        return self.message(left), self.message(right), phase[0] if phase else 0

    def clause(self, clause):
        return Clause(
            tuple(map(self.fact, clause.hypotheses)),
            tuple(Negative(self.all(terms), self.all(patterns)) for terms, patterns in clause.negatives),
            tuple(map(self.all, clause.marks)),
            clause.conclusion and self.fact(clause.conclusion),
        )


def rule(*facts, unless=(), marks=()):
    """A written clause, whose conclusion is the last of `facts`. A fact without a phase is of phase 0."""
    return Clause(facts[:-1], tuple(unless), tuple(marks), facts[-1])


class _ForEverySource(dict):
    """Gives each source its own reasons, and then all the `others`."""

    def __init__(self, reasons, others):
        super().__init__(reasons)
        self._others = others

    def get(self, source, default=()):
        return [*super().get(source, default), *self._others]


def with_every_reason(certificate, depth):
    """`certificate`, where each source also has every tree of the certificate's clauses, up to `depth`, as a reason.

    To keep their number down, the parts of a tuple are one step deep, and so are the premises of a waiting clause.
    """
    clauses = [*certificate.solved.items(), *certificate.waiting.items()]
    trees = leaves = [Reason(number) for number, _ in clauses]

    for _ in range(depth - 1):
        trees = leaves + [
            Reason(number, premises)
            for number, clause in clauses
            if clause.hypotheses
            for premises in product(
                [None, *(trees if number in certificate.solved else leaves)], repeat=len(clause.hypotheses)
            )
        ]
        trees += [Reason(None, parts) for size in (2, 3) for parts in product([None, *leaves], repeat=size)]
    return replace(certificate, reasons=_ForEverySource(certificate.reasons, trees))


def objection(translation, certificate, depth=1):
    """What the checker says against `certificate` when it is given every reason up to `depth`, or None."""
    try:
        check(translation, with_every_reason(certificate, depth))
    except Rejected as error:
        return str(error)
    return None
