"""Finds the runs that a `Hint` describes. They are real runs: each silent step is taken when it is enabled."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

from twintrace.algebra.rewriting import normalised
from twintrace.concrete.attacker.equivalence import still_equivalent
from twintrace.concrete.replay.schedule import Schedule
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import Fits, ready_threads
from twintrace.model.hints import Hint, Where
from twintrace.model.queries import Side
from twintrace.model.terms import Term
from twintrace.model.traces import Action, Trace


def hinted(
    machine: Machine, run: Run, action: Action | None, actors: tuple[Where, ...]
) -> Iterator[tuple[Run, Action | None]]:
    """The runs that continue `run` by one step of the threads that `actors` names.

    `action` is the next action of the trace. Each run comes with `action` if the step performs it, and with None if the
    step is silent.
    """
    fits = [at(actor) for actor in actors]
    if action and len(fits) == (0 if action.phase else 1):
        yield from ((after, action) for after in machine.perform(run, action, *fits))
    if len(fits) in (1, 2):
        silent = machine.single_thread_steps if len(fits) == 1 else machine.internal_communications
        for start in (run, *map(run.in_phase, machine.passed(run, action))):
            yield from ((after, None) for after in silent(start, *fits))


def at(where: Where) -> Fits:
    """A filter for the threads that `where` names: by place, by position or line in the model, or all for None."""
    return lambda thread: where in (thread.place, thread.process.origin, thread.process.origin.line, None)


def hinted_key(machine: Machine, run: Run) -> Hashable:
    """A key for merging runs while following a hint.

    The key is `Machine.key` together with the threads' origins, since a hint may tell equal threads apart by their
    origins. The key ignores places, so a hint that names places may fit only one of two merged runs.
    """
    origins = Counter([thread.process.origin for thread in ready_threads(run.threads)])
    return machine.key(run), run.phase, frozenset(origins.items())


def hint_for(side: Side, run: Run) -> Hint:
    """A hint for the steps of `run`, with each silent step moved to a time at which it should be enabled."""
    steps = run.steps()
    return Hint(side, Schedule(run).places([step for step in steps if step.visible], steps))


def described(machine: Machine, trace: Trace, hint: Hint, messages: Sequence[Term]) -> Run | None:
    """A run of the whole `trace` that `hint` describes, and whose frame is statically equivalent to `messages`."""
    frames = [machine.frame_of(())]
    for message in messages:
        frames.append(frames[-1].extended(normalised(machine.problem.theory, message)))
    stack = [(machine.initial(hint.side), 0, 0)]
    met: set[Hashable] = set()
    while stack:
        run, steps, actions = stack.pop()
        if steps == len(hint.steps):
            if actions == len(trace):
                return run
            continue
        successors = list(hinted(machine, run, next(iter(trace[actions:]), None), hint.steps[steps]))
        for after, action in reversed(successors):
            if action and action.is_heard and not still_equivalent(frames[len(after.frame.messages)], after.frame):
                continue
            if (key := (steps, actions + bool(action), hinted_key(machine, after))) not in met:
                met.add(key)
                stack.append((after, steps + 1, actions + bool(action)))
    return None


def real_run_for(machine: Machine, side: Side, trace: Trace, late: Run) -> Run | None:
    """A real run whose frame is equivalent to that of `late`, a late run of a prefix of `trace`, if one is found."""
    done = sum([step.visible for step in late.steps()])
    return described(machine, trace[:done], hint_for(side, late), late.frame.messages)
