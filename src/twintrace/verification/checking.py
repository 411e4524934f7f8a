"""Second opinions on a verdict: the kernel's on an attack, and another engine's on the whole query.

The other engine is the reference, or the search where the reference gave the verdict. A `holds` under a
user's rule file is also checked by a search with the paper's rules.
"""

from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from time import monotonic

from twintrace.backend.answers import EngineError, NotDeterminateError
from twintrace.backend.effort import GRACE_SECONDS, Effort
from twintrace.backend.pool import LocalPool, WorkerPool, prolog_version
from twintrace.backend.rules import shipped
from twintrace.backend.worker import PrologMissingError, WorkerDiedError
from twintrace.clock import limited_to
from twintrace.kernel.goals import Goal
from twintrace.kernel.verdicts import by_agreement, by_witness
from twintrace.model.results import CrossCheck, Result
from twintrace.procedures import plans
from twintrace.procedures.question import Conclusion, GaveUp, Question, answer
from twintrace.verification.failures import explained
from twintrace.verification.options import Options

CROSS_CHECK_SECONDS = 10.0
_LEAST_SECONDS = 0.1
_SHARE_OF_THE_SEARCH = 0.25


def concluded(result: Result, conclusion: Conclusion) -> Result:
    return replace(conclusion.judgement.entered_in(result), procedure=conclusion.procedure, rules=conclusion.rules)


def witnessed(goal: Goal, conclusion: Conclusion) -> Conclusion:
    """`conclusion`, with its attack confirmed by the kernel if the kernel can. Otherwise the attack rests on replay.

    If the kernel refutes the attack, this raises `InvalidWitness`, which ends the query as an internal error.
    """
    attack, engine = conclusion.judgement.attack, conclusion.judgement.engine
    if attack is None or attack.violation:  # The kernel judges an attack on a claim as soon as it is found.
        return conclusion
    from twintrace.attacks.witness import witness_of
    from twintrace.kernel.attacks import SUPPORTS, OutOfReach

    if goal.features <= SUPPORTS:
        with suppress(OutOfReach, TimeoutError, MemoryError, RecursionError):
            return replace(conclusion, judgement=by_witness(goal, attack, witness_of(goal.problem, attack), engine))
    return conclusion


def brief_seconds(effort: Effort) -> float:
    """The time for a default check of a proof, which is a part of the time that the searches took."""
    return _LEAST_SECONDS + _SHARE_OF_THE_SEARCH * effort.searching


def briefly_checked(goal: Goal, proof: Conclusion, result: Result, seconds: float) -> Result:
    """Check a proof by search, which has no certificate. The reference tries the query for `seconds`."""
    started = monotonic()
    opinion = _opinion_of_the_reference(proof.smaller or goal, seconds)
    if proof.smaller and isinstance(opinion, Conclusion) and opinion.judgement.attack:
        raise EngineError("the reference has an attack on the smaller query that the search has proved")
    checked = result if isinstance(opinion, str) else _heeding(result, proof, witnessed(goal, opinion))
    return replace(checked, seconds=result.seconds + monotonic() - started)


def checked_against_first_order(
    goal: Goal, proof: Conclusion, result: Result, seconds: float, pool: WorkerPool
) -> Result:
    """Look for an attack that a user's rules have lost. The paper's rules reach far larger models than the reference.

    Where they are not exact for the query, `tuned` takes their place. Both share the solver with the user's rules, so
    their agreement is no independent check, and is not recorded.
    """
    started = monotonic()
    try:
        found = _attack_by("first-order", goal, seconds, pool)
    except NotDeterminateError:
        found = _attack_by("tuned", goal, seconds, pool)
    if found:
        result = _heeding(result, proof, witnessed(goal, found))
    return replace(result, seconds=result.seconds + monotonic() - started)


def _attack_by(rules: str, goal: Goal, seconds: float, pool: WorkerPool) -> Conclusion | None:
    """None if the search finds none in `seconds`. Raises `NotDeterminateError` if `rules` do not suit the query."""
    import_module("twintrace.attacks.shorten")  # The `seconds` do not count loading the code of replay.
    questions: list[Question] = []

    def plan(question: Question) -> None:
        questions.append(question)
        plans.by_rules(shipped(rules))(question)

    ended: Conclusion | GaveUp | None = None
    try:
        try:
            ended = answer(goal, Effort(pool, seconds), plan)
        except TimeoutError:
            # A candidate attack must not be lost for want of the time to replay it.
            if any(question.differs_in_lockstep for question in questions):
                ended = answer(goal, Effort(pool, CROSS_CHECK_SECONDS + seconds), plan)
    except (TimeoutError, MemoryError, WorkerDiedError):
        return None
    return ended if isinstance(ended, Conclusion) and ended.judgement.attack else None


def cross_checked(goal: Goal, own: Conclusion | None, result: Result, options: Options, pool: WorkerPool) -> Result:
    """`result` with its `cross_check`. `own` is the conclusion that it came from, if it has a verdict."""
    seconds = options.timeout or CROSS_CHECK_SECONDS
    if options.engine == "reference" or (own and own.judgement.engine == "reference"):
        checker, opinion = "search", _opinion_of_the_search(goal, seconds, pool)
    else:
        checker, opinion = "reference", _opinion_of_the_reference(goal, seconds)
    if isinstance(opinion, str):
        return replace(result, cross_check=CrossCheck("skipped", "unknown", detail=opinion))
    verdict, attack = opinion.judgement.verdict, opinion.judgement.attack
    if own is None:
        check = CrossCheck("skipped", verdict, attack, f"only the {checker} decided the query")
        return replace(result, cross_check=check)
    check = CrossCheck("agrees", verdict) if verdict == result.verdict else CrossCheck("disagrees", verdict, attack)
    return replace(_heeding(result, own, witnessed(goal, opinion)), cross_check=check)


def _opinion_of_the_reference(goal: Goal, seconds: float) -> Conclusion | str:
    """The reference's conclusion, or why it has none. Importing its code does not count towards `seconds`."""
    try:
        import_module("twintrace.reference.decider")
        effort = Effort(LocalPool(1), seconds)
        with suppress(TimeoutError):
            ended = answer(goal, effort, plans.by_reference)
            if isinstance(ended, Conclusion):
                return ended
            if not goal.problem.query.is_unbounded:
                return f"{ended.why}, but {effort.gap}" if effort.gap else ended.why
    except Exception as error:
        return _unfinished("reference", error, seconds)
    if goal.problem.query.is_unbounded:
        tried = f", and found no attack with up to {effort.bounded.copies}" if effort.bounded else ""
        return f"the reference cannot prove any number of copies{tried}"
    return _unfinished("reference", TimeoutError(), seconds)


def _opinion_of_the_search(goal: Goal, seconds: float, pool: WorkerPool) -> Conclusion | str:
    try:
        if isinstance(pool, LocalPool):
            prolog_version()
        effort = Effort(pool, seconds)
        with limited_to(effort.deadline + GRACE_SECONDS):
            ended = answer(goal, effort, plans.by_searches)
            return f"the search gave up: {ended.why}" if isinstance(ended, GaveUp) else ended
    except PrologMissingError as missing:
        return str(missing)
    except Exception as error:
        return _unfinished("search", error, seconds)


def _unfinished(checker: str, error: Exception, seconds: float) -> str:
    reason, *notes = explained(error)
    why = {"timeout": f"ran out of its {seconds:g} s", "memory": "ran out of memory"}.get(reason, f"failed: {notes}")
    return f"the {checker} {why}"


def _heeding(result: Result, own: Conclusion, opinion: Conclusion) -> Result:
    """`result`, updated by the second `opinion`. An attack has been replayed, so it always overrules a proof."""
    if own.judgement.attack:
        return result
    if opinion.judgement.attack is None:
        return by_agreement(own.judgement, opinion.judgement).entered_in(result)
    culprit = result.procedure + (f" under the rules {result.rules}" if result.rules else "")
    note = f"the {culprit} missed this attack, and said that the query holds"
    return replace(concluded(result, opinion), notes=(note, *result.notes), warnings=(), refuted=True)
