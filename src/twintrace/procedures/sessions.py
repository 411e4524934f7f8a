"""The search by session, for one inclusion. It also serves trace queries: what holds by session holds on traces."""

from functools import cached_property

from twintrace.analysis.exchanges import are_exchanged
from twintrace.analysis.features import Feature
from twintrace.backend.frontier import Frontier
from twintrace.backend.rules import RuleSet
from twintrace.kernel.verdicts import SearchRecord, by_finished_search
from twintrace.model.queries import Side
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, GaveUp, Question, Share
from twintrace.procedures.search import Search

# The weight and the turns are multiplied by this once the sides are known to differ by session. The search can then no
# longer prove the query, but it may still find an attack.
_WEIGHT_ONCE_REFUTED = 0.05


class SessionSearch(Search):
    """Looks for a run of the side `lead` that the other side cannot match.

    An equivalence needs one search for each side. They share `records`, to which each adds its own when it finishes.
    If the sides differ only by an exchange of constants, the search on the left does the work of both.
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
        self._proof: Conclusion | None = None

    @cached_property
    def _one_is_enough(self) -> bool:
        return len(self.goal.problem.query.attacking_sides) > 1 and are_exchanged(self.goal.problem)

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        if self._proof:
            return self._proof
        if self._one_is_enough and self.lead == "right":
            return Status.FINISHED
        return super().turn(seconds * self._hope)

    @property
    def weight(self) -> float:
        return super().weight * self._hope * (2 if self._one_is_enough else 1)

    @property
    def _hope(self) -> float:
        return _WEIGHT_ONCE_REFUTED if self.question.differs_by_session else 1

    def candidates_are_attacks(self) -> bool:
        return self.goal.problem.query.by_session

    def on_false_candidate(self) -> None:
        self.question.differs_by_session = True

    def finished(self, record: SearchRecord, frontier: Frontier) -> Conclusion | GaveUp | Status:
        if record.candidates:
            return GaveUp("inconclusive", "the sides differ by session")
        self._records.append(record)
        is_proved = self._one_is_enough or len(self._records) == len(self.goal.problem.query.attacking_sides)
        if is_proved:
            self._proof = Conclusion(by_finished_search(self._records), self.name, self.rules.name)
        if len(self._records) < len(self.goal.problem.query.attacking_sides):
            self.question.expect_a_proof(otherwise=self if is_proved else None)
            return Status.PAUSED if is_proved else Status.FINISHED
        return self._proof or Status.FINISHED
