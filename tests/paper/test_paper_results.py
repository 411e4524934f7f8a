"""The paper's lemmas, on random simple processes and traces."""

import random
from itertools import pairwise

import pytest

from tests.support.naive import random_recipe
from tests.support.notation import problem_of, runs_of
from twintrace.concrete.semantics.machine import Machine
from twintrace.model.traces import Action
from twintrace.paper.blocks import (
    as_blocks,
    channel_rank,
    independent_actions,
    independent_blocks,
    labelled,
    minimum,
    numbered,
)
from twintrace.paper.compression import compressed
from twintrace.paper.constraints import in_sol, in_sol1, in_sol2, system_of

# The declared order is neither alphabetical nor that of the roles.
HEAD = "free c2, c0, c3, c1. free n0, n1, n2 [private]. fun enc/2. reduc dec(enc(x,y),y) -> x."


def random_role(rng, channel):
    steps = []
    for block in range(rng.randint(1, 2)):
        x = f"x{block}"
        steps += [f"in({channel},{x});"] * rng.randint(1, 2)
        steps += [f"if {x} = n0 then 0 else"] * rng.randint(0, 1)
        for _ in range(rng.randint(1, 2)):
            steps.append(f"out({channel},{rng.choice([x, 'n1', 'n2', f'enc({x},n1)', f'enc(n2,{x})'])});")
    return f"({' '.join(steps)} 0)"


def random_case(rng):
    """A simple process, and a trace of whole blocks that it can run."""
    roles = " | ".join(random_role(rng, f"c{number}") for number in range(rng.randint(2, 4)))
    problem = problem_of(f"{HEAD} query trace_equiv(out(c0,n0); ({roles}), 0).")
    machine = Machine(problem)
    (run,), trace = machine.start("left"), []
    while run.threads:
        sending = [thread for thread in run.threads if thread.message]
        focus = [thread for thread in run.threads if trace and trace[-1].recipe and thread.channel is trace[-1].channel]
        if not sending and not focus and trace[-1].recipe:
            break  # an improper block
        thread = rng.choice(sending or focus or run.threads)
        recipe = None if sending else random_recipe(rng, problem.theory, len(run.frame.messages), 1)
        action = Action("out" if sending else "in", thread.channel, recipe)
        if after := machine.step([run], action):
            (run,), trace = after, [*trace, action]
    return problem, tuple(trace)


@pytest.fixture(scope="module")
def cases():
    rng = random.Random(3)
    return [random_case(rng) for _ in range(150)]


def outcome(problem, labels):
    """The frame by the labels' own handles, and what is left of the process. None if they cannot run."""
    runs = runs_of(problem, "left", numbered(labels))
    if not runs:
        return None
    handles = [label.handle for label in labels if label.handle]
    return dict(zip(handles, runs[0].frame.messages, strict=True)), {thread.process for thread in runs[0].threads}


def test_permuted_traces_execute_alike(cases):
    rng = random.Random(4)
    moved = stuck = 0
    for problem, trace in cases:
        first, *labels = labelled(trace + trace[-1:] * rng.randint(0, 1))
        permuted = list(labels)
        for place in rng.choices(range(len(labels) - 1), k=60) if len(labels) > 1 else ():
            if independent_actions(permuted[place], permuted[place + 1]):
                permuted[place : place + 2] = permuted[place + 1], permuted[place]
        expected = outcome(problem, [first, *labels])
        assert outcome(problem, [first, *permuted]) == expected
        moved += permuted != labels
        stuck += expected is None
    assert moved > 50
    assert 20 < stuck < 130


def permutations_of(blocks):
    """All that swaps of neighbouring independent blocks reach."""
    found = [blocks]
    seen = set(found)
    for order in found:
        for place, (one, other) in enumerate(pairwise(order)):
            swapped = (*order[:place], other, one, *order[place + 2 :])
            if swapped not in seen and independent_blocks(one, other):
                seen.add(swapped)
                found.append(swapped)
    return found


def test_the_minimum_is_the_least_permutation(cases):
    for problem, trace in cases:
        theory, split = problem.theory, as_blocks(problem.theory, trace)
        ranked = {
            tuple(channel_rank(theory, b.channel) for b in order): order for order in permutations_of(split.blocks)
        }
        assert split.actions() == trace
        assert minimum(theory, split).blocks == ranked[min(ranked)]


def test_compressed_execution_of_proper_blocks_is_plain_execution(cases):
    for problem, trace in cases:
        state = compressed(problem.theory, problem.query.left, trace)
        (run,) = runs_of(problem, "left", trace)
        assert state.frame.messages == run.frame.messages
        proper = all(block.proper for block in as_blocks(problem.theory, trace).blocks)
        assert set(state.threads) == ({thread.channel for thread in run.threads} if proper else set())


def test_a_trace_satisfies_its_constraints_exactly_when_it_is_minimal(cases):
    verdicts = set()
    for problem, given in cases:
        theory = problem.theory
        for trace in (given, minimum(theory, as_blocks(theory, given)).actions()):
            split = as_blocks(theory, trace)
            (run,) = runs_of(problem, "left", trace)
            system, theta = system_of(theory, trace, run.frame)
            second, first = in_sol2(theory, system, theta), in_sol1(theory, system, theta)
            assert in_sol(theory, system, theta)
            assert second == (minimum(theory, split) == split)
            verdicts.add((second, first))
    assert verdicts == {(False, False), (True, False), (True, True)}
