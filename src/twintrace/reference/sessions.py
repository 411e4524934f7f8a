"""Classes for a query by session, whose runs must also agree on the signs of all their steps, silent ones included.

`concrete/semantics/sessions.py` defines signs and pools.
"""

from collections import Counter
from collections.abc import Hashable, Iterator

from twintrace.concrete.replay.classes import RunClass
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import ready_threads
from twintrace.model.queries import SIDES


def by_session(machine: Machine, classes: list[RunClass]) -> list[RunClass]:
    """Split `classes` by the sign of their last step, and add the classes that internal communications then lead to."""
    return [
        after for group in classes for part in _split(machine, group) for after in _after_communications(machine, part)
    ]


def _split(machine: Machine, group: RunClass) -> list[RunClass]:
    """Split `group` by the sign of the last step, and keep the parts that hold a run of an attacking side."""
    parts: dict[Hashable, RunClass] = {}
    for side in SIDES:
        for run in group.runs[side]:
            part = parts.setdefault(machine.sign(run), RunClass({"left": [], "right": []}, group.frame, None))
            part.runs[side].append(run)
    return [part for part in parts.values() if any(part.runs[side] for side in machine.problem.query.attacking_sides)]


def _after_communications(machine: Machine, first: RunClass) -> list[RunClass]:
    """`first`, and every class that internal communications lead to from it.

    A communication between two threads that both existed before the last action is skipped. It could have happened
    before that action, and was tried there.
    """
    run = _some_run(first)
    actors = run.last.actors if run.last else ()
    old = {thread.pool for thread in ready_threads(run.threads) if actors and thread.parent not in actors}

    def communications(run: Run) -> Iterator[Run]:
        yield from machine.internal_communications(run, lambda sender: sender.pool not in old)
        yield from machine.internal_communications(
            run, lambda sender: sender.pool in old, lambda receiver: receiver.pool not in old
        )

    classes = [first]
    met: set[Hashable] = set()
    for group in classes:
        runs = {
            side: machine.distinct([after for run in group.runs[side] for after in communications(run)])
            for side in SIDES
        }
        for part in _split(machine, RunClass(runs, group.frame, None)):
            signs = frozenset(Counter([step.sign for step in _some_run(part).steps()]).items())
            if signs not in met:
                met.add(signs)
                classes.append(part)
    return classes


def _some_run(group: RunClass) -> Run:
    return (group.runs["left"] or group.runs["right"])[0]
