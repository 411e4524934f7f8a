"""Why no run of the other side matches an attack: one run for each reason."""

from collections import Counter
from collections.abc import Hashable, Iterable
from operator import eq
from typing import Literal, NamedTuple

from twintrace.clock import check_deadline
from twintrace.concrete.attacker.equivalence import smallest_test
from twintrace.concrete.attacker.recipes import last_invented
from twintrace.concrete.semantics.description import describe_run
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.sessions import SessionMachine
from twintrace.concrete.semantics.threads import Ready, ready_threads
from twintrace.model.queries import Side
from twintrace.model.traces import Attack, Distinguisher, Rival, Trace, Unmatched, Waiting, recipes_of


class Confirmed(NamedTuple):
    """An attack that replay has confirmed, and the run of the attacking side that performs it."""

    attack: Attack
    run: Run


class LostFollower(NamedTuple):
    """`run` kept up with the attack until the last step of `lead`, a run that looks the same as the attack till then.

    It answered that step and got another `frame` or `skeleton`; or it could not, being `stuck` or unable to `talk`.
    """

    why: Literal["frame", "skeleton", "stuck", "talk"]
    run: Run
    lead: Run


def build_attack(
    machine: Machine, side: Side, run: Run, trace: Trace, lost_followers: Iterable[LostFollower]
) -> Confirmed:
    """The attack that `run` of `side` is. `lost_followers` come latest first."""
    roles = _roles(run)

    def rank(lost: LostFollower) -> tuple[int, int]:
        own = _roles(lost.run)
        return -len(own), -sum(map(eq, own, roles))

    rivals: dict[Hashable, Rival] = {}
    for lost in sorted(lost_followers, key=rank):
        check_deadline()
        test, unmatched = _reasons(machine, side, run, trace, lost)
        if (reason := test or unmatched or len(_roles(lost.run))) not in rivals:
            rivals[reason] = _rival(machine, lost, test, unmatched)
    events, silent = describe_run(machine.problem.theory, run, keep_unused=machine.problem.query.by_session)
    return Confirmed(Attack(side, trace, events, tuple(rivals.values()), silent=silent), run)


def as_rival(machine: Machine, side: Side, run: Run, trace: Trace, lost: LostFollower) -> Rival:
    """The run that `lost` tells from `run`, the attack of `side`."""
    return _rival(machine, lost, *_reasons(machine, side, run, trace, lost))


def _rival(machine: Machine, lost: LostFollower, test: Distinguisher | None, unmatched: Unmatched | None) -> Rival:
    keep_unused = machine.problem.query.by_session or lost.why == "stuck"
    events, silent = describe_run(machine.problem.theory, lost.run, keep_unused)
    return Rival(events, test, unmatched, silent)


def _roles(run: Run) -> list[str]:
    return [step.actors[0].process.origin.role if step.actors else "" for step in run.steps() if step.visible]


def _reasons(
    machine: Machine, side: Side, run: Run, trace: Trace, lost: LostFollower
) -> tuple[Distinguisher | None, Unmatched | None]:
    why, other, lead = lost
    if why == "stuck":
        return None, None
    if why == "frame":
        left, right = (lead.frame, other.frame) if side == "left" else (other.frame, lead.frame)
        return smallest_test(left, right, last_invented(*recipes_of(trace))), None
    assert isinstance(machine, SessionMachine)
    actors = run.steps()[len(lead.steps()) - 1].actors if lead.last else ()
    return None, _unmatched(machine, run, actors, other if why == "skeleton" else None)


def _unmatched(machine: SessionMachine, run: Run, actors: tuple[Ready, ...], other: Run | None) -> Unmatched:
    """What the `actors` of `run` start, against what their partners did in the last step of `other`."""
    origins = tuple([actor.process.origin for actor in actors])
    if other is None:
        return Unmatched(origins)
    partners = other.last.actors if other.last else ()
    if not partners:
        return Unmatched((), None, None, _started(machine, run, None), _started(machine, other, None))
    for actor, partner in zip(actors, partners, strict=True):
        own, theirs = _started(machine, run, actor), _started(machine, other, partner)
        if Counter([each.skeleton for each in own]) != Counter([each.skeleton for each in theirs]):
            return Unmatched(origins, actor.process.origin, partner.process.origin, own, theirs)
    raise AssertionError("steps with different signs start different skeletons")


def _started(machine: SessionMachine, run: Run, parent: Ready | None) -> tuple[Waiting, ...]:
    threads = [actor for step in run.steps() for actor in step.actors] + ready_threads(run.dropped + run.threads)
    waiting = [
        Waiting(thread.process.origin, machine.skeleton(thread)) for thread in threads if thread.parent is parent
    ]
    return tuple(sorted(waiting, key=lambda each: each.origin))
