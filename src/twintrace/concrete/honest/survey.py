"""Looks through the honest runs of a query for near misses that no run resolves, with as little work as it can."""

from collections import Counter
from contextlib import suppress
from itertools import islice

from twintrace.analysis.budget import Budget, BudgetSpentError
from twintrace.concrete.honest.attempts import Attempts
from twintrace.concrete.honest.near_misses import NearMiss, near_miss
from twintrace.concrete.honest.search import Search
from twintrace.model.limits import remembering
from twintrace.model.processes import Miss, New, Nil, Origin, Parallel, Process, children, with_children
from twintrace.model.queries import Problem

# A correct model rarely shows a near miss. So once one is found, this much more work may go into looking for a run that
# resolves it.
UNITS_TO_CONFIRM = 6_000
_UNITS_TO_JUDGE = 500


def unresolved_near_misses(problem: Problem, budget: Budget) -> list[NearMiss]:
    """For each role, a near miss at a test that no honest run passes, on any side whose runs must be matched.

    A small instance of one side is searched first, and for most correct models nothing more is needed. Raises
    `BudgetSpentError` if the budget is too small for one whole run of the small instance of each side.
    """
    survey, query = _Survey(problem, budget), problem.query
    sides = list(dict.fromkeys([query.process(side) for side in query.attacking_sides]))
    first = survey.small_search(sides[0])
    with suppress(BudgetSpentError):
        first.finish()
        if not survey.unresolved():
            survey.improve(first, 0.6)
    budget.left = max(budget.left, _UNITS_TO_JUDGE)
    with suppress(BudgetSpentError):
        survey.unresolved()
    if not survey.found():
        return []

    budget.left += UNITS_TO_CONFIRM
    searches = [first, *[survey.small_search(side) for side in sides[1:]]]
    for search in searches:
        search.finish(survey.found)
        if not (search.is_finished and survey.unresolved()):
            return []
    with suppress(BudgetSpentError):
        for search in searches:
            survey.improve(search, 0.4, while_unresolved=True)
        for side in sides:
            if survey.found():
                survey.full_search(side).finish(survey.found)
    by_role: dict[str, NearMiss] = {}
    for miss in sorted(survey.found(), key=lambda miss: (-miss.test.checks, -len(miss.attempt.tests))):
        by_role.setdefault(miss.attempt.origin.role, miss)
    return list(by_role.values())


class _Survey:
    """Runs several searches, and collects their near misses.

    The searches share their `Attempts`, so a test that passes in one search is no near miss in another.
    """

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._budget = budget
        self._attempts = Attempts(problem.theory, budget)
        self._misses: list[NearMiss] = []
        self._examined = 0

    def small_search(self, process: Process) -> Search:
        return Search(self._attempts, _thinned(process), 1)

    def full_search(self, process: Process) -> Search:
        return Search(self._attempts, process, 2)

    def found(self) -> list[NearMiss]:
        """The near misses among the attempts that were examined, without those that have been resolved since."""
        self._misses = [miss for miss in self._misses if miss.is_unresolved(self._attempts)]
        return self._misses

    def unresolved(self) -> list[NearMiss]:
        """Examine the attempts made since the last call, and return all the near misses that are still unresolved."""
        for attempt in islice(self._attempts.made.values(), self._examined, None):
            self._misses += filter(None, [near_miss(self._attempts, attempt)])
            self._examined += 1
        return self.found()

    def improve(self, search: Search, share: float, while_unresolved: bool = False) -> None:
        """Let `search` try other runs, as long as its best run stops at some step that has never been accepted.

        It may spend `share` of the budget that is left. With `while_unresolved`, it also stops once no near miss is
        left.
        """
        kept, accepted = self._budget.left * (1 - share), self._attempts.accepted
        runs = search.improvements()
        while self._budget.left > kept and any(stop.process.origin not in accepted for stop in search.best.stops()):
            if (while_unresolved and not self.found()) or next(runs, None) is None:
                return


def _thinned(process: Process) -> Process:
    """`process` with one copy of each `!^n`, and at most two calls of one macro in each parallel composition."""

    @remembering
    def walk(node: Process) -> Process:
        if not isinstance(node, Parallel):
            return with_children(node, walk)
        calls: Counter[Origin | None] = Counter()
        kept = []
        for branch in dict.fromkeys(node.branches):
            start = _first_origin(branch)
            calls[start] += 1
            kept += [walk(branch)] if calls[start] <= 2 else []
        return Parallel(tuple(kept))

    return walk(process)


def _first_origin(process: Process) -> Origin | None:
    while isinstance(process, New | Parallel):
        process = children(process)[0]
    return None if isinstance(process, Nil | Miss) else process.origin
