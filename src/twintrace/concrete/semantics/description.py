"""Describes a run for reports and saved attacks: which thread takes each step. No verdict depends on this module."""

from collections import Counter
from typing import NamedTuple

from twintrace.analysis.naming import number_fresh_names
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.concrete.semantics.threads import Branch, CopyNumber, Ready, Replicated, ready_threads
from twintrace.model.channels import purpose_of
from twintrace.model.processes import Get, Input, Insert, Parallel, nodes
from twintrace.model.properties import EVENTS
from twintrace.model.terms import Term
from twintrace.model.theory import Theory
from twintrace.model.traces import PHASE_EVENT, Actor, Chosen, Event, Handover, Occurrence, SilentStep, TableStep


class RunDescription(NamedTuple):
    """An event for each visible action of a run, and its silent steps."""

    events: tuple[Event, ...]
    silent: tuple[SilentStep, ...]


def describe_run(theory: Theory, run: Run, keep_unused: bool = False) -> RunDescription:
    """The steps of `run`. Silent steps that no visible action needs are left out, unless `keep_unused` is set.

    Fresh names are numbered in order of appearance: first in the visible messages, and then in the others.
    """
    steps = run.steps() if keep_unused else _without_unused_steps(run.steps())
    return describe_steps(run, steps, spellings(theory, steps))


def spellings(theory: Theory, steps: list[Step], *others: Term) -> dict[Term, Term]:
    """How to write the terms of `steps`, and the `others`, with their fresh names numbered."""
    terms = [step.message for step in steps if step.visible]
    terms += [term for step in steps if not step.visible for term in (step.actors[0].channel, step.message)]
    terms += others
    return dict(zip(terms, number_fresh_names([terms], theory)[0], strict=True))


def describe_steps(run: Run, steps: list[Step], spelled: dict[Term, Term]) -> RunDescription:
    labels = thread_labels(run)
    events: list[Event] = []
    silent: list[SilentStep] = []
    taken: set[Branch] = set()
    for step in steps:
        for actor in step.actors:
            branches = [branch for branch in actor.branches if branch not in taken]
            silent += [Chosen(len(events), labels[actor], branch.origin, branch.number) for branch in branches]
            taken.update(branches)
        if not step.actors:
            events.append(PHASE_EVENT)
            continue
        first, *others = [
            Actor(labels[party], party.process.origin, party.place) for party in (*step.actors, step.source) if party
        ]
        prefix, message, other = step.actors[0].process, spelled[step.message], next(iter(others), None)
        if step.visible:
            events.append(Event(first.origin, message, first.thread, first.place, other))
        elif step.actors[0].channel is EVENTS:
            silent.append(Occurrence(len(events), first, message))
        elif isinstance(prefix, Insert):
            silent.append(TableStep(len(events), "insert", first, prefix.table.name, message))
        elif isinstance(prefix, Get):
            silent.append(TableStep(len(events), "get", first, prefix.table.name, message if other else None, other))
        else:
            silent.append(Handover(len(events), first, others[0], spelled[step.actors[0].channel], message))
    return RunDescription(tuple(events), tuple(silent))


def thread_labels(run: Run) -> dict[Ready, str]:
    """A label for each thread that has taken a step or waits to take one.

    A thread is named after the role in which it starts, and the copies of a role are numbered in the order of the
    model's text: `Tag 2`. If that thread forks within its role, the parts are `Tag 2.1` and `Tag 2.2`. If only one part
    goes on, it keeps the label.
    """
    heads, parents = thread_heads(run), _parents(run)
    families: dict[Ready | str, list[Ready]] = {}
    for head in sorted(dict.fromkeys(heads.values()), key=lambda head: head.place):
        parent = (before := parents[head]) and heads[before]
        families.setdefault(parent if parent and _role(parent) == _role(head) else _role(head), []).append(head)
    labels: dict[Ready, str] = {}
    for stem, family in families.items():
        for number, head in enumerate(family, 1):
            if isinstance(stem, Ready):
                is_only = len(family) == 1 and _copies(head) == _copies(stem)
                labels[head] = labels[stem] if is_only else f"{labels[stem]}.{number}"
            else:
                labels[head] = f"{stem} {number}" if len(family) > 1 or _copies(head) else stem
    return {thread: labels[head] for thread, head in heads.items()}


def thread_heads(run: Run) -> dict[Ready, Ready]:
    """Maps each thread that has acted in `run`, or waits to act, to its *head*.

    The semantics makes a new `Ready` object after every step, but a report shows a sequence of them as one thread. The
    head is the first of that sequence. A fork starts new sequences. Entering another role does so too, if that happens
    before the first fork or just after an `insert` or a `get`: what comes before is then only the setup for that role.
    """
    parents = _parents(run)
    sizes = Counter(parents.values())
    heads: dict[Ready, Ready] = {}
    roles: dict[str, Ready] = {}  # This holds the first step of each role that runs before the first fork.
    for thread, parent in parents.items():
        if not thread.place:
            heads[thread] = roles.setdefault(_role(thread), thread)
        elif parent and sizes[parent] == 1 and _goes_on(parent, thread):
            heads[thread] = heads[parent]
        else:
            heads[thread] = thread
    return heads


def _parents(run: Run) -> dict[Ready, Ready | None]:
    """Maps each thread that has acted in `run`, or waits to act, to the thread that it comes from.

    What follows a barrier is forked by the barrier's counter, but it comes from the thread that reached the barrier.
    """
    threads = [actor for step in run.steps() for actor in step.actors]
    started = [thread for thread in (*run.dropped, *run.threads) if not isinstance(thread, Replicated)]
    threads += [ready for thread in started for ready in ready_threads((thread,))[:1]]
    parents = {thread: thread.parent for thread in threads}
    arrived: list[Ready] = []
    for sender, counter in (step.actors for step in run.steps() if len(step.actors) == 2):
        if purpose_of(sender.channel) == "barrier" and isinstance(counter.process, Input):
            arrived.append(sender)
            if isinstance(fork := counter.process.then, Parallel):
                released = [thread for thread in parents if thread.parent is counter]
                for waiting, branch in zip(arrived, fork.branches, strict=False):
                    steps = set(nodes(branch))
                    for thread in sorted(released, key=lambda thread: thread.place):
                        if thread.process in steps:
                            parents[thread] = waiting
                            released.remove(thread)
                            steps.difference_update([thread.process] * (not _copies(thread)))
                arrived = []
    return parents


def _goes_on(parent: Ready, thread: Ready) -> bool:
    """Whether `thread`, the only successor of `parent`, counts as the same thread. A copy of a `!` does not."""
    if parent is not thread.parent:  # A barrier stands between them.
        return not _copies(thread)
    if parent.is_at_table and _role(parent) != _role(thread):
        return False
    return thread.place == parent.place or (bool(thread.branches) and _copies(thread) == _copies(parent))


def _copies(thread: Ready) -> int:
    """The number of `!`s above `thread`."""
    return sum([isinstance(part, CopyNumber) for part in thread.place])


def _role(thread: Ready) -> str:
    return thread.process.origin.role or "thread"


def _without_unused_steps(steps: list[Step]) -> list[Step]:
    """The visible steps, and the silent steps that start their threads or supply their rows, directly or not."""
    needed: set[Ready | None] = set()
    kept = []
    for step in reversed(steps):
        if step.visible or not needed.isdisjoint(step.actors):
            needed.update([step.source, *[actor.parent for actor in step.actors]])
            kept.append(step)
    return kept[::-1]
