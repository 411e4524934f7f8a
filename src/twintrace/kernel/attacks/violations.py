"""Decides whether a witness shows an attack on a claim: a real run that violates it and obeys its restrictions."""

from twintrace.analysis.features import Feature
from twintrace.kernel.attacks.check import SUPPORTS, attacking_run
from twintrace.kernel.attacks.claims import Binding, History, Instance
from twintrace.kernel.attacks.errors import InvalidWitness, OutOfReach
from twintrace.kernel.attacks.frames import handles_needed
from twintrace.kernel.attacks.runs import Machine
from twintrace.model.properties import Happens, Knows, atoms
from twintrace.model.queries import Problem
from twintrace.model.terms import Term
from twintrace.model.witnesses import Witness

CLAIM_SUPPORTS = SUPPORTS | {Feature.TRACE_PROPERTY, Feature.REPLICATION}


def check_violation(problem: Problem, witness: Witness) -> None:
    """Return only if `witness` shows an attack. Raises `InvalidWitness`, `OutOfReach` or `TimeoutError`."""
    if (claim := problem.query.claim) is None:
        raise InvalidWitness("this query makes no claim")
    machine = Machine(problem, witness.trace)
    runs = attacking_run(machine, witness)
    states = [run for run in runs for _ in range(2)]  # The state at each time.
    events = {
        2 * number: runs[number - 1].threads[step.threads[0]].terms[1]
        for number, step in enumerate(witness.steps, 1)
        if step.kind == "event"
    }

    def knows(message: Term, time: int) -> bool:
        if not states[time].frame.surely_hides(message):
            raise OutOfReach("the attacker may know a message that the conclusion names")
        return False

    history, instances = History(problem.theory, events, [state.phase for state in states], knows), []
    for number, facts in witness.premises:
        premise, bindings = claim.premises[number], [Binding()]
        for fact, (time, recipe) in zip(premise, facts, strict=True):
            message = events.get(time) if isinstance(fact, Happens) else None
            if isinstance(fact, Knows) and recipe and 0 <= time < len(states) and states[time].phase <= fact.phase:
                is_available = handles_needed(machine.evaluator, recipe) <= len(states[time].frame.messages)
                message = states[time].frame.value(recipe) if is_available else None
            bindings = [new for old in bindings if message for new in history.matches(fact, message, time, old)]
        instances += [Instance(premise, tuple([time for time, _ in facts]), values) for values in bindings]
    if not history.violates(claim.conclusion, instances):
        raise InvalidWitness("the premise does not hold in this run, or the conclusion holds too")
    if not all(map(history.satisfies, claim.restrictions)):
        raise InvalidWitness("the run breaks a restriction")
    # An attacker who knows the channel of an internal communication relays the message instead, and only knows more.
    restricted = [fact for restriction in claim.restrictions for premise in restriction.premises for fact in premise]
    knowing_matters = any(isinstance(fact, Knows) for fact in (*atoms(claim.conclusion), *restricted))
    if knowing_matters and not runs[-1].is_surely_real():
        raise OutOfReach("the attacker may know a channel on which the attacking run communicates unseen")
