"""Finds the roles that can never finish, after a proof that did not show which actions can run.

Saturation compares each side with itself. It over-approximates the runs, so an ending that it does not reach is reached
by no run. It stops as soon as it has reached them all.
"""

from dataclasses import replace

from twintrace.analysis.endings import Ending, Endings
from twintrace.backend.effort import GRACE_SECONDS, Effort
from twintrace.backend.worker import WorkerDiedError
from twintrace.clock import limited_to
from twintrace.kernel.goals import Goal
from twintrace.model.queries import Problem, Side
from twintrace.procedures.plans import by_saturation
from twintrace.procedures.question import Conclusion, Question, answer
from twintrace.procedures.saturation.equivalences import NoDeadEndingError

_SECONDS = 0.3
_LEAST_SECONDS = 0.15  # The time shrinks by what saturation has spent in vain on the query, down to this.
_SHARE_OF_THE_PROOF = 0.05


def dead_endings(effort: Effort, problem: Problem) -> frozenset[Ending]:
    """The endings that a brief saturation shows to be unreachable.

    If that runs out of time or memory, the result is empty, so that the proof already found is not lost.
    """
    endings = Endings(problem.query)
    dead = endings.those(lambda _: True)
    try:
        for side in endings.sides:
            if dead:
                dead &= _unreached(effort, problem, side, endings)
    except (NoDeadEndingError, TimeoutError, MemoryError, RecursionError, WorkerDiedError):
        return frozenset()
    return dead


def _unreached(effort: Effort, problem: Problem, side: Side, endings: Endings) -> frozenset[Ending]:
    process = problem.query.process(side)
    against_itself = replace(problem, query=replace(problem.query, kind="trace_equiv", left=process, right=process))
    seconds = max(_SECONDS - effort.saturating, _LEAST_SECONDS) + _SHARE_OF_THE_PROOF * effort.elapsed()
    brief = Effort(effort.pool, effort.within(seconds), checking=False)

    def plan(question: Question) -> None:
        question.endings, question.is_about_endings = endings, True
        by_saturation(question)

    with limited_to(brief.deadline + GRACE_SECONDS):
        ended = answer(Goal(against_itself), brief, plan)
    return ended.dead if isinstance(ended, Conclusion) and ended.dead else frozenset()
