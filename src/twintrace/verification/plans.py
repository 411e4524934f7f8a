"""Which procedures a finite query gets: a table for each kind of query, a row for each procedure."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice, tee
from typing import NamedTuple

from twintrace.analysis.completeness import may_have_gaps
from twintrace.analysis.determinacy import obstacle
from twintrace.backend.answers import NotDeterminateError
from twintrace.backend.effort import Effort
from twintrace.backend.rules import RuleSet, internal, shipped
from twintrace.model.queries import Problem
from twintrace.procedures.saturation import FIRST_IF_UNBOUNDED, Saturation, with_whole_inputs
from twintrace.procedures.search import GaveUp, Procedure, Refusal, Search, Strategy, Subject
from twintrace.verification.rounds import (
    Entry,
    InOrder,
    Rounds,
    Share,
    alone,
    constant,
    early,
    fading,
    once,
    seldom,
    steady,
)

_SATURATION = None
_SHALLOW = Strategy("lockstep", internal("shallow"), deepening=True)
_TUNED = Strategy("lockstep", shipped("tuned"))
_EAGER = Strategy("classes(hasty)", internal("eager"))
_SHALLOW_EAGER = _EAGER._replace(deepening=True)
_CLASSES = Strategy("classes(all)", internal("commuting", called="tuned"))
_LEFT_IN_RIGHT = Strategy("sessions", internal("by_session", called="tuned"), lead="left")
_RIGHT_IN_LEFT = _LEFT_IN_RIGHT._replace(lead="right")


class _Row(NamedTuple):
    """`pairing` is 0 for the query itself, and otherwise counts the guesses, best first. Saturation is one
    procedure in all its rows, and goes on to the next guess when it gives up.

    `hopeful` takes the place of `share` for as long as the query may hold by session.
    """

    strategy: Strategy | None
    pairing: int
    share: Share
    decisive: bool = False
    hopeful: Share | None = None


_AT_FIRST = once(3)  # a short turn, so that a slow saturation does not hold up an easy attack

# Rows are in the order of their first turns, so that what is not needed is never compiled.
_DETERMINATE = (
    _Row(_SATURATION, 0, seldom(1)),
    _Row(_SHALLOW, 0, fading(2)),
    _Row(_TUNED, 0, steady, decisive=True),
)
_GENERAL = (
    _Row(_SATURATION, 1, _AT_FIRST),
    _Row(_EAGER, 0, fading(2)),
    _Row(_SHALLOW_EAGER, 0, fading(0.4)),
    _Row(_CLASSES, 0, constant(5), decisive=True, hopeful=steady),
    _Row(_LEFT_IN_RIGHT, 0, fading(2), hopeful=early(3, then=0.5)),
    _Row(_SATURATION, 1, seldom(1)),
    _Row(_RIGHT_IN_LEFT, 0, fading(2), hopeful=early(3, then=0.5)),
    _Row(_SHALLOW, 1, fading(0.3)),
    _Row(_TUNED, 1, fading(0.5)),
    _Row(_TUNED, 2, fading(0.2)),
)
_BY_SESSION = (
    _Row(_SATURATION, 1, _AT_FIRST),
    _Row(_LEFT_IN_RIGHT, 0, constant(3), decisive=True),
    _Row(_RIGHT_IN_LEFT, 0, constant(3), decisive=True),
    _Row(_SATURATION, 1, seldom(2)),
    _Row(_TUNED, 1, fading(1)),
)


Plan = Callable[[Problem], Procedure]
"""How to decide a finite query."""


def by_saturation(effort: Effort, problem: Problem) -> Procedure:
    subjects = list(paired(problem)) if obstacle(problem) else [Subject(problem)]
    if not subjects:
        return Refusal(
            GaveUp("inconclusive", "saturation needs determinate processes, and their threads do not pair up")
        )
    share = seldom(1) if subjects[1:] else alone
    return Rounds(Entry(_with_every_precision(effort, subject), share) for subject in subjects)


def _with_every_precision(effort: Effort, subject: Subject) -> Procedure:
    if not subject.problem.query.is_unbounded:
        return Saturation(effort, subject)
    return InOrder(chain([Saturation(effort, subject, FIRST_IF_UNBOUNDED)], with_whole_inputs(effort, subject)))


def at_a_glance(effort: Effort, problem: Problem) -> Procedure:
    """The cheapest search for an attack, and the only one that takes any finite query as it is. It proves nothing."""
    return Search(effort, Subject(problem), _EAGER)


def by_rules(effort: Effort, problem: Problem, rules: RuleSet) -> Procedure:
    """One search, with nothing but `rules`. In a class of runs, Prolog refuses a rule set that makes blocks."""
    tuned = rules == shipped("tuned")
    general: tuple[_Row, ...]
    if problem.query.by_session:
        strategies = [each if tuned else each._replace(rules=rules) for each in (_LEFT_IN_RIGHT, _RIGHT_IN_LEFT)]
        general = tuple(_Row(strategy, 0, steady, True) for strategy in strategies)
    elif rules.source is None and rules.name not in ("plain", "tuned") and obstacle(problem):
        raise NotDeterminateError
    else:
        general = (_Row(_CLASSES if tuned else Strategy("classes(all)", rules), 0, alone, True),)
    return InOrder(_by_tables(effort, problem, (_Row(Strategy("lockstep", rules), 0, alone, True),), general))


def by_all_means(effort: Effort, problem: Problem, saturating: bool, shortcuts: Iterable[Entry] = ()) -> Procedure:
    """`shortcuts` join the procedures of a query that is not determinate."""
    chosen = _DETERMINATE, _BY_SESSION if problem.query.by_session else _GENERAL
    determinate, general = (tuple(row for row in table if saturating or row.strategy) for table in chosen)
    return InOrder(_by_tables(effort, problem, determinate, general, shortcuts))


def _by_tables(
    effort: Effort,
    problem: Problem,
    determinate: tuple[_Row, ...],
    general: tuple[_Row, ...],
    shortcuts: Iterable[Entry] = (),
) -> Iterator[Procedure]:
    """Lockstep gives up on a determinate query if a direct communication matches its attack."""
    subject, found = Subject(problem), obstacle(problem)
    if found is None:
        yield Rounds(_entries(effort, determinate, subject, iter(())))
    yield Rounds(chain(_entries(effort, general, subject, paired(problem, subject) if found else iter(())), shortcuts))


def _entries(effort: Effort, table: tuple[_Row, ...], query: Subject, guesses: Iterator[Subject]) -> Iterator[Entry]:
    """Where the search may be incomplete, the plan waits for saturation too."""
    open_ended, saturation = may_have_gaps(query.original.theory), None
    for row in table:
        subjects, guesses = tee(guesses)
        subject = next(islice(subjects, row.pairing - 1, None), None) if row.pairing else query
        lead = row.strategy and row.strategy.lead
        if not subject or (lead and lead not in query.leads):
            continue
        share = partial(_share, row, subject)
        if row.strategy:
            yield Entry(Search(effort, subject, row.strategy), share, row.decisive)
        else:
            saturation = saturation or InOrder(map(partial(Saturation, effort), chain([subject], subjects)))
            yield Entry(saturation, share, open_ended and row.share is not _AT_FIRST)


def _share(row: _Row, subject: Subject, number: int) -> float:
    return (row.hopeful if row.hopeful and not subject.apart_by_session else row.share)(number)


def paired(problem: Problem, unpaired: Subject | None = None) -> Iterator[Subject]:
    from twintrace.procedures.pairings import pairings

    for pairing in pairings(problem):
        yield Subject(problem, pairing, unpaired)
