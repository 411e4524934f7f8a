"""Proves a query with barriers by letting two threads of the right side change places at one of them.

Two voters cast their ballots in one order, and after a barrier their votes appear in the other. Saturation compares
threads by position, so it needs the right side written with that swap. The reader supplies a few such versions.
"""

from collections.abc import Iterator

from twintrace.analysis.features import Feature
from twintrace.kernel.goals import REWIRABLE, Goal
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, Ended, GaveUp, Plan, Procedure, Question, Share

_SHARE = Share(weight=1, delay=0.02)


def with_swaps(plan: Plan, prove: Plan) -> Plan:
    """`plan`, and beside it `prove` on each swap."""

    def start(question: Question) -> None:
        plan(question)
        question.start(_Swaps(question, question.goal.swapped(), prove))

    return start


class _Swaps(Procedure):
    # Each swap has the features of the query, so the procedures of `prove` say whether they support those.
    supports = REWIRABLE | {Feature.NUMBER_ORDER}

    def __init__(self, question: Question, goals: Iterator[Goal], prove: Plan) -> None:
        super().__init__(question, _SHARE)
        self._goals = goals
        self._prove = prove
        self._ended: list[Ended] = []

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        for ended in self._ended:
            if isinstance(ended, Conclusion) and ended.judgement.attack is None:
                return ended
        goal = next(self._goals, None)
        if goal is None:
            return GaveUp("inconclusive", "no proof was found, even with two threads swapped at a barrier")
        return self.question.ask(self, goal, self._prove, self._ended.append)
