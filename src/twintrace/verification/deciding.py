"""From one query to its result: chooses the plan that the options ask for, runs it, and has its verdict checked."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from twintrace.analysis.copies import asked_with_copies
from twintrace.analysis.determinacy import obstacle
from twintrace.analysis.features import Feature
from twintrace.analysis.sessions import session_refusal
from twintrace.backend.answers import NotDeterminateError
from twintrace.backend.effort import GRACE_SECONDS, Effort
from twintrace.backend.rules import RuleSet
from twintrace.clock import limited_to
from twintrace.kernel.goals import Goal
from twintrace.model.errors import InputError
from twintrace.model.numbers import AT_LEAST
from twintrace.model.processes import Origin
from twintrace.model.queries import Model, Problem, Query
from twintrace.model.results import CrossCheck, Obstacle, Reason, Result
from twintrace.procedures import plans
from twintrace.procedures.question import Conclusion, GaveUp, Plan, answer
from twintrace.procedures.reaching import dead_endings
from twintrace.verification.checking import (
    brief_seconds,
    briefly_checked,
    checked_against_first_order,
    concluded,
    cross_checked,
    witnessed,
)
from twintrace.verification.empty_proofs import proof_warnings
from twintrace.verification.failures import explained
from twintrace.verification.more_copies import MAY_BE_ANSWERED, note_on_more_copies
from twintrace.verification.options import Options

_PLANS: dict[str, Plan] = {
    "auto": plans.automatic,
    "search": plans.by_searches,
    "saturation": plans.by_saturation,
    "reference": plans.by_reference,
}


def decide(model: Model, query: Query, options: Options, rules: RuleSet | None, effort: Effort) -> Result | InputError:
    """Decide one query. A failure in a procedure becomes this query's answer, so other queries are not affected."""
    try:
        problem = model.problem(asked_with_copies(model, query, options.copies), options.semantics)
        return session_refusal(model, problem) or _Decision(model, problem, options, rules, effort).result()
    except InputError as error:
        return error


def unknown(model: Model, query: Query, effort: Effort, reason: Reason | None, *notes: str) -> Result:
    seconds, nodes = effort.elapsed(), effort.nodes
    result = Result(model.file, query.number, query.kind, "unknown", effort.engine, seconds, reason, nodes=nodes)
    notes += (f"no search can prove this query, since {effort.gap}",) if effort.gap else ()
    if AT_LEAST in model.theory.symbols:  # What the procedures have shown is then about queries that stand in for it.
        return replace(result, notes=notes)
    safe = min([effort.matched_copies.get(side, 0) for side in query.attacking_sides]) or None
    quoted = effort.obstacle and _quoted(model, effort.obstacle)
    return replace(result, notes=notes, bounded=effort.bounded, no_attack_up_to=safe, obstacle=quoted)


def _quoted(model: Model, found: Obstacle) -> Obstacle:
    from twintrace.syntax.excerpts import Excerpts

    return replace(found, text=found.text or Excerpts(model).excerpt(Origin(found.line, found.column)))


class _Decision:
    def __init__(self, model: Model, problem: Problem, options: Options, rules: RuleSet | None, effort: Effort) -> None:
        self._model = model
        self._problem = problem
        self._goal = Goal(problem)
        self._options = options
        self._rules = rules
        self._effort = effort
        self._conclusion: Conclusion | None = None
        self._as_written = replace(problem, query=model.query(problem.query.number))
        self._is_bounded_by_option = options.copies is not None and self._as_written.query.is_unbounded
        self._more_copies = MAY_BE_ANSWERED  # This is the note for an attack under that option.
        self._obstacle = None if options.engine == "reference" or problem.query.claim else obstacle(problem)

    def result(self) -> Result:
        """Raises `InputError` if the user's rules are at fault, or do not suit the query."""
        result = self._unless_it_fails(self._answered)
        if self._options.cross_check:
            self._keep(replace(result, cross_check=CrossCheck("skipped", "unknown", detail="the check did not finish")))
            conclusion, pool = self._conclusion, self._effort.pool
            result = self._unless_it_fails(partial(cross_checked, self._goal, conclusion, result, self._options, pool))
            result = self._unless_it_fails(partial(self._against_first_order, result))
        return self._annotated(result)

    def _unless_it_fails(self, work: Callable[[], Result]) -> Result:
        try:
            return work()
        except InputError:
            raise
        except NotDeterminateError:
            raise self._refusal() from None
        except Exception as error:
            self._conclusion = None
            return unknown(self._model, self._problem.query, self._effort, *explained(error))

    def _answered(self) -> Result:
        with limited_to(self._effort.deadline + GRACE_SECONDS):
            return self._answered_and_checked()

    def _answered_and_checked(self) -> Result:
        options, effort, query = self._options, self._effort, self._problem.query
        ended = answer(self._goal, effort, self._plan())
        if isinstance(ended, GaveUp):
            return unknown(self._model, query, effort, ended.reason, ended.why)
        self._keep(self._result_of(ended))
        ended = self._conclusion = witnessed(self._goal, ended)
        if attack := ended.judgement.attack:
            if self._is_bounded_by_option and not query.claim:
                self._more_copies = note_on_more_copies(self._as_written, attack)
            return self._result_of(ended)
        dead = dead_endings(effort, self._problem) if ended.dead is None else ended.dead
        warnings = ended.warnings + proof_warnings(self._problem, dead, effort.elapsed(), effort.shared)
        result = replace(self._result_of(ended), warnings=warnings)
        is_finite = not (ended.smaller or self._goal).problem.query.is_unbounded
        if options.check and not options.cross_check and result.engine == "search" and is_finite:
            self._keep(result)
            result = self._against_first_order(result)
            return result if result.refuted else briefly_checked(self._goal, ended, result, brief_seconds(effort))
        return result

    def _plan(self) -> Plan:
        engine = self._options.engine
        plan: Plan = plans.by_rules(self._rules) if self._rules else _PLANS[engine]
        prove: Plan = plans.by_saturation
        if Feature.NUMBER_ORDER in self._goal.features and not self._problem.query.claim:
            from twintrace.procedures.numbers import comparing_numbers

            plan, prove = comparing_numbers(plan), comparing_numbers(prove)
        if self._problem.query.swaps and self._rules is None and engine in ("auto", "saturation"):
            from twintrace.procedures.swaps import with_swaps

            plan = with_swaps(plan, prove)
        return plan

    def _against_first_order(self, result: Result) -> Result:
        """A `holds` that rests on a user's rule file, and that nothing has confirmed, is checked with the paper's."""
        rules, proof = self._rules, self._conclusion
        if rules is None or rules.source is None or proof is None or result.verdict != "holds" or result.checked:
            return result
        self._keep(result)
        return checked_against_first_order(self._goal, proof, result, brief_seconds(self._effort), self._effort.pool)

    def _result_of(self, conclusion: Conclusion) -> Result:
        query, effort = self._problem.query, self._effort
        undecided = Result(self._model.file, query.number, query.kind, "unknown", effort.engine, effort.elapsed())
        return concluded(replace(undecided, nodes=effort.nodes), conclusion)

    def _keep(self, result: Result) -> None:
        """Record `result` as the one to report if the query is interrupted while its verdict is being checked."""
        self._effort.provisional = self._annotated(result)

    def _annotated(self, result: Result) -> Result:
        query, rules, notes = self._problem.query, self._rules, list(result.notes)
        asides: tuple[str, ...] = ()
        if self._obstacle is not None and not query.by_session:
            asides = (f"the paper's reduction does not apply directly: {self._obstacle}",)
            notes += asides
        if query.by_session and (asked := self._model.semantics or self._options.semantics) != self._problem.semantics:
            notes.append(f"{query.kind} is defined for the private semantics only, which was used in place of {asked}")
        if rules and rules.source is not None and result.verdict == "holds":
            notes.append(f"this verdict rests on the rules in {rules.name}: it is right only if they keep every attack")
        if rules and rules.source is not None and result.no_attack_up_to:
            notes.append(f"the bound without an attack rests on the rules in {rules.name}")
        if result.attack and self._is_bounded_by_option and not query.claim:
            notes.append(self._more_copies)
        return replace(result, notes=tuple(notes), asides=asides)

    def _refusal(self) -> InputError:
        assert self._rules is not None
        query, found = self._problem.query, self._obstacle
        why = found or f"threads may communicate directly in the {self._problem.semantics} semantics"
        message = f"the rule set {self._rules.name} is not exact for query {query.number}: {why}"
        origin = found.origin if found else query.origin
        return self._model.error(message, origin, "drop --rules, or use `plain` or `tuned`")
