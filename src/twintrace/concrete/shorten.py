"""Cutting an attack down to the steps that it needs. Every cut is replayed before it is kept."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import count

from twintrace.concrete.equivalence import recipes_in
from twintrace.concrete.pursuit import Pursuit
from twintrace.concrete.recipes import check_trace, last_invented, leaves, recipes_of, renumbered, size, substituted
from twintrace.concrete.replay import assessed, replay
from twintrace.concrete.semantics import Machine, Run, Step
from twintrace.concrete.sessions import machine_for
from twintrace.concrete.threads import Ready
from twintrace.model.queries import Problem
from twintrace.model.sessions import Hint, hint_of
from twintrace.model.terms import Kind, Term, handle, invented, substitute, subterms
from twintrace.model.traces import Action, Attack, Trace

_EFFORT = 1_500  # what guesses may cost after the first slice, in runs made and symbols of recipes replayed


def shorten(problem: Problem, attack: Attack, deadline: float | None = None) -> Attack:
    """An attack that is no longer than `attack`, with simpler recipes. At `deadline`, the best found so far."""
    try:
        return confirm_shortened(problem, attack.trace, deadline, hint_of(attack)) or attack
    except TimeoutError:
        return attack


def confirm_shortened(
    problem: Problem, trace: Trace, deadline: float | None = None, hint: Hint | None = None
) -> Attack | None:
    """`confirm` and then `shorten`, replaying the whole of `trace` once instead of twice. Raises as `confirm` does."""
    check_trace(problem, trace)
    machine = machine_for(problem, deadline)
    found = replay(machine, renumbered(trace), hint)
    if found is None:
        return None
    search = _Search(machine, *found, guided=hint is not None or problem.query.by_session)
    with suppress(TimeoutError):
        while search.improve():
            pass
    return assessed(machine, search.best, search.run)


class _Search:
    """Holds the best attack so far, and the run that performs it. If `guided`, it tries only cuts of that run."""

    def __init__(self, machine: Machine, attack: Attack, run: Run, guided: bool) -> None:
        self._pursuit = Pursuit(machine) if guided else None
        self.best = attack
        self.run = run
        self._machine = machine
        self._tried: set[Trace] = set()
        self._effort = 0

    def improve(self) -> bool:
        """Whether a cheaper attack was found."""
        cost = _cost(self.best.trace)
        for candidate, places in self._candidates():
            trace = renumbered(candidate)
            if self._effort > _EFFORT:
                break
            if trace not in self._tried and _cost(trace) < cost:
                work = self._machine.work
                found = self._replay(trace, places)
                if self._tried:
                    self._effort += self._machine.work - work + len(list(subterms(*recipes_of(trace))))
                self._tried.add(trace)
                if found:
                    self.best, self.run = found
                    return True
        return False

    def _replay(self, trace: Trace, places: Collection[int]) -> tuple[Attack, Run] | None:
        if self._pursuit is None:
            return replay(self._machine, trace)
        steps = [step for step, causes in _causes(self.run) if all(place in places for place in causes)]
        return self._pursuit.of_hint(trace, Hint(self.best.side, tuple([step.places() for step in steps])))

    def _candidates(self) -> Iterator[tuple[Trace, Collection[int]]]:
        """Traces that may be attacks too, the most promising first, with the places of the actions kept."""
        trace = self.best.trace
        if not trace:
            return
        needs = _needs(trace, self.run)
        tests = [recipe for rival in self.best.rivals if rival.test for recipe in recipes_in(rival.test)]
        _, last = _causes(self.run)[-1]
        essential = _with_needs([*last, *_sources(_outputs(trace), tests)], needs)
        yield _keeping(trace, essential), essential
        unavoidable = _with_needs([*last], needs)
        for place in reversed(range(len(trace))):
            if place not in (unavoidable if len(self.best.rivals) > 1 else essential):
                kept = _without(place, needs)
                yield _keeping(trace, kept), kept
        yield from ((simpler, range(len(trace))) for simpler in _simpler_inputs(trace))


def _cost(trace: Trace) -> tuple[int, int, int]:
    recipes = recipes_of(trace)
    return len(trace), size(*recipes), sum(len(leaves(Kind.HANDLE, recipe)) for recipe in recipes)


def _outputs(trace: Trace) -> list[int]:
    """The place of the action behind each handle."""
    return [place for place, action in enumerate(trace) if action.kind != "in"]


def _sources(outputs: list[int], recipes: list[Term]) -> set[int]:
    return {outputs[used.symbol.number - 1] for used in leaves(Kind.HANDLE, *recipes)}


def _causes(run: Run) -> list[tuple[Step, set[int]]]:
    """Each step, with its own place in the trace, or for a talk those of the latest actions that it rests on."""
    behind: dict[Ready | None, set[int]] = {None: set()}
    places = count()
    found = []
    for step in run.steps():
        causes = {next(places)} if step.visible else set().union(*[behind[actor.parent] for actor in step.actors])
        behind.update(dict.fromkeys(step.actors, causes))
        found.append((step, causes))
    return found


def _needs(trace: Trace, run: Run) -> list[set[int]]:
    """For each action, the earlier ones that it needs directly: for their message, or to start its thread."""
    outputs = _outputs(trace)
    behind = {actor: causes for step, causes in _causes(run) for actor in step.actors}
    visible = [step for step in run.steps() if step.visible]
    return [
        _sources(outputs, recipes_of([action])).union(*[behind[actor.parent] for actor in step.actors if actor.parent])
        for action, step in zip(trace, visible, strict=True)
    ]


def _with_needs(places: list[int], needs: list[set[int]]) -> set[int]:
    kept = set(places)
    for place in reversed(range(len(needs))):
        if place in kept:
            kept |= needs[place]
    return kept


def _without(dropped: int, needs: list[set[int]]) -> set[int]:
    """The actions that are left when one goes, with all that need it."""
    kept: set[int] = set()
    for place, needed in enumerate(needs):
        if place != dropped and needed <= kept:
            kept.add(place)
    return kept


def _keeping(trace: Trace, places: Collection[int]) -> Trace:
    numbers = [number for number, place in enumerate(_outputs(trace), 1) if place in places]
    handles = {handle(old): handle(new) for new, old in enumerate(numbers, 1) if old != new}
    return substituted(tuple(trace[place] for place in sorted(places)), handles)


def _simpler_inputs(trace: Trace) -> Iterator[Trace]:
    """`trace` with one input, or then a part of one, replaced: by a new name, or by a handle in it."""
    unused = invented(last_invented(*recipes_of(trace)) + 1)
    inputs = [(place, action.recipe) for place, action in enumerate(trace) if action.recipe][::-1]
    whole = [(place, recipe, recipe) for place, recipe in inputs]
    parts = ((place, recipe, part) for place, recipe in inputs for part in list(subterms(recipe))[-2::-1])
    for group in (whole, parts):
        for place, recipe, part in group:
            if part.arguments or part.symbol.kind is Kind.HANDLE:
                inner = leaves(Kind.HANDLE, part) if part.arguments else []
                for simpler in [unused, *inner] if len(inner) == 1 else [unused]:
                    action = Action("in", trace[place].channel, substitute(recipe, {part: simpler}))
                    yield (*trace[:place], action, *trace[place + 1 :])
