"""The exact procedures for secrecy, reachability and correspondences, and the plans that start them.

They decide a finite query. With `!` they run on bounded instances, where they can only find attacks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from time import monotonic
from typing import TYPE_CHECKING

from twintrace.analysis.claims import is_injective, matches_in_one_way, rewriting_gap
from twintrace.analysis.features import Feature
from twintrace.backend.answers import Found
from twintrace.backend.compiler import Program, compile_problem
from twintrace.backend.frontier import Frontier
from twintrace.backend.rules import RuleSet, internal, shipped
from twintrace.kernel.verdicts import SearchRecord, by_finished_search
from twintrace.model.errors import IncompleteError
from twintrace.model.hints import Hint
from twintrace.model.results import Engine
from twintrace.model.traces import Trace
from twintrace.procedures import instances
from twintrace.procedures.bounded import BoundedInstances
from twintrace.procedures.numbers import StandIn, with_enough_numbers
from twintrace.procedures.question import ALONE, Conclusion, GaveUp, Plan, Procedure, Question, Share
from twintrace.procedures.reference import NAME
from twintrace.procedures.saturation.claims import VACUOUS
from twintrace.procedures.search import Search

if TYPE_CHECKING:
    from twintrace.concrete.semantics.runs import Run

# Weights are relative to the exact search's, as in `plans.py`.
_EXACT = Share(weight=1, first_seconds=0.1)
_SHALLOW = Share(weight=0.5, first_seconds=0.1, delay=0.1, half_life=2, shortcut=True)
_REFERENCE = Share(weight=1, first_seconds=0.4)
_INSTANCES = Share(weight=1, delay=0.02)

_TUNED = internal("single_run", called="tuned")
_TOO_MANY_NUMBERS = "the model compares more numbers than can be tried one by one"

_SUPPORTS = frozenset(
    {
        Feature.TRACE_PROPERTY,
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
        Feature.NUMBER_ORDER,
        Feature.CLASSIC,
        Feature.EAVESDROP,
    }
)


def exact_for_claims(question: Question) -> None:
    """The part of the plan for `--engine auto` that is not saturation.

    If the search gives up on a finite query, the reference takes over. On an instance it would hold up the larger ones.
    """
    if Feature.REPLICATION in question.goal.features:
        search_for_claims(question)
    else:
        _searches(question, otherwise=partial(question.start, ClaimReference(question, _REFERENCE)))


def search_for_claims(question: Question, rules: RuleSet | None = None) -> None:
    """The plan for `--engine search`, or for `--rules`."""
    if rules is None:
        _on_finite_queries(question, _searches)
    else:
        own = _TUNED if rules == shipped("tuned") else rules
        _on_finite_queries(question, lambda finite: finite.start(ClaimSearch(finite, ALONE, own)))


def reference_for_claims(question: Question) -> None:
    """The plan for `--engine reference`. It also gives the second opinion on a proof by search."""
    _on_finite_queries(question, lambda finite: finite.start(ClaimReference(finite, ALONE)))


def _on_finite_queries(question: Question, plan: Plan) -> None:
    if Feature.REPLICATION in question.goal.features:
        question.start(_ClaimInstances(question, _INSTANCES, instances.of_one_process(question.goal), plan))
    else:
        plan(question)


def _searches(question: Question, otherwise: Callable[[], None] | None = None) -> None:
    question.start(ClaimSearch(question, _EXACT, _TUNED), otherwise)
    question.start(_ShallowSearch(question, _SHALLOW, _TUNED))


@dataclass(frozen=True, slots=True)
class _Attacked(Conclusion):
    """An attack, with the trace and the run that it was made from. If those are an instance's, the query may follow."""

    candidate: tuple[Trace, Run] | None = None


def _confirmed(
    procedure: Procedure, trace: Trace, run: Run, engine: Engine, name: str, rules: str | None = None
) -> Conclusion | None:
    """The attack on the procedure's goal that `run` leads to, if any. It may be a run of a like process."""
    from twintrace.attacks.claims.finding import run_violation

    judgement = run_violation(procedure.goal.problem, trace, run, engine, procedure.effort.deadline)
    return judgement and _Attacked(judgement, name, rules, candidate=(trace, run))


def _proved(record: SearchRecord, name: str, rules: str | None, is_premise_reached: bool) -> Conclusion:
    is_vacuous = record.goal.problem.query.kind == "correspondence" and not is_premise_reached
    return Conclusion(by_finished_search([record]), name, rules, frozenset(), (VACUOUS,) * is_vacuous)


class _ClaimInstances(BoundedInstances):
    supports = _SUPPORTS | {Feature.REPLICATION}

    def attack_from(self, instance: instances.Instance, ended: Conclusion, seconds: float) -> Conclusion | None:
        assert isinstance(ended, _Attacked) and ended.candidate
        name = f"{ended.procedure}, on a few copies"
        return _confirmed(self, *ended.candidate, ended.judgement.engine, name, ended.rules)


class ClaimSearch(Search):
    """Searches the runs of the one process by blocks, and checks the claim on their symbolic events."""

    supports = _SUPPORTS
    name = "search over runs"
    mode = "single"

    def __init__(self, question: Question, share: Share, rules: RuleSet) -> None:
        super().__init__(question, share, rules)
        self._compiled = cache(lambda growth_bound: compile_problem(self._stand_in.problem, growth_bound))

    @cached_property
    def _stand_in(self) -> StandIn:
        return with_enough_numbers(self.goal.problem)

    @property
    def program(self) -> Program:
        return self._compiled(self._growth_bound)

    def candidates_are_attacks(self) -> bool:
        return False

    def replayed(self, candidate: Found, seconds: float) -> Conclusion | None:
        from twintrace.attacks.claims.from_traces import hinted_runs

        runs = hinted_runs(self._stand_in.problem, candidate.trace, Hint("left", candidate.actors))
        found = (_confirmed(self, candidate.trace, run, "search", self.name, self.rules.name) for run in runs)
        conclusion = next(filter(None, found), None)
        self._candidate = None
        return conclusion

    def finished(self, record: SearchRecord, frontier: Frontier) -> Conclusion | GaveUp:
        if why := self._why_no_proof(record):
            return GaveUp("inconclusive", f"the search found no attack, but {why}")
        # A user's rules may skip a run that reaches the premise.
        is_reached = "premise" in frontier.reached or self.rules.source is not None
        return _proved(record, self.name, self.rules.name, is_reached)

    def _why_no_proof(self, record: SearchRecord) -> str | None:
        theory, claim = self.goal.problem.theory, self.goal.problem.query.claim
        assert claim is not None
        if record.candidates:
            return "it cannot rule out the instances of a run that it took for one"
        if is_injective(claim) and not matches_in_one_way(theory, claim):
            return "the same events may satisfy the premise in several ways"
        return rewriting_gap(theory, claim) if self._stand_in.is_exact else _TOO_MANY_NUMBERS


class _ShallowSearch(ClaimSearch):
    """Iterative deepening, which finds a short attack sooner."""

    first_depth = 3


class ClaimReference(Procedure):
    """Runs the pure-Python reference. It cannot resume, so each turn starts it afresh."""

    supports = _SUPPORTS

    def turn(self, seconds: float) -> Conclusion | GaveUp:
        from twintrace.reference.claims import ClaimDecider

        self.effort.engine = "reference"
        problem, is_exact = with_enough_numbers(self.goal.problem)
        confirm = partial(_confirmed, self, engine="reference", name=NAME)
        search = ClaimDecider(problem)
        try:
            if conclusion := search.decide(confirm, monotonic() + self.effort.within(seconds)):
                return conclusion
        except IncompleteError as gap:
            self.effort.gap = str(gap)
            return GaveUp("inconclusive", "the reference found no attack")
        if not is_exact:
            return GaveUp("inconclusive", f"the reference found no attack, but {_TOO_MANY_NUMBERS}")
        return _proved(SearchRecord(self.goal, "reference", self.supports), NAME, None, search.has_met_premise)
