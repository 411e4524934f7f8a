"""Heuristics that extend a run by more actions, for a candidate attack that the other side can still match.

An attack by session may end where one side has a thread waiting and the other has none. Letting that thread act can
give an attack on trace equivalence. The heuristics assume that each channel is a public constant or stays private.
"""

from collections.abc import Iterator

from twintrace.concrete.attacker.recipes import last_invented
from twintrace.concrete.semantics.machine import Machine, only
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import Ready, ready_threads
from twintrace.model.processes import Origin
from twintrace.model.terms import handle, invented
from twintrace.model.traces import Action, Trace, phase_action, recipes_of

Extension = Iterator[tuple[Run, Action]]
"""The further actions, each with the run after it."""


def offered(machine: Machine, run: Run, trace: Trace) -> Extension:
    """Take every output that `run` can make, and send an invented name to each input that its last step started."""
    actors = run.last.actors if run.last else (None,)
    name = invented(last_invented(*recipes_of(trace)) + 1)
    while offers := [
        (thread, Action("out", channel) if thread.message else Action("in", channel, name))
        for thread in ready_threads(run.threads)
        if (thread.message or thread.parent in actors) and (channel := run.frame.deduce(thread.channel))
    ]:
        thread, action = min(offers, key=lambda offer: (offer[0].phase, offer[1].kind == "in"))
        if thread.phase > run.phase:
            action = phase_action(thread.phase)
        run = _after(machine, run, action, thread)
        yield run, action


def forwarded(machine: Machine, run: Run, trace: Trace) -> Extension:
    """Forward a message of the frame to each waiting input, and then take every output.

    An input gets the latest message after which its thread reaches a step that it would not reach after an invented
    name. An input for which there is no such message is skipped.
    """
    name = invented(last_invented(*recipes_of(trace)) + 1)
    for thread in ready_threads(run.threads):
        if not thread.message and thread.phase == run.phase and (channel := run.frame.deduce(thread.channel)):
            after_junk = _started(_after(machine, run, Action("in", channel, name), thread), thread)
            for number in range(len(run.frame.messages), 0, -1):
                action = Action("in", channel, handle(number))
                if _started(after := _after(machine, run, action, thread), thread) - after_junk:
                    run = after
                    yield run, action
                    break
    for thread in ready_threads(run.threads):
        if thread.message and thread.phase == run.phase and (channel := run.frame.deduce(thread.channel)):
            run = _after(machine, run, Action("out", channel), thread)
            yield run, Action("out", channel)


def _after(machine: Machine, run: Run, action: Action, thread: Ready) -> Run:
    return next(machine.perform(run, action, only(thread)))


def _started(run: Run, parent: Ready) -> set[Origin]:
    """The positions in the model at which the successors of `parent` wait."""
    return {thread.process.origin for thread in ready_threads(run.threads) if thread.parent is parent}
