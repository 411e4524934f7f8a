"""Runs each exact search alone and to its end. Under `auto`, another procedure may answer first and hide its fault."""

from tests.nodes.host import Fault
from tests.nodes.kinds import CLASSES, LOCKSTEP
from twintrace.concrete.replay import confirm
from twintrace.engine.answers import read_trace
from twintrace.engine.rules import internal, shipped
from twintrace.engine.units import Unit
from twintrace.model.errors import InputError
from twintrace.model.sessions import session_obstacle
from twintrace.verification.frontier import UNBOUNDED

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
    if not session_obstacle(problem):
        verdict = _by_session(host, problem, program)
        if problem.query.by_session or verdict == "holds":
            found["the search by session"] = verdict
    for name, verdict in found.items():
        if verdict != expected:
            raise Fault(f"{name} says {verdict}")


def _search(host, program, mode, rules):
    return host.ask(program.text, f"search({mode},{rules.term},{Unit()},{UNBOUNDED})")


def _verdict(host, problem, program, mode, rules):
    match _search(host, program, mode, rules):
        case ["finished"]:
            return "holds"
        case ["candidate", _, table]:
            try:
                return "attack" if confirm(problem, read_trace(table, program.functors)) else "a false attack"
            except InputError as error:
                return f"that {error.message}"


def _by_session(host, problem, program):
    leads = ["left"] if problem.query.kind.endswith("_incl") else ["left", "right"]
    ends = (_search(host, program, f"sessions(lead({lead}))", internal("by_session")) for lead in leads)
    return "holds" if all(end == ["finished"] for end in ends) else "attack"
