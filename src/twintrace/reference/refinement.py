"""Filling the holes of a trace so that a near miss becomes a match."""

from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from twintrace.clock import check_deadline
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.attacker.recipes import renumbered, substituted
from twintrace.model.terms import Term, invented, substitute, subterms
from twintrace.model.theory import Rule
from twintrace.model.traces import Trace
from twintrace.reference.unification import Unifier, commuted, is_unknown, opened, resolve, unifiers

# One refinement may use recipe schemas, which are entries with placeholders, at most this many times.
_MOST_SCHEMA_USES = 8


class _State(NamedTuple):
    """A partly computed refinement. `fills` maps some holes to recipes, whose own new holes are added to `times`."""

    unifier: Unifier
    times: dict[Term, int]
    fills: dict[Term, Term]
    chosen: tuple[Rule, ...] = ()  # This holds the rule behind each use of a recipe schema so far.


def refinements(trace: Trace, times: dict[Term, int], frame: Frame, unifier: Unifier) -> Iterator[Trace | Rule]:
    """The most general instances of `trace` in which the holes take the values of `unifier`, in a run with `frame`.

    `times` maps each hole to the number of outputs before its first use. Where instances are left out because they
    apply a rule too often, that rule is yielded in their place.
    """
    stack = [_State(unifier, times, {})]
    while stack:
        check_deadline()
        state = stack.pop()
        if len(state.chosen) > _MOST_SCHEMA_USES:
            yield state.chosen[-1]
        elif (choices := _fill_earliest(state, frame)) is not None:
            stack += choices
        elif state.fills:
            yield renumbered(substituted(trace, _expanded(state.fills)))


def _fill_earliest(state: _State, frame: Frame) -> list[_State] | None:
    """The states that fill the earliest hole which the unifier constrains. None if no such hole is left."""
    owners: dict[Term, Term] = {}
    for hole in sorted(state.times, key=state.times.__getitem__):
        value = resolve(hole, state.unifier)
        owner = owners.setdefault(value, hole)
        if hole in state.fills:
            continue
        if owner is not hole:
            return [state._replace(fills=state.fills | {hole: owner})]
        if not is_unknown(value):
            return [*_by_constructor(state, hole, value, frame), *_by_entry(state, hole, value, frame)]
    return None


def _by_constructor(state: _State, hole: Term, value: Term, frame: Frame) -> Iterator[_State]:
    """Fill `hole` with the public head symbol of `value`, applied to new holes, for each commuted form of `value`."""
    if not value.symbol.private:
        for form, unifier in [(value, state.unifier), *commuted(frame.theory, value, state.unifier)]:
            parts, after = _with_holes(state._replace(unifier=unifier), hole, form.arguments)
            yield after._replace(fills=state.fills | {hole: value.symbol(*parts)})


def _by_entry(state: _State, hole: Term, value: Term, frame: Frame) -> Iterator[_State]:
    """Fill `hole` with the recipe of each entry that unifies with `value` and was known when `hole` was first used.

    Each placeholder in that recipe becomes a new hole.
    """
    for entry in frame.entries.get(value.symbol, ()):
        message, choices = opened(entry)
        for unifier in unifiers(frame.theory, value, message, state.unifier) if entry.time <= state.times[hole] else ():
            parts, after = _with_holes(state._replace(unifier=unifier), hole, list(choices.values()))
            recipe = substitute(entry.recipe, dict(zip(choices, parts, strict=True))) if choices else entry.recipe
            chosen = (*state.chosen, entry.rule) if choices and entry.rule else state.chosen
            yield after._replace(fills=state.fills | {hole: recipe}, chosen=chosen)


def _with_holes(state: _State, hole: Term, values: Sequence[Term]) -> tuple[list[Term], _State]:
    """Make a new hole for each of `values`. The new holes may use the same outputs as `hole`."""
    if not values:
        return [], state
    parts = {invented(number): part for number, part in enumerate(values, len(state.times) + 1)}
    times = state.times | dict.fromkeys(parts, state.times[hole])
    return list(parts), state._replace(unifier=state.unifier | parts, times=times)


def _expanded(fills: dict[Term, Term]) -> dict[Term, Term]:
    """`fills`, with the holes inside each recipe replaced by their own recipes."""
    inner = {hole: [part for part in subterms(recipe) if part in fills] for hole, recipe in fills.items()}
    done: dict[Term, Term] = {}
    for hole in TopologicalSorter(inner).static_order():
        done[hole] = substitute(fills[hole], done)
    return done
