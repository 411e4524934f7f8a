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

# A search lets the attacker apply a rule that builds to the result of another at most this often.
_MAX_GROWTH_BOUND = 8
_REPLAY_SECONDS = 1.0  # Replaying a candidate that may be no attack gets at least this long.
_ESTIMATE_SECONDS = 2.0  # At least this long passes between two estimates of the search's progress.


class Search(Procedure):
    """The base of the searches. A subclass says which tree to search, and what to conclude from the outcome."""

    name: str
    mode: str  # This names the kind of node to search over. See `start/2` in `prolog/nodes/nodes.pl`.
    # This bounds the moves on a branch. While the bound cuts off a branch, the search starts again with one move more.
    first_depth = UNBOUNDED
    lead: Side | None = None
    is_exact = True  # An exact search has an attack in its tree whenever the query has one.

    def __init__(self, question: Question, share: Share, rules: RuleSet, goal: Goal | None = None) -> None:
        super().__init__(question, share, goal)
        self.rules = rules
        self._frontier: Frontier | None = None
        self._candidate: Found | None = None
        self._candidates = 0
        self._growth_bound = 1

    @abstractmethod
    def candidates_are_attacks(self) -> bool:
        """Whether every candidate should replay as an attack. If so, one that does not is a bug, or is due to a gap."""

    @abstractmethod
    def finished(self, record: SearchRecord, frontier: Frontier) -> Conclusion | GaveUp | Status:
        """The outcome once the whole tree has been searched, with no gap and no attack."""

    def on_candidate(self) -> None:
        """Called before a candidate is replayed."""

    def on_false_candidate(self) -> GaveUp | None:
        """Called when a candidate turns out to be no attack. Returning None lets the search go on."""
        return None

    @property
    def program(self) -> Program:
        return self.question.program(self.goal, self._growth_bound)

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        self.effort.engine = "search"
        frontier = self._frontier or self._start(self.first_depth)
        until, weight = monotonic() + seconds, self.weight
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
            if monotonic() >= until or self.weight < weight:  # A false candidate may have lowered the weight.
                return Status.PAUSED

    def _start(self, depth: int) -> Frontier:
        self._candidates = 0
        self._frontier = Frontier(self.effort, Tree(self.program, self.mode, self.rules), depth)
        return self._frontier

    def _advance(self, frontier: Frontier, seconds: float) -> None:
        """Search for about `seconds`, or until the next candidate.

        If progress is shown, stop earlier to estimate it. That is done seldom, since an estimate stops all workers.
        """
        if self.effort.watched:
            seconds = min(seconds, max(_ESTIMATE_SECONDS, self.effort.elapsed() / 4))
        started = monotonic()
        self._candidate = frontier.advance(seconds)
        self.effort.searching += monotonic() - started
        self.effort.gap = self._gap() or self.effort.gap
        if self._candidate is not None:
            self._candidates += 1
            self.on_candidate()

    def _estimate(self, frontier: Frontier) -> None:
        """Update the estimate of progress. Only a search of the user's own query, to any depth, can give one."""
        whole = self.first_depth == UNBOUNDED and self.goal is self.question.goal and not self.question.is_instance
        if whole and self.effort.watched and self.effort.elapsed() > _ESTIMATE_SECONDS / 2:
            self.effort.share = frontier.share_done()

    def _gap(self) -> str | None:
        """The reason why this search may miss something that the attacker can deduce, if there is one."""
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
        """Replay `candidate`, and return the outcome of the search, or None if it should go on.

        If the replay takes too long, this raises `TimeoutError` and keeps the candidate for the next turn.
        """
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
