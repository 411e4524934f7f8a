"""Cutting an attack down to the steps that it needs. Every cut is replayed before it is kept."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from twintrace.concrete.equivalence import recipes_in
from twintrace.concrete.recipes import check_trace, last_invented, leaves, recipes_of, renumbered, size, substituted
from twintrace.concrete.replay import replay
from twintrace.concrete.semantics import Machine, Run
from twintrace.concrete.threads import Ready
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Term, handle, invented, substitute, subterms
from twintrace.model.traces import Action, Attack, Trace

_EFFORT = 1_500  # what guesses may cost after the first slice, in runs made and symbols of recipes replayed


def shorten(problem: Problem, attack: Attack, deadline: float | None = None) -> Attack:
    """An attack that is no longer than `attack`, with simpler recipes. At `deadline`, the best found so far."""
    try:
        return confirm_shortened(problem, attack.trace, deadline) or attack
    except TimeoutError:
        return attack


def confirm_shortened(problem: Problem, trace: Trace, deadline: float | None = None) -> Attack | None:
    """`confirm` and then `shorten`, replaying the whole of `trace` once instead of twice. Raises as `confirm` does."""
    check_trace(problem, trace)
    machine = Machine(problem, deadline)
    found = replay(machine, renumbered(trace))
    if found is None:
        return None
    search = _Search(machine, *found)
    with suppress(TimeoutError):
        while search.improve():
            pass
    return search.best


class _Search:
    """Holds the best attack so far, and the run that performs it."""

    def __init__(self, machine: Machine, attack: Attack, run: Run) -> None:
        self.best = attack
        self._run = run
        self._machine = machine
        self._tried: set[Trace] = set()
        self._effort = 0

    def improve(self) -> bool:
        """Whether a cheaper attack was found."""
        cost = _cost(self.best.trace)
        for trace in map(renumbered, self._candidates()):
            if self._effort > _EFFORT:
                break
            if trace not in self._tried and _cost(trace) < cost:
                work = self._machine.work
                found = replay(self._machine, trace)
                if self._tried:
                    self._effort += self._machine.work - work + len(list(subterms(*recipes_of(trace))))
                self._tried.add(trace)
                if found:
                    self.best, self._run = found
                    return True
        return False

    def _candidates(self) -> Iterator[Trace]:
        """Traces that may be attacks too, the most promising first."""
        trace = self.best.trace
        needs = _needs(trace, self._run)
        tests = [recipe for rival in self.best.rivals if rival.test for recipe in recipes_in(rival.test)]
        last = len(trace) - 1
        essential = _with_needs([last, *_sources(_outputs(trace), tests)], needs)
        yield _keeping(trace, essential)
        unavoidable = _with_needs([last], needs)
        for place in reversed(range(last)):
            if place not in (unavoidable if len(self.best.rivals) > 1 else essential):
                yield _keeping(trace, _without(place, needs))
        yield from _simpler_inputs(trace)


def _cost(trace: Trace) -> tuple[int, int, int]:
    recipes = recipes_of(trace)
    return len(trace), size(*recipes), sum(len(leaves(Kind.HANDLE, recipe)) for recipe in recipes)


def _outputs(trace: Trace) -> list[int]:
    """The place of the action behind each handle."""
    return [place for place, action in enumerate(trace) if action.kind != "in"]


def _sources(outputs: list[int], recipes: list[Term]) -> set[int]:
    return {outputs[used.symbol.number - 1] for used in leaves(Kind.HANDLE, *recipes)}


def _needs(trace: Trace, run: Run) -> list[set[int]]:
    """For each action, the earlier ones that it needs directly: for their message, or to start its thread."""
    outputs = _outputs(trace)
    needs: list[set[int]] = []
    behind: dict[Ready | None, set[int]] = {None: set()}  # the latest actions that a thread's own step rests on
    for step in run.steps():
        causes = set().union(*[behind[actor.parent] for actor in step.actors])
        if step.visible:
            needs.append(causes | _sources(outputs, recipes_of([trace[len(needs)]])))
            causes = {len(needs) - 1}
        behind.update(dict.fromkeys(step.actors, causes))
    return needs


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
