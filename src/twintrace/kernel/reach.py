"""Tells which solved clauses may give a message on one side, and which messages none of them gives."""

from collections.abc import Sequence
from typing import cast

from twintrace.algebra.horn.index import Index, members
from twintrace.algebra.horn.messages import Algebra, Substitution
from twintrace.algebra.horn.unification import matches, unifiers
from twintrace.clock import tick
from twintrace.model.horn import Clause, Fact, Message, Negative, Translation


class Reach:
    """One `side` of the `solved` clauses. They must share no variable with the messages that are asked about."""

    def __init__(self, algebra: Algebra, translation: Translation, solved: Sequence[Clause], side: int) -> None:
        self._algebra = algebra
        self._tuples = translation.tuples
        self._public = translation.public
        self._solved = solved
        self._heads = [cast(Fact, clause.conclusion)[:2][side] for clause in solved]
        self._index = Index(self._heads, algebra.commutations)
        self._phases: dict[int, int] = {}
        self._known: dict[tuple[Message, int], bool] = {}
        # These clauses build: each argument of their conclusion is a hypothesis. A set of positions is a bit mask.
        self._builders = 0
        for position, (hypotheses, _, _, conclusion) in enumerate(solved):
            phase = cast(Fact, conclusion)[2]
            self._phases[phase] = self._phases.get(phase, 0) | 1 << position
            if {fact[:2][side] for fact in hypotheses if fact[2] <= phase}.issuperset(self._heads[position].arguments):
                self._builders |= 1 << position

    def candidates(self, message: Message, phase: float) -> int:
        """The positions of the clauses of no later `phase` whose conclusion may unify with `message`, as a bit mask."""
        tick()
        return self._index.candidates(message) & sum([bits for own, bits in self._phases.items() if own <= phase])

    def excludes(self, message: Message, phase: int) -> bool:
        """Whether it is certain that no fact of A has an instance of `message` on this side, in `phase`.

        That is so if each clause whose conclusion unifies with it then has a false negative, or builds it from a part
        that is excluded in turn.
        """
        if not message.functor:
            return False
        if (known := self._known.get((message, phase))) is None:
            known = self._known[message, phase] = self._excludes(message, phase)
        return known

    def _excludes(self, message: Message, phase: int) -> bool:
        if message.functor in self._tuples:
            return self._lacks_a_part(message, phase)
        candidates = self.candidates(message, phase)
        if self._may_give(candidates & ~self._builders, message):
            return False
        if not (builders := candidates & self._builders):
            return message.functor not in self._public
        return self._lacks_a_part(message, phase) or not self._may_give(builders, message)

    def _may_give(self, positions: int, message: Message) -> bool:
        return any(
            not is_violated(self._solved[position].negatives, Substitution(self._algebra, bindings))
            for position in members(positions)
            for bindings in unifiers(self._algebra, [self._heads[position]], [message])
        )

    def _lacks_a_part(self, message: Message, phase: int) -> bool:
        """Whether each form that an instance of `message` may have at its top has an argument that is excluded."""
        equations = self._algebra.commutations.get(message.functor, ())
        others = [form for equation in equations if (form := self._algebra.commuted(equation, message, {}))]
        return all(any(self.excludes(part, phase) for part in form) for form in (message.arguments, *others))


def is_violated(negatives: Sequence[Negative], unifier: Substitution) -> bool:
    """Whether one of `negatives` is false in every instance of `unifier`."""
    return any(matches(patterns, unifier.all(terms)) for terms, patterns in negatives)
