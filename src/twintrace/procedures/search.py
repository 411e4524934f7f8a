"""What the searches in Prolog have in common: each backtracks over a tree, and has its candidate attacks replayed."""

import math
from abc import abstractmethod
from time import monotonic

from twintrace.analysis.completeness import met_gap, standing_gap
from twintrace.backend.answers import EngineError, Found
from twintrace.backend.compiler import Program
from twintrace.backend.frontier import UNBOUNDED, Frontier, Tree
from twintrace.backend.rules import RuleSet
from twintrace.kernel.goals import Goal
from twintrace.kernel.verdicts import SearchRecord, by_replay
from twintrace.model.errors import InputError
from twintrace.model.hints import Hint
from twintrace.model.queries import Side
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, GaveUp, Procedure, Question, Share

_MAX_GROWTH_BOUND = 8  # how often the attacker may apply a rule that builds to the result of another
_REPLAY_SECONDS = 1.0  # the first try at a candidate that may be no attack
_ESTIMATE_SECONDS = 2.0  # the least time between two estimates of the share done


class Search(Procedure):
    """A subclass says which tree to search, what a false candidate means, and what follows when the tree is done."""

    name: str
    mode: str  # as for `start/2` in `prolog/nodes/nodes.pl`
    first_depth = (
        UNBOUNDED  # a search that starts with a bound on the moves starts again with one more, while it is met
    )
    lead: Side | None = None
    is_exact = True  # whether its tree has an attack whenever the query does

    def __init__(self, question: Question, share: Share, rules: RuleSet, goal: Goal | None = None) -> None:
        super().__init__(question, share, goal)
        self.rules = rules
        self._frontier: Frontier | None = None
        self._candidate: Found | None = None
        self._candidates = 0
        self._growth_bound = 1

    @abstractmethod
    def candidates_are_attacks(self) -> bool:
        """Whether a candidate that does not replay is a bug, unless the search has a gap."""

    @abstractmethod
    def finished(self, record: SearchRecord, frontier: Frontier) -> Conclusion | GaveUp | Status:
        """The outcome once the whole tree has been searched, with no gap and no attack."""

    def on_candidate(self) -> None:
        """Called before a candidate is replayed."""

    def on_false_candidate(self) -> GaveUp | None:
        """None to go on with the search."""
        return None

    @property
    def program(self) -> Program:
        return self.question.program(self.goal, self._growth_bound)

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        self.effort.engine = "search"
        frontier = self._frontier or self._start(self.first_depth)
        until = monotonic() + seconds
        while True:
            if self._candidate is None:
                self._advance(frontier, until - monotonic())
            if self._candidate is not None:
                if ended := self.replayed(self._candidate, seconds):
                    return ended
            elif not frontier.is_finished():
                self._estimate(frontier)
            elif frontier.cut:
                frontier = self._start(frontier.depth + 1)
            elif "grows" in dict(frontier.gaps) and self._growth_bound < _MAX_GROWTH_BOUND:
                self._growth_bound += 1
                frontier = self._start(frontier.depth)
            elif self._gap():
                return GaveUp("inconclusive", "the search found no attack")
            else:
                return self.finished(self._record(frontier), frontier)
            if monotonic() >= until:
                return Status.PAUSED

    def _start(self, depth: int) -> Frontier:
        self._candidates = 0
        self._frontier = Frontier(self.effort, Tree(self.program, self.mode, self.rules), depth)
        return self._frontier

    def _advance(self, frontier: Frontier, seconds: float) -> None:
        """Estimating the share done stops all workers, so a search pauses for that seldom, and only when watched."""
        if self.effort.watched:
            seconds = min(seconds, max(_ESTIMATE_SECONDS, self.effort.elapsed() / 4))
        self._candidate = frontier.advance(seconds)
        self.effort.gap = self._gap() or self.effort.gap
        if self._candidate is not None:
            self._candidates += 1
            self.on_candidate()

    def _estimate(self, frontier: Frontier) -> None:
        """Only a search of the whole of the user's query says how much of the work is done."""
        whole = self.first_depth == UNBOUNDED and self.goal is self.question.goal and not self.question.is_instance
        if whole and self.effort.watched and self.effort.elapsed() > _ESTIMATE_SECONDS / 2:
            self.effort.share = frontier.share_done()

    def _gap(self) -> str | None:
        """Why the attacker may know more than this search has seen."""
        theory = self.goal.problem.theory
        if self._frontier and self._frontier.gaps:
            kind, functor = min(self._frontier.gaps)
            return met_gap(theory, kind, self.program.functors.symbol(functor))
        return standing_gap(theory)

    def _record(self, frontier: Frontier) -> SearchRecord:
        return SearchRecord(
            self.goal,
            "search",
            exact_for=self.supports,
            branches_left=frontier.units_left(),
            was_cut=frontier.cut or not self.is_exact,
            candidates=self._candidates,
            met_gap=bool(frontier.gaps),
            lead=self.lead,
        )

    def replayed(self, candidate: Found, seconds: float) -> Conclusion | GaveUp | None:
        """Raises `TimeoutError` if the replay takes too long, and then keeps the candidate for the next turn."""
        from twintrace.attacks.shorten import confirm_shortened

        problem, must_replay = self.goal.problem, self.candidates_are_attacks()
        deadline = monotonic() + self.effort.within(math.inf if must_replay else max(seconds, _REPLAY_SECONDS))
        hint = Hint(self.lead, candidate.actors) if self.lead else None
        try:
            attack = confirm_shortened(problem, candidate.trace, deadline, hint)
        except InputError as error:
            raise EngineError(f"the search made a trace that is not valid: {error.message}") from error
        self._candidate = None
        if attack is not None:
            return Conclusion(by_replay(problem, attack, "search"), self.name, self.rules.name)
        if not must_replay:
            return self.on_false_candidate()
        if self._gap():
            return None
        raise EngineError("the search found an attack that does not replay")
