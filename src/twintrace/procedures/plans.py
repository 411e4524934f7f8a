"""Plans say which procedures a query gets, and their shares of the time. They affect speed, but never soundness.

Most functions here are a `Plan`, or make one. `Question.start` leaves out a procedure that does not support the query.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from twintrace.analysis.completeness import may_have_gaps
from twintrace.analysis.features import Feature
from twintrace.analysis.sessions import awaits_a_signal
from twintrace.analysis.shapes import Shapes, common_threads
from twintrace.backend.answers import NotDeterminateError
from twintrace.backend.rules import RuleSet, internal, shipped
from twintrace.kernel.goals import IN_ANY_THEORY, Goal
from twintrace.kernel.verdicts import SearchRecord
from twintrace.model.limits import allow_deep_recursion
from twintrace.procedures.lockstep import LockstepSearch, PairedSearch, ShallowSearch
from twintrace.procedures.question import ALONE, Plan, Procedure, Question, Share
from twintrace.procedures.reference import Reference
from twintrace.procedures.saturation.procedure import Saturation

if TYPE_CHECKING:
    from twintrace.procedures.pairing.pairings import Pairing

# A finite query. Weights are relative to the exact search's. The delays put the first turns in the order of this list,
# so that a procedure that is not needed is never prepared. Saturation has a head start.
_SATURATION = Share(weight=5, first_seconds=0.4, delay=-0.06, half_life=0.1, shortcut=True)
# After pairing it often diverges, so the searches have their first turns before its second.
_SATURATION_IF_PAIRED = _SATURATION._replace(first_seconds=0.15, delay=-0.025)
_SHALLOW = Share(weight=2, first_seconds=0.1, half_life=0.7, shortcut=True)
_EAGER = Share(weight=0.8, first_seconds=0.1, half_life=0.4, shortcut=True)
_EXACT = Share(weight=1, delay=0.01)
_BY_SESSION = Share(weight=5, first_seconds=0.15, delay=0.02, half_life=3, shortcut=True)
_PAIRED_SEARCH = Share(weight=0.5, delay=0.04, half_life=1, shortcut=True)
_FEWER_SESSIONS = Share(weight=0.2, delay=0.12, shortcut=True)
_BARRIERS = Share(weight=4, first_seconds=0.5, delay=0.015, shortcut=True)
_COMMON_THREADS = Share(weight=4, first_seconds=0.5, delay=0.06, shortcut=True)
_REFERENCE = Share(weight=0.5, first_seconds=0.4, delay=0.4, half_life=2)

# A goal whose barriers are rewired. If these proofs fail they do so at once, so they have a head start.
_SATURATION_IF_REWIRED = Share(weight=2, first_seconds=0.25, delay=-0.6, half_life=0.1)
_BY_SESSION_IF_REWIRED = Share(weight=5, first_seconds=0.15, delay=-0.4, half_life=3)

# A query with `!`.
_SATURATION_IF_UNBOUNDED = Share(weight=10, first_seconds=1.5)
_LOOKUPS = Share(weight=10, first_seconds=0.5, delay=-0.01)
_UNIFORM = Share(weight=1, delay=0.1)
_LATER_PAIRING = Share(weight=1, first_seconds=0.2, delay=0.2)
_LOPSIDED = Share(weight=0.5, delay=0.3)

# Secrecy and correspondences. Saturation goes first, since it serves the other queries of the file too.
_SATURATION_OF_A_CLAIM = Share(weight=10, first_seconds=0.5, delay=-0.05)
_LATER_FORM = Share(weight=2, first_seconds=0.2)  # The first form has failed, so an attack is likely.

_TUNED = shipped("tuned")
_TUNED_CLASSES = internal("commuting", called="tuned")
_TUNED_SESSIONS = internal("by_session", called="tuned")


def automatic(question: Question) -> None:
    """The plan for `--engine auto`, which runs saturation and the searches side by side."""
    if question.goal.problem.query.claim:
        _saturate_claim(question, _SATURATION_OF_A_CLAIM, _LATER_FORM, attacking=True)
        from twintrace.procedures.claims import exact_for_claims

        exact_for_claims(question)
        return
    if Feature.REPLICATION in question.goal.features:
        _saturate_unbounded(question, attacking=True)
        _bound(question, _attacks_first)
        _try_rewirings(question)
        return
    _saturation_and_searches(question)
    _try_fewer_sessions(question)
    _try_rewirings(question)
    # The reference may decide a query on which the searches have a gap.
    if may_have_gaps(question.goal.problem.theory):
        question.start(Reference(question, _REFERENCE))


def by_searches(question: Question) -> None:
    """The plan for `--engine search`. A search after pairing takes the place of saturation."""
    if question.goal.problem.query.claim:
        from twintrace.procedures.claims import search_for_claims

        search_for_claims(question)
        return
    if Feature.REPLICATION in question.goal.features:
        _bound(question, _searches)
        return
    _searches(question)
    _try_fewer_sessions(question)
    if not _is_determinate(question.goal):
        _with_each_pairing(question, _PAIRED_SEARCH, lambda share, goal: PairedSearch(question, share, _TUNED, goal))


def by_saturation(question: Question) -> None:
    """The plan for `--engine saturation`."""
    question.effort.engine = "saturation"
    if question.goal.problem.query.claim:
        _saturate_claim(question, ALONE, ALONE, attacking=False)
    elif Feature.REPLICATION in question.goal.features:
        _saturate_unbounded(question, attacking=False)
    else:
        _saturate_finite(question, ALONE)


def by_reference(question: Question) -> None:
    """The plan for `--engine reference`. It also gives the second opinion on a proof by search."""
    if question.goal.problem.query.claim:
        from twintrace.procedures.claims import reference_for_claims

        reference_for_claims(question)
    else:
        _on_finite_queries(lambda finite: finite.start(Reference(finite, ALONE)))(question)


def by_rules(rules: RuleSet) -> Plan:
    """The plan for `--rules`: a single search, which uses only `rules`."""

    def plan(question: Question) -> None:
        if question.goal.problem.query.claim:
            from twintrace.procedures.claims import search_for_claims

            search_for_claims(question, rules)
        else:
            _on_finite_queries(partial(_one_search, rules=rules))(question)

    return plan


def _on_finite_queries(plan: Plan) -> Plan:
    """A plan that applies `plan` to a finite query directly, and to the bounded instances of a query with `!`."""
    return lambda question: _bound(question, plan) if Feature.REPLICATION in question.goal.features else plan(question)


def _is_determinate(goal: Goal) -> bool:
    return goal.features.isdisjoint({Feature.NONDETERMINACY, Feature.TRACE_INCLUSION})


def _saturation_and_searches(question: Question, has_head_start: bool = True) -> None:
    """Start saturation and the searches on a finite query.

    If the searches may have gaps, they may be unable to prove it. Saturation is then not marked as a shortcut, so that
    the question stays open until saturation ends.
    """
    share = _SATURATION if _is_determinate(question.goal) else _SATURATION_IF_PAIRED
    is_shortcut = not may_have_gaps(question.goal.problem.theory)
    delay = share.delay if has_head_start else _EXACT.delay
    _saturate_finite(question, share._replace(delay=delay, shortcut=is_shortcut))
    _searches(question)


def _attacks_first(question: Question) -> None:
    """The plan for a bounded instance, on which an attack is worth more than a proof. Saturation gets no head start."""
    _saturation_and_searches(question, has_head_start=False)


def _searches(question: Question) -> None:
    """Start the searches that suit the query.

    The lockstep search gives up if the other side can match its candidate by an internal communication. The searches
    for queries that are not determinate then take over.
    """
    if _is_determinate(question.goal):
        question.start(ShallowSearch(question, _SHALLOW, internal("shallow")))
        question.start(LockstepSearch(question, _EXACT, _TUNED), otherwise=partial(_general_searches, question))
    else:
        _general_searches(question)


def _general_searches(question: Question) -> None:
    from twintrace.procedures.classes import ClassSearch
    from twintrace.procedures.eager import EagerSearch

    if Feature.BY_SESSION in question.goal.features:
        _search_by_session(question, _BY_SESSION._replace(shortcut=False, half_life=math.inf), _TUNED_SESSIONS)
    else:
        question.start(EagerSearch(question, _EAGER, internal("eager")))
        question.start(ClassSearch(question, _EXACT, _TUNED_CLASSES))
        _search_by_session(question, _BY_SESSION, _TUNED_SESSIONS)


def _search_by_session(question: Question, share: Share, rules: RuleSet) -> None:
    from twintrace.procedures.sessions import SessionSearch

    records: list[SearchRecord] = []
    for lead in question.goal.problem.query.attacking_sides:
        question.start(SessionSearch(question, share, rules, lead, records))


def _one_search(question: Question, rules: RuleSet) -> None:
    """Start the one search that suits the query, with the rule set `rules`.

    A search by blocks can miss attacks on a query that is not determinate. For such a query on traces, this function
    refuses the paper's rule sets that use blocks, and Prolog refuses a user's.
    """
    from twintrace.procedures.classes import ClassSearch

    features = question.goal.features

    def in_general() -> None:
        if Feature.BY_SESSION in features:
            _search_by_session(question, _EXACT, _TUNED_SESSIONS if rules == _TUNED else rules)
        else:
            question.start(ClassSearch(question, ALONE, _TUNED_CLASSES if rules == _TUNED else rules))

    if _is_determinate(question.goal):
        # In the private semantics this search gives up only at a gap, which another search would meet too.
        is_private = question.goal.problem.semantics == "private"
        question.start(LockstepSearch(question, ALONE, rules), otherwise=None if is_private else in_general)
    elif Feature.BY_SESSION in features or rules.source is not None or rules.name in ("plain", "tuned"):
        in_general()
    else:
        raise NotDeterminateError


def _try_fewer_sessions(question: Question) -> None:
    """Look for attacks on instances with fewer sessions.

    Only the searches run on them, since saturation would do no better there than on the whole query.
    """
    if not _is_determinate(question.goal):
        from twintrace.procedures import instances
        from twintrace.procedures.bounded import BoundedInstances

        series = instances.fewer_sessions(question.goal.problem)
        question.start(BoundedInstances(question, _FEWER_SESSIONS, series, _searches))


def _try_rewirings(question: Question) -> None:
    """Look for a proof with the barriers rewired, and for one without the threads that both sides have."""
    problem, features, shapes = question.goal.problem, question.goal.features, Shapes()
    if _is_determinate(question.goal) or not features <= IN_ANY_THEORY:
        return
    allow_deep_recursion()
    if Feature.BY_SESSION not in features and awaits_a_signal(problem, shapes):
        from twintrace.procedures.rewirings import BarrierAsPhase, ForkedBarriers

        if Feature.PHASES not in features:
            question.start(BarrierAsPhase(question, _BARRIERS, _thread_by_thread))
        question.start(ForkedBarriers(question, _BARRIERS, _thread_by_thread))
    if Feature.CHANNEL_PASSING not in features and common_threads(problem.query.left, problem.query.right, shapes):
        from twintrace.procedures.rewirings import FewerThreads

        question.start(FewerThreads(question, _COMMON_THREADS, _by_any_proof))


def _by_any_proof(question: Question) -> None:
    if Feature.REPLICATION in question.goal.features:
        _saturate_unbounded(question, attacking=False)
    else:
        _saturation_and_searches(question)


def _thread_by_thread(question: Question) -> None:
    """The plan for a goal whose barriers are rewired. That helps only the proofs which give each thread a partner."""
    from twintrace.procedures.rewirings import ProofBySession

    if Feature.REPLICATION in question.goal.features or _is_determinate(question.goal):
        _by_any_proof(question)
        return
    # Saturation fails where the search by session does, unless that search does not apply or may have gaps.
    is_covered = question.goal.features <= ProofBySession.supports and not may_have_gaps(question.goal.problem.theory)
    _saturate_finite(question, _SATURATION_IF_REWIRED._replace(shortcut=is_covered))
    records: list[SearchRecord] = []
    for lead in question.goal.problem.query.attacking_sides:
        question.start(ProofBySession(question, _BY_SESSION_IF_REWIRED, _TUNED_SESSIONS, lead, records))


def _bound(question: Question, plan: Plan) -> None:
    from twintrace.procedures import instances
    from twintrace.procedures.bounded import BoundedInstances

    question.start(BoundedInstances(question, _UNIFORM, instances.uniform(question.goal), plan))
    question.start(BoundedInstances(question, _LOPSIDED, instances.lopsided(question.goal), plan))


def _saturate_claim(question: Question, first: Share, later: Share, attacking: bool) -> None:
    """Saturate each form of the process in turn. A form other than its own serves only for proofs."""
    from twintrace.procedures.saturation.claims import ClaimProver, paired_forms

    def start(share: Share) -> None:
        if form := next(forms, None):
            saturation = Saturation(question, share, form.goal, attacking and form.is_own, ClaimProver)
            question.start(saturation, otherwise=partial(start, later))

    forms = paired_forms(question)
    start(first)


def _saturate_finite(question: Question, share: Share) -> None:
    if _is_determinate(question.goal):
        question.start(Saturation(question, share, question.goal))
    else:
        _with_each_pairing(question, share, partial(Saturation, question))


def _with_each_pairing(question: Question, share: Share, procedure: Callable[[Share, Goal], Procedure]) -> None:
    """Start `procedure` on the best pairing of the threads, and on the next pairing whenever it gives up.

    A later pairing has what is left of the head start of `share`, and a shorter first turn so as not to overrun it.
    """
    from twintrace.procedures.pairing.procedure import NextPairing

    later = share._replace(delay=0, first_seconds=share.first_seconds / 3)

    def use(own: Share, pairing: Pairing, rest: Iterator[Pairing]) -> None:
        next_guess = partial(question.start, NextPairing(question, share._replace(delay=0), partial(use, later), rest))
        question.start(procedure(own, pairing.goal), otherwise=next_guess)

    question.start(NextPairing(question, share, partial(use, share._replace(delay=0))))


def _saturate_unbounded(question: Question, attacking: bool) -> None:
    """Start saturation on each pairing of a query with `!`. If `attacking`, it also looks for attacks.

    Saturation may diverge on one pairing and end on another, so the later pairings run alongside the best one. With a
    table, there are also the pairings in which each side looks up rows on its own. The best of those goes first if
    the rows are unlikely to have partners.
    """
    from twintrace.procedures.pairing.pairings import (
        has_more_rows_on_one_side,
        is_small_and_nested,
        pairings_with_lookups,
    )
    from twintrace.procedures.pairing.procedure import NextPairing

    def use(share: Share, pairing: Pairing, rest: Iterator[Pairing]) -> None:
        question.start(Saturation(question, share._replace(delay=0), pairing.goal, attacking))
        question.start(NextPairing(question, _LATER_PAIRING, partial(use, _LATER_PAIRING), rest))

    def use_lookups(pairing: Pairing, rest: Iterator[Pairing]) -> None:
        share = _LOOKUPS if has_more_rows_on_one_side(pairing) else _LATER_PAIRING
        question.start(Saturation(question, share, pairing.goal, attacking))
        question.start(NextPairing(question, _LATER_PAIRING, partial(use, _LATER_PAIRING), rest))

    question.start(NextPairing(question, _SATURATION_IF_UNBOUNDED, partial(use, _SATURATION_IF_UNBOUNDED)))
    if Feature.TABLES in question.goal.features and Feature.BY_SESSION not in question.goal.features:
        share = _LOOKUPS if is_small_and_nested(question.goal) else _LATER_PAIRING
        question.start(NextPairing(question, share, use_lookups, pairings_with_lookups(question.goal)))
