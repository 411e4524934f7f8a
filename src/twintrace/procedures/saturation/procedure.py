"""Saturation as a task of the scheduler: which precisions it tries, and what it makes of each answer."""

from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from twintrace.backend.answers import EngineError
from twintrace.clock import check_deadline
from twintrace.kernel.goals import Goal
from twintrace.kernel.translation import Translator
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.results import Obstacle
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, GaveUp, Procedure, Question, Share
from twintrace.procedures.saturation import refinement
from twintrace.procedures.saturation.attempts import Prover, Reading
from twintrace.procedures.saturation.equivalences import EquivalenceProver
from twintrace.procedures.saturation.refinement import Precision

_FORGETS = "saturation forgets order and lets roles repeat, and then "
_SLOW_SECONDS = 1.5  # Once an attempt has run this long, it may diverge, and another starts beside it.
_MOST_ATTEMPTS = 16
_MOST_DERIVATIONS = 30  # At most so many are tried as attacks, once no proof is possible.
_REPLAY_SECONDS = 1.0
_WEIGHT_WITHOUT_HOPE = 0.2  # The weight is multiplied by this once the procedure can only find an attack.


class Saturation(Procedure):
    """Saturates `goal`, and refines the clauses whenever a derivation that stands for no run prevents a proof.

    If it is `attacking`, each derivation that does stand for a run is tried as an attack.
    """

    supports = Translator.SUPPORTS

    def __init__(
        self,
        question: Question,
        share: Share,
        goal: Goal,
        attacking: bool = False,
        prover: Callable[[Question, Goal, Precision], Prover] = EquivalenceProver,
    ) -> None:
        super().__init__(question, share, goal)
        self._attacking = attacking
        self._prover = prover
        self._query = goal.problem.query
        self._provers: list[Prover] = []
        self._tried: set[Precision] = set()
        self._last_resort: Precision | None = None  # This is tried once no attempt is left.
        self._traces: set[PairedTrace] = set()
        self._derivations = 0  # This counts them from the first one that rules out a proof.
        self._turns = 0
        self._why = self._forgets = _FORGETS + ("the query fails" if self._query.claim else "the sides differ")

    @property
    def weight(self) -> float:
        """The turn in which it gives up counts at the full weight, since the next pairing starts level with it."""
        return super().weight * (_WEIGHT_WITHOUT_HOPE if self._derivations and self._provers else 1)

    def may_soon_give_a_checked_proof(self) -> bool:
        """A proof is likely to be near if just one turn, the short first one, has run out of time."""
        return self.effort.checking and self._turns == 1

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        if why := self._why_it_must_fail():
            return GaveUp("inconclusive", why)
        self.effort.engine = "saturation"
        if not self._tried:
            self._start(refinement.first(self._query))
        self._turns += 1
        ends = monotonic() + seconds
        while True:
            if self._last_resort and not self._provers:
                self._start(self._last_resort)
            if not self._provers:
                return GaveUp("inconclusive", self._why)
            # An attempt that is shared may have become slow in the turns of another query.
            for slow in [one.attempt for one in self._provers if one.attempt.seconds >= _SLOW_SECONDS]:
                self._diverged(slow.precision)
            prover = min(self._provers, key=lambda one: one.attempt.seconds)
            if outcome := self._advance(prover, min(ends - monotonic(), max(_SLOW_SECONDS, prover.attempt.seconds))):
                return outcome
            if monotonic() >= ends:
                return Status.PAUSED

    def _why_it_must_fail(self) -> str | None:
        """Why saturation cannot succeed, if another procedure has already shown that.

        A proof after pairing would also be a proof by session, so there is none if the sides differ by session. The
        exception is a trace inclusion, whose pairing may drop threads.
        """
        if self.question.differs_by_session and self.goal.original.query.kind != "trace_incl":
            return "the sides differ by session"
        return "the sides differ when run in lockstep" if self.question.differs_in_lockstep else None

    def _start(self, precision: Precision) -> None:
        if precision not in self._tried and len(self._tried) < _MOST_ATTEMPTS and not self._derivations:
            self._tried.add(precision)
            self._provers.append(self._prover(self.question, self.goal, precision))

    def _diverged(self, precision: Precision) -> None:
        if self._query.claim:
            self._start(precision._replace(unrolls=False))
        self._start(refinement.after_divergence(self._query, precision))

    def _advance(self, prover: Prover, seconds: float) -> Conclusion | Status | None:
        """Give `prover` some time. The result is None if the turn may go on."""
        precision = prover.attempt.precision
        match outcome := prover.run(seconds):
            case Conclusion():
                return outcome
            case Reading():
                return self._obstructed(prover, outcome)
            case ["paused"]:
                return Status.PAUSED
            case ["nested", position]:
                self._start(refinement.after_nesting(precision, position))
                self._last_resort = refinement.last_resort(precision) if self._query.is_unbounded else None
            case ["unsupported", why]:
                self._why = why
                self._diverged(precision)
            case ["exhausted"]:
                pass
            case _:
                raise EngineError(f"the saturation answered {outcome[0]}")
        self._provers.remove(prover)
        return None

    def _obstructed(self, prover: Prover, reading: Reading) -> Conclusion | None:
        """Try a derivation as an attack, or else refine the clauses so as to rule it out."""
        if reading.trace is not None and (conclusion := self._attack(prover, reading.trace)):
            return conclusion
        is_a_run = reading.trace is not None and not reading.reused
        if reading.obstacle and not (self.question.is_instance or self.question.has_real_obstacle):
            self.effort.obstacle = Obstacle(*reading.obstacle[:2])
            self.question.has_real_obstacle = is_a_run
        self._why = self._forgets
        if self._derivations or is_a_run:
            # No precision rules out a run, so all that is left is to look for attacks among the other derivations.
            self._derivations += 1
            self._provers = [prover] * (self._attacking and self._derivations < _MOST_DERIVATIONS)
            return None
        self._provers.remove(prover)
        self._start(refinement.after_spurious(self._query, prover.attempt.precision, reading.reused))
        return None

    def _attack(self, prover: Prover, trace: PairedTrace) -> Conclusion | None:
        if self._attacking and trace not in self._traces:
            self._traces.add(trace)
            seconds = self.effort.within(max(_REPLAY_SECONDS, self.effort.elapsed() / 2))
            with suppress(TimeoutError):
                return prover.attack(trace, monotonic() + seconds)
            check_deadline(self.effort.deadline)
        return None
