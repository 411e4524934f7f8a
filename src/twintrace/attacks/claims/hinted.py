"""Finds the runs that a saved attack on a claim describes by the lines of its steps.

The description leaves out the events that the reader has added. Each of them happens as soon as its thread has started.
"""

from collections.abc import Hashable, Iterator

from twintrace.attacks.claims.following import Followed
from twintrace.concrete.replay import at, hinted
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import Ready, descends
from twintrace.model.hints import Hint, Where
from twintrace.model.processes import nodes
from twintrace.model.properties import EVENTS, is_added_event
from twintrace.model.traces import Action, Trace


def hinted_runs(machine: Machine, trace: Trace, hint: Hint) -> Iterator[Followed]:
    """The real runs of the whole `trace` that take the steps of `hint`."""
    stack = [(_with_added_events(machine, machine.initial("left")), 0, 0)]
    met: set[Hashable] = set()
    while stack:
        run, steps, done = stack.pop()
        if steps == len(hint.steps):
            yield from [Followed(trace, run)] * (done == len(trace))
            continue
        following = list(_following(machine, run, next(iter(trace[done:]), None), hint.steps[steps]))
        for after, action in reversed(following):
            after = _with_added_events(machine, after)
            if (key := (steps, done + bool(action), frozenset(after.threads), after.frame)) not in met:
                met.add(key)
                stack.append((after, steps + 1, done + bool(action)))


def _following(
    machine: Machine, run: Run, action: Action | None, parties: tuple[Where, ...]
) -> Iterator[tuple[Run, Action | None]]:
    """Like `hinted`, but the step may also be an event, or come after added events in a new copy."""
    starts = [run]
    for where in parties:
        starts = [opened for start in starts for opened in _opened(machine, start, where, None)]
    for start in starts:
        yield from hinted(machine, start, action, parties)
        for thread in start.active_threads() if len(parties) == 1 else ():
            if thread.channel is EVENTS and not _is_added(thread) and at(parties[0])(thread):
                yield _after_event(machine, start, thread), None


def _opened(machine: Machine, run: Run, where: Where, above: Ready | None) -> Iterator[Run]:
    """`run`, and each run that goes on to start a copy with an added event, if the step at `where` is below that."""
    yield run
    for thread in run.active_threads():
        if _is_added(thread) and (above is None or descends(thread, above)):
            origins = [origin for node in nodes(thread.process) if (origin := getattr(node, "origin", None))]
            if any(where in (origin, origin.line) for origin in origins):
                opened = _with_added_events(machine, _after_event(machine, run, thread))
                yield from _opened(machine, opened, where, thread)


def _with_added_events(machine: Machine, run: Run) -> Run:
    while waiting := [thread for thread in run.active_threads() if _is_added(thread) and thread in run.threads]:
        run = _after_event(machine, run, waiting[0])
    return run


def _after_event(machine: Machine, run: Run, thread: Ready) -> Run:
    assert thread.message
    return machine.after(run.committed_to(thread), (thread,), thread.message, visible=False)


def _is_added(thread: Ready) -> bool:
    return thread.message is not None and is_added_event(thread.message.symbol)
