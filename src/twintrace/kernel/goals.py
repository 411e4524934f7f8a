"""Goals: queries whose proof is also a proof of the user's query.

A procedure often works on another query than the one asked, such as one whose threads are paired. Only the methods of
`Goal` make such a query, and the implication holds whatever their arguments are, so a procedure may guess those.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import final

from twintrace.analysis.copies import with_copies
from twintrace.analysis.features import Feature, Features, features_of, in_words
from twintrace.analysis.shapes import Shapes, common_threads
from twintrace.kernel import replication
from twintrace.kernel.rewiring import rewire
from twintrace.model.pairing import Guess
from twintrace.model.processes import NIL, New, Parallel, Process, Replicate, nodes, with_children
from twintrace.model.queries import Problem, Side

# The laws of `!` and the rewiring are sound for these features. Add a feature only with an argument that covers it.
REWIRABLE = frozenset(
    {
        Feature.NONDETERMINACY,
        Feature.CHANNEL_PASSING,
        Feature.CHOICE,
        Feature.TABLES,
        Feature.PHASES,
        Feature.REPLICATION,
        Feature.EQUATIONS,
        Feature.COMMUTATIONS,
        Feature.BUILDING_RULES,
        Feature.ORDERED_RULES,
        Feature.TRACE_INCLUSION,
        Feature.BY_SESSION,
        Feature.CLASSIC,
        Feature.EAVESDROP,
    }
)
# The arguments for barriers, for common threads and for comparisons of numbers do not depend on the theory.
IN_ANY_THEORY = REWIRABLE | {Feature.SUMS}


class RefusedError(Exception):
    """The kernel was asked for a step that its rules do not allow. That is a bug in whatever asked."""


@final
class Goal:
    """A query `problem` whose proof also proves the user's query, `original`.

    An attack on `problem` need not be an attack on `original`.
    """

    def __init__(self, original: Problem) -> None:
        self._original = self._problem = original
        self._features: Features | None = None

    @property
    def original(self) -> Problem:
        return self._original

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def features(self) -> Features:
        if self._features is None:
            self._features = features_of(self._problem)
        return self._features

    def require(self, supported: Features, step: str) -> None:
        """Raises `RefusedError`, which names `step`, if the goal has a feature that is not `supported`."""
        if unsupported := self.features - supported:
            raise RefusedError(f"{step} does not support {in_words(unsupported)}")

    def absorbed(self, spreading: bool) -> Goal:
        return self._by_laws(lambda _, process: replication.absorbed(process, spreading))

    def padded(self, length: int) -> Goal:
        return self._by_laws(lambda _, process: replication.padded(process, length))

    def unfolded(self, spare: Mapping[Side, Mapping[Process, tuple[int, int]]]) -> Goal:
        return self._by_laws(lambda side, process: replication.unfolded(process, spare[side]))

    def paired(self, guess: Guess) -> Goal:
        """The determinate goal that `guess` gives."""
        self.require(REWIRABLE | {Feature.LOOKUPS, Feature.TRACE_PROPERTY}, "pairing")
        return self._reduced_to(rewire(self._problem, guess, Feature.LOOKUPS in self.features))

    def with_lookups(self) -> Goal:
        """This goal with each side looking up rows on its own. Only pairing may follow. Raises `TooLargeError`."""
        from twintrace.kernel.lookups import with_lookups

        self.require(REWIRABLE - {Feature.BY_SESSION}, "looking up on each side alone")
        theory, query = self._problem.theory, self._problem.query
        return self._with_sides(with_lookups(theory, query.left), with_lookups(theory, query.right))

    def with_right_bounded(self, copies: int) -> Goal | None:
        """This goal with each `!` replaced by `copies` copies.

        The result is None unless the query is a trace inclusion with no `!` on the left. For such a query the step is
        sound: a run that a few copies can match is matched by any number of copies, since the others need not start.
        """
        query = self._problem.query
        if query.kind != "trace_incl" or any(isinstance(node, Replicate) for node in nodes(query.left)):
            return None
        self.require(REWIRABLE, "bounding the right side")
        return self._reduced_to(replace(self._problem, query=with_copies(query, copies)))

    def with_questions(self, depth: int) -> Goal | None:
        """This goal with its comparisons of numbers handed to the attacker, if `numbers.py` can do that."""
        from twintrace.kernel.numbers import with_questions

        self.require(IN_ANY_THEORY | {Feature.NUMBER_ORDER, Feature.TRACE_PROPERTY}, "handing out comparisons")
        problem = with_questions(self._problem, depth)
        return self._reduced_to(problem) if problem else None

    def without_handshakes(self) -> Goal | None:
        """This goal with a passive attacker's messages delivered in one step. None unless it is such a claim.

        Only saturation may follow.
        """
        from twintrace.kernel.deliveries import without_handshakes

        query = self._problem.query
        direct = without_handshakes(query.left) if query.claim else None
        return self._with_sides(direct, direct) if direct else None

    def swapped(self) -> Iterator[Goal]:
        """This goal with each right side that the reader gives as having the same traces as the present one."""
        query = self._problem.query
        for written, swapped in query.swaps:
            if written is query.right and not query.by_session:
                yield self._with_sides(query.left, swapped)

    def with_barriers_forked(self, apart: bool = False) -> Goal | None:
        """This goal with each barrier's counter forking what follows the barrier. None if there is no such barrier."""
        from twintrace.kernel.barriers import forked

        self.require(IN_ANY_THEORY - {Feature.BY_SESSION}, "forking at a barrier")
        theory, query = self._problem.theory, self._problem.query
        left, right = forked(theory, query.left, apart), forked(theory, query.right, apart)
        return self._with_sides(left, right) if (left, right) != (query.left, query.right) else None

    def with_barrier_as_phase(self) -> Goal | None:
        """This goal with a `phase` for a barrier at which all other threads end. None if there is no such barrier."""
        from twintrace.kernel.barriers import phased

        self.require(IN_ANY_THEORY - {Feature.BY_SESSION, Feature.PHASES}, "making a barrier a phase")
        problem = phased(self._problem)
        return self._reduced_to(problem) if problem else None

    def without_common_threads(self, spared: int) -> Goal | None:
        """This goal without the `common_threads` of its sides, except for `spared` of them. None if none is dropped."""
        self.require(IN_ANY_THEORY - {Feature.CHANNEL_PASSING}, "dropping common threads")
        query, shapes = self._problem.query, Shapes()
        common = list(common_threads(query.left, query.right, shapes).elements())[spared:]
        on_left, on_right = Counter(common), Counter(common)
        left, right = _without(query.left, on_left, shapes), _without(query.right, on_right, shapes)
        return self._with_sides(left, right) if common and on_left == on_right else None

    def _by_laws(self, rewritten: Callable[[Side, Process], Process]) -> Goal:
        """The goal in which `rewritten` has rewritten both sides by the laws of `!`.

        The laws keep a process's traces but change its threads, so a query by session is refused.
        """
        self.require(REWIRABLE - {Feature.BY_SESSION}, "rewriting by the laws of `!`")
        query = self._problem.query
        return self._with_sides(rewritten("left", query.left), rewritten("right", query.right))

    def _with_sides(self, left: Process, right: Process) -> Goal:
        return self._reduced_to(replace(self._problem, query=replace(self._problem.query, left=left, right=right)))

    def _reduced_to(self, problem: Problem) -> Goal:
        goal = Goal(self._original)
        goal._problem = problem
        return goal


def _without(process: Process, threads: Counter[int], shapes: Shapes) -> Process:
    """`process` without the threads of these shapes that it starts with. They are subtracted from `threads`."""
    if threads[shape := shapes.of(process).number]:
        threads[shape] -= 1
        return NIL
    if isinstance(process, Parallel | New):
        return with_children(process, lambda child: _without(child, threads, shapes))
    return process
