"""The causal order of a run's steps, and the runs that remain when actions are dropped or reordered.

The results are only guesses. Each is replayed before it counts as an attack.
"""

from collections.abc import Iterable, Sequence
from itertools import count

from twintrace.concrete.attacker.recipes import leaves, substituted
from twintrace.concrete.replay.schedule import Schedule
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.model.terms import Kind, Term, handle
from twintrace.model.traces import Place, Trace, recipes_of


class Causes:
    """The dependencies between the actions of one `run` of `trace`. An action is given by its index in the trace.

    An action *needs* the outputs that its recipes use, and the actions that start its thread or its phase.
    """

    def __init__(self, trace: Trace, run: Run) -> None:
        self._trace = trace
        self._steps = run.steps()
        self._visible = [step for step in self._steps if step.visible]
        self._outputs = [index for index, action in enumerate(trace) if action.is_heard]
        self._phases = {action.phase: index for index, action in enumerate(trace)}
        self._schedule = Schedule(run)
        # Maps a visible step to its own index, and a silent step to the latest actions that must come before it.
        self._latest_actions: dict[Step, list[int]] = {}
        indices = count()
        for step in self._steps:
            self._latest_actions[step] = [next(indices)] if step.visible else self._enabling_actions(step)
        self._needs = [
            self._enabling_actions(step) + self.sources(recipes_of([action]))
            for action, step in zip(trace, self._visible, strict=True)
        ]

    def last(self) -> list[int]:
        """The indices of the actions with which the run ends.

        That is its last action or, if it ends with an internal communication, the actions that enable that
        communication.
        """
        return self._latest_actions[next(step for step in reversed(self._steps) if not step.is_at_table)]

    def sources(self, recipes: Iterable[Term]) -> list[int]:
        """The outputs whose handles occur in `recipes`."""
        return [self._outputs[used.symbol.number - 1] for used in leaves(Kind.HANDLE, *recipes)]

    def started_by(self, index: int) -> list[int]:
        """The first action of each thread that the action at `index` starts."""
        return [later for later, step in enumerate(self._visible) if index in self._enabling_actions(step)]

    def with_needs(self, indices: Iterable[int]) -> list[int]:
        """The actions at `indices`, and all the actions that they need, directly or not."""
        kept = set(indices)
        for index in reversed(range(len(self._needs))):
            if index in kept:
                kept.update(self._needs[index])
        return sorted(kept)

    def without(self, *dropped: int) -> list[int]:
        """The actions that remain once the `dropped` ones are removed, along with every action that needs them."""
        kept: set[int] = set()
        for index, needed in enumerate(self._needs):
            if index not in dropped and kept.issuperset(needed):
                kept.add(index)
        return sorted(kept)

    def standard_order(self) -> list[int]:
        """An order in which each action comes right after those that it needs, phase by phase.

        The actions that no other needs are taken in the order of the model's text.
        """
        ends = set(range(len(self._trace))).difference(*self._needs)
        order: dict[int, None] = {}

        def visit(index: int) -> None:
            if index not in order:
                for needed in self._needs[index]:
                    visit(needed)
                order[index] = None

        for end in sorted(ends, key=lambda end: (self._visible[end].origins(), len(self.with_needs([end])), end)):
            visit(end)
        return sorted(order, key=lambda index: (self._visible[index].phase, self._trace[index].phase is None))

    def trace_of(self, order: Sequence[int]) -> Trace:
        """The actions in `order`, with their handles renumbered."""
        numbers = {index: number for number, index in enumerate(self._outputs, 1)}
        kept = enumerate([numbers[index] for index in order if index in numbers], 1)
        handles = {handle(old): handle(new) for new, old in kept if old != new}
        return substituted(tuple(self._trace[index] for index in order), handles)

    def places_of(self, order: Sequence[int], keep_unused: bool) -> tuple[tuple[Place, ...], ...]:
        """The `Hint.steps` that describe a run of the actions in `order`.

        With `keep_unused`, they include the silent steps that are still possible but that no action needs.
        """
        kept = set(order)
        unused = [
            step
            for step in self._steps
            if keep_unused and not step.visible and kept.issuperset(self._latest_actions[step])
        ]
        return self._schedule.places([self._visible[index] for index in order], unused)

    def _enabling_actions(self, step: Step) -> list[int]:
        """The actions that start the threads of `step` or its phase, directly or through silent steps."""
        indices = {index for earlier in self._schedule.before(step) for index in self._latest_actions[earlier]}
        if step.actors and step.phase in self._phases:
            indices.add(self._phases[step.phase])
        return sorted(indices)
