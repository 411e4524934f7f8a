"""Decides a series of smaller instances of a query, until one has an attack that replays on the query itself."""

from collections.abc import Iterator
from dataclasses import replace
from time import monotonic

from twintrace.analysis.copies import counts_sessions
from twintrace.analysis.features import Feature
from twintrace.kernel.verdicts import by_replay
from twintrace.model.queries import opposite
from twintrace.model.results import Bounded
from twintrace.model.traces import Attack
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.instances import Instance
from twintrace.procedures.question import Conclusion, Ended, GaveUp, Plan, Procedure, Question, Share

_REPLAY_SECONDS = 3.0  # Replaying the attack of an instance on the query gets at least this long.


class BoundedInstances(Procedure):
    """Takes the `instances` one by one, and opens a question for each, whose procedures `plan` starts."""

    supports = frozenset(
        {
            Feature.NONDETERMINACY,
            Feature.CHANNEL_PASSING,
            Feature.CHOICE,
            Feature.TABLES,
            Feature.PHASES,
            Feature.REPLICATION,
            Feature.EQUATIONS,
            Feature.COMMUTATIONS,
            Feature.SUMS,
            Feature.BUILDING_RULES,
            Feature.ORDERED_RULES,
            Feature.TRACE_INCLUSION,
            Feature.CLASSIC,
            Feature.EAVESDROP,
        }
    )

    def __init__(self, question: Question, share: Share, instances: Iterator[Instance], plan: Plan) -> None:
        super().__init__(question, share)
        self._instances = instances
        self._plan = plan
        self._answered: tuple[Instance, Ended] | None = None

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        if self._answered and (conclusion := self._carried_over(*self._answered, seconds)):
            return conclusion
        self._answered = self.effort.share = None
        instance = next(filter(self._is_open, self._instances), None)
        if instance is None:
            return GaveUp(
                "inconclusive", "no proof covers any number of copies, and no attack on some copies was confirmed"
            )

        def keep(ended: Ended) -> None:
            self._answered = instance, ended
            if instance.copies and isinstance(ended, Conclusion):
                self.effort.bounded = Bounded(instance.copies, ended.judgement.verdict)
            if isinstance(ended, Conclusion) and ended.judgement.verdict == "holds":
                matched = self.effort.matched_copies
                matched |= {side: max(copies, matched.get(side, 0)) for side, copies in instance.covers}

        return self.question.ask(self, instance.goal, self._plan, keep)

    def _is_open(self, instance: Instance) -> bool:
        """False if, after the earlier instances, `instance` promises neither an attack nor a larger bound."""
        matched, decided = self.effort.matched_copies, self.effort.bounded
        if instance.copies:
            # Once an attack only counts the sessions, more copies would just give a longer count.
            return not (decided and decided.verdict == "attack" and counts_sessions(self.goal.problem.query))
        return not instance.covers or any(matched.get(side, 0) < copies for side, copies in instance.covers)

    def _carried_over(self, instance: Instance, ended: Ended, seconds: float) -> Conclusion | None:
        """The conclusion about the query that follows from the answer for `instance`, if one does.

        If replaying an attack runs out of time, the next turn tries again.
        """
        if isinstance(ended, Exception):
            raise ended
        if isinstance(ended, GaveUp):
            return None
        judgement = ended.judgement
        if judgement.attack is None:
            return ended if judgement.problem is self.goal.original else None
        return self.attack_from(instance, ended, seconds)

    def attack_from(self, instance: Instance, ended: Conclusion, seconds: float) -> Conclusion | None:
        """The attack on the query that follows from `ended`, which is an attack on `instance`, if one does."""
        judgement = ended.judgement
        attack = judgement.attack and self._replayed(instance, judgement.attack, seconds)
        if attack is None:
            return None
        return Conclusion(
            by_replay(self.goal.problem, attack, judgement.engine), f"{ended.procedure}, on a few copies", ended.rules
        )

    def _replayed(self, instance: Instance, attack: Attack, seconds: float) -> Attack | None:
        """The attack on the query that `attack` gives, as it is or with its telling session repeated."""
        from twintrace.attacks.shorten import confirm_shortened

        problem, deadline = self.goal.problem, monotonic() + self.effort.within(max(seconds, _REPLAY_SECONDS))
        candidate = replace(attack, side=opposite(attack.side)) if instance.swapped else attack
        found = confirm_shortened(problem, candidate, deadline)
        if found or not problem.query.is_unbounded:
            return found
        from twintrace.attacks.candidates import attack_from_instance

        return attack_from_instance(problem, instance.goal.problem, attack, instance.swapped, deadline)
