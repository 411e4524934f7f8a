"""Suggests what the user can try after an `unknown`."""

import math
from typing import assert_never

from twintrace.analysis.copies import counts_sessions, has_added_replication
from twintrace.analysis.determinacy import obstacle
from twintrace.analysis.sessions import session_obstacle
from twintrace.backend.worker import stack_megabytes
from twintrace.model.numbers import AT_LEAST
from twintrace.model.queries import Problem
from twintrace.model.results import Bounded, Reason
from twintrace.verification.options import Options, usable_cores

_MORE = 4
_WITHOUT_COMPARISONS = "a model that compares numbers only by `=`, or by a test such as `n < 5` that has no `else`"


def advice(
    problem: Problem, options: Options, reason: Reason | None, bounded: Bounded | None = None
) -> tuple[str, ...]:
    """The suggestions that can help this query under these options, the most promising first.

    `bounded` is what is already known of its bounded instances.
    """
    if AT_LEAST in problem.theory.symbols and reason != "error":  # No bound on the sessions makes such a query exact.
        more = _more_time(problem, options, reason) * (reason == "timeout")
        return tuple(filter(None, [_every_procedure(options), _WITHOUT_COMPARISONS, more]))
    if problem.query.is_unbounded and options.copies is None and reason != "error":
        more = _more_time(problem, options, reason) * (reason == "timeout")
        found = [_every_procedure(options), _with_a_bound(problem, bounded), more]
        return tuple(filter(None, found))
    match reason:
        case "timeout" | "interrupted":
            found = [*_easier(problem, options), _more_time(problem, options, reason), _more_jobs(options)]
        case "memory":
            found = [*_easier(problem, options), _more_memory(options)]
        case "error":
            other = "--engine auto" if options.engine == "reference" else "--engine reference"
            found = [f"another engine, with {other}; and please report this fault with the model"]
        case "unsupported" | "inconclusive" | None:
            found = [_every_procedure(options) or "the reference, with --engine reference"]
        case _:
            assert_never(reason)
    return tuple(filter(None, found))


def _with_a_bound(problem: Problem, bounded: Bounded | None) -> str:
    """Suggest a bounded question, unless it has been answered. `--copies` is no use where it only counts sessions."""
    if has_added_replication(problem.query):
        return "a `noninterf` that lists the values of each secret with `among`: --copies does not bound them"
    if not problem.query.claim and counts_sessions(problem.query):
        return "a model with `!^n` for each `!`, and equally many sessions on both sides: that can be decided exactly"
    if bounded is None:
        return "a bounded number of sessions, such as --copies 2: that query can be decided exactly"
    return f"--copies {bounded.copies}, to see that attack" if bounded.verdict == "attack" else ""


def _easier(problem: Problem, options: Options) -> list[str]:
    sessions = "fewer sessions: each one multiplies the work, and most attacks need only two"
    return [_every_procedure(options), sessions, _by_session(problem)]


def _every_procedure(options: Options) -> str:
    if options.rules is not None:
        return "every procedure, without --rules"
    if options.engine == "reference":
        return "the faster procedures of --engine auto, which need SWI-Prolog"
    return "" if options.engine == "auto" else f"every procedure, without --engine {options.engine}"


def _by_session(problem: Problem) -> str:
    """Suggest the query by session where it is defined. It does not help on determinate processes, where it is the same
    query.
    """
    query = problem.query
    if (
        query.claim
        or query.by_session
        or problem.semantics != "private"
        or not obstacle(problem)
        or session_obstacle(problem)
    ):
        return ""
    kind = query.kind.replace("trace", "session")
    return f"the query {kind}, which is cheaper: if it holds, so does {query.kind}"


def _more_time(problem: Problem, options: Options, reason: Reason | None) -> str:
    seconds = options.seconds_for(problem.theory, problem.query)
    if reason != "timeout" or seconds is None:
        return "more time"
    return f"more time, such as --timeout {math.ceil(_MORE * seconds)}"


def _more_jobs(options: Options) -> str:
    """Suggest more workers, unless the engine cannot use them: only the searches run in parallel."""
    if options.engine not in ("auto", "search"):
        return ""
    if options.scheduler is not None:
        return "more workers in the cluster"
    if options.local_jobs() < usable_cores():
        return f"more jobs, with --jobs {usable_cores()}"
    return "more jobs, on a larger machine or on a cluster with --scheduler"


def _more_memory(options: Options) -> str:
    if options.engine == "reference":
        return "a machine with more memory"
    return f"more memory for each worker, if the machine has it: set TWINTRACE_STACK_MB={_MORE * stack_megabytes()}"
