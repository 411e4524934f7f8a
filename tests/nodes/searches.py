"""Runs each exact search alone and to its end. Under `auto`, another procedure may answer first and hide its fault."""

from tests.nodes.host import Fault
from tests.nodes.kinds import CLASSES, LOCKSTEP
from tests.support.replaying import confirm
from twintrace.analysis.sessions import session_obstacle
from twintrace.attacks.claims.finding import run_violation
from twintrace.attacks.claims.from_traces import hinted_runs
from twintrace.backend.answers import read_trace
from twintrace.backend.frontier import UNBOUNDED
from twintrace.backend.rules import internal, shipped
from twintrace.backend.units import Unit
from twintrace.model.errors import InputError
from twintrace.model.hints import Hint

_SEARCHES = (
    (LOCKSTEP, shipped("tuned")),
    (LOCKSTEP, shipped("first-order")),
    (LOCKSTEP, shipped("second-order")),
    (CLASSES, internal("commuting")),
)


def check_searches(host, problem, program, expected):
    """Raises Fault unless every search that suits `problem` gives the `expected` verdict."""
    found = {
        f"{kind.mode} under {rules.name}": _verdict(host, problem, program, kind.mode, rules)
        for kind, rules in _SEARCHES
        if kind.suits(problem)
    }
    if CLASSES.suits(problem):  # Its answer proves nothing either way, but it must give one.
        _search(host, program, "classes(eager)", internal("eager"))
    if not session_obstacle(problem):
        verdict = _by_session(host, problem, program)
        if problem.query.by_session or verdict == "holds":
            found["the search by session"] = verdict
    for name, verdict in found.items():
        if verdict != expected:
            raise Fault(f"{name} says {verdict}")


def check_claim_searches(host, problem, program, expected):
    """The same for a query with a claim, whose nodes are single runs."""
    for rules in (internal("single_run"), shipped("second-order")):
        if (verdict := _claim_verdict(host, problem, program, rules)) != expected:
            raise Fault(f"single under {rules.name} says {verdict}")


def _claim_verdict(host, problem, program, rules):
    match _search(host, program, "single", rules):
        case ["finished"]:
            return "holds"
        case ["candidate", _, table]:
            trace, actors = read_trace(table, program.functors)
            runs = hinted_runs(problem, trace, Hint("left", actors))
            is_real = any(run_violation(problem, trace, run, "search", None) for run in runs)
            return "attack" if is_real else "a false attack"


def _search(host, program, mode, rules):
    return host.ask(program.text, f"search({mode},{rules.term},{Unit()},{UNBOUNDED})")


def _verdict(host, problem, program, mode, rules, lead=None):
    match _search(host, program, mode, rules):
        case ["finished"]:
            return "holds"
        case ["candidate", _, table]:
            trace, actors = read_trace(table, program.functors)
            try:
                return "attack" if confirm(problem, trace, hint=lead and Hint(lead, actors)) else "a false attack"
            except InputError as error:
                return f"that {error.message}"


def _by_session(host, problem, program):
    leads = ["left"] if problem.query.kind.endswith("_incl") else ["left", "right"]
    rules = internal("by_session")
    verdicts = (_verdict(host, problem, program, f"sessions(lead({lead}))", rules, lead) for lead in leads)
    return next((verdict for verdict in verdicts if verdict != "holds"), "holds")
