"""Which procedures a query gets, and how they share the time."""

from collections.abc import Iterable, Iterator
from itertools import count

from twintrace.engine.determinacy import Obstacle
from twintrace.engine.rules import RuleSet, shipped
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind
from twintrace.verification.effort import Effort
from twintrace.verification.procedures import Conclusion, GaveUp, OnFalse, Procedure, Saturation, Search, Subject

_FIRST_TURN_SECONDS = 0.05


def by_saturation(effort: Effort, problem: Problem, obstacle: Obstacle | None) -> Conclusion | GaveUp:
    subjects = list(_paired(problem)) if obstacle else [Subject(problem)]
    if not subjects:
        return GaveUp("inconclusive", "saturation needs determinate processes, and their threads do not pair up")
    if len(subjects) == 1:
        return _share_time([Saturation(effort, subjects[0], weight=1e7)])
    return _share_time([Saturation(effort, subject) for subject in subjects], to_the_last=True)


def by_rules(effort: Effort, problem: Problem, obstacle: Obstacle | None, rules: RuleSet) -> Conclusion | GaveUp:
    """One search, with nothing but `rules`. In a class of runs, Prolog refuses a rule set that makes blocks."""
    subject = Subject(problem)
    if obstacle is None:
        ended = _share_time([Search(effort, subject, "lockstep", rules, on_false=_lockstep_doubt(problem))])
        if isinstance(ended, Conclusion):
            return ended
    return _share_time([Search(effort, subject, "classes", rules, on_false=_classes_doubt(problem))])


def by_all_means(effort: Effort, problem: Problem, obstacle: Obstacle | None, saturating: bool) -> Conclusion | GaveUp:
    """The determinate procedures where they are exact. Otherwise those of the pairings, and the classes of runs."""
    subject = Subject(problem)
    if obstacle is None:
        ended = _share_time(_determinate(effort, subject, saturating, _lockstep_doubt(problem)))
        if isinstance(ended, Conclusion):
            return ended
    return _share_time(_general(effort, subject, saturating, _paired(problem) if obstacle else ()))


def _determinate(effort: Effort, subject: Subject, saturating: bool, on_false: OnFalse) -> Iterator[Procedure]:
    if saturating:
        yield Saturation(effort, subject)
    yield Search(effort, subject, "lockstep", shipped("shallow"), on_false=on_false, deepening=True)
    yield Search(effort, subject, "lockstep", shipped("tuned"), on_false=on_false)


def _general(effort: Effort, subject: Subject, saturating: bool, paired: Iterable[Subject]) -> Iterator[Procedure]:
    on_false = _classes_doubt(subject.problem)
    for pairing in paired:
        yield from _determinate(effort, pairing, saturating, "give up")
    yield Search(effort, subject, "classes", shipped("eager"), on_false=on_false, proves=False, deepening=True)
    yield Search(effort, subject, "classes", shipped("commuting"), on_false=on_false)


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


def _share_time(procedures: Iterable[Procedure], to_the_last: bool = False) -> Conclusion | GaveUp:
    """Give each procedure a turn, then turns twice as long, until one concludes.

    The last procedure is the exact one, and the others are shortcuts: one that runs out of memory just drops out. Unless
    `to_the_last`, all stop when the exact one gives up. `procedures` is consumed as the first turns go.
    """
    for number in count():
        going_on: list[Procedure] = []
        for procedure in procedures:
            ended: Conclusion | GaveUp | MemoryError | None
            try:
                ended = procedure.turn(number, _FIRST_TURN_SECONDS * 2 ** min(number, 20))
            except MemoryError as error:
                ended = error
            if isinstance(ended, Conclusion):
                return ended
            if ended is None:
                going_on.append(procedure)
        if ended is not None and not (to_the_last and going_on):
            break
        procedures = going_on
    if isinstance(ended, MemoryError):
        raise ended
    assert ended is not None
    return ended
