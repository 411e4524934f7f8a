"""Makes a query determinate by pairing the threads of its two sides: the engine guesses, and `proofs` rewires.

If the paired processes are equivalent, the query holds. An attack on them is only a candidate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

from twintrace.engine.pairing import guesses
from twintrace.engine.pairing.balance import shortfall
from twintrace.model.processes import Process, Replicate, nodes
from twintrace.model.queries import Problem
from twintrace.model.shapes import Shapes
from twintrace.model.terms import Term, handle, invented, substitute, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Trace
from twintrace.proofs.replication import absorbed, chain_length, padded, unfolded
from twintrace.proofs.rewiring import rewire


@dataclass(frozen=True, slots=True, eq=False)
class Pairing:
    """`problem` is a determinate `trace_equiv` query whose equivalence implies the original query.

    `aligned` is the original, after the laws of `!`. `replications` gives its `!` for each one of `problem`.
    """

    aligned: Problem
    problem: Problem
    _channels: Mapping[Term, Term]
    replications: Mapping[Process, Replicate]

    def restore(self, trace: Trace) -> Trace:
        """A trace of `problem` on the original channels, without the actions that stand for silent steps.

        Whatever the original has no counterpart for becomes, in a recipe, a name that the attacker made up.
        """
        added = set(self.problem.theory.symbols) - set(self.aligned.theory.symbols)
        recipes = subterms(*[action.recipe for action in trace if action.recipe])
        replacements = {part: invented(1) for part in recipes if part.symbol in added}
        restored: list[Action] = []
        seen, kept = count(1), count(1)
        for action in trace:
            channel = self._channels.get(action.channel)
            if action.kind == "phase":
                restored.append(action)
            elif action.is_heard:
                replacements[handle(next(seen))] = handle(next(kept)) if channel else invented(1)
            if channel:
                restored.append(Action(action.kind, channel, action.recipe and substitute(action.recipe, replacements)))
        return tuple(restored)


def pairings(problem: Problem) -> Iterator[Pairing]:
    """Best guess first. None if some thread that needs a partner has none."""
    for aligned in _alignments(problem):
        for guess in guesses(aligned):
            yield Pairing(aligned, *rewire(aligned, guess))


def _alignments(problem: Problem) -> Iterator[Problem]:
    """`problem`, and what the laws of `!` make of it, the least changed first."""
    yield problem
    query, shapes = problem.query, Shapes()
    if query.is_unbounded:
        tried = {(shapes.of(query.left), shapes.of(query.right))}
        for left, right in _by_the_laws(problem.theory, query.left, query.right):
            if (key := (shapes.of(left), shapes.of(right))) not in tried:
                tried.add(key)
                yield replace(problem, query=replace(query, left=left, right=right))


def _by_the_laws(theory: Theory, *sides: Process) -> Iterator[tuple[Process, Process]]:
    for spreading in (None, False, True):
        left, right = (side if spreading is None else absorbed(side, spreading) for side in sides)
        length = max(chain_length(node) for node in nodes(left, right) if isinstance(node, Replicate))
        for one, other in ((left, right), (padded(left, length), padded(right, length))):
            yield one, other
            yield unfolded(one, shortfall(theory, one, other)), unfolded(other, shortfall(theory, other, one))
