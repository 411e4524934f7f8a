"""Runs the pure-Python reference as a procedure. It cannot resume, so each turn starts it afresh."""

from contextlib import suppress
from time import monotonic

from twintrace.analysis.features import Feature
from twintrace.clock import limited_to
from twintrace.kernel.verdicts import SearchRecord, by_finished_search, by_replay
from twintrace.model.errors import IncompleteError
from twintrace.model.hints import hint_of
from twintrace.model.processes import Input, Output
from twintrace.procedures.question import Conclusion, GaveUp, Procedure

NAME = "pure-Python reference"


class Reference(Procedure):
    supports = frozenset(
        {
            Feature.NONDETERMINACY,
            Feature.CHANNEL_PASSING,
            Feature.CHOICE,
            Feature.TABLES,
            Feature.PHASES,
            Feature.EQUATIONS,
            Feature.COMMUTATIONS,
            Feature.SUMS,
            Feature.BUILDING_RULES,
            Feature.ORDERED_RULES,
            Feature.TRACE_INCLUSION,
            Feature.BY_SESSION,
            Feature.CLASSIC,
            Feature.EAVESDROP,
        }
    )

    def turn(self, seconds: float) -> Conclusion | GaveUp:
        from twintrace.attacks.shorten import confirm_shortened
        from twintrace.reference import decider

        self.effort.engine = "reference"
        problem, deadline = self.goal.problem, monotonic() + self.effort.within(seconds)
        reached: set[Input | Output] = set()
        try:
            attack = decider.decide(problem, deadline, reached)
        except IncompleteError as gap:
            self.effort.gap = str(gap)
            return GaveUp("inconclusive", "the reference found no attack")
        if attack:
            hint = hint_of(attack) if attack.by_session else None
            with suppress(TimeoutError), limited_to(deadline):  # The attack is confirmed, so a timeout leaves it as is.
                attack = confirm_shortened(problem, attack.trace, hint=hint) or attack
            return Conclusion(by_replay(problem, attack, "reference"), NAME)
        proof = by_finished_search([SearchRecord(self.goal, "reference", exact_for=self.supports)])
        return Conclusion(proof, NAME, dead=self.question.endings.outside(reached))
