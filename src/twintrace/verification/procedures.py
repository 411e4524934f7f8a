"""The ways to decide a query. Each works in turns, so that several can share the time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from time import monotonic
from typing import Literal, Protocol

from twintrace.concrete.clock import check_deadline
from twintrace.engine.answers import EngineError, checked
from twintrace.engine.compiler import Program, compile_problem
from twintrace.engine.crew import Task
from twintrace.engine.rules import RuleSet
from twintrace.model.queries import Problem
from twintrace.model.results import Engine
from twintrace.model.traces import Attack, Trace
from twintrace.verification.effort import Effort
from twintrace.verification.frontier import Frontier, Tree
from twintrace.verification.vacuity import Endings


@dataclass(frozen=True, slots=True)
class Conclusion:
    """With no `attack`, a proof."""

    engine: Engine
    procedure: str
    attack: Attack | None = None
    rules: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class GaveUp:
    """This procedure will never decide the query."""

    reason: Literal["inconclusive", "unsupported"]
    why: str


Turn = Conclusion | GaveUp | None


class Procedure(Protocol):
    def turn(self, number: int, seconds: float) -> Turn:
        """Take turn `number`, counting from 0, whose fair share of time is `seconds`. None means not yet."""


class Subject:
    """What Prolog works on: the query itself, or a paired version whose traces `restore` maps back."""

    def __init__(self, original: Problem, paired: Problem | None = None, restore: Callable[[Trace], Trace] = tuple):
        self.original = original
        self.problem = paired or original
        self.restore = restore
        self.suffix = ", after pairing the threads" if paired else ""
        self.refuted = False  # its sides are known to differ in lockstep, so no proof can come of it

    @cached_property
    def program(self) -> Program:
        return compile_problem(self.problem)

    @cached_property
    def endings(self) -> Endings:
        return Endings(self.problem.query, self.program.actions)


class Saturation:
    """Starts afresh in every turn."""

    def __init__(self, effort: Effort, subject: Subject, weight: float = 2) -> None:
        self._effort = effort
        self._subject = subject
        self._weight = weight

    def turn(self, number: int, seconds: float) -> Turn:
        effort, subject = self._effort, self._subject
        if subject.refuted:
            return GaveUp("inconclusive", "the sides differ when run in lockstep")
        effort.engine = "saturation"
        functors = ",".join(subject.endings.functors())
        request = f"saturate([{functors}],{effort.within(seconds * self._weight):f})"
        match checked(effort.perform(Task(subject.program.text, request))):
            case ["proved", clauses, dead]:
                effort.nodes += clauses
                warnings = subject.endings.warnings(dead.__contains__)
                return Conclusion("saturation", "saturation" + subject.suffix, warnings=warnings)
            case ["inconclusive", _]:
                return GaveUp(
                    "inconclusive", "saturation forgets order and lets roles repeat, and then the sides differ"
                )
            case ["unsupported", why]:
                return GaveUp("inconclusive", why)
        return None


OnFalse = Literal["fail", "give up", "go on"]


class Search:
    """A backtracking search, whose candidates are replayed.

    `proves` says whether finishing it is a proof, and `on_false` what a candidate that does not replay means. A
    `deepening` search tries short traces first, and gets less of the time as it goes on.
    """

    def __init__(
        self,
        effort: Effort,
        subject: Subject,
        mode: str,
        rules: RuleSet,
        *,
        on_false: OnFalse,
        proves: bool = True,
        deepening: bool = False,
    ) -> None:
        self._effort = effort
        self._subject = subject
        self._mode = mode
        self._rules = rules
        self._on_false = on_false
        self._proves = proves
        self._deepening = deepening
        self._frontier: Frontier | None = None
        self._candidate: Trace | None = None

    def turn(self, number: int, seconds: float) -> Turn:
        self._effort.engine = "search"
        frontier = self._frontier = self._frontier or self._new_frontier(2)
        until = monotonic() + (seconds / max(1, number - 2) if self._deepening else seconds)
        while (left := until - monotonic()) > 0:
            if self._candidate is None:
                self._candidate = frontier.advance(left)
            if self._candidate is not None:
                if ended := self._replay(self._candidate, seconds):
                    return ended
            elif frontier.is_finished() and frontier.cut:
                frontier = self._frontier = self._new_frontier(frontier.depth + 1)
            elif frontier.is_finished():
                return self._finished(frontier)
            elif self._effort.watched and not self._deepening and self._effort.elapsed() > 1:
                self._effort.share = frontier.share_done()
        return None

    def _new_frontier(self, depth: int) -> Frontier:
        tree = Tree(self._subject.program, self._mode, self._rules)
        return Frontier(self._effort, tree, depth) if self._deepening else Frontier(self._effort, tree)

    def _replay(self, candidate: Trace, seconds: float) -> Turn:
        """A candidate that may well be false gets only its share of time, and is kept for the next turn."""
        from twintrace.concrete.replay import confirm

        effort, subject = self._effort, self._subject
        deadline = monotonic() + effort.within(seconds) if self._on_false == "give up" else effort.deadline
        try:
            attack = confirm(subject.original, subject.restore(candidate), deadline)
        except TimeoutError:
            check_deadline(effort.deadline)
            return None
        self._candidate = None
        if attack is not None:
            return Conclusion("search", self._name(), attack, self._rules.name)
        if self._on_false == "fail":
            raise EngineError("the search found an attack that does not replay")
        if self._on_false == "go on":
            return None
        subject.refuted = True
        return GaveUp("unsupported", "the sides differ in lockstep, but another run may match")

    def _finished(self, frontier: Frontier) -> Turn:
        if not self._proves:
            return GaveUp("inconclusive", "the cheap traces hold no attack")
        saw_every_action = self._mode == "lockstep" and self._rules.source is None
        warnings = self._subject.endings.warnings(lambda f: f not in frontier.reached) if saw_every_action else ()
        return Conclusion("search", self._name(), None, self._rules.name, warnings)

    def _name(self) -> str:
        return (
            "determinate search" if self._mode == "lockstep" else "search over classes of runs"
        ) + self._subject.suffix
