"""The search by session, for one inclusion. It also serves trace queries: what holds by session holds on traces."""

from twintrace.analysis.features import Feature
from twintrace.backend.frontier import Frontier
from twintrace.backend.rules import RuleSet
from twintrace.kernel.verdicts import SearchRecord, by_finished_search
from twintrace.model.queries import Side
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, GaveUp, Question, Share
from twintrace.procedures.search import Search

# The weight is multiplied by this once the sides are known to differ by session. The search can then no longer prove
# the query, but it may still find an attack.
_WEIGHT_ONCE_REFUTED = 0.05


class SessionSearch(Search):
    """Looks for a run of the side `lead` that the other side cannot match.

    An equivalence needs one search for each side. They share `records`, to which each adds its own when it finishes.
    """

    supports = frozenset(
        {
            Feature.NONDETERMINACY,
            Feature.PHASES,
            Feature.EQUATIONS,
            Feature.COMMUTATIONS,
            Feature.SUMS,
            Feature.BUILDING_RULES,
            Feature.ORDERED_RULES,
            Feature.TRACE_INCLUSION,
            Feature.BY_SESSION,
            Feature.CLASSIC,
            Feature.EAVESDROP,
        }
    )
    name = "search by session"

    def __init__(
        self, question: Question, share: Share, rules: RuleSet, lead: Side, records: list[SearchRecord]
    ) -> None:
        super().__init__(question, share, rules)
        self.lead = lead
        self.mode = f"sessions(lead({lead}))"
        self._records = records
        self._has_paused = False

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        outcome = super().turn(seconds)
        self._has_paused |= outcome is Status.PAUSED
        return outcome

    @property
    def weight(self) -> float:
        return super().weight * (_WEIGHT_ONCE_REFUTED if self.question.differs_by_session else 1)

    def candidates_are_attacks(self) -> bool:
        return self.goal.problem.query.by_session

    def on_false_candidate(self) -> None:
        self.question.differs_by_session = True

    def finished(self, record: SearchRecord, frontier: Frontier) -> Conclusion | GaveUp | Status:
        if record.candidates:
            return GaveUp("inconclusive", "the sides differ by session")
        self._records.append(record)
        if len(self._records) < len(self.goal.problem.query.attacking_sides):
            # A query by session that is this easy has its proof sooner than saturation could try again.
            if self._has_paused or not self.goal.problem.query.by_session:
                self.question.expect_a_proof()
            return Status.FINISHED
        return Conclusion(by_finished_search(self._records), self.name, self.rules.name)
