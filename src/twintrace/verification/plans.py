"""Which procedures a query gets, and how they share the time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count
from time import monotonic
from typing import NamedTuple

from twintrace.engine.rules import RuleSet, shipped
from twintrace.engine.worker import WorkerDiedError
from twintrace.model.determinacy import Obstacle
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind
from twintrace.verification.effort import Effort
from twintrace.verification.procedures import Conclusion, GaveUp, OnFalse, Procedure, Saturation, Search, Subject

_FIRST_ROUND_SECONDS = 0.05
_LAST_DOUBLING = 20
_TUNED_CLASSES = RuleSet("tuned", shipped("commuting").term)  # what `tuned` means where there are no blocks

Share = Callable[[int], float]
"""A procedure's time in each round, counting from 0, as a multiple of the exact search's."""


def _steady(_: int) -> float:
    return 1


def _alone(_: int) -> float:
    return 1 << _LAST_DOUBLING


def _fading(start: float) -> Share:
    """What has not worked soon is unlikely to work later."""
    return lambda number: start / max(1, number)


def _seldom(number: int) -> float:
    """Saturation starts afresh each time, so it takes few and long turns."""
    return {0: 3, 2: 3}.get(number, 0 if number % 3 or number < 6 else 1)


class _Entry(NamedTuple):
    """The plan fails when all its `decisive` procedures have given up. The others are shortcuts."""

    procedure: Procedure
    share: Share = _steady
    decisive: bool = True


def by_saturation(effort: Effort, problem: Problem, obstacle: Obstacle | None) -> Conclusion | GaveUp:
    subjects = list(_paired(problem)) if obstacle else [Subject(problem)]
    if not subjects:
        return GaveUp("inconclusive", "saturation needs determinate processes, and their threads do not pair up")
    share = _seldom if subjects[1:] else _alone
    return _share_time(_Entry(Saturation(effort, subject), share) for subject in subjects)


def by_rules(effort: Effort, problem: Problem, obstacle: Obstacle | None, rules: RuleSet) -> Conclusion | GaveUp:
    """One search, with nothing but `rules`. In a class of runs, Prolog refuses a rule set that makes blocks."""
    subject = Subject(problem)
    if obstacle is None:
        ended = _share_time([_Entry(Search(effort, subject, "lockstep", rules, _lockstep_doubt(problem)), _alone)])
        if isinstance(ended, Conclusion):
            return ended
    if rules == shipped("tuned"):
        rules = _TUNED_CLASSES
    return _share_time([_Entry(Search(effort, subject, "classes(all)", rules, _classes_doubt(problem)), _alone)])


def by_all_means(effort: Effort, problem: Problem, obstacle: Obstacle | None, saturating: bool) -> Conclusion | GaveUp:
    """The determinate procedures where they are exact. Otherwise those of the pairings, and the classes of runs."""
    subject = Subject(problem)
    if obstacle is None:
        ended = _share_time(_determinate(effort, subject, saturating))
        if isinstance(ended, Conclusion):
            return ended
    return _share_time(_general(effort, subject, saturating, _paired(problem) if obstacle else iter(())))


def _determinate(effort: Effort, subject: Subject, saturating: bool) -> Iterator[_Entry]:
    on_false = _lockstep_doubt(subject.problem)
    if saturating:
        yield _Entry(Saturation(effort, subject), _seldom, decisive=False)
    yield _Entry(Search(effort, subject, "lockstep", shipped("shallow"), on_false, deepening=True), _fading(2), False)
    yield _Entry(Search(effort, subject, "lockstep", shipped("tuned"), on_false))


def _general(effort: Effort, subject: Subject, saturating: bool, paired: Iterator[Subject]) -> Iterator[_Entry]:
    """In the order of their first turns, so that what is not needed is never compiled."""
    best = next(paired, None)
    if best and saturating:
        yield _Entry(Saturation(effort, best), _seldom, decisive=False)
    for deepening, share in ((False, _fading(2)), (True, _fading(0.4))):
        eager = Search(effort, subject, "classes(hasty)", shipped("eager"), "go on", deepening, proves=False)
        yield _Entry(eager, share, decisive=False)
    yield _Entry(Search(effort, subject, "classes(all)", _TUNED_CLASSES, _classes_doubt(subject.problem)))
    if best:
        yield _Entry(
            Search(effort, best, "lockstep", shipped("shallow"), "give up", deepening=True), _fading(0.3), False
        )
        yield _Entry(Search(effort, best, "lockstep", shipped("tuned"), "give up"), _fading(0.5), decisive=False)
    for other in paired:
        if saturating:
            yield _Entry(Saturation(effort, other), lambda number: _seldom(number) / 3, decisive=False)
        yield _Entry(Search(effort, other, "lockstep", shipped("tuned"), "give up"), _fading(0.2), decisive=False)


def _paired(problem: Problem) -> Iterator[Subject]:
    from twintrace.engine.pairing import pairings

    for pairing in pairings(problem):
        yield Subject(problem, pairing.problem, pairing.restore)


def _lockstep_doubt(problem: Problem) -> OnFalse:
    """Lockstep has no direct communication, which in the other semantics can give the attacked run a match."""
    return "fail" if problem.semantics == "private" else "give up"


def _classes_doubt(problem: Problem) -> OnFalse:
    """A negative can miss a recipe that applies an equation symbol. The extra branch hides no attack."""
    return "go on" if any(symbol.kind == Kind.CONSTRUCTOR for symbol in problem.theory.rules) else "fail"


def _share_time(entries: Iterable[_Entry]) -> Conclusion | GaveUp:
    """Give each procedure a turn, in rounds that double, until one concludes. `entries` is read as the first goes."""
    failure: GaveUp | Exception | None = None
    overruns: dict[_Entry, float] = {}
    for number in count():
        going_on = []
        for entry in entries:
            seconds = entry.share(number) * _FIRST_ROUND_SECONDS * 2 ** min(number, _LAST_DOUBLING)
            due = monotonic() + seconds - overruns.get(entry, 0)
            ended: Conclusion | GaveUp | Exception | None
            try:
                ended = entry.procedure.turn(left) if (left := due - monotonic()) > 0 else None
            except (MemoryError, WorkerDiedError) as error:
                ended = error
            if isinstance(ended, Conclusion):
                return ended
            if number:  # a first turn also loads code
                overruns[entry] = max(0, monotonic() - due)
            if ended is None:
                going_on.append(entry)
            elif entry.decisive:
                failure = ended
        if not any(entry.decisive for entry in going_on):
            break
        entries = going_on
    if isinstance(failure, Exception):
        raise failure
    assert failure is not None
    return failure
