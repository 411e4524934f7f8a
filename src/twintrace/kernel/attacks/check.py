"""Decides whether a witness shows an attack.

An attack is a run of one side such that no run of the other side has the same trace and a statically equivalent
frame. So a witness is accepted only if
- its trace and its tests use nothing but what the attacker has;
- its steps are a real run of that trace;
- each run of the other side that performs the trace differs from it on one of the tests.
It does not matter which side passes a test, since an inclusion also asks for statically equivalent frames.
"""

from collections.abc import Iterator
from typing import assert_never

from twintrace.analysis.features import Feature
from twintrace.kernel.attacks.errors import InvalidWitness, OutOfReach
from twintrace.kernel.attacks.frames import handles_needed
from twintrace.kernel.attacks.rivals import Tests, rivals_by_session, rivals_on_traces
from twintrace.kernel.attacks.runs import Machine, Run
from twintrace.model.properties import EVENTS
from twintrace.model.queries import Problem
from twintrace.model.terms import subterms
from twintrace.model.traces import recipes_of
from twintrace.model.witnesses import Witness

SUPPORTS = frozenset(
    {
        Feature.NONDETERMINACY,
        Feature.CHANNEL_PASSING,
        Feature.CHOICE,
        Feature.TABLES,
        Feature.PHASES,
        Feature.EQUATIONS,
        Feature.COMMUTATIONS,
        Feature.SUMS,  # `evaluate` keeps one form of each sum, and adding messages brings in no private symbol.
        Feature.BUILDING_RULES,
        Feature.ORDERED_RULES,
        Feature.NUMBER_ORDER,  # The check runs only on messages, which `evaluate` compares as they are.
        Feature.TRACE_INCLUSION,
        Feature.BY_SESSION,
        Feature.CLASSIC,
        Feature.EAVESDROP,
    }
)


def check_witness(problem: Problem, witness: Witness) -> None:
    """Return only if `witness` shows an attack. Raises `InvalidWitness`, `OutOfReach` or `TimeoutError`."""
    if problem.query.is_unbounded:
        raise OutOfReach("there is a replication (!)")
    machine = Machine(problem, witness.trace)
    for recipe in witness.channels:
        machine.add_channel(recipe)
    runs = attacking_run(machine, witness)
    tests = Tests(witness.side, runs[-1].frame)
    for test in witness.tests:
        tests.add(test)
    if not runs[-1].is_surely_real():
        raise OutOfReach("the attacker may know a channel on which the attacking run communicates unseen")
    for rival in rivals(machine, witness, runs, tests):
        if rival.is_surely_real():
            raise InvalidWitness("no test tells the attacking run from a run of the other side")
        raise OutOfReach("the attacker may know a channel on which the other side communicates unseen")


def attacking_run(machine: Machine, witness: Witness) -> list[Run]:
    """The attacking run before each of its steps, and after the last."""
    if witness.side not in machine.problem.query.attacking_sides:
        raise InvalidWitness(f"the query cannot be attacked from the {witness.side}")
    _check_trace(machine)
    runs = [machine.start(witness.side)]
    for number, step in enumerate(witness.steps, 1):
        if step not in machine.steps(runs[-1]):
            raise InvalidWitness(f"the attacking run cannot take step {number}")
        runs.append(machine.after(runs[-1], step))
    if runs[-1].done < len(witness.trace):
        raise InvalidWitness("the attacking run stops before the end of the trace")
    return runs


def rivals(machine: Machine, witness: Witness, runs: list[Run], tests: Tests) -> Iterator[Run]:
    """The runs of the other side that the `tests` do not tell from the attacking run."""
    start = machine.start("right" if witness.side == "left" else "left")
    match kind := machine.problem.query.kind:
        case "trace_equiv" | "trace_incl":
            return rivals_on_traces(machine, start, tests)
        case "session_equiv" | "session_incl":
            return rivals_by_session(machine, start, tests, list(witness.steps), runs)
        case "secrecy" | "reachability" | "correspondence":
            raise InvalidWitness("this query is no equivalence")
        case _:
            assert_never(kind)


def _check_trace(machine: Machine) -> None:
    seen = phase = 0
    for number, action in enumerate(machine.trace, 1):
        if (action.recipe is None) == (action.kind == "in") or (action.phase is None) == (action.kind == "phase"):
            raise InvalidWitness(f"action {number} does not have the fields of its kind")
        if EVENTS in subterms(*recipes_of([action])):
            raise InvalidWitness(f"action {number} uses the channel of events")
        if action.kind == "eavesdrop" and machine.problem.semantics != "eavesdrop":
            raise InvalidWitness(f"action {number} overhears a message, which this semantics does not allow")
        if action.phase is not None:
            if action.phase <= phase:
                raise InvalidWitness(f"action {number} does not move on to a later phase")
            phase = action.phase
        elif handles_needed(machine.evaluator, action.channel, action.recipe) > seen:
            raise InvalidWitness(f"action {number} uses a message that the attacker has not seen yet")
        seen += action.is_heard
