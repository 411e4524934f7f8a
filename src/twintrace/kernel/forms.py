"""Copies the clauses of a translation and of a certificate into the checker's own algebra."""

from collections.abc import Iterable

from twintrace.algebra.horn.messages import Algebra, Bindings
from twintrace.clock import tick
from twintrace.model.horn import Clause, Fact, Message, Negative


class Rejected(Exception):
    """The certificate does not prove the query. The text says why."""


class Copier:
    """Copies clauses into `algebra`, under one renaming to new variables. Raises `Rejected` if they are ill-formed.

    The patterns of negatives get other variables than all the rest. `arities` gains each functor that is met.
    """

    def __init__(self, algebra: Algebra, arities: dict[str, int]) -> None:
        self._algebra = algebra
        self._arities = arities
        self._terms: Bindings = {}
        self._patterns: Bindings = {}

    def clause(self, clause: Clause) -> Clause:
        tick()
        hypotheses, negatives, marks, conclusion = clause
        if any(len(terms) != len(patterns) for terms, patterns in negatives):
            raise Rejected("a negative is ill-formed")
        return Clause(
            tuple([self.fact(fact) for fact in hypotheses]),
            tuple(
                [Negative(self._all(one, self._terms), self._all(other, self._patterns)) for one, other in negatives]
            ),
            tuple([(self._term(key), self._term(left), self._term(right)) for key, left, right in marks]),
            None if conclusion is None else self.fact(conclusion),
        )

    def fact(self, fact: Fact) -> Fact:
        left, right, phase = fact
        return self._term(left), self._term(right), int(phase)

    def _term(self, message: Message) -> Message:
        return self._terms.get(message) or self._copy(message, self._terms)

    def _all(self, messages: Iterable[Message], copies: Bindings) -> tuple[Message, ...]:
        return tuple([copies.get(message) or self._copy(message, copies) for message in messages])

    def _copy(self, message: Message, copies: Bindings) -> Message:
        functor, arity = message.functor, len(message.arguments)
        if not functor:
            copy = self._algebra.variable()
        elif self._arities.setdefault(functor, arity) == arity:
            copy = self._algebra.message(functor, self._all(message.arguments, copies))
        else:
            raise Rejected("a functor has two arities")
        copies[message] = copy
        return copy
