"""Which steps of a run need which, and the runs that are left when actions are dropped or reordered."""

from collections.abc import Iterable, Sequence
from itertools import count

from twintrace.concrete.attacker.recipes import leaves, substituted
from twintrace.concrete.replay.schedule import Schedule
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.model.terms import Kind, Term, handle
from twintrace.model.traces import Place, Trace, recipes_of


class Causes:
    """For a `run` of `trace`. An action is known by its index in the trace."""

    def __init__(self, trace: Trace, run: Run) -> None:
        self._trace = trace
        self._steps = run.steps()
        self._visible = [step for step in self._steps if step.visible]
        self._outputs = [index for index, action in enumerate(trace) if action.is_heard]
        self._phases = {action.phase: index for index, action in enumerate(trace)}
        self._schedule = Schedule(run)
        # A visible step's own index, or for a silent one those of the latest actions that it rests on.
        self._behind: dict[Step, list[int]] = {}
        indices = count()
        for step in self._steps:
            self._behind[step] = [next(indices)] if step.visible else self._starters(step)
        self._needs = [
            self._starters(step) + self.sources(recipes_of([action]))
            for action, step in zip(trace, self._visible, strict=True)
        ]

    def last(self) -> list[int]:
        """The action that ends the run, or those that its last talk rests on."""
        return self._behind[next(step for step in reversed(self._steps) if not step.is_at_table)]

    def sources(self, recipes: Iterable[Term]) -> list[int]:
        """The actions whose messages `recipes` use."""
        return [self._outputs[used.symbol.number - 1] for used in leaves(Kind.HANDLE, *recipes)]

    def started_by(self, index: int) -> list[int]:
        """The next actions of the threads that an action starts."""
        return [later for later, step in enumerate(self._visible) if index in self._starters(step)]

    def with_needs(self, indices: Iterable[int]) -> list[int]:
        """Some actions, with all that they need: for a message, or to start their thread or its phase."""
        kept = set(indices)
        for index in reversed(range(len(self._needs))):
            if index in kept:
                kept.update(self._needs[index])
        return sorted(kept)

    def without(self, *dropped: int) -> list[int]:
        """The actions that are left when some go, with all that need them."""
        kept: set[int] = set()
        for index, needed in enumerate(self._needs):
            if index not in dropped and kept.issuperset(needed):
                kept.add(index)
        return sorted(kept)

    def standard_order(self) -> list[int]:
        """Each action just after what it needs. Those that nothing needs come in the order of the model's text."""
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
        """The threads of each step of that run. With `keep_unused` it keeps the silent steps that no action needs."""
        kept = set(order)
        idle = [
            step for step in self._steps if keep_unused and not step.visible and kept.issuperset(self._behind[step])
        ]
        return self._schedule.places([self._visible[index] for index in order], idle)

    def _starters(self, step: Step) -> list[int]:
        indices = {index for earlier in self._schedule.before(step) for index in self._behind[earlier]}
        if step.actors and step.phase in self._phases:
            indices.add(self._phases[step.phase])
        return sorted(indices)
