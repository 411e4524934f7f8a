"""The ways to decide a query. Each works in turns, so that several can share the time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from time import monotonic
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from twintrace.analysis.completeness import met_gap, standing_gap
from twintrace.analysis.determinacy import is_public_constant
from twintrace.analysis.endings import Ending, Endings
from twintrace.analysis.sessions import session_obstacle
from twintrace.backend.answers import EngineError, Found
from twintrace.backend.compiler import Program, compile_problem
from twintrace.backend.effort import Effort, Patience
from twintrace.backend.frontier import UNBOUNDED, Frontier, Tree
from twintrace.backend.rules import RuleSet
from twintrace.model.errors import InputError
from twintrace.model.hints import Hint
from twintrace.model.processes import Input, Output, nodes
from twintrace.model.queries import Problem, Side
from twintrace.model.results import Check, Engine
from twintrace.model.traces import Attack

if TYPE_CHECKING:
    from twintrace.procedures.pairings import Pairing

_FIRST_DEPTH = 3  # the initial state, the initial outputs, and one block
_MOST_GROWTH = 8
_REPLAY_SECONDS = {"fail": math.inf, "go on": 1.2, "give up": 0.1}  # a first try: the likelier the attack, the longer


@dataclass(frozen=True, slots=True)
class Conclusion:
    """With no `attack`, a proof. `dead` holds the endings that no run reaches, or None if it has not seen all runs."""

    engine: Engine
    procedure: str
    attack: Attack | None = None
    rules: str | None = None
    dead: frozenset[Ending] | None = None
    checked: Check | None = None


@dataclass(frozen=True, slots=True)
class GaveUp:
    """This procedure will never decide the query."""

    reason: Literal["inconclusive", "unsupported"]
    why: str


Turn = Conclusion | GaveUp | None


class Procedure(Protocol):
    def turn(self, seconds: float) -> Turn:
        """Work for about `seconds`. None means not yet."""


class Refusal(NamedTuple):
    """A procedure that gives up at once."""

    why: GaveUp

    def turn(self, seconds: float) -> Turn:
        return self.why


class Subject:
    """What Prolog works on: the query itself, or a paired version of it. `unpaired` is then the query."""

    def __init__(self, original: Problem, pairing: Pairing | None = None, unpaired: Subject | None = None):
        self._unpaired = unpaired or self
        self.original = original
        self.pairing = pairing
        self.problem = pairing.problem if pairing else original
        self.suffix = ", after pairing the threads" if pairing else ""
        self._programs: dict[int, Program] = {}
        self.refuted = False  # its sides are known to differ in lockstep, so no proof can come of it
        self.included: set[Side] = set()  # the sides whose search by session has ended
        self.apart_by_session = False  # one of those searches has met an attack that is none on traces

    @property
    def hopeless(self) -> str | None:
        """Why saturation must fail. A proof after pairing holds by session, but `trace_incl` may drop threads."""
        if self._unpaired.apart_by_session and self.original.query.kind != "trace_incl":
            return "the sides differ by session"
        return "the sides differ when run in lockstep" if self.refuted else None

    @cached_property
    def leads(self) -> set[Side]:
        """The sides whose inclusion by session would prove the query. None where that is not defined."""
        if session_obstacle(self.problem):
            return set()
        return {"left"} if self.problem.query.kind.endswith("_incl") else {"left", "right"}

    def program(self, growth_bound: int) -> Program:
        if growth_bound not in self._programs:
            self._programs[growth_bound] = compile_problem(self.problem, growth_bound)
        return self._programs[growth_bound]

    @cached_property
    def standing_gap(self) -> str | None:
        return standing_gap(self.original.theory)

    @cached_property
    def endings(self) -> Endings:
        return Endings(self.original.query)


class Strategy(NamedTuple):
    """`mode` is as for `start/2` in `prolog/nodes/nodes.pl`. A `deepening` search tries short traces first."""

    mode: Literal["lockstep", "classes(all)", "classes(hasty)", "sessions"]
    rules: RuleSet
    deepening: bool = False
    lead: Side | None = None  # of a search by session


def _on_false(subject: Subject, strategy: Strategy) -> Literal["fail", "give up", "go on"]:
    """What a candidate that does not replay means."""
    problem = subject.original
    if strategy.mode == "lockstep":
        # Lockstep has no direct communication, which in the other semantics can give the attacked run a match.
        return "fail" if subject.problem is problem and problem.semantics == "private" else "give up"
    if strategy.mode == "sessions" and not problem.query.by_session:
        return "go on"
    return "go on" if strategy.mode == "classes(hasty)" and _may_talk(problem) else "fail"


def _may_talk(problem: Problem) -> bool:
    """If threads never talk silently, a hasty search drops no run."""
    actions = [node for node in nodes(problem.query.left, problem.query.right) if isinstance(node, Input | Output)]
    hidden = not all(is_public_constant(problem.theory, one.channel) for one in actions)
    return hidden or problem.semantics == "classic" or problem.query.has_tables


class Search:
    """A backtracking search, whose candidates are replayed. It starts again where rules that build were cut short."""

    def __init__(self, effort: Effort, subject: Subject, strategy: Strategy) -> None:
        self._effort = effort
        self._subject = subject
        self._mode, self._rules, self._deepening, self._lead = strategy
        self._on_false = _on_false(subject, strategy)
        self._frontier: Frontier | None = None
        self._candidate: Found | None = None
        self._growth_bound = 1
        self._patience = Patience(effort, _REPLAY_SECONDS[self._on_false])

    def turn(self, seconds: float) -> Turn:
        self._effort.engine = "search"
        frontier = self._frontier or self._start(_FIRST_DEPTH if self._deepening else UNBOUNDED)
        until = monotonic() + seconds
        while (left := until - monotonic()) > 0:
            if self._candidate is None:
                self._candidate = frontier.advance(min(left, self._between_estimates()))
                self._effort.gap = self._gap() or self._effort.gap
            if self._candidate is not None:
                self._subject.refuted |= self._mode == "lockstep"
                with self._patience.trying(seconds) as deadline:
                    if ended := self._replay(self._candidate, deadline):
                        return ended
            elif frontier.is_finished() and frontier.cut and self._deepening:
                frontier = self._start(frontier.depth + 1)
            elif frontier.is_finished() and "grows" in dict(frontier.gaps) and self._growth_bound < _MOST_GROWTH:
                self._growth_bound += 1
                frontier = self._start(frontier.depth)
            elif frontier.is_finished():
                return self._finished(frontier)
            elif (
                self._effort.watched and not self._deepening and not self._subject.suffix and self._effort.elapsed() > 1
            ):
                self._effort.share = frontier.share_done()
        return None

    def _program(self) -> Program:
        return self._subject.program(self._growth_bound)

    def _gap(self) -> str | None:
        """Why the attacker may know more than this search has seen."""
        theory = self._subject.original.theory
        if self._frontier and self._frontier.gaps:
            kind, functor = min(self._frontier.gaps)
            return met_gap(theory, kind, self._program().functors.symbol(functor))
        return self._subject.standing_gap

    def _between_estimates(self) -> float:
        """Estimating the share done stops all workers, so it is done seldom, and only for someone to see."""
        return max(2, self._effort.elapsed() / 4) if self._effort.watched else math.inf

    def _start(self, depth: int) -> Frontier:
        mode = f"sessions(lead({self._lead}))" if self._lead else self._mode
        self._frontier = Frontier(self._effort, Tree(self._program(), mode, self._rules), depth)
        return self._frontier

    def _replay(self, candidate: Found, deadline: float) -> Turn:
        """Raises `TimeoutError` at `deadline`, and then keeps the candidate for the next turn."""
        from twintrace.attacks.shorten import confirm_shortened

        subject = self._subject
        trace = subject.pairing.restore(candidate.trace) if subject.pairing else candidate.trace
        hint = Hint(self._lead, candidate.actors) if self._lead else None
        try:
            attack = confirm_shortened(subject.original, trace, deadline, hint)
        except InputError as error:
            raise EngineError(f"the search made a trace that is not valid: {error.message}") from error
        self._candidate = None
        if attack is not None:
            return Conclusion("search", self._name(), attack, self._rules.name)
        if self._on_false == "fail":
            if self._gap():
                return None
            raise EngineError("the search found an attack that does not replay")
        if self._on_false == "go on":
            subject.apart_by_session |= self._mode == "sessions"
            return None
        return GaveUp("unsupported", "the sides differ in lockstep, but another run may match")

    def _finished(self, frontier: Frontier) -> Turn:
        if self._gap():
            return GaveUp("inconclusive", "the search found no attack")
        if frontier.cut or self._mode == "classes(hasty)":
            return GaveUp("inconclusive", "the cheap traces hold no attack")
        if self._lead:
            self._subject.included.add(self._lead)
            if self._subject.apart_by_session or self._subject.included != self._subject.leads:
                return GaveUp("inconclusive", "the search by session settles one inclusion at most")
        dead = None
        if self._mode == "lockstep" and self._rules.source is None:
            closures = self._program().actions
            dead = self._subject.endings.those(lambda at: at in closures and closures[at].isdisjoint(frontier.reached))
        return Conclusion("search", self._name(), None, self._rules.name, dead)

    def _name(self) -> str:
        names = {"lockstep": "determinate search", "sessions": "search by session"}
        return names.get(self._mode, "search over classes of runs") + self._subject.suffix
