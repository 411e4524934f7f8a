"""Which procedures a query gets, and their shares of the time. No verdict rests on this: only speed does.

Each function is a `Plan`, or makes one. A procedure that does not support the query is left out when it is started.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from twintrace.analysis.completeness import may_have_gaps
from twintrace.analysis.features import Feature
from twintrace.backend.answers import NotDeterminateError
from twintrace.backend.rules import RuleSet, internal, shipped
from twintrace.kernel.goals import Goal
from twintrace.kernel.verdicts import SearchRecord
from twintrace.procedures import instances
from twintrace.procedures.bounded import BoundedInstances
from twintrace.procedures.classes import ClassSearch
from twintrace.procedures.eager import EagerSearch
from twintrace.procedures.lockstep import LockstepSearch, PairedSearch, ShallowSearch
from twintrace.procedures.question import ALONE, Plan, Procedure, Question, Share
from twintrace.procedures.reference import Reference
from twintrace.procedures.saturation import Precision, Saturation
from twintrace.procedures.sessions import SessionSearch

if TYPE_CHECKING:
    from twintrace.procedures.pairing.pairings import Pairing

# A finite query. Weights are relative to the exact search's. The delays put the first turns in the order of this list,
# so that a procedure that is not needed is never prepared. Saturation has a head start.
_SATURATION = Share(weight=5, first_seconds=0.4, delay=-0.06, half_life=0.1, shortcut=True)
_SATURATION_IF_PAIRED = _SATURATION._replace(first_seconds=0.15)
_SHALLOW = Share(weight=2, first_seconds=0.1, half_life=0.3, shortcut=True)
_EAGER = Share(weight=0.8, first_seconds=0.1, half_life=0.4, shortcut=True)
_EXACT = Share(weight=1, delay=0.01)
_BY_SESSION = Share(weight=5, first_seconds=0.15, delay=0.02, half_life=3, shortcut=True)
_PAIRED_SEARCH = Share(weight=0.5, delay=0.04, half_life=1, shortcut=True)
_FEWER_SESSIONS = Share(weight=0.2, delay=0.12, shortcut=True)
_REFERENCE = Share(weight=0.5, first_seconds=0.4, delay=0.4, half_life=2)

# A query with `!`.
_SATURATION_IF_UNBOUNDED = Share(weight=10, first_seconds=1.5)
_GUIDED = Share(weight=2)
_UNIFORM = Share(weight=0.5, delay=0.1)
_LATER_PAIRING = Share(weight=1, first_seconds=0.2, delay=0.2)
_LOPSIDED = Share(weight=0.25, delay=0.3)

_FOR_FINITE: tuple[Precision, ...] = ("fine", "coarse")
_FIRST_IF_UNBOUNDED: tuple[Precision, ...] = ("coarse", "lean")
_TUNED = shipped("tuned")
_TUNED_CLASSES = internal("commuting", called="tuned")
_TUNED_SESSIONS = internal("by_session", called="tuned")


def automatic(question: Question) -> None:
    """`--engine auto`."""
    if Feature.REPLICATION in question.goal.features:
        _saturate_unbounded(question, attacks_by=_attacks_first)
        _bound(question, _attacks_first)
        return
    _saturation_and_searches(question, saturation_delay=_SATURATION.delay)
    _try_fewer_sessions(question)
    if may_have_gaps(question.goal.problem.theory):  # the reference's gaps are not all those of the searches
        question.start(Reference(question, _REFERENCE))


def by_searches(question: Question) -> None:
    """`--engine search`. A search after pairing stands in for saturation."""
    if Feature.REPLICATION in question.goal.features:
        _bound(question, _searches)
        return
    _searches(question)
    _try_fewer_sessions(question)
    if not _is_determinate(question.goal):
        _with_each_pairing(question, _PAIRED_SEARCH, lambda share, goal: PairedSearch(question, share, _TUNED, goal))


def by_saturation(question: Question) -> None:
    """`--engine saturation`."""
    question.effort.engine = "saturation"
    if Feature.REPLICATION in question.goal.features:
        _saturate_unbounded(question, attacks_by=None)
    else:
        _saturate_finite(question, ALONE)


def by_reference(question: Question) -> None:
    """`--engine reference`, and the check of a search."""
    _on_finite_queries(lambda finite: finite.start(Reference(finite, ALONE)))(question)


def by_rules(rules: RuleSet) -> Plan:
    """`--rules`: one search, with nothing but `rules`."""
    return _on_finite_queries(partial(_one_search, rules=rules))


def _on_finite_queries(plan: Plan) -> Plan:
    """`plan` itself, or for a query with `!`, on its bounded instances."""
    return lambda question: _bound(question, plan) if Feature.REPLICATION in question.goal.features else plan(question)


def _is_determinate(goal: Goal) -> bool:
    return goal.features.isdisjoint({Feature.NONDETERMINACY, Feature.TRACE_INCLUSION})


def _saturation_and_searches(question: Question, saturation_delay: float) -> None:
    """Where the searches may have gaps, saturation is the only hope of a proof, so the question waits for it."""
    share = _SATURATION if _is_determinate(question.goal) else _SATURATION_IF_PAIRED
    is_shortcut = not may_have_gaps(question.goal.problem.theory)
    _saturate_finite(question, share._replace(delay=saturation_delay, shortcut=is_shortcut))
    _searches(question)


def _attacks_first(question: Question) -> None:
    """For a bounded instance. A proof of it only shows that the next is needed, so an easy attack goes first."""
    _saturation_and_searches(question, saturation_delay=_EXACT.delay)


def _searches(question: Question) -> None:
    """Lockstep gives up if an internal communication answers its attack. The general searches then take over."""
    if _is_determinate(question.goal):
        question.start(ShallowSearch(question, _SHALLOW, internal("shallow")))
        question.start(LockstepSearch(question, _EXACT, _TUNED), otherwise=partial(_general_searches, question))
    else:
        _general_searches(question)


def _general_searches(question: Question) -> None:
    if Feature.BY_SESSION in question.goal.features:
        _search_by_session(question, _BY_SESSION._replace(shortcut=False, half_life=math.inf), _TUNED_SESSIONS)
    else:
        question.start(EagerSearch(question, _EAGER, internal("eager")))
        question.start(ClassSearch(question, _EXACT, _TUNED_CLASSES))
        _search_by_session(question, _BY_SESSION, _TUNED_SESSIONS)


def _search_by_session(question: Question, share: Share, rules: RuleSet) -> None:
    records: list[SearchRecord] = []
    for lead in question.goal.problem.query.attacking_sides:
        question.start(SessionSearch(question, share, rules, lead, records))


def _one_search(question: Question, rules: RuleSet) -> None:
    """Blocks are not exact over classes of runs. The paper's sets are refused here, and a user's by Prolog."""
    features = question.goal.features

    def in_general() -> None:
        if Feature.BY_SESSION in features:
            _search_by_session(question, _EXACT, _TUNED_SESSIONS if rules == _TUNED else rules)
        else:
            question.start(ClassSearch(question, ALONE, _TUNED_CLASSES if rules == _TUNED else rules))

    if _is_determinate(question.goal):
        question.start(LockstepSearch(question, ALONE, rules), otherwise=in_general)
    elif Feature.BY_SESSION in features or rules.source is not None or rules.name in ("plain", "tuned"):
        in_general()
    else:
        raise NotDeterminateError


def _try_fewer_sessions(question: Question) -> None:
    """Saturation would fare on these instances as it does on the whole, so they get the searches alone."""
    if not _is_determinate(question.goal):
        series = instances.fewer_sessions(question.goal.problem)
        question.start(BoundedInstances(question, _FEWER_SESSIONS, series, _searches))


def _bound(question: Question, plan: Plan) -> None:
    question.start(BoundedInstances(question, _UNIFORM, instances.uniform(question.goal), plan))
    question.start(BoundedInstances(question, _LOPSIDED, instances.lopsided(question.goal), plan))


def _saturate_finite(question: Question, share: Share) -> None:
    if _is_determinate(question.goal):
        question.start(Saturation(question, share, question.goal, _FOR_FINITE))
    else:
        _with_each_pairing(question, share, partial(Saturation, question, precisions=_FOR_FINITE))


def _with_each_pairing(question: Question, share: Share, procedure: Callable[[Share, Goal], Procedure]) -> None:
    """Starts `procedure` on the best guess, and on the next whenever it gives up."""
    from twintrace.procedures.pairing.procedure import NextPairing

    def use(pairing: Pairing, rest: Iterator[Pairing]) -> None:
        at_once = share._replace(delay=0)
        next_guess = partial(question.start, NextPairing(question, at_once, use, rest))
        question.start(procedure(at_once, pairing.goal), otherwise=next_guess)

    question.start(NextPairing(question, share, use))


def _saturate_unbounded(question: Question, attacks_by: Plan | None) -> None:
    """A saturation may diverge on one guess and end on another, so the later guesses run beside the best."""
    from twintrace.procedures.pairing.procedure import NextPairing

    def use(share: Share, pairing: Pairing, rest: Iterator[Pairing]) -> None:
        _saturate_pairing(question, pairing, share._replace(delay=0), attacks_by)
        question.start(NextPairing(question, _LATER_PAIRING, partial(use, _LATER_PAIRING), rest))

    question.start(NextPairing(question, _SATURATION_IF_UNBOUNDED, partial(use, _SATURATION_IF_UNBOUNDED)))


def _saturate_pairing(question: Question, pairing: Pairing, share: Share, attacks_by: Plan | None) -> None:
    """The cheap precisions come first. If they derive `bad`, the finer ones run beside a search for that attack."""
    cheap = Saturation(question, share, pairing.goal, _FIRST_IF_UNBOUNDED)
    finer = share._replace(weight=share.weight / 3, delay=_UNIFORM.delay / 2)
    fine = Saturation(question, finer, pairing.goal, ["fine"])

    def after_cheap() -> None:
        if attacks_by and cheap.copies is not None:
            used = {
                pairing.replications[node]: cheap.copies[node]
                for node in sorted(cheap.copies, key=cheap.copies.__getitem__)
            }
            guided = _GUIDED._replace(weight=_GUIDED.weight * share.weight / _SATURATION_IF_UNBOUNDED.weight)
            question.start(BoundedInstances(question, guided, instances.guided(pairing.aligned, used), attacks_by))
        question.start(fine, otherwise=after_fine)

    def after_fine() -> None:
        if fine.hit_growth_limit:
            question.start(Saturation(question, finer, pairing.goal, ["patient"]))

    question.start(cheap, otherwise=after_cheap)
