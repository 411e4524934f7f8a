"""Queries with a `!`: proofs by saturation, and attacks from ever larger instances."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from time import monotonic

from twintrace.backend.effort import Effort, Patience
from twintrace.model.queries import Problem
from twintrace.model.results import Bounded
from twintrace.procedures.instances import Instance, guided, lopsided, uniform
from twintrace.procedures.saturation import FIRST_IF_UNBOUNDED, Saturation, with_whole_inputs
from twintrace.procedures.search import Conclusion, GaveUp, Procedure, Subject, Turn
from twintrace.verification.plans import Plan, at_a_glance, paired
from twintrace.verification.rounds import Entry, InOrder, Rounds, constant, in_bursts, late, once, steady

_CONFIRMING_SECONDS = 3
_QUICK_TRANSLATION_SECONDS = 0.3
_NEITHER = GaveUp("inconclusive", "no proof covers any number of copies, and no attack on some copies was confirmed")


def on_any_copies(effort: Effort, problem: Problem, plan: Plan, saturating: bool) -> Procedure:
    return Rounds(_entries(effort, problem, plan, saturating))


def _entries(effort: Effort, problem: Problem, plan: Plan, saturating: bool) -> Iterator[Entry]:
    subjects = paired(problem) if saturating else iter(())
    if best := next(subjects, None):
        saturation = Saturation(effort, best, FIRST_IF_UNBOUNDED)
        if not saturation.translates_within(_QUICK_TRANSLATION_SECONDS):
            # Its first turn will take seconds, for which an attack that shows at once on one copy should not wait.
            glance = Ladder(effort, problem, islice(uniform(problem), 1), partial(at_a_glance, effort))
            yield Entry(glance, once(6), decisive=False)
        weight = 2 * effort.within(3)  # its first turn takes at most half of a short timeout
        yield Entry(InOrder(_proof_or_attack(effort, best, saturation, plan)), in_bursts(weight))
    yield Entry(Ladder(effort, problem, uniform(problem), plan), steady)
    yield Entry(Ladder(effort, problem, lopsided(problem), plan), late(constant(0.5)) if best else steady)
    for subject in subjects:
        saturation = Saturation(effort, subject, FIRST_IF_UNBOUNDED)
        yield Entry(InOrder(_proof_or_attack(effort, subject, saturation, plan)), constant(0.5))


def _proof_or_attack(effort: Effort, subject: Subject, saturation: Saturation, plan: Plan) -> Iterator[Procedure]:
    yield saturation
    assert subject.pairing
    instances = () if saturation.copies is None else guided(subject.pairing, saturation.copies)
    attacks = Ladder(effort, subject.original, instances, plan)
    yield Rounds([Entry(attacks, constant(8)), Entry(InOrder(with_whole_inputs(effort, subject)), in_bursts(4))])


class Ladder:
    """Decides `instances` in turn, until one has an attack that replays on `problem`."""

    def __init__(self, effort: Effort, problem: Problem, instances: Iterable[Instance], plan: Plan) -> None:
        self._effort = effort
        self._problem = problem
        self._steps = ((instance, plan(instance.problem)) for instance in instances)
        self._step: tuple[Instance, Procedure] | None = None
        self._ended: Turn = None
        self._patience = Patience(effort, _CONFIRMING_SECONDS)

    def turn(self, seconds: float) -> Turn:
        until = monotonic() + seconds
        while (left := until - monotonic()) > 0:
            self._step = self._step or next(self._steps, None)
            if self._step is None:
                return _NEITHER
            instance, procedure = self._step
            self._ended = self._ended or procedure.turn(left)
            self._effort.share = None
            if isinstance(self._ended, Conclusion):
                with self._patience.trying(seconds) as deadline:
                    if lifted := self._lifted(instance, self._ended, deadline):
                        return lifted
                    self._step = self._ended = None
            elif self._ended:
                self._step = self._ended = None
        return None

    def _lifted(self, instance: Instance, ended: Conclusion, deadline: float) -> Conclusion | None:
        from twintrace.attacks.shorten import confirm_candidate
        from twintrace.concrete.replay.classes import opposite

        effort, attack = self._effort, ended.attack
        if instance.copies:
            effort.bounded = Bounded(instance.copies, "attack" if attack else "holds")
        if attack is None:
            return ended if instance.sufficient else None
        if instance.swapped:
            attack = replace(attack, side=opposite(attack.side))
        attack = confirm_candidate(self._problem, attack, deadline)
        return replace(ended, attack=attack, procedure=f"{ended.procedure}, on a few copies") if attack else None
