"""Makes a query determinate by pairing the threads of its two sides: the engine guesses, and `proofs` rewires.

If the paired processes are equivalent, the query holds. An attack on them is only a candidate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

from twintrace.analysis.shapes import Shapes
from twintrace.kernel.replication import absorbed, longest_chain, padded, unfolded
from twintrace.kernel.rewiring import rewire
from twintrace.model.limits import allow_deep_recursion, remembering
from twintrace.model.processes import Process, Replicate, children
from twintrace.model.queries import Problem
from twintrace.model.terms import Term, handle, invented, substitute, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Trace
from twintrace.procedures.pairing import guesses
from twintrace.procedures.pairing.balance import shortfall

_MOST_SPARE_REPLICATIONS = 8
_MOST_GROWTH = 10  # of a query, by the laws of `!`
_SMALL = 200  # nodes; a smaller query may grow as much as one of this size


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
    for aligned in _alignments(condensed(problem)):
        for guess in guesses(aligned):
            yield Pairing(aligned, *rewire(aligned, guess))


def condensed(problem: Problem) -> Problem:
    """`problem` without the `!`s that the laws make redundant, if there are many of those. The traces are the same.

    A few are kept, since they may give a side the shape of the other. Many only make every clause and instance large.
    """
    query = problem.query
    before = _count(Replicate, query.left, query.right) if query.is_unbounded else 0
    if before <= _MOST_SPARE_REPLICATIONS:
        return problem
    left, right = absorbed(query.left, spreading=False), absorbed(query.right, spreading=False)
    if before - _count(Replicate, left, right) <= _MOST_SPARE_REPLICATIONS:
        return problem
    return replace(problem, query=replace(query, left=left, right=right))


def _count(kind: type, *processes: Process) -> int:
    """How many nodes of that `kind` there are, where a shared node counts each time that it occurs."""
    allow_deep_recursion()

    @remembering
    def count_below(node: Process) -> int:
        return isinstance(node, kind) + sum([count_below(child) for child in children(node)])

    return sum([count_below(process) for process in processes])


def _alignments(problem: Problem) -> Iterator[Problem]:
    """`problem`, and what the laws of `!` make of it, the least changed first.

    Unfolding nested `!`s multiplies the threads, so a form that is far larger than `problem` is passed over.
    """
    yield problem
    query, shapes = problem.query, Shapes()
    if query.is_unbounded:
        tried = {(shapes.of(query.left), shapes.of(query.right))}
        largest = _MOST_GROWTH * max(_SMALL, _count(object, query.left, query.right))
        for left, right in _by_the_laws(problem.theory, query.left, query.right):
            if _count(object, left, right) <= largest and (key := (shapes.of(left), shapes.of(right))) not in tried:
                tried.add(key)
                yield replace(problem, query=replace(query, left=left, right=right))


def _by_the_laws(theory: Theory, *sides: Process) -> Iterator[tuple[Process, Process]]:
    for spreading in (None, False, True):
        left, right = (side if spreading is None else absorbed(side, spreading) for side in sides)
        length = longest_chain(left, right)
        for one, other in ((left, right), (padded(left, length), padded(right, length))):
            yield one, other
            yield unfolded(one, shortfall(theory, one, other)), unfolded(other, shortfall(theory, other, one))
