"""From one query to its result."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from twintrace.analysis.completeness import may_have_gaps
from twintrace.analysis.copies import asked_with_copies
from twintrace.analysis.determinacy import Obstacle, obstacle
from twintrace.analysis.endings import Ending, role_warnings
from twintrace.analysis.sessions import session_refusal
from twintrace.backend.answers import NotDeterminateError
from twintrace.backend.effort import GRACE_SECONDS, Effort
from twintrace.backend.rules import RuleSet
from twintrace.clock import limited_to
from twintrace.model.errors import InputError
from twintrace.model.queries import Model, Problem, Query
from twintrace.model.results import CrossCheck, Reason, Result
from twintrace.procedures.search import Conclusion, GaveUp, Procedure
from twintrace.verification import plans
from twintrace.verification.checking import Reference, briefly_checked, checked_by_search, cross_checked
from twintrace.verification.failures import explained
from twintrace.verification.options import Options
from twintrace.verification.reaching import dead_endings
from twintrace.verification.rounds import Entry, Rounds, constant, fading, late, to_the_end


def decide(model: Model, query: Query, options: Options, rules: RuleSet | None, effort: Effort) -> Result | InputError:
    """Never raises: whatever goes wrong is this query's answer, and leaves the others alone."""
    try:
        problem = model.problem(asked_with_copies(model, query, options.copies), options.semantics)
    except InputError as error:
        return error
    if refusal := session_refusal(model, problem):
        return refusal
    found = None
    try:
        found = None if options.engine == "reference" else obstacle(problem)
        with limited_to(effort.deadline + GRACE_SECONDS):
            result = _result(model, problem, effort, to_the_end(_procedure(problem, options, rules, effort)))
            searched = result.verdict == "holds" and result.engine == "search" and not problem.query.is_unbounded
            if options.check and not options.cross_check and searched:
                effort.provisional = _with_caveat(result, rules)
                result = briefly_checked(problem, result)
    except InputError as error:
        return error
    except NotDeterminateError:
        assert rules is not None
        return _refusal(model, problem, rules, found)
    except Exception as error:
        result = unknown(model, query, effort, *explained(error))
    if found is not None and not query.by_session:
        note = f"the paper's reduction does not apply directly: {found}"
        result = replace(result, notes=(*result.notes, note), asides=(note,))
    if (asked := model.semantics or options.semantics) != problem.semantics:
        note = f"{query.kind} is defined for the private semantics only, which was used in place of {asked}"
        result = replace(result, notes=(*result.notes, note))
    if options.cross_check:
        unfinished = CrossCheck("skipped", "unknown", detail="the check did not finish")
        effort.provisional = replace(_with_caveat(result, rules), cross_check=unfinished)
        if options.engine == "reference" or (result.engine == "reference" and result.verdict != "unknown"):
            search = partial(_procedure, problem, replace(options, engine="search"), None)
            result = checked_by_search(result, search, effort.pool, options.timeout)
        else:
            result = cross_checked(problem, result, options.timeout)
    return _with_caveat(result, rules)


def _with_caveat(result: Result, rules: RuleSet | None) -> Result:
    if rules and rules.source is not None and result.verdict == "holds":
        note = f"this verdict rests on the rules in {rules.name}: it is right only if they keep every attack"
        result = replace(result, notes=(*result.notes, note))
    return result


def unknown(model: Model, query: Query, effort: Effort, reason: Reason, *notes: str) -> Result:
    seconds, nodes = effort.elapsed(), effort.nodes
    result = Result(model.file, query.number, query.kind, "unknown", effort.engine, seconds, reason, nodes=nodes)
    notes += (f"no search can prove this query, since {effort.gap}",) if effort.gap else ()
    return replace(result, notes=notes, bounded=effort.bounded)


def _procedure(problem: Problem, options: Options, rules: RuleSet | None, effort: Effort) -> Procedure:
    saturating = options.engine == "auto" and rules is None
    plan: plans.Plan
    if options.engine == "saturation":
        effort.engine = "saturation"
        return plans.by_saturation(effort, problem)
    if options.engine == "reference":
        plan = partial(Reference, effort)
    elif rules:
        plan = partial(plans.by_rules, effort, rules=rules)
    else:
        plan = partial(plans.by_all_means, effort, saturating=saturating)
        if not problem.query.is_unbounded:
            usual = plans.by_all_means(effort, problem, saturating, _on_fewer_sessions(effort, problem))
            if saturating and may_have_gaps(problem.theory):  # the reference's gaps are not all the same
                return Rounds([Entry(usual, constant(4)), Entry(Reference(effort, problem), late(fading(2)))])
            return usual
    if problem.query.is_unbounded:
        from twintrace.verification.growing import on_any_copies

        return on_any_copies(effort, problem, plan, saturating)
    return plan(problem)


def _on_fewer_sessions(effort: Effort, problem: Problem) -> Iterator[Entry]:
    """Saturation would fare on these as it does on the whole."""
    from twintrace.procedures.instances import fewer_sessions
    from twintrace.verification.growing import Ladder

    if not problem.query.by_session:
        plan = partial(plans.by_all_means, effort, saturating=False)
        yield Entry(Ladder(effort, problem, fewer_sessions(problem), plan), fading(3), decisive=False)


def _result(model: Model, problem: Problem, effort: Effort, ended: Conclusion | GaveUp) -> Result:
    query = problem.query
    if isinstance(ended, GaveUp):
        return unknown(model, query, effort, ended.reason, ended.why)
    warnings = () if ended.attack else role_warnings(query, _dead(effort, problem, ended))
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
        warnings=warnings,
        checked="replay" if ended.attack else ended.checked,
    )


def _dead(effort: Effort, problem: Problem, proof: Conclusion) -> frozenset[Ending]:
    return dead_endings(effort, problem) if proof.dead is None else proof.dead


def _refusal(model: Model, problem: Problem, rules: RuleSet, found: Obstacle | None) -> InputError:
    why = found or f"threads may talk directly in the {problem.semantics} semantics"
    message = f"the rule set {rules.name} is not exact for query {problem.query.number}: {why}"
    return model.error(
        message, found.origin if found else problem.query.origin, "drop --rules, or use `plain` or `tuned`"
    )
