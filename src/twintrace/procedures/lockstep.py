"""The paper's search: both sides of a determinate query run in lockstep."""

from twintrace.analysis.features import Feature
from twintrace.backend.answers import Found
from twintrace.backend.frontier import Frontier
from twintrace.kernel.verdicts import SearchRecord, by_finished_search
from twintrace.procedures.question import Conclusion, GaveUp
from twintrace.procedures.search import Search


class LockstepSearch(Search):
    """On determinate processes there is one matching of the threads, so a query by session is one on traces.

    Lockstep has no internal communication. Its proofs carry over to the classic and eavesdrop semantics, since the
    other side mirrors the output and the input. Its attacks may not.
    """

    supports = frozenset(
        {
            Feature.PHASES,
            Feature.EQUATIONS,
            Feature.COMMUTATIONS,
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
        if self.rules.source is None:  # a user's rules may skip an action that can run
            closures = self.program.actions
            dead = self.question.endings.those(lambda at: at in closures and closures[at].isdisjoint(frontier.reached))
        return Conclusion(by_finished_search([record]), self.name, self.rules.name, dead)


class ShallowSearch(LockstepSearch):
    """Iterative deepening, which finds a short attack sooner."""

    first_depth = 3  # the initial state, the initial outputs, and one block


class PairedSearch(LockstepSearch):
    """The same search after pairing the threads. It only proves: the other side may answer with other threads."""

    name = "determinate search, after pairing the threads"

    def on_candidate(self) -> None:
        """It says nothing of the question itself."""

    def replayed(self, candidate: Found, seconds: float) -> GaveUp:
        return self.on_false_candidate()
