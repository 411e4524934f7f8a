"""Which roles never finish, after a proof that did not see every action.

Saturation runs each side against itself. It errs towards reaching too much, so what it misses is missed by every run.
"""

from dataclasses import replace

from twintrace.analysis.determinacy import obstacle
from twintrace.analysis.endings import Ending, Endings
from twintrace.backend.effort import Effort
from twintrace.backend.worker import WorkerDiedError
from twintrace.clock import limited_to
from twintrace.model.processes import Process
from twintrace.model.queries import Problem
from twintrace.procedures.saturation import Saturation
from twintrace.procedures.search import Conclusion, Subject
from twintrace.verification.plans import paired

_LEAST_SECONDS = 0.2
_SHARE_OF_THE_PROOF = 0.05
_PATIENCE = 4  # a turn may run over, to translate, to load Prolog's code, and for the clauses about the endings


def dead_endings(effort: Effort, problem: Problem) -> frozenset[Ending]:
    """None, unless a short look shows them. It never costs the proof its verdict."""
    endings = Endings(problem.query)
    dead = endings.those(lambda _: True)
    try:
        for side in endings.sides:
            if dead:
                seconds = effort.within(_LEAST_SECONDS + _SHARE_OF_THE_PROOF * effort.elapsed())
                brief = Effort(effort.pool, effort.within(_PATIENCE * seconds), checking=False)
                with limited_to(brief.deadline):
                    dead &= _unreached(brief, seconds, _against_itself(problem, problem.query.process(side)), endings)
    except (TimeoutError, MemoryError, RecursionError, WorkerDiedError):
        return frozenset()
    return dead


def _against_itself(problem: Problem, process: Process) -> Problem:
    return replace(problem, query=replace(problem.query, kind="trace_equiv", left=process, right=process))


def _unreached(effort: Effort, seconds: float, problem: Problem, endings: Endings) -> frozenset[Ending]:
    subject = next(paired(problem), None) if obstacle(problem) else Subject(problem)
    if subject is None:
        return frozenset()
    subject.endings = endings
    ended = Saturation(effort, subject).turn(seconds)
    return ended.dead if isinstance(ended, Conclusion) and ended.dead else frozenset()
