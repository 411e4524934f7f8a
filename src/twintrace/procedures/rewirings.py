"""Proves a query through an easier one: with its barriers rewired, or without the threads that both sides have.

The kernel makes the easier goal, and only a proof of it counts: an attack must replay on the query itself.
`docs/internals/barriers.md` has the arguments.
"""

from abc import abstractmethod
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from time import monotonic

from twintrace.analysis.endings import Ending
from twintrace.analysis.features import Feature
from twintrace.analysis.shapes import Shapes, without_repeated_threads
from twintrace.backend.answers import Found
from twintrace.clock import limited_to
from twintrace.kernel.goals import IN_ANY_THEORY, Goal
from twintrace.kernel.verdicts import by_replay
from twintrace.model.limits import remembering
from twintrace.model.processes import Input, Origin, Output, Process, children
from twintrace.model.queries import SIDES, Problem, Query
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, Ended, GaveUp, Plan, Procedure, Question, Share
from twintrace.procedures.reaching import dead_endings
from twintrace.procedures.sessions import SessionSearch

_MOST_SPARED = 2
_REPLAY_SECONDS = 3.0
_DIFFER = GaveUp("inconclusive", "the sides differ by session")


class _Rewired(Procedure):
    """Asks for a proof of each easier goal in turn, with the procedures that `prove` starts."""

    how: str  # The verdict names the rewiring in these words.
    shrinks = False  # The easier goal has fewer runs than the query.

    def __init__(self, question: Question, share: Share, prove: Plan) -> None:
        super().__init__(question, share)
        self._prove = prove
        self._asked: list[Goal] = []
        self._ended: list[Ended] = []

    @abstractmethod
    def easier(self, attempt: int) -> Goal | None:
        """The goal to ask for after so many attempts have failed, if there is one."""

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        if self._asked and isinstance(proof := self._ended[-1], Conclusion) and proof.judgement.attack is None:
            smaller = self._asked[-1] if self.shrinks else None
            return replace(proof, procedure=f"{proof.procedure}, {self.how}", dead=self._dead(proof), smaller=smaller)
        with limited_to(monotonic() + seconds):
            goal = self.easier(len(self._asked))
        if goal is None:
            return GaveUp("inconclusive", f"no proof was found {self.how}")
        self._asked.append(goal)
        return self.question.ask(self, goal, self._prove, self._ended.append)

    def _dead(self, proof: Conclusion) -> frozenset[Ending]:
        """The endings that no run of the query reaches.

        Each run of the query gives one of the first goal, where a dead ending is easier to see. That counts unless the
        rewiring has dropped the ending somewhere. But the goal may have more runs, so the query is looked at too.
        """
        problem, first = self.goal.problem, self._asked[0].problem
        before, after = _actions(problem.query), _actions(first.query)
        kept = self.question.endings.those(lambda at: before[at] == after[at])
        seen = dead_endings(self.effort, first) if proof.dead is None or self._asked[1:] else proof.dead
        return (seen & kept) | dead_endings(self.effort, self.with_the_same_endings())

    def with_the_same_endings(self) -> Problem:
        """A query whose runs reach the same endings as those of the present one."""
        return self.goal.problem


class ForkedBarriers(_Rewired):
    """First keeps the signals apart, so that saturation cannot take one for all.

    That fixes the order in which the counter takes them. Threads that have changed partners at an earlier barrier need
    another order, so the second attempt leaves it open.
    """

    supports = IN_ANY_THEORY - {Feature.BY_SESSION}
    how = "with the threads forked anew at each barrier"

    def easier(self, attempt: int) -> Goal | None:
        return None if attempt > 1 else self.goal.with_barriers_forked(apart=not attempt)


class BarrierAsPhase(_Rewired):
    supports = IN_ANY_THEORY - {Feature.BY_SESSION, Feature.PHASES}
    how = "with a phase for the barrier"

    def easier(self, attempt: int) -> Goal | None:
        return None if attempt else self.goal.with_barrier_as_phase()


class FewerThreads(_Rewired):
    """Drops all the common threads first. A side may need one of them to match the other, so it then spares a few."""

    supports = IN_ANY_THEORY - {Feature.CHANNEL_PASSING}
    how = "without threads that both sides have"
    shrinks = True

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        """The first attack on fewer threads is tried on the query too, repeated as often as its threads allow."""
        problem = self.goal.problem
        ended = self._ended[0] if len(self._ended) == 1 and not problem.query.is_unbounded else None
        if isinstance(ended, Conclusion) and ended.judgement.attack:
            from twintrace.attacks.repeating import attack_by_repeating

            deadline = monotonic() + self.effort.within(_REPLAY_SECONDS)
            with suppress(TimeoutError):
                if attack := attack_by_repeating(problem, ended.judgement.attack, deadline):
                    how = f"{ended.procedure}, on fewer threads and then repeated"
                    return Conclusion(by_replay(problem, attack, ended.judgement.engine), how, ended.rules)
        return super().turn(seconds)

    def easier(self, attempt: int) -> Goal | None:
        return None if attempt > _MOST_SPARED else self.goal.without_common_threads(spared=attempt)

    def with_the_same_endings(self) -> Problem:
        """Leaves out the repeated threads, since a brief look at all of them may run out of time."""
        problem, shapes = self.goal.problem, Shapes()
        left, right = [without_repeated_threads(problem.query.process(side), shapes) for side in SIDES]
        return replace(problem, query=replace(problem.query, left=left, right=right))


class ProofBySession(SessionSearch):
    """The search by session where an attack is of no use. It gives up once it, or its twin, has met a candidate."""

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        return _DIFFER if self.question.differs_by_session else super().turn(seconds)

    def replayed(self, candidate: Found, seconds: float) -> GaveUp:
        self.on_false_candidate()
        return _DIFFER


def _actions(query: Query) -> Counter[Origin]:
    """How often each input and output of the model occurs on the attacking sides."""

    @remembering
    def below(node: Process) -> Counter[Origin]:
        found = Counter([node.origin] if isinstance(node, Input | Output) else [])
        for child in children(node):
            found.update(below(child))
        return found

    return sum([below(query.process(side)) for side in query.attacking_sides], Counter())
