"""Looks for attacks among the traces that take every output and every silent step at once. It proves nothing."""

from functools import cached_property

from twintrace.analysis.determinacy import is_public_constant
from twintrace.analysis.features import Feature
from twintrace.backend.frontier import Frontier
from twintrace.kernel.verdicts import SearchRecord
from twintrace.model.processes import Input, Output, nodes
from twintrace.procedures.classes import ClassSearch
from twintrace.procedures.question import GaveUp
from twintrace.procedures.search import Search

# The weight is multiplied by this once a candidate has been no attack. More such candidates are likely to follow.
_WEIGHT_ONCE_MISLED = 0.2


class EagerSearch(Search):
    supports = ClassSearch.supports  # This search uses the same nodes as the search over classes.
    name = ClassSearch.name
    is_exact = False
    mode = "classes(eager)"
    _was_misled = False

    @property
    def weight(self) -> float:
        return super().weight * (_WEIGHT_ONCE_MISLED if self._was_misled else 1)

    def on_false_candidate(self) -> None:
        self._was_misled = True

    def candidates_are_attacks(self) -> bool:
        """If the query has no silent steps, the search drops no run that could match a candidate."""
        return not self._has_silent_steps

    def finished(self, record: SearchRecord, frontier: Frontier) -> GaveUp:
        return GaveUp("inconclusive", "the eager traces hold no attack")

    @cached_property
    def _has_silent_steps(self) -> bool:
        problem = self.goal.problem
        actions = [node for node in nodes(problem.query.left, problem.query.right) if isinstance(node, Input | Output)]
        hidden = not all(is_public_constant(problem.theory, action.channel) for action in actions)
        return hidden or bool(self.goal.features & {Feature.CLASSIC, Feature.TABLES})
