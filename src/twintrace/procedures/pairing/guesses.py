"""Guesses which threads of a query's two sides are partners. No proof rests on how good a guess is."""

from collections.abc import Iterator

from twintrace.model.limits import allow_deep_recursion
from twintrace.model.pairing import Guess
from twintrace.model.queries import Problem
from twintrace.procedures.pairing.forks import Forks
from twintrace.procedures.pairing.likeness import Likeness
from twintrace.procedures.pairing.matching import by_position, by_similarity, crossed
from twintrace.procedures.pairing.slots import assign_slots


def guesses(problem: Problem) -> Iterator[Guess]:
    """Yield at most three guesses, the best first. A guess that leaves a thread without a needed partner is skipped."""
    allow_deep_recursion()
    forks = Forks(Likeness(problem.theory))
    tried = []
    matchers = [(by_similarity, crossed(by_similarity)), (by_similarity, by_similarity), (by_position, by_position)]
    if problem.query.biprocess or problem.query.left is problem.query.right:
        matchers.insert(0, matchers.pop())
    for outer, inner in matchers:
        guess = assign_slots(forks, problem.query, outer, inner)
        if guess is not None and guess not in tried:
            tried.append(guess)
            yield guess
