"""Filling the holes of a trace so that a near miss becomes a match."""

from collections.abc import Iterable, Iterator
from graphlib import TopologicalSorter

from twintrace.clock import check_deadline
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.attacker.recipes import renumbered, substituted
from twintrace.model.terms import Term, substitute, subterms
from twintrace.model.theory import Rule, Theory
from twintrace.model.traces import Trace, recipes_of
from twintrace.reference.fillings import Filling
from twintrace.reference.sum_fillings import SumFiller, recipe_at_hand
from twintrace.reference.unification import Unifier, commuted, instance, is_unknown, opened, resolve, unifiers

# One refinement may use recipe schemas, which are entries with placeholders, at most this many times.
_MOST_SCHEMA_USES = 8

# With sums, one refinement may take at most this many steps. Real ones take a few dozen.
_MOST_STEPS = 400


def refinements(trace: Trace, times: dict[Term, int], frame: Frame, unifier: Unifier) -> Iterator[Trace | str]:
    """The most general instances of `trace` in which the holes take the values of `unifier`, in a run with `frame`.

    `times` maps each hole to the number of outputs before its first use. Where instances are left out, the reason is
    yielded in their place.
    """
    theory = frame.theory
    stack: list[tuple[Filling | str, int]] = [(Filling(unifier, times, {}, {}), 0)]
    while stack:
        check_deadline()
        state, steps = stack.pop()
        if isinstance(state, str):
            yield state
        elif len(state.chosen) > _MOST_SCHEMA_USES:
            yield endless(state.chosen[-1])
        elif theory.xor and steps > _MOST_STEPS:
            yield "it takes too many steps to solve an equation between sums"
        elif (choices := (_fill_earliest_sum if theory.xor else _fill_earliest)(state, frame)) is not None:
            stack += [(choice, steps + 1) for choice in choices]
        elif state.fills:
            yield _tidied(theory, renumbered(_tidied(theory, substituted(trace, _expanded(state.fills)))))


def endless(rule: Rule) -> str:
    return f"the rule `{rule}` may be applied again and again to messages that the attacker chooses"


def _fill_earliest(state: Filling, frame: Frame) -> Iterable[Filling | str] | None:
    """The states that fill the earliest hole which the unifier constrains. None if no such hole is left."""
    owners: dict[Term, Term] = {}
    for hole in sorted(state.times, key=state.times.__getitem__):
        value = resolve(hole, state.unifier)
        owner = owners.setdefault(value, hole)
        if hole in state.fills:
            continue
        if owner is not hole:
            return [state.filled(hole, owner)]
        if not is_unknown(value):
            return _by_head(state, hole, value, frame)
    return None


def _fill_earliest_sum(state: Filling, frame: Frame) -> Iterable[Filling | str] | None:
    """`_fill_earliest` for a theory with sums.

    A filled hole is not used again, since a part of a sum may have the value of the whole.
    """
    assert frame.span
    owners: dict[Term, Term] = {}
    for hole in sorted(state.times, key=state.times.__getitem__):
        if hole in state.fills:
            continue
        value = instance(frame.theory, hole, state.unifier)
        if is_unknown(value) and owners.setdefault(value, hole) is hole:
            continue
        then = frame.at(state.times[hole])
        if recipe := recipe_at_hand(then, value, owners):
            return [state.filled(hole, recipe)]
        if value.symbol == frame.span.xor.plus:
            return SumFiller(state, hole, value, then, owners).steps()
        return _by_head(state, hole, value, frame)
    return None


def _by_head(state: Filling, hole: Term, value: Term, frame: Frame) -> list[Filling]:
    return [*_by_constructor(state, hole, value, frame), *_by_entry(state, hole, value, frame)]


def _by_constructor(state: Filling, hole: Term, value: Term, frame: Frame) -> Iterator[Filling]:
    """Fill `hole` with the public head symbol of `value`, applied to new holes, for each commuted form of `value`."""
    if not value.symbol.private:
        for form, unifier in [(value, state.unifier), *commuted(frame.theory, value, state.unifier)]:
            parts, after = state._replace(unifier=unifier).with_holes(hole, form.arguments)
            yield after.filled(hole, value.symbol(*parts))


def _by_entry(state: Filling, hole: Term, value: Term, frame: Frame) -> Iterator[Filling]:
    """Fill `hole` with the recipe of each entry that unifies with `value` and was known when `hole` was first used.

    Each placeholder in that recipe becomes a new hole.
    """
    for entry in frame.entries.get(value.symbol, ()):
        message, choices = opened(entry)
        for unifier in unifiers(frame.theory, value, message, state.unifier) if entry.time <= state.times[hole] else ():
            parts, after = state._replace(unifier=unifier).with_holes(hole, list(choices.values()))
            recipe = substitute(entry.recipe, dict(zip(choices, parts, strict=True))) if choices else entry.recipe
            chosen = (*state.chosen, entry.rule) if choices and entry.rule else state.chosen
            yield after._replace(chosen=chosen).filled(hole, recipe)


def _expanded(fills: dict[Term, Term]) -> dict[Term, Term]:
    """`fills`, with the holes inside each recipe replaced by their own recipes."""
    inner = {hole: [part for part in subterms(recipe) if part in fills] for hole, recipe in fills.items()}
    done: dict[Term, Term] = {}
    for hole in TopologicalSorter(inner).static_order():
        done[hole] = substitute(fills[hole], done)
    return done


def _tidied(theory: Theory, trace: Trace) -> Trace:
    """`trace` with the sums of its recipes in their least forms, so that it is not met again in another form."""
    if not theory.xor:
        return trace
    only_sums = Theory((), {}, xor=theory.xor)
    return substituted(trace, {recipe: instance(only_sums, recipe, {}) for recipe in recipes_of(trace)})
