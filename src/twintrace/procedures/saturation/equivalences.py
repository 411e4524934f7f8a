"""Saturation for an equivalence: a proof comes from the certificate, and an attack from a derivation of `bad`."""

from typing import Any

from twintrace.analysis.features import Feature
from twintrace.backend.saturation import read_certificate, read_derivation
from twintrace.kernel.goals import Goal
from twintrace.kernel.verdicts import Judgement, by_certificate, by_replay, by_saturation_alone
from twintrace.model.horn import Certificate
from twintrace.model.paired_traces import PairedTrace
from twintrace.procedures.question import Conclusion, Question
from twintrace.procedures.saturation.attempts import NO_RUN, Attempt, Outcome, Reading, checking
from twintrace.procedures.saturation.refinement import Precision


class NoDeadEndingError(Exception):
    """Ends a question about endings, once saturation has reached them all."""


class EquivalenceProver:
    def __init__(self, question: Question, goal: Goal, precision: Precision) -> None:
        self.attempt = Attempt(goal, precision, question.endings.origins, until_reached=question.is_about_endings)
        self._question = question
        self._goal = goal

    def run(self, seconds: float) -> Outcome:
        match answer := self.attempt.run(self._question.effort, seconds):
            case ["proved", certificate, reached]:
                return self._proved(read_certificate(*certificate), reached)
            case ["parted", derivation]:
                return self._reading(derivation)
            case ["reached"]:
                raise NoDeadEndingError
        return answer

    def attack(self, trace: PairedTrace, deadline: float) -> Conclusion | None:
        from twintrace.attacks.candidates import attack_from_paired

        problem = self._question.goal.problem
        if attack := attack_from_paired(problem, self._goal.problem, trace, deadline):
            return Conclusion(by_replay(problem, attack, "saturation"), "saturation, from a derivation")
        return None

    def _reading(self, derivation: list[Any] | str) -> Reading:
        """`derivation` is a string if Prolog could not rebuild it in time."""
        from twintrace.procedures.saturation.derivations import read

        if isinstance(derivation, str):
            return NO_RUN
        return read(self._goal.problem.theory, self.attempt.translator.finish(), [read_derivation(*derivation)])

    def _proved(self, certificate: Certificate, reached: list[int] | str) -> Conclusion:
        """`reached` lists the numbers of the endings that some run may reach, or is a string if that is unknown."""
        self._question.effort.nodes += len(certificate.solved) + len(certificate.waiting)
        endings = self._question.endings
        live = set(endings.origins) if isinstance(reached, str) else {endings.origins[number] for number in reached}
        name = "saturation" if self._goal is self._question.goal else "saturation, after pairing the threads"
        name += ", with lookups on each side alone" * (Feature.LOOKUPS in self._goal.features)
        return Conclusion(self._judged(certificate), name, dead=endings.those(lambda at: at not in live))

    def _judged(self, certificate: Certificate) -> Judgement:
        if not self._question.effort.checking:
            return by_saturation_alone(self._goal, self.attempt.translator)
        with checking():
            return by_certificate(self._goal, self.attempt.translator, certificate)
