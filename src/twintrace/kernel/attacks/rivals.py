"""Lists the runs of the other side that match the attacking run, as far as some tests can tell.

A run is dropped once a test tells its frame from the attacking run's. Frames only grow, so that stays true later.
"""

from collections.abc import Iterator
from itertools import pairwise

from twintrace.kernel.attacks.errors import InvalidWitness, OutOfReach
from twintrace.kernel.attacks.frames import Frame, handles_needed
from twintrace.kernel.attacks.runs import Machine, Run
from twintrace.kernel.attacks.threads import Thread
from twintrace.model.processes import Input, Output
from twintrace.model.queries import Side
from twintrace.model.terms import Term
from twintrace.model.traces import Distinguisher
from twintrace.model.witnesses import Step

_Skeleton = tuple[type, Term | None, int]  # A thread's direction, its channel if that is public, and its phase.


class Tests:
    """Tests, each with its outcome on `frame`, which is the last frame of the attacking run on `side`."""

    def __init__(self, side: Side, frame: Frame) -> None:
        self._side = side
        self._frame = frame
        self._tests: list[tuple[Distinguisher, int]] = []

    def add(self, test: Distinguisher) -> None:
        needed = handles_needed(self._frame.evaluator, test.recipe, test.other)
        if needed > len(self._frame.messages):
            raise InvalidWitness("a test uses a message that the attacker never sees")
        if self._frame.passes(test) != (test.side == self._side):
            raise InvalidWitness("a test does not have the outcome that it claims on the attacking run")
        self._tests.append((test, needed))

    def tell_apart(self, frame: Frame) -> bool:
        frame.evaluator.spend(len(self._tests))
        usable = [test for test, needed in self._tests if needed <= len(frame.messages)]
        return any(frame.passes(test) != (test.side == self._side) for test in usable)


def rivals_on_traces(machine: Machine, start: Run, tests: Tests) -> Iterator[Run]:
    """The runs from `start` that perform the trace, with any silent steps in between."""
    seen = set()
    stack = [start]
    while stack:
        run = stack.pop()
        state = (run.threads, run.frame, run.done, run.phase, frozenset(run.rows))
        if state in seen or tests.tell_apart(run.frame):
            continue
        seen.add(state)
        if run.done == len(machine.trace):
            yield run
        else:
            stack += [machine.after(run, step) for step in reversed(_distinct_steps(machine, run))]


def rivals_by_session(machine: Machine, start: Run, tests: Tests, steps: list[Step], runs: list[Run]) -> Iterator[Run]:
    """The runs from `start` that answer each of the attacking `steps` with the partners of the threads that take it.

    `runs` holds the attacking run before each step, and after the last. Two threads can be partners if their parents
    were, and their skeletons are equal. A thread gets its partner only when it acts. That is enough because both sides
    have equally many threads of each skeleton left, so the threads that have not acted can always be matched too.
    """
    stack: list[tuple[int, Run, dict[Thread | None, Thread | None]]] = []
    if _offspring(machine, runs[0], None) == _offspring(machine, start, None):
        stack.append((0, start, {None: None}))
    seen = set()
    while stack:
        taken, run, partners = stack.pop()
        state = (taken, run.threads, run.frame, tuple([partners[thread.parent] for thread in run.threads]))
        if state in seen or tests.tell_apart(run.frame):
            continue
        seen.add(state)
        if taken == len(steps):
            yield run
            continue
        step, before, after = steps[taken], runs[taken], runs[taken + 1]
        actors = [before.threads[position] for position in step.threads]
        expected = [_offspring(machine, after, actor) for actor in actors]
        for answer in _distinct_steps(machine, run):
            if answer.kind != step.kind:
                continue
            # Both steps are of one kind and perform the same action, so only parents and phases need comparing.
            pairs = {run.threads[position]: actor for position, actor in zip(answer.threads, actors, strict=True)}
            if all(partners[own.parent] is actor.parent and own.phase == actor.phase for own, actor in pairs.items()):
                answered = machine.after(run, answer)
                if [_offspring(machine, answered, own) for own in pairs] == expected:
                    stack.append((taken + 1, answered, partners | pairs))


def _distinct_steps(machine: Machine, run: Run) -> list[Step]:
    """The steps of `run`, without those of a thread that is an exact copy of the one before it, as in `P | P`."""
    repeats = {
        position
        for position, (one, other) in enumerate(pairwise(run.threads), 1)
        if (one.process, one.parent, one.phase, one.values) == (other.process, other.parent, other.phase, other.values)
    }
    steps = list(machine.steps(run))
    machine.evaluator.spend(len(steps))
    return [step for step in steps if repeats.isdisjoint(step.threads)]


def _offspring(machine: Machine, run: Run, parent: Thread | None) -> dict[_Skeleton, int]:
    """For each skeleton, how many of the threads that `parent` has turned into have that skeleton."""
    machine.evaluator.spend(3 + len(run.threads) // 5)
    skeletons: dict[_Skeleton, int] = {}
    for thread in run.threads:
        if thread.parent is parent:
            if not isinstance(thread.process, Input | Output):
                raise OutOfReach("equivalence by session is not defined with a choice (+) or a table")
            channel = None if machine.evaluator.private_symbols(thread.terms[0]) else thread.terms[0]
            skeleton = (type(thread.process), channel, thread.phase)
            skeletons[skeleton] = skeletons.get(skeleton, 0) + 1
    return skeletons
