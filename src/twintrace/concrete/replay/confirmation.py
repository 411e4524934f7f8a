"""Running a trace on both processes, over every execution."""

from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

from twintrace.clock import limited_to
from twintrace.concrete.attacker.recipes import check_trace
from twintrace.concrete.replay.classes import (
    RunClass,
    attacking_sides,
    find_attack,
    first_class,
    next_classes,
    unmatched,
)
from twintrace.concrete.replay.demand import UnsettledError
from twintrace.concrete.replay.pursuit import Pursuit
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.sessions import machine_for
from twintrace.model.errors import IncompleteError
from twintrace.model.hints import Hint
from twintrace.model.queries import Problem
from twintrace.model.traces import Attack, BySession, Talk, Trace

MOST_WORK = 100_000  # runs made to settle a trace on more copies than a search has tried
_QUICK = 10_000  # runs made before a saved attack is confirmed by its last output alone
_ASSESSMENT = 1_500  # runs made, in each of two ways, to see if an attack by session is one on traces


def confirm(problem: Problem, trace: Trace, deadline: float | None = None, hint: Hint | None = None) -> Attack | None:
    """The attack in a prefix of `trace`, or None if no prefix is one. For a trace query, the shortest such prefix.

    A finite trace query with a `hint` takes `trace` as an attack by session that may be a real one. Then the attack may
    be longer than `trace`, and None says only that the runs like the hinted one are no attack (`Pursuit.of_candidate`).

    Raises InputError if a recipe uses what the attacker does not have, and TimeoutError once `time.monotonic()` is
    past `deadline`. With a `!`, it raises UnsettledError if it cannot tell. There, and where the silent steps are too
    many to list, the attack may not be the shortest. It gives None too where a rule may hide an attack.
    """
    with suppress(IncompleteError):
        return settle(problem, trace, deadline, hint)
    return None


def settle(
    problem: Problem, trace: Trace, deadline: float | None = None, hint: Hint | None = None, likely: Hint | None = None
) -> Attack | None:
    """As `confirm`, but raises IncompleteError where a rule may hide an attack.

    `likely` describes the run of a saved attack. Unlike a `hint`, it only saves time where the runs are too many.
    """
    with limited_to(deadline):
        check_trace(problem, trace)
        machine = machine_for(problem)
        found = (likely and _by_its_last_output(machine, trace, likely)) or replay(machine, trace, hint)
        if not found and machine.doubt:
            raise IncompleteError(machine.doubt)
        return assessed(machine, *found) if found else None


def replay(machine: Machine, trace: Trace, hint: Hint | None = None) -> tuple[Attack, Run] | None:
    """As `confirm`, for a trace that is known to be well formed. Gives the attacking run too."""
    if machine.problem.query.by_session:
        pursuit = Pursuit(machine)
        return (pursuit.of_hint(trace, hint) if hint else None) or pursuit.of_every_run(trace)
    if machine.problem.query.is_unbounded:
        return _with_any_copies(machine, trace, hint)
    if hint and (pursuit := Pursuit(machine)).describes_a_run(trace, hint):
        return pursuit.of_candidate(trace, hint)
    if not machine.is_crowded:
        with machine.unless_crowded():
            return _by_classes(machine, trace)
    return _by_late_runs(machine, trace)


def assessed(machine: Machine, attack: Attack, run: Run) -> Attack:
    """An attack by session with its talks, and what it says of trace equivalence. Any other stays as it is.

    Never raises TimeoutError: past the deadline, the attack says nothing of trace equivalence.
    """
    problem, steps = machine.problem, run.steps()
    if not problem.query.by_session:
        return attack
    times = accumulate([int(step.visible) for step in steps])
    talks = tuple([Talk(time, *step.origins()) for time, step in zip(times, steps, strict=True) if not step.visible])
    with suppress(TimeoutError):
        plain = Machine(replace(problem, query=problem.query.on_traces()))
        for hint in (Hint(attack.side, tuple([step.places() for step in steps])), None):
            with suppress(OutOfWorkError), plain.allowing(_ASSESSMENT):
                if found := replay(plain, attack.trace, hint):
                    return replace(attack, by_session=BySession(talks, True, found[0].trace[len(attack.trace) :]))
                if hint is None and not plain.doubt:
                    return replace(attack, by_session=BySession(talks, False))
    return replace(attack, by_session=BySession(talks, None))


def _with_any_copies(machine: Machine, trace: Trace, hint: Hint | None) -> tuple[Attack, Run] | None:
    pursuit = Pursuit(machine)
    with suppress(OutOfWorkError), machine.allowing(MOST_WORK):
        if hint and (found := pursuit.of_hint(trace, hint)):
            return found
    try:
        with machine.allowing(MOST_WORK):
            return pursuit.of_every_late_run(trace)
    except UnsettledError:
        raise
    except OutOfWorkError:
        raise UnsettledError(f"the copies can share its actions in too many ways for {MOST_WORK:,} steps") from None


def _by_its_last_output(machine: Machine, trace: Trace, likely: Hint) -> tuple[Attack, Run] | None:
    """The `likely` run, if it ends in a message that the other side cannot imitate. A quick full replay is preferred,
    since that finds the shortest prefix and every rival.
    """
    found = None
    with suppress(OutOfWorkError), machine.allowing(_QUICK):
        if found := Pursuit(machine, on_demand=True).of_inimitable_output(trace, likely):
            return replay(machine, trace)
    return found


def _by_late_runs(machine: Machine, trace: Trace) -> tuple[Attack, Run] | None:
    """For a finite query whose silent steps are too many to list: each is taken only when an action needs it.

    Every real run has a late run with the same frame (see `demand.py`). So an attack is sound: its run is replayed with
    each step in its time, and where no late run follows it, no real one does. And so is None: every late lead has been
    tried, and has a follower that is real, since either no `get` has an `else` that matters, or it has been replayed in
    time. Where that replay fails, all the runs are listed after all.
    """
    if machine.key(machine.initial("left")) == machine.key(machine.initial("right")):
        return None  # the sides are one process, up to renaming
    with suppress(UnsettledError):
        return Pursuit(machine).of_every_late_run(trace)
    return _by_classes(machine, trace)


def _by_classes(machine: Machine, trace: Trace) -> tuple[Attack, Run] | None:
    classes = [first_class(machine)]
    for time, action in enumerate(trace, 1):
        classes = next_classes(machine, [group for group in classes if not _is_mirrored(machine, group)], action)
        found = (find_attack if machine.is_exact else _pursued)(machine, classes, trace[:time])
        if found:
            return found
    return None


def _pursued(machine: Machine, classes: list[RunClass], trace: Trace) -> tuple[Attack, Run] | None:
    """Where tests may be missed, runs of two classes may be equivalent. So a run must lose each follower by itself."""
    pursuit = Pursuit(machine)
    for side, group in filter(None, [unmatched(machine, [group]) for group in classes]):
        for run in group.runs[side]:
            if found := pursuit.of_hint(trace, Hint(side, tuple([step.places() for step in run.steps()]))):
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
