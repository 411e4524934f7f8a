"""Filling the holes of a trace so that a near miss becomes a match."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import NamedTuple

from twintrace.concrete.frames import Frame
from twintrace.concrete.recipes import renumbered, substituted
from twintrace.model.clock import check_deadline
from twintrace.model.terms import Term, invented, substitute, subterms
from twintrace.model.traces import Trace
from twintrace.reference.unification import Unifier, is_unknown, resolve, unify


class _State(NamedTuple):
    """Part of the way to an instance: `fills` maps some holes to a recipe, which may bring new holes into `times`."""

    unifier: Unifier
    times: dict[Term, int]
    fills: dict[Term, Term]


def refinements(
    trace: Trace, times: dict[Term, int], frame: Frame, unifier: Unifier, deadline: float | None
) -> Iterator[Trace]:
    """The most general instances of `trace` whose holes have the values of `unifier`, in a run with `frame`.

    `times` maps each hole to the number of messages seen at its first use.
    """
    stack = [_State(unifier, times, {})]
    while stack:
        check_deadline(deadline)
        state = stack.pop()
        choices = _fill_earliest(state, frame)
        if choices is not None:
            stack += choices
        elif state.fills:
            yield renumbered(substituted(trace, _expanded(state.fills)))


def _fill_earliest(state: _State, frame: Frame) -> list[_State] | None:
    """The ways to fill the earliest hole that cannot stay as it is. None if all can."""
    owners: dict[Term, Term] = {}
    for hole in sorted(state.times, key=state.times.__getitem__):
        value = resolve(hole, state.unifier)
        owner = owners.setdefault(value, hole)
        if hole in state.fills:
            continue
        if owner is not hole:
            return [state._replace(fills=state.fills | {hole: owner})]
        if not is_unknown(value):
            return [*_by_constructor(state, hole, value), *_by_entry(state, hole, value, frame)]
    return None


def _by_constructor(state: _State, hole: Term, value: Term) -> Iterator[_State]:
    if not value.symbol.private:
        parts = {invented(number): part for number, part in enumerate(value.arguments, len(state.times) + 1)}
        times = state.times | dict.fromkeys(parts, state.times[hole])
        yield _State(state.unifier | parts, times, state.fills | {hole: value.symbol(*parts)})


def _by_entry(state: _State, hole: Term, value: Term, frame: Frame) -> Iterator[_State]:
    for entry in frame.entries.get(value.symbol, ()):
        unifier = unify(value, entry.message, state.unifier) if entry.time <= state.times[hole] else None
        if unifier is not None:
            yield _State(unifier, state.times, state.fills | {hole: entry.recipe})


def _expanded(fills: dict[Term, Term]) -> dict[Term, Term]:
    """`fills`, with the holes inside each fill filled in turn."""
    inner = {hole: [part for part in subterms(recipe) if part in fills] for hole, recipe in fills.items()}
    done: dict[Term, Term] = {}
    for hole in TopologicalSorter(inner).static_order():
        done[hole] = substitute(fills[hole], done)
    return done
