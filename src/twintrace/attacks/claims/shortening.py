"""Cuts a run that violates a claim down to the steps that the violation needs. Each guess is run and judged anew."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

from twintrace.attacks.claims.following import Cue, Followed, Follower, cues_of
from twintrace.attacks.claims.judging import Judge, Violated
from twintrace.attacks.shorter_sums import shorter_sums
from twintrace.attacks.simpler import simplest_recipes, unused_name
from twintrace.concrete.attacker.recipes import leaves, renumbered
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.threads import Ready
from twintrace.model.terms import Kind, Term, size
from twintrace.model.traces import Trace, recipes_of

_GUESS_WORK = 400  # All the guesses together may take this many steps. The first cut does not count.


def confirmed(machine: Machine, followed: Followed) -> Violated | None:
    """The violation in `followed`, in a run without needless steps that obeys the restrictions, if there is one."""
    best = _cut(machine, followed)
    most_work = machine.work + _GUESS_WORK
    with suppress(TimeoutError):
        while best and (better := _improved(machine, best, most_work)):
            best = better
        if best:
            trace, run = best.followed
            trace = renumbered(simplest_recipes(trace, run.frame, any_handle=False))
            best = (trace != best.followed.trace and _judged(machine, cues_of(trace, run))) or best
    return best


def _judged(machine: Machine, cues: list[Cue]) -> Violated | None:
    judge = Judge(machine, Follower(machine, cues).followed())
    return judge.violation() if judge.obeys_restrictions() else None


def _cut(machine: Machine, followed: Followed) -> Violated | None:
    """The violation with only the steps that lead to it, or else with those that come before it.

    The second try is for a restriction that asks for steps which nothing else needs.
    """
    found = Judge(machine, followed).violation()
    if found is None:
        return None
    return _judged(machine, _needed(cues_of(*followed), found)) or up_to_violation(machine, found)


def up_to_violation(machine: Machine, found: Violated) -> Violated | None:
    """`found` without the steps after the violation, if it then obeys the restrictions."""
    time = max([time for instance in found.instances for time in instance.times])
    earlier = {actor for step in found.followed.run.steps()[: time // 2] for actor in step.actors}
    return _judged(machine, [cue for cue in cues_of(*found.followed) if cue.thread in earlier])


def _needed(cues: list[Cue], found: Violated) -> list[Cue]:
    """The cues that lead to the events of the premise, and to the outputs from which the attacker computes."""
    trace, run = found.followed
    steps = run.steps()
    outputs = {cue.handle: cue.thread for cue in cues}
    partners = {step.actors[0]: step.actors[1] for step in steps if len(step.actors) == 2}
    channels = dict(zip([step for step in steps if step.visible], [action.channel for action in trace], strict=True))
    needs: dict[Ready, list[Ready | None]] = {}

    def sources(*recipes: Term | None) -> list[Ready | None]:
        return [outputs[used] for used in leaves(Kind.HANDLE, *filter(None, recipes))]

    for cue in cues:
        needs[cue.thread] = [cue.thread.parent, cue.sender, partners.get(cue.thread), *sources(cue.received)]
    for step, channel in channels.items():
        for actor in step.actors:
            needs[actor] += sources(channel)
    wanted = sources(*[recipe for _, _, recipe in found.computed])
    wanted += [steps[time // 2 - 1].actors[0] for time in found.events]
    kept = set()
    while wanted:
        if (thread := wanted.pop()) and thread not in kept:
            kept.add(thread)
            wanted += needs.get(thread, [])
    return [cue for cue in cues if cue.thread in kept]


def _improved(machine: Machine, best: Violated, most_work: int) -> Violated | None:
    for cues in _guesses(best):
        if machine.work > most_work:
            break
        found = _cut(machine, Follower(machine, cues).followed())
        if found and _cost(found.followed.trace) < _cost(best.followed.trace):
            return found
    return None


def _guesses(best: Violated) -> Iterator[list[Cue]]:
    """The cues with simpler recipes, two sessions made one, a name of the attacker for an input, or a shorter sum."""
    trace, run = best.followed
    if (simplest := simplest_recipes(trace, run.frame, any_handle=True)) != trace:
        yield cues_of(simplest, run)
    cues, name = cues_of(trace, run), unused_name(trace)
    for first, second in combinations(cues, 2):
        if first.thread.process is second.thread.process and first.thread.parent is second.thread.parent:
            yield _merged(cues, first, second)
    for index, cue in reversed(list(enumerate(cues))):
        if cue.received and leaves(Kind.HANDLE, cue.received):
            yield [*cues[:index], cue._replace(received=name), *cues[index + 1 :]]
    yield from (cues_of(shorter, run) for shorter in shorter_sums(trace, run.frame.theory.xor))


def _merged(cues: list[Cue], first: Cue, second: Cue) -> list[Cue]:
    """`cues`, in which the session that `first` starts also stands for that of `second`, as far as they go alike."""
    steps = {(cue.thread.parent, cue.thread.process): cue for cue in cues}
    twins, own = {first.thread: second}, {second.thread: first.thread}
    for cue in cues:
        if cue.thread.parent in own and (alike := steps.get((own[cue.thread.parent], cue.thread.process))):
            twins[alike.thread], own[cue.thread] = cue, alike.thread
    return [cue._replace(twin=twins.get(cue.thread)) for cue in cues if cue.thread not in own]


def _cost(trace: Trace) -> tuple[int, int, int]:
    recipes = recipes_of(trace)
    return len(trace), size(*recipes), len(leaves(Kind.HANDLE, *recipes))
