"""The reference's second opinion on a result: briefly by default, and at length under `--cross-check`.

Where the reference gave the result, the second opinion is the search's.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from time import monotonic

from twintrace.analysis.endings import Endings
from twintrace.backend.effort import GRACE_SECONDS, Effort, Patience
from twintrace.backend.pool import LocalPool, WorkerPool, prolog_version
from twintrace.backend.worker import PrologMissingError
from twintrace.clock import limited_to
from twintrace.model.errors import IncompleteError
from twintrace.model.processes import Input, Output
from twintrace.model.queries import Problem
from twintrace.model.results import CrossCheck, Result, Verdict
from twintrace.model.traces import Attack
from twintrace.procedures.search import Conclusion, GaveUp, Procedure, Turn
from twintrace.verification.failures import explained
from twintrace.verification.rounds import to_the_end

CROSS_CHECK_SECONDS = 10.0
_LEAST_SECONDS = 0.1
_SHARE_OF_THE_SEARCH = 0.25


def by_reference(problem: Problem, seconds: float, reached: set[Input | Output] | None = None) -> Attack | None:
    """Raises `TimeoutError` after `seconds`, which do not count loading the reference."""
    from twintrace.attacks.shorten import shorten
    from twintrace.reference import decider

    deadline = monotonic() + seconds
    attack = decider.decide(problem, deadline, reached)
    return attack and shorten(problem, attack, deadline)


class Reference:
    """As a procedure, on a finite query. It starts afresh in every turn."""

    def __init__(self, effort: Effort, problem: Problem) -> None:
        self._effort = effort
        self._problem = problem
        self._patience = Patience(effort)

    def turn(self, seconds: float) -> Turn:
        self._effort.engine = "reference"
        with self._patience.trying(seconds) as deadline:
            return self._decided(deadline - monotonic())
        return None

    def _decided(self, seconds: float) -> Turn:
        reached: set[Input | Output] = set()
        try:
            attack = by_reference(self._problem, seconds, reached)
        except IncompleteError as gap:
            self._effort.gap = str(gap)
            return GaveUp("inconclusive", "the reference found no attack")
        dead = None if attack else Endings(self._problem.query).outside(reached)
        return Conclusion("reference", "pure-Python reference", attack, dead=dead)


def briefly_checked(problem: Problem, result: Result) -> Result:
    """A search has no small proof to check, so the reference tries the query for a part of the time that it took."""
    started = monotonic()
    opinion = _opinion(problem, result, _LEAST_SECONDS + _SHARE_OF_THE_SEARCH * result.seconds)
    return replace(_heeding(result, opinion), seconds=result.seconds + monotonic() - started)


def cross_checked(problem: Problem, result: Result, seconds: float | None) -> Result:
    opinion = _opinion(problem, result, seconds or CROSS_CHECK_SECONDS)
    return replace(_heeding(result, opinion), cross_check=opinion)


def checked_by_search(
    result: Result, search: Callable[[Effort], Procedure], pool: WorkerPool, seconds: float | None
) -> Result:
    seconds = seconds or CROSS_CHECK_SECONDS
    try:
        if isinstance(pool, LocalPool):
            prolog_version()
        effort = Effort(pool, seconds)
        with limited_to(effort.deadline + GRACE_SECONDS):
            ended = to_the_end(search(effort))
    except PrologMissingError as missing:
        return replace(result, cross_check=CrossCheck("skipped", "unknown", detail=str(missing)))
    except Exception as error:
        return replace(result, cross_check=_unfinished("search", error, seconds))
    if isinstance(ended, GaveUp):
        return replace(result, cross_check=CrossCheck("skipped", "unknown", detail=f"the search gave up: {ended.why}"))
    opinion = _compared(result, ended.attack, "search")
    if result.verdict == "holds" and ended.attack:
        result = _overruled(result, ended)
    return replace(result, cross_check=opinion)


def _unfinished(checker: str, error: Exception, seconds: float) -> CrossCheck:
    reason, *notes = explained(error)
    why = {"timeout": f"ran out of its {seconds:g} s", "memory": "ran out of memory"}.get(reason, f"failed: {notes}")
    return CrossCheck("skipped", "unknown", detail=f"the {checker} {why}")


def _opinion(problem: Problem, result: Result, seconds: float) -> CrossCheck:
    try:
        if problem.query.is_unbounded:
            return _opinion_on_copies(problem, result, seconds)
        attack = by_reference(problem, seconds)
    except IncompleteError as gap:
        return CrossCheck("skipped", "unknown", detail=f"the reference found no attack, but {gap}")
    except Exception as error:
        return _unfinished("reference", error, seconds)
    return _compared(result, attack)


def _opinion_on_copies(problem: Problem, result: Result, seconds: float) -> CrossCheck:
    """The reference can only look for attacks on bounded instances."""
    from twintrace.verification.growing import on_any_copies

    effort = Effort(LocalPool(1), seconds)
    with suppress(TimeoutError):
        ended = to_the_end(on_any_copies(effort, problem, partial(Reference, effort), saturating=False))
        if isinstance(ended, Conclusion):
            return _compared(result, ended.attack)
    tried = f", and found no attack with up to {effort.bounded.copies}" if effort.bounded else ""
    return CrossCheck("skipped", "unknown", detail=f"the reference cannot prove any number of copies{tried}")


def _compared(result: Result, attack: Attack | None, checker: str = "reference") -> CrossCheck:
    verdict: Verdict = "attack" if attack else "holds"
    if result.verdict == "unknown":
        return CrossCheck("skipped", verdict, attack, f"only the {checker} decided the query")
    return CrossCheck("agrees", verdict) if verdict == result.verdict else CrossCheck("disagrees", verdict, attack)


def _heeding(result: Result, opinion: CrossCheck) -> Result:
    """An attack has been replayed, so it overrules a `holds`."""
    if result.verdict != "holds" or opinion.status == "skipped":
        return result
    if opinion.attack is None:
        return replace(result, checked=result.checked or "reference")
    return _overruled(result, Conclusion("reference", "pure-Python reference", opinion.attack))


def _overruled(result: Result, by: Conclusion) -> Result:
    culprit = result.procedure + (f" under the rules {result.rules}" if result.rules else "")
    return replace(
        result,
        verdict="attack",
        engine=by.engine,
        attack=by.attack,
        procedure=by.procedure,
        rules=by.rules,
        notes=(f"the {culprit} missed this attack, and said that the query holds", *result.notes),
        warnings=(),
        checked="replay",
        refuted=True,
    )
