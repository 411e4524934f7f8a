"""The exact search for any finite trace query. A node is a class of runs whose frames are statically equivalent."""

from twintrace.analysis.features import Feature
from twintrace.backend.frontier import Frontier
from twintrace.kernel.verdicts import SearchRecord, by_finished_search
from twintrace.procedures.question import Conclusion
from twintrace.procedures.search import Search


class ClassSearch(Search):
    supports = frozenset(
        {
            Feature.NONDETERMINACY,
            Feature.CHANNEL_PASSING,
            Feature.CHOICE,
            Feature.TABLES,
            Feature.PHASES,
            Feature.EQUATIONS,
            Feature.COMMUTATIONS,
            Feature.SUMS,
            Feature.BUILDING_RULES,
            Feature.ORDERED_RULES,
            Feature.TRACE_INCLUSION,
            Feature.CLASSIC,
            Feature.EAVESDROP,
        }
    )
    name = "search over classes of runs"
    mode = "classes(all)"

    def candidates_are_attacks(self) -> bool:
        return True

    def finished(self, record: SearchRecord, frontier: Frontier) -> Conclusion:
        return Conclusion(by_finished_search([record]), self.name, self.rules.name)
