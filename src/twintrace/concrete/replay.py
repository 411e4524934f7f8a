"""Running a trace on both processes, over every execution."""

from twintrace.concrete.classes import RunClass, attacking_sides, find_attack, first_class, next_classes
from twintrace.concrete.recipes import check_trace
from twintrace.concrete.semantics import Machine, Run
from twintrace.model.queries import Problem
from twintrace.model.traces import Attack, Trace


def confirm(problem: Problem, trace: Trace, deadline: float | None = None) -> Attack | None:
    """The attack in the shortest prefix of `trace` that is one, or None if no prefix is.

    Raises InputError if a recipe uses what the attacker does not have, and TimeoutError once `time.monotonic()` is
    past `deadline`.
    """
    check_trace(problem, trace)
    found = replay(Machine(problem, deadline), trace)
    return found[0] if found else None


def replay(machine: Machine, trace: Trace) -> tuple[Attack, Run] | None:
    """As `confirm`, for a trace that is known to be well formed. Gives the attacking run too."""
    classes = [first_class(machine)]
    for time, action in enumerate(trace, 1):
        classes = next_classes(machine, [group for group in classes if not _is_mirrored(machine, group)], action, time)
        found = find_attack(machine, classes, trace[:time])
        if found:
            return found
    return None


def _is_mirrored(machine: Machine, group: RunClass) -> bool:
    """Whether each run that needs a match has its own copy on the other side, so that no attack can follow."""
    left, right = group.runs["left"], group.runs["right"]
    if len(left) == len(right) == 1:
        return False  # following two runs costs less than comparing them
    if "right" in attacking_sides(machine) and len(left) != len(right):
        return False
    keys = {machine.key(run) for run in right}
    return all(machine.key(run) in keys for run in left)
