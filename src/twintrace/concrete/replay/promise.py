"""Heuristics that say which runs replay tries first. They change how soon it answers, but never the answer."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TypeVar

from twintrace.concrete.attacker.recipes import leaves
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.concrete.semantics.threads import Replicated
from twintrace.model.terms import Kind
from twintrace.model.traces import Trace, recipes_of

_Item = TypeVar("_Item")


def earlier_actions(run: Run) -> list[int]:
    """The indices of the actions that led the thread of the last step of `run` to that step, the latest first."""
    steps = run.steps()
    index_of: dict[Step, int | None] = {step: index for index, step in enumerate([s for s in steps if s.visible])}
    taken = {actor: index_of.get(step, step.claims) for step in steps for actor in step.actors}
    thread, indices = steps[-1].actors[0].parent if steps[-1].actors else None, []
    while thread:
        index = taken.get(thread)
        indices += [] if index is None else [index]
        thread = thread.parent
    return indices


def most_promising(leads: Sequence[tuple[_Item, Hashable, Run]], trace: Trace, done: int) -> list[_Item]:
    """The items of `leads`, those whose runs are likeliest to become attacks first. Each has `done` actions of `trace`.

    An attack tends to reach many outputs of the model, and to have its sessions share their secrets. Which message a
    later input will receive cannot be judged yet. So runs are grouped by their second component, by where the outputs
    that are yet to be used were sent from, and by the outputs reached. The best run of each group precedes any other.
    """
    outputs = [index for index, action in enumerate(trace) if action.is_heard]
    wanted = [outputs[used.symbol.number - 1] for used in leaves(Kind.HANDLE, *recipes_of(trace[done:]))]
    rated = []
    for item, kind, run in leads:
        origins = [step.origins() for step in run.steps() if step.visible]
        reached = Counter([origins[index] for index in outputs if index < done])
        twice = frozenset([(origin, count > 1) for origin, count in reached.items()])
        group = kind, tuple([origins[index] for index in wanted if index < done]), twice
        replications = sum([isinstance(thread, Replicated) for thread in run.threads])
        unanswered = sum([not action.is_output for action in run.postponed])
        rated.append(((-len(reached), replications, unanswered, len(run.threads)), group, item))
    rated.sort(key=lambda each: each[0])
    members: Counter[Hashable] = Counter()
    ranked = []
    for _, group, item in rated:
        members[group] += 1
        ranked.append((members[group], item))
    return [item for _, item in sorted(ranked, key=lambda each: each[0])]
