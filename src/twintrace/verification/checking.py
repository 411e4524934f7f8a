"""The reference's second opinion on a result: briefly by default, and at length under `--cross-check`."""

from dataclasses import replace
from time import monotonic

from twintrace.model.processes import Input, Output
from twintrace.model.queries import Problem
from twintrace.model.results import CrossCheck, Result, Verdict
from twintrace.model.traces import Attack
from twintrace.verification.failures import explained

CROSS_CHECK_SECONDS = 10.0
_LEAST_SECONDS = 0.1
_SHARE_OF_THE_SEARCH = 0.25


def by_reference(problem: Problem, seconds: float, reached: set[Input | Output] | None = None) -> Attack | None:
    """Raises `TimeoutError` after `seconds`, which do not count loading the reference."""
    from twintrace.concrete.shorten import shorten
    from twintrace.reference import decider

    deadline = monotonic() + seconds
    attack = decider.decide(problem, deadline, reached)
    return attack and shorten(problem, attack, deadline)


def briefly_checked(problem: Problem, result: Result) -> Result:
    """A search has no small proof to check, so the reference tries the query for a part of the time that it took."""
    started = monotonic()
    opinion = _opinion(problem, result, _LEAST_SECONDS + _SHARE_OF_THE_SEARCH * result.seconds)
    return replace(_heeding(result, opinion), seconds=result.seconds + monotonic() - started)


def cross_checked(problem: Problem, result: Result, seconds: float | None) -> Result:
    opinion = _opinion(problem, result, seconds or CROSS_CHECK_SECONDS)
    return replace(_heeding(result, opinion), cross_check=opinion)


def _opinion(problem: Problem, result: Result, seconds: float) -> CrossCheck:
    try:
        attack = by_reference(problem, seconds)
    except Exception as error:
        reason, *notes = explained(error)
        why = {"timeout": f"ran out of its {seconds:g} s", "memory": "ran out of memory"}.get(
            reason, f"failed: {notes}"
        )
        return CrossCheck("skipped", "unknown", detail=f"the reference {why}")
    verdict: Verdict = "attack" if attack else "holds"
    if result.verdict == "unknown":
        return CrossCheck("skipped", verdict, attack, "only the reference decided the query")
    return CrossCheck("agrees", verdict) if verdict == result.verdict else CrossCheck("disagrees", verdict, attack)


def _heeding(result: Result, opinion: CrossCheck) -> Result:
    """An attack has been replayed, so it overrules a `holds`."""
    if result.verdict != "holds" or opinion.status == "skipped":
        return result
    if opinion.attack is None:
        return replace(result, checked=result.checked or "reference")
    culprit = result.procedure + (f" under the rules {result.rules}" if result.rules else "")
    return replace(
        result,
        verdict="attack",
        engine="reference",
        attack=opinion.attack,
        procedure="pure-Python reference",
        rules=None,
        notes=(f"the {culprit} missed this attack, and said that the query holds", *result.notes),
        warnings=(),
        checked="replay",
        refuted=True,
    )
