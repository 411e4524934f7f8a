"""From one query to its result."""

from dataclasses import replace
from time import monotonic

from twintrace.engine.answers import NotDeterminateError
from twintrace.engine.rules import RuleSet
from twintrace.engine.worker import WorkerDiedError
from twintrace.model.clock import limited_to
from twintrace.model.determinacy import Obstacle, obstacle
from twintrace.model.errors import InputError
from twintrace.model.queries import Model, Problem, Query
from twintrace.model.results import CrossCheck, Reason, Result, Verdict
from twintrace.model.traces import Attack
from twintrace.verification import plans
from twintrace.verification.effort import GRACE_SECONDS, MAX_DEATHS, Effort
from twintrace.verification.options import Options
from twintrace.verification.procedures import Conclusion, GaveUp

CROSS_CHECK_SECONDS = 10.0


def decide(model: Model, query: Query, options: Options, rules: RuleSet | None, effort: Effort) -> Result | InputError:
    """Never raises: whatever goes wrong is this query's answer, and leaves the others alone."""
    problem = Problem(model.theory, query, model.semantics or options.semantics)
    if query.kind not in ("trace_equiv", "trace_incl"):
        return unknown(model, query, effort, "unsupported", f"twintrace does not decide {query.kind} queries")
    found = None
    try:
        found = None if options.engine == "reference" else obstacle(problem)
        with limited_to(effort.deadline + GRACE_SECONDS):
            result = _result(model, problem, effort, _conclude(problem, found, options, rules, effort))
    except InputError as error:
        return error
    except NotDeterminateError:
        assert rules is not None
        return _refusal(model, problem, rules, found)
    except Exception as error:
        result = unknown(model, query, effort, *_failure(error))
    if found is not None:
        result = replace(result, notes=(*result.notes, f"the paper's reduction does not apply directly: {found}"))
    if rules and rules.source is not None and result.verdict == "holds":
        note = f"this verdict rests on the rules in {rules.name}: it is right only if they keep every attack"
        result = replace(result, notes=(*result.notes, note))
    if options.cross_check and options.engine != "reference":
        result = replace(result, cross_check=_cross_check(problem, result, options.timeout or CROSS_CHECK_SECONDS))
    return result


def unknown(model: Model, query: Query, effort: Effort, reason: Reason, *notes: str) -> Result:
    seconds, nodes = effort.elapsed(), effort.nodes
    return Result(
        model.file, query.number, query.kind, "unknown", effort.engine, seconds, reason, nodes=nodes, notes=notes
    )


def _conclude(
    problem: Problem, found: Obstacle | None, options: Options, rules: RuleSet | None, effort: Effort
) -> Conclusion | GaveUp:
    if options.engine == "reference":
        effort.engine = "reference"
        return Conclusion("reference", "pure-Python reference", _by_reference(problem, effort.deadline))
    if options.engine == "saturation":
        effort.engine = "saturation"
        return plans.by_saturation(effort, problem, found)
    if rules is None:
        return plans.by_all_means(effort, problem, found, saturating=options.engine == "auto")
    if found and rules.source is None and rules.name not in ("plain", "tuned"):
        raise NotDeterminateError
    return plans.by_rules(effort, problem, found, rules)


def _by_reference(problem: Problem, deadline: float) -> Attack | None:
    from twintrace.concrete.shorten import shorten
    from twintrace.reference import decider

    attack = decider.decide(problem, deadline)
    return attack and shorten(problem, attack, deadline)


def _result(model: Model, problem: Problem, effort: Effort, ended: Conclusion | GaveUp) -> Result:
    query = problem.query
    if isinstance(ended, GaveUp):
        return unknown(model, query, effort, ended.reason, ended.why)
    return Result(
        model.file,
        query.number,
        query.kind,
        "attack" if ended.attack else "holds",
        ended.engine,
        effort.elapsed(),
        attack=ended.attack,
        procedure=ended.procedure,
        rules=ended.rules,
        nodes=effort.nodes,
        warnings=ended.warnings,
    )


def _failure(error: Exception) -> tuple[Reason, *tuple[str, ...]]:
    match error:
        case TimeoutError():
            return ("timeout",)
        case MemoryError() | RecursionError():
            return ("memory",)
        case WorkerDiedError(killed=True):
            return "memory", f"a worker was killed {MAX_DEATHS} times at the same task, as when memory runs out"
        case WorkerDiedError():
            return "error", f"a worker crashed {MAX_DEATHS} times at the same task"
    return "error", f"internal error: {type(error).__name__}: {str(error)[:300]}"


def _refusal(model: Model, problem: Problem, rules: RuleSet, found: Obstacle | None) -> InputError:
    why = found or f"threads may talk directly in the {problem.semantics} semantics"
    message = f"the rule set {rules.name} is not exact for query {problem.query.number}: {why}"
    return model.error(
        message, found.origin if found else problem.query.origin, "drop --rules, or use `plain` or `tuned`"
    )


def _cross_check(problem: Problem, result: Result, seconds: float) -> CrossCheck:
    try:
        attack = _by_reference(problem, monotonic() + seconds)
    except Exception as error:
        reason, *notes = _failure(error)
        why = {"timeout": f"ran out of its {seconds:g} s", "memory": "ran out of memory"}.get(
            reason, f"failed: {notes}"
        )
        return CrossCheck("skipped", "unknown", detail=f"the reference {why}")
    verdict: Verdict = "attack" if attack else "holds"
    if result.verdict == "unknown":
        return CrossCheck("skipped", verdict, attack, "only the reference decided the query")
    return CrossCheck("agrees", verdict) if verdict == result.verdict else CrossCheck("disagrees", verdict, attack)
