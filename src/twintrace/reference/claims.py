"""Decides a secrecy, reachability or correspondence query on a finite process, by the decider's holes and refinement.

There is one process, so all the runs of a trace form one class. Each run is judged on its own, and the fillings that
could change its judgement are further near misses.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import TypeVar

from twintrace.analysis.claims import facts_of
from twintrace.clock import limited_to
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.replay.classes import RunClass
from twintrace.concrete.semantics.runs import Run
from twintrace.model.properties import EVENTS, Knows, is_event
from twintrace.model.queries import Problem
from twintrace.model.terms import subterms
from twintrace.model.theory import Rule
from twintrace.model.traces import Action, Trace
from twintrace.reference.decider import NearMiss, Search, first_attack
from twintrace.reference.violations import Finding, Judge, Moment

_Found = TypeVar("_Found")


class ClaimDecider(Search):
    """Decides one query. Afterwards, `has_met_premise` says whether some run has satisfied a premise."""

    def __init__(self, problem: Problem) -> None:
        if problem.query.is_unbounded:
            raise ValueError("the reference decides finite queries only")
        super().__init__(problem, set())
        assert problem.query.claim is not None
        self._claim = claim = problem.query.claim
        self.has_met_premise = False
        self._findings = lru_cache(1)(self._judge)
        # The attacker computes between the steps of a run, and each `@` of a `Knows` may name such a time.
        facts = [fact for each in (claim, *claim.restrictions) for fact in facts_of(each)]
        self._pauses = sum([isinstance(fact, Knows) and fact.time is not None for fact in facts])

    def decide(self, confirm: Callable[[Trace, Run], _Found | None], deadline: float | None = None) -> _Found | None:
        """The first result that `confirm` gives for a trace and a run that violates the claim. None if the claim holds.

        Raises TimeoutError and IncompleteError as `decider.decide` does.
        """
        with limited_to(deadline):
            return first_attack(self, partial(self._violation, confirm=confirm))

    def refinements(self, trace: Trace) -> Iterator[tuple[Trace, Rule | None]]:
        """The channel of events is none of the model's, so no recipe may name it."""
        for refined, rule in super().refinements(trace):
            if EVENTS not in subterms(*[action.recipe for action in refined if action.recipe]):
                yield refined, rule

    def _violation(self, trace: Trace, confirm: Callable[[Trace, Run], _Found | None]) -> _Found | None:
        for run, finding in self._findings(trace):
            self.has_met_premise |= finding.meets_premise
            self._note(finding.doubt or run.frame.doubt)
            if finding.is_violated:
                if attack := confirm(trace, run):
                    return attack
                self._note("a run that seems to violate the query was not confirmed")
        return None

    def _judge(self, trace: Trace) -> list[tuple[Run, Finding]]:
        """The finding for one run of each frame. A frame holds the events of its runs, so it settles the finding."""
        outcome = self._executed(trace)
        runs = {run.frame: run for run in outcome.runs()}.values()
        return [(run, Judge(self._moments(trace, run.frame), outcome.times).finding(self._claim)) for run in runs]

    def _moments(self, trace: Trace, last: Frame) -> list[Moment]:
        messages = iter(last.messages)
        moments = [Moment(self._machine.frame_of(()), 0)]
        for action in trace:
            frame, phase = moments[-1].frame, moments[-1].phase
            if action.is_heard:
                message = next(messages)
                moments.append(Moment(frame.extended(message), phase, message if is_event(message.symbol) else None))
            else:
                moments.append(Moment(frame, action.phase or phase))
        return [each for one in moments for each in (one, *self._pauses_after(one))]

    def _pauses_after(self, moment: Moment) -> list[Moment]:
        """Every run has one time between two steps. The attacker may take more, but need not."""
        return [moment._replace(event=None, is_optional=number > 0) for number in range(self._pauses)]

    def _near_misses(self, trace: Trace) -> Iterator[NearMiss]:
        yield from super()._near_misses(trace)
        for run, finding in self._findings(trace):
            yield from ((run.frame, unifier, None) for unifier in finding.fillings)

    def _first_classes(self) -> list[RunClass]:
        return _as_one_class(self._machine.start("left"))

    def _next_classes(self, classes: list[RunClass], action: Action) -> list[RunClass]:
        return _as_one_class(self._machine.step([run for group in classes for run in group.runs["left"]], action))


def _as_one_class(runs: list[Run]) -> list[RunClass]:
    return [RunClass({"left": runs, "right": []}, runs[0].frame, None)] if runs else []
