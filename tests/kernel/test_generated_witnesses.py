"""On generated models, the kernel accepts the attacks that replay confirms, and nothing else."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from random import Random

import pytest

from tests.support import naive, naive_sessions
from tests.support.generated.generator import PROFILES, generate
from tests.support.notation import problem_of, text_of
from tests.support.replaying import confirm
from twintrace.attacks.witness import completed, witness_of
from twintrace.kernel.attacks import InvalidWitness, OutOfReach, check_witness
from twintrace.kernel.attacks.runs import Machine
from twintrace.model.errors import IncompleteError
from twintrace.model.traces import Distinguisher
from twintrace.model.witnesses import Witness

FINITE = [profile for profile in PROFILES if not profile.startswith("copies")]
ATTACKS = 2  # for each profile
MOST_SEEDS = 100


def walks(profile):
    """Random traces, each with whether it is an attack, according to the naive semantics of the tests."""
    for seed in range(MOST_SEEDS):
        rng = Random(seed)
        problem = problem_of(generate(profile, seed).text())
        walk = naive_sessions.random_walk if problem.query.by_session else naive.random_walk
        with suppress(IncompleteError):  # Under some rules, static equivalence may stay undecided.
            trace, is_attack = walk(rng, problem, 6)
            if "#-" not in text_of(trace):  # A walk may leave a placeholder in the recipe for a channel.
                yield rng, problem, trace, is_attack


def every_run(problem, side, trace):
    """A witness without tests for each run of `trace`."""
    machine = Machine(problem, trace)
    stack = [(machine.start(side), ())]
    with suppress(OutOfReach):
        while stack:
            run, steps = stack.pop()
            if run.done == len(trace):
                yield Witness(side, trace, steps)
            stack += [(machine.after(run, step), (*steps, step)) for step in machine.steps(run)]


def is_accepted(problem, witness):
    try:
        check_witness(problem, completed(Machine(problem, witness.trace), witness))
    except (InvalidWitness, OutOfReach):
        return False
    return True


@pytest.mark.parametrize("profile", FINITE)
def test_attacks_are_accepted_and_no_other_trace_is(profile):
    attacks = refusals = 0
    for rng, problem, trace, is_attack in walks(profile):
        if attacks >= ATTACKS and refusals:
            break
        if is_attack:
            check_witness(problem, witness_of(problem, confirm(problem, trace)))
            attacks += 1
            # A walk stops at its first attack, so without its last action it is none.
            if not trace:
                continue
            trace = trace[:-1]
        seen = sum(action.is_heard for action in trace)
        for side in ("left", "right"):
            for witness in islice(every_run(problem, side, trace), 2):
                recipes = [naive.random_recipe(rng, problem.theory, seen, 2) for _ in range(3)]
                test = Distinguisher(rng.choice(["left", "right"]), *recipes[:2])
                for each in (witness, replace(witness, tests=(test,), channels=(recipes[2],))):
                    assert not is_accepted(problem, each), text_of(trace)
                    refusals += 1
    assert attacks >= ATTACKS and refusals
