"""Makes a query determinate by pairing the threads of its two sides: the engine guesses, and `proofs` rewires.

If the paired processes are equivalent, the query holds. An attack on them is only a candidate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count

from twintrace.engine.pairing import guesses
from twintrace.model.queries import Problem
from twintrace.model.terms import Term, handle, invented, substitute, subterms
from twintrace.model.traces import Action, Trace
from twintrace.proofs.rewiring import rewire


@dataclass(frozen=True, slots=True, eq=False)
class Pairing:
    """`problem` is a determinate `trace_equiv` query whose equivalence implies the original query."""

    _original: Problem
    problem: Problem
    _channels: Mapping[Term, Term]

    def restore(self, trace: Trace) -> Trace:
        """A trace of `problem` on the original channels, without the actions that stand for silent steps.

        Whatever the original has no counterpart for becomes, in a recipe, a name that the attacker made up.
        """
        added = set(self.problem.theory.symbols) - set(self._original.theory.symbols)
        recipes = subterms(*[action.recipe for action in trace if action.recipe])
        replacements = {part: invented(1) for part in recipes if part.symbol in added}
        restored: list[Action] = []
        seen, kept = count(1), count(1)
        for action in trace:
            channel = self._channels.get(action.channel)
            if action.kind != "in":
                replacements[handle(next(seen))] = handle(next(kept)) if channel else invented(1)
            if channel:
                restored.append(Action(action.kind, channel, action.recipe and substitute(action.recipe, replacements)))
        return tuple(restored)


def pairings(problem: Problem) -> Iterator[Pairing]:
    """Best guess first. None if some thread that needs a partner has none."""
    for guess in guesses(problem):
        yield Pairing(problem, *rewire(problem, guess))
