"""Runs one procedure by itself, on a question that nothing else works on."""

from twintrace.backend.effort import Effort
from twintrace.backend.pool import LocalPool
from twintrace.kernel.goals import Goal
from twintrace.portfolio.scheduler import Scheduler
from twintrace.procedures.pairing.pairings import pairings
from twintrace.procedures.question import Question


def question_of(problem, timeout=600):
    return Question(Goal(problem), Effort(LocalPool(1), timeout), Scheduler(), on_end=lambda ended: None)


def paired_problems(problem):
    return (pairing.goal.problem for pairing in pairings(Goal(problem)))
