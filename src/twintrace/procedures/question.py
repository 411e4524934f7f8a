"""A question, and the procedures that work on it as tasks of one scheduler."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from twintrace.analysis.endings import Ending, Endings
from twintrace.analysis.features import Features, in_words
from twintrace.backend.compiler import Program, compile_problem
from twintrace.backend.effort import Effort
from twintrace.backend.worker import WorkerDiedError
from twintrace.clock import check_deadline
from twintrace.kernel.goals import Goal, RefusedError
from twintrace.kernel.verdicts import Judgement
from twintrace.portfolio.scheduler import Scheduler, Status

_FIRST_SECONDS = 0.05


@dataclass(frozen=True, slots=True)
class Conclusion:
    """A verdict, and how it was reached. `dead` holds the endings that no run reaches, if the procedure saw that."""

    judgement: Judgement
    procedure: str
    rules: str | None = None
    dead: frozenset[Ending] | None = None
    warnings: tuple[str, ...] = ()
    smaller: Goal | None = None  # The goal that was proved, if a second opinion on it is cheaper than one on the query.


@dataclass(frozen=True, slots=True)
class GaveUp:
    """The procedure will never decide the question."""

    reason: Literal["inconclusive", "unsupported"]
    why: str


Ended = Conclusion | GaveUp | MemoryError | WorkerDiedError


class Share(NamedTuple):
    """How much time a procedure gets. `Task.weight` and `Scheduler.add` explain the numbers.

    A `shortcut` is not sure to end with a verdict. So the question is given up once only shortcuts are left.
    """

    weight: float
    first_seconds: float = _FIRST_SECONDS
    delay: float = 0
    half_life: float = math.inf
    shortcut: bool = False


class Procedure(ABC):
    """A method of deciding a question, run as a task of the scheduler. It does no work until its first turn."""

    supports: Features
    """The features that the procedure handles. It is never started on a goal that has any other."""

    def __init__(self, question: Question, share: Share, goal: Goal | None = None) -> None:
        self.question = question
        self.share = share
        self.goal = goal or question.goal
        self.effort = question.effort

    @abstractmethod
    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        """Work for about `seconds`. A procedure that cannot resume raises `TimeoutError` if it needs longer."""

    def may_soon_give_a_checked_proof(self) -> bool:
        return False

    @property
    def weight(self) -> float:
        return self.share.weight * self.question.scale

    def run(self, seconds: float) -> Status:
        outcome: Ended | Status
        try:
            check_deadline(self.effort.deadline)
            outcome = self.turn(seconds)
        except TimeoutError:
            check_deadline(self.effort.deadline)
            return Status.RAN_OUT
        except (MemoryError, WorkerDiedError) as failure:
            outcome = failure
        return self.question.after_turn(self, outcome)


Plan = Callable[["Question"], None]
"""A plan is a function that starts the procedures for a question."""


class Question:
    """The user's query, or a smaller instance of it that some procedure has asked about.

    `on_end` receives the first conclusion, or else why the procedures failed. The weights of the procedures for an
    instance are multiplied by that of its `asker`.
    """

    def __init__(
        self,
        goal: Goal,
        effort: Effort,
        scheduler: Scheduler,
        on_end: Callable[[Ended], None],
        asker: Procedure | None = None,
    ) -> None:
        self.goal = goal
        self.effort = effort
        self.is_instance = asker is not None
        self.scale = asker.weight if asker else 1.0
        self.differs_in_lockstep = False  # This is set once a lockstep search has met a candidate attack.
        # This is set once a search by session has met a candidate that is no attack on traces.
        self.differs_by_session = False
        self.has_real_obstacle = False  # This is set once saturation has seen partners differ in a real run.
        self.is_about_endings = False  # This is set if a proof is wanted only for the dead endings that it shows.
        self._scheduler = scheduler
        self._on_end = on_end
        self._working: dict[Procedure, Callable[[], None] | None] = {}
        self._waiting: dict[Procedure, Question] = {}
        self._failure: Ended | None = None
        self._programs: dict[tuple[Goal, int], Program] = {}

    @cached_property
    def endings(self) -> Endings:
        return Endings(self.goal.original.query)

    def program(self, goal: Goal, growth_bound: int) -> Program:
        """The compiled `goal`, which all its searches share."""
        if (goal, growth_bound) not in self._programs:
            self._programs[goal, growth_bound] = compile_problem(goal.problem, growth_bound)
        return self._programs[goal, growth_bound]

    def follow(self, plan: Plan) -> None:
        plan(self)
        self._end_if_hopeless()

    def start(self, procedure: Procedure, otherwise: Callable[[], None] | None = None) -> None:
        """Schedule `procedure` if it supports its goal. `otherwise` is called if it gives up."""
        if unsupported := procedure.goal.features - procedure.supports:
            self._failure = self._failure or GaveUp("unsupported", f"no procedure supports {in_words(unsupported)}")
        else:
            self._working[procedure] = otherwise
            self._schedule(procedure, procedure.share.delay)

    def ask(self, asker: Procedure, goal: Goal, plan: Plan, on_end: Callable[[Ended], None]) -> Status:
        """Open a question about `goal`, whose procedures take the place of `asker` in the scheduler.

        When that question ends, `on_end` receives its outcome and `asker` runs again.
        """

        def resume(ended: Ended) -> None:
            del self._waiting[asker]
            on_end(ended)
            self._schedule(asker, delay=0)
            # The asker goes next, since an attack on the instance is likely to be one on the query too.
            self._scheduler.run_next(asker)

        self._waiting[asker] = Question(goal, self.effort, self._scheduler, resume, asker)
        self._waiting[asker].follow(plan)
        return Status.FINISHED if asker in self._waiting else Status.PAUSED

    def expect_a_proof(self, otherwise: Procedure | None) -> None:
        """Give the next turn to a procedure that may soon find a proof which the kernel can check.

        A search by session calls this when it has proved one of two inclusions, since its own proof cannot be checked.
        The turn after that goes to `otherwise`.
        """
        if otherwise:
            self._scheduler.run_next(otherwise)
        for procedure in self._working:
            if procedure.may_soon_give_a_checked_proof():
                self._scheduler.run_next(procedure)

    def after_turn(self, procedure: Procedure, outcome: Ended | Status) -> Status:
        if isinstance(outcome, Conclusion):
            judgement = outcome.judgement
            if judgement.problem is not (self.goal.problem if judgement.attack else self.goal.original):
                raise RefusedError("the verdict is about another query")
            self._end(outcome)
        elif outcome is Status.FINISHED:
            if procedure not in self._waiting:
                del self._working[procedure]
                self._end_if_hopeless()
        elif isinstance(outcome, Status):
            return outcome
        else:
            self._drop(procedure, outcome)
        return Status.FINISHED

    def _schedule(self, procedure: Procedure, delay: float) -> None:
        """Add `procedure` to the scheduler, with a first turn of at most half the timeout.

        A procedure that runs `ALONE` has no such limit. On an instance it gets a short turn all the same, since other
        instances are waiting too.
        """
        share, first_seconds = procedure.share, procedure.share.first_seconds
        if first_seconds < math.inf:
            first_seconds = min(first_seconds, self.effort.timeout / 2)
        elif self.is_instance:
            first_seconds = _FIRST_SECONDS
        self._scheduler.add(procedure, first_seconds, delay / self.scale, share.half_life)

    def _drop(self, procedure: Procedure, failure: Ended) -> None:
        """Remove a procedure that has failed. Unless it is a shortcut, record why.

        A recorded exception, such as running out of memory, is never replaced: it tells the user more than a `GaveUp`.
        """
        otherwise = self._working.pop(procedure)
        if not procedure.share.shortcut and not isinstance(self._failure, Exception):
            self._failure = failure
        if otherwise and isinstance(failure, GaveUp):
            otherwise()
        self._end_if_hopeless()

    def _end_if_hopeless(self) -> None:
        if all(procedure.share.shortcut for procedure in self._working):
            self._end(self._failure or GaveUp("inconclusive", "no procedure applies"))

    def _end(self, ended: Ended) -> None:
        self._withdraw()
        self._on_end(ended)

    def _withdraw(self) -> None:
        for procedure in self._working:
            self._scheduler.remove(procedure)
        for question in self._waiting.values():
            question._withdraw()


ALONE = Share(weight=1, first_seconds=math.inf)
"""The share of a procedure that is the only one on its question."""


def answer(goal: Goal, effort: Effort, plan: Plan) -> Conclusion | GaveUp:
    """Run `plan` to its end. Raises `TimeoutError`, `MemoryError` and `WorkerDiedError`."""
    scheduler = Scheduler()
    ends: list[Ended] = []
    Question(goal, effort, scheduler, ends.append).follow(plan)
    scheduler.run()
    [ended] = ends
    if isinstance(ended, Exception):
        raise ended
    return ended
