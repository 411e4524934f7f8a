"""Saturation as a task of the scheduler: which precisions it tries, and what it makes of each answer."""

from contextlib import suppress
from time import monotonic
from typing import Any

from twintrace.analysis.features import Feature
from twintrace.backend.answers import EngineError
from twintrace.backend.saturation import read_certificate, read_derivation
from twintrace.clock import check_deadline
from twintrace.kernel.goals import Goal
from twintrace.kernel.translation import Translator
from twintrace.kernel.verdicts import Judgement, by_certificate, by_replay, by_saturation_alone
from twintrace.model.horn import Certificate
from twintrace.model.limits import TooLargeError
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.results import Obstacle
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, GaveUp, Procedure, Question, Share
from twintrace.procedures.saturation import refinement
from twintrace.procedures.saturation.attempts import Attempt
from twintrace.procedures.saturation.refinement import Precision

_FORGETS = "saturation forgets order and lets roles repeat, and then the sides differ"
_SLOW_SECONDS = 1.5  # Once an attempt has run this long, it may diverge, and another starts beside it.
_MOST_ATTEMPTS = 16
_MOST_DERIVATIONS = 30  # At most so many are tried as attacks, once no proof is possible.
_REPLAY_SECONDS = 1.0
_WEIGHT_WITHOUT_HOPE = 0.2  # The weight is multiplied by this once the procedure can only find an attack.


class Saturation(Procedure):
    """Saturates `goal`, and refines the clauses whenever `bad` has a derivation that stands for no run.

    If it is `attacking`, each derivation that does stand for a run is tried as an attack.
    """

    supports = Translator.SUPPORTS

    def __init__(self, question: Question, share: Share, goal: Goal, attacking: bool = False) -> None:
        super().__init__(question, share, goal)
        self._attacking = attacking
        self._query = goal.problem.query
        self._attempts: list[Attempt] = []
        self._tried: set[Precision] = set()
        self._spare: list[Precision] = []  # These are tried once no attempt is left.
        self._traces: set[PairedTrace] = set()
        self._derivations = 0  # This counts them from the first one that rules out a proof.
        self._turns = 0
        self._why = _FORGETS

    @property
    def weight(self) -> float:
        return super().weight * (_WEIGHT_WITHOUT_HOPE if self._derivations else 1)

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
            while self._spare and not self._attempts:
                self._start(self._spare.pop())
            if not self._attempts:
                return GaveUp("inconclusive", self._why)
            attempt = min(self._attempts, key=lambda one: one.seconds)
            if outcome := self._advance(attempt, min(ends - monotonic(), max(_SLOW_SECONDS, attempt.seconds))):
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
            self._attempts.append(Attempt(self.goal, precision, self.question.endings.origins))

    def _advance(self, attempt: Attempt, seconds: float) -> Conclusion | Status | None:
        """Give `attempt` some time. The result is None if the turn may go on."""
        precision = attempt.precision
        try:
            answer = attempt.run(self.effort, seconds)
        except TooLargeError as error:
            answer = ["unsupported", str(error)]
        match answer:
            case ["proved", certificate, reached]:
                return self._proved(attempt.translator, read_certificate(*certificate), reached)
            case ["paused"]:
                if attempt.seconds >= _SLOW_SECONDS:
                    self._start(refinement.after_divergence(self._query, precision))
                return Status.PAUSED
            case ["parted", derivation]:
                return self._parted(attempt, derivation)
            case ["nested", position]:
                self._start(refinement.after_nesting(precision, position))
                self._spare = [refinement.last_resort(precision)] if self._query.is_unbounded else []
            case ["unsupported", why]:
                self._why = why
                self._start(refinement.after_divergence(self._query, precision))
            case ["exhausted"]:
                pass
            case _:
                raise EngineError(f"the saturation answered {answer[0]}")
        self._attempts.remove(attempt)
        return None

    def _parted(self, attempt: Attempt, derivation: list[Any] | str) -> Conclusion | None:
        """Try a derivation of `bad` as an attack, or else refine the clauses so as to rule it out.

        `derivation` is a string if Prolog could not rebuild it in time.
        """
        from twintrace.procedures.saturation.derivations import Reading, read

        precision, reading = attempt.precision, Reading(None, frozenset(), None)
        if not isinstance(derivation, str):
            reading = read(self.goal.problem.theory, attempt.translator.finish(), read_derivation(*derivation))
        if reading.trace is not None and (conclusion := self._attack(reading.trace)):
            return conclusion
        is_a_run = reading.trace is not None and not reading.reused
        if reading.obstacle and not (self.question.is_instance or self.question.has_real_obstacle):
            self.effort.obstacle = Obstacle(*reading.obstacle[:2])
            self.question.has_real_obstacle = is_a_run
        self._why = _FORGETS
        if self._derivations or is_a_run:
            # No precision rules out a run, so all that is left is to look for attacks among the other derivations.
            self._derivations += 1
            self._attempts = [attempt] * (self._attacking and self._derivations < _MOST_DERIVATIONS)
            return None
        self._attempts.remove(attempt)
        self._start(refinement.after_spurious(self._query, precision, reading.reused))
        return None

    def _attack(self, trace: PairedTrace) -> Conclusion | None:
        if not self._attacking or trace in self._traces:
            return None
        from twintrace.attacks.candidates import attack_from_paired

        self._traces.add(trace)
        problem = self.question.goal.problem
        deadline = monotonic() + self.effort.within(max(_REPLAY_SECONDS, self.effort.elapsed() / 2))
        with suppress(TimeoutError):
            if attack := attack_from_paired(problem, self.goal.problem, trace, deadline):
                return Conclusion(by_replay(problem, attack, "saturation"), "saturation, from a derivation")
        check_deadline(self.effort.deadline)
        return None

    def _proved(self, translator: Translator, certificate: Certificate, reached: list[int] | str) -> Conclusion:
        """Conclude from a successful saturation.

        `reached` lists the numbers of the endings that some run may reach. It is a string if Prolog had no time to
        tell.
        """
        self.effort.nodes += len(certificate.solved) + len(certificate.waiting)
        endings = self.question.endings
        live = set(endings.origins) if isinstance(reached, str) else {endings.origins[number] for number in reached}
        name = "saturation" if self.goal is self.question.goal else "saturation, after pairing the threads"
        name += ", with lookups on each side alone" * (Feature.LOOKUPS in self.goal.features)
        return Conclusion(self._judged(translator, certificate), name, dead=endings.those(lambda at: at not in live))

    def _judged(self, translator: Translator, certificate: Certificate) -> Judgement:
        if not self.effort.checking:
            return by_saturation_alone(self.goal, translator)
        from twintrace.kernel.checker import Rejected

        try:
            return by_certificate(self.goal, translator, certificate)
        except Rejected as reason:
            raise EngineError(f"the checker rejected the proof: {reason}") from reason
