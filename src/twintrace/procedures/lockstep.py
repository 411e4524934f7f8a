"""The paper's search: both sides of a determinate query run in lockstep."""

from twintrace.analysis.features import Feature
from twintrace.backend.answers import Found
from twintrace.backend.frontier import Frontier
from twintrace.kernel.verdicts import SearchRecord, by_finished_search
from twintrace.procedures.question import Conclusion, GaveUp
from twintrace.procedures.search import Search


class LockstepSearch(Search):
    """Runs the two sides of a determinate query together.

    Their threads can be matched in only one way, so this decides a query by session as well as one on traces.

    The search has no internal communication. Its proofs still hold in the classic and eavesdrop semantics, since the
    other side can match both the output and the input of such a communication. Its attacks may not hold there.
    """

    supports = frozenset(
        {
            Feature.PHASES,
            Feature.EQUATIONS,
            Feature.COMMUTATIONS,
            Feature.SUMS,
            Feature.BUILDING_RULES,
            Feature.ORDERED_RULES,
            Feature.BY_SESSION,
            Feature.CLASSIC,
            Feature.EAVESDROP,
        }
    )
    name = "determinate search"
    mode = "lockstep"

    def candidates_are_attacks(self) -> bool:
        return self.goal.problem.semantics == "private"

    def on_candidate(self) -> None:
        self.question.differs_in_lockstep = True

    def on_false_candidate(self) -> GaveUp:
        return GaveUp("unsupported", "the sides differ in lockstep, but another run may match")

    def finished(self, record: SearchRecord, frontier: Frontier) -> Conclusion:
        dead = None
        # Only the shipped rule sets show which endings are unreachable. A user's may skip an action that can run.
        if self.rules.source is None:
            closures = self.program.actions
            dead = self.question.endings.those(lambda at: at in closures and closures[at].isdisjoint(frontier.reached))
        return Conclusion(by_finished_search([record]), self.name, self.rules.name, dead)


class ShallowSearch(LockstepSearch):
    """Iterative deepening, which finds a short attack sooner."""

    first_depth = 3  # The first three moves make the initial state, the initial outputs, and one block.


class PairedSearch(LockstepSearch):
    """The lockstep search on a goal whose threads have been paired.

    It can prove the query but not refute it, since the other side may match a run with threads other than the partners.
    """

    name = "determinate search, after pairing the threads"

    def on_candidate(self) -> None:
        """Record nothing: a difference between paired threads says nothing about the query before pairing."""

    def replayed(self, candidate: Found, seconds: float) -> GaveUp:
        return self.on_false_candidate()
