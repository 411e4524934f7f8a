"""When to take the silent steps of a run whose actions are given. The result is only a hint, and is replayed."""

from collections.abc import Iterable, Sequence

from twintrace.concrete.attacker.recipes import leaves
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.concrete.semantics.threads import CopyNumber
from twintrace.model.processes import Insert
from twintrace.model.terms import Kind
from twintrace.model.traces import Place


class Schedule:
    """A silent step waits until an action needs it, or its phase ends.

    An *urgent* one comes as early as it can: the `else` of a `get`, and a talk on a channel that becomes known.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._steps = run.steps()
        self._step_of = {actor: step for step in self._steps for actor in step.actors}

    def before(self, step: Step) -> list[Step]:
        """The steps that started the threads of `step`, and the `insert` of its row."""
        return [self._step_of[each] for each in (*[actor.parent for actor in step.actors], step.source) if each]

    def places(self, visible: Sequence[Step], idle: Sequence[Step] = ()) -> tuple[tuple[Place, ...], ...]:
        """The threads of the `visible` steps in that order, of the `idle` ones, and of the silent steps they need."""
        numbers: dict[Place, dict[int, int]] = {}
        places = []
        for step in self._ordered(visible, idle):
            renumbered = {party: _renumbered(party.place, numbers) for party in (step.source, *step.actors) if party}
            places.append(tuple([renumbered[party] for party in step.parties()]))
        return tuple(places)

    def _ordered(self, visible: Sequence[Step], idle: Sequence[Step]) -> list[Step]:
        done: dict[Step, None] = {}
        wanted = self._missing([*visible, *idle], done)
        silent = sorted([step for step in self._steps if step in wanted and not step.visible], key=_phase)
        urgent = [step for step in silent if self._is_urgent(step)]

        def take_urgent(phase: int) -> None:
            for step in urgent:
                if step not in done and step.phase <= phase and self._can_come_now(step, done):
                    visit(step)

        def visit(step: Step) -> None:
            if step not in done:
                for earlier in self.before(step):
                    visit(earlier)
                done[step] = None
                take_urgent(step.phase)

        take_urgent(0)
        for step in visible:
            for ending in [] if step.actors else [each for each in silent if each.phase < step.phase]:
                take_urgent(ending.phase)
                visit(ending)
            visit(step)
        for step in silent:
            visit(step)
        return list(done)

    def _missing(self, steps: Iterable[Step], done: dict[Step, None]) -> set[Step]:
        """Those of `steps`, and of all that they need, that are not `done`."""
        found: set[Step] = set()
        stack = list(steps)
        while stack:
            if (step := stack.pop()) not in found and step not in done:
                found.add(step)
                stack += self.before(step)
        return found

    def _is_urgent(self, step: Step) -> bool:
        recipe = self._run.frame.deduce(step.actors[0].channel)
        return step.is_else or bool(recipe and leaves(Kind.HANDLE, recipe))

    def _can_come_now(self, step: Step, done: dict[Step, None]) -> bool:
        """An `else` hurries no `insert`, which another `else` may have to come before."""
        missing = self._missing([step], done)
        return not any(
            each.visible or (step.is_else and isinstance(each.actors[0].process, Insert)) for each in missing
        )


def _phase(step: Step) -> int:
    return step.phase


def _renumbered(place: Place, numbers: dict[Place, dict[int, int]]) -> Place:
    """`numbers` has, for the place of each `!`, the new numbers of the copies that have been used."""
    parts = list(place)
    for depth, part in enumerate(place):
        if isinstance(part, CopyNumber):
            used = numbers.setdefault(place[:depth], {})
            parts[depth] = used.setdefault(part, len(used) + 1)
    return tuple(parts)
