"""Guesses which threads of a query's two sides are partners. No proof rests on how good a guess is."""

from collections.abc import Iterator

from twintrace.engine.pairing.forks import Forks
from twintrace.engine.pairing.likeness import Likeness
from twintrace.engine.pairing.matching import by_position, by_similarity
from twintrace.engine.pairing.slots import assign_slots
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.pairing import Guess
from twintrace.model.queries import Problem

__all__ = ["guesses"]


def guesses(problem: Problem) -> Iterator[Guess]:
    """At most two, the best first. None if some thread that needs a partner has none."""
    allow_deep_recursion()
    forks = Forks(Likeness(problem.theory))
    tried = []
    for match in (by_position, by_similarity) if problem.query.biprocess else (by_similarity, by_position):
        guess = assign_slots(forks, problem.query, match)
        if guess is not None and guess not in tried:
            tried.append(guess)
            yield guess
