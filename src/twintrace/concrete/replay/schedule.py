"""Chooses when a run takes its silent steps, given the order of its actions. The result is only a hint for replay."""

from collections.abc import Iterable, Sequence

from twintrace.concrete.attacker.recipes import leaves
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.concrete.semantics.threads import CopyNumber
from twintrace.model.processes import Insert
from twintrace.model.terms import Kind
from twintrace.model.traces import Place


class Schedule:
    """Delays each silent step until an action needs it, or until its phase ends.

    Two kinds of step are *urgent*, and come as early as they can, because they may become impossible. One is the `else`
    of a `get`, which an `insert` can disable. The other is an internal communication on a channel that the attacker
    learns.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._steps = run.steps()
        self._step_of = {actor: step for step in self._steps for actor in step.actors}

    def before(self, step: Step) -> list[Step]:
        """The steps that started the threads of `step`. For a `get`, also the `insert` of its row."""
        return [self._step_of[each] for each in (*[actor.parent for actor in step.actors], step.source) if each]

    def places(self, visible: Sequence[Step], unused: Sequence[Step] = ()) -> tuple[tuple[Place, ...], ...]:
        """Schedule a run that takes the `visible` steps in the given order, and return it as `Hint.steps`.

        The run also takes the `unused` silent steps, and every silent step that these or the visible steps need. Each
        step is given by the places of the threads that take it.
        """
        numbers: dict[Place, dict[int, int]] = {}
        places = []
        for step in self.ordered(visible, unused):
            renumbered = {party: _renumbered(party.place, numbers) for party in (step.source, *step.actors) if party}
            places.append(tuple([renumbered[party] for party in step.parties()]))
        return tuple(places)

    def ordered(self, visible: Sequence[Step], unused: Sequence[Step]) -> list[Step]:
        """The steps that `places` describes."""
        done: dict[Step, None] = {}
        wanted = self._missing([*visible, *unused], done)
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
        """`steps` and all the steps that they need, except those that are `done`."""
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
        """Whether the urgent `step` needs only silent steps that may be taken now.

        An `insert` is never moved earlier for the `else` of a `get`, since another `get` may need that row to be
        absent.
        """
        missing = self._missing([step], done)
        return not any(
            each.visible or (step.is_else and isinstance(each.actors[0].process, Insert)) for each in missing
        )


def _phase(step: Step) -> int:
    return step.phase


def _renumbered(place: Place, numbers: dict[Place, dict[int, int]]) -> Place:
    """`place` with the copies of each `!` renumbered in their new order of first use.

    `numbers` maps the place of each `!` to the new numbers given so far, and is updated.
    """
    parts = list(place)
    for depth, part in enumerate(place):
        if isinstance(part, CopyNumber):
            used = numbers.setdefault(place[:depth], {})
            parts[depth] = used.setdefault(part, len(used) + 1)
    return tuple(parts)
