"""Builds an `Attack` with its *rivals*: runs of the other side that show why none matches, one for each reason."""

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
    """A `run` of the other side that matched the attack up to, but not including, the last step of `lead`.

    `lead` is a run that the attacker cannot tell from a prefix of the attack. `why` says what went wrong. With `frame`
    or `skeleton`, `run` answered the last step, but then its frame or the skeletons of its threads differed. With
    `stuck` it could not do the action, and with `talk` it could not match an internal communication.
    """

    why: Literal["frame", "skeleton", "stuck", "talk"]
    run: Run
    lead: Run


def build_attack(
    machine: Machine, side: Side, run: Run, trace: Trace, lost_followers: Iterable[LostFollower]
) -> Confirmed:
    """The attack that `run` of `side` performs. The caller has shown that no run of the other side matches it.

    `lost_followers` must list the most recently lost first. Of those that were lost for the same reason, one becomes a
    rival: the one that got furthest, and then the one whose steps are most often by the same roles as the attack's.
    """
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
    """`lost` as a rival of the attack that `run` of `side` performs."""
    return _rival(machine, lost, *_reasons(machine, side, run, trace, lost))


def _rival(machine: Machine, lost: LostFollower, test: Distinguisher | None, unmatched: Unmatched | None) -> Rival:
    keep_unused = machine.problem.query.by_session or lost.why == "stuck"
    events, silent = describe_run(machine.problem.theory, lost.run, keep_unused)
    return Rival(events, test, unmatched, silent)


def _roles(run: Run) -> list[str]:
    """The role that performs each visible step of `run`."""
    return [step.actors[0].process.origin.role if step.actors else "" for step in run.steps() if step.visible]


def _reasons(
    machine: Machine, side: Side, run: Run, trace: Trace, lost: LostFollower
) -> tuple[Distinguisher | None, Unmatched | None]:
    """The test that tells `lost` from the attack, or the threads that it cannot match. Both are None if it is stuck."""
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
    """Describe how the threads that `actors` start in `run` differ from those that their partners start.

    The partners act in the last step of `other`, which is None if the other side could not take the step at all.
    """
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
    """The threads that the step of `parent` started in `run`, or the initial threads if `parent` is None."""
    threads = [actor for step in run.steps() for actor in step.actors] + ready_threads(run.dropped + run.threads)
    waiting = [
        Waiting(thread.process.origin, machine.skeleton(thread)) for thread in threads if thread.parent is parent
    ]
    return tuple(sorted(waiting, key=lambda each: each.origin))
