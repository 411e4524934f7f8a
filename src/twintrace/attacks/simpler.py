"""Simpler recipes for the inputs of a trace."""

import math
from collections.abc import Iterator
from dataclasses import replace

from twintrace.algebra.sums import sum_of
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.attacker.recipes import last_invented, leaves
from twintrace.model.numbers import AT_LEAST, ZERO, numeral
from twintrace.model.terms import SUCCESSOR, Kind, Term, component_types, handle, invented, substitute, subterms
from twintrace.model.traces import Action, Trace, recipes_of
from twintrace.model.typed import NUMBER, number_test

_GAP = 10  # Numerals that stand in for the attacker's names are this far apart.


def simplest_recipes(trace: Trace, frame: Frame, any_handle: bool) -> Trace:
    """`trace` with the smallest recipes found for the same messages. `frame` is the final frame of its run.

    Unless `any_handle` is set, a new recipe may use only handles that its action already uses. The action then depends
    on no further output. If it is set, names that a typed attacker sends for numbers become numerals too.
    """
    actions: list[Action] = []
    seen: list[Term] = []
    for action in trace:
        recipes = recipes_of([action])
        handles = seen if any_handle else leaves(Kind.HANDLE, *recipes)
        simplest = [_simplest(recipe, frame, handles) for recipe in recipes]
        actions.append(Action(action.kind, simplest[0], action.recipe and simplest[1]) if simplest else action)
        seen += [handle(len(seen) + 1)] if action.is_heard else []
    return _with_numerals(tuple(actions), frame) if any_handle else tuple(actions)


def _numbers_in(action: Action) -> list[Term]:
    """The parts of the recipe of `action` that a tag or a tuple around them shows to have the type `nat`."""
    if not action.recipe:
        return []
    found = [*action.recipe.arguments] if action.type == NUMBER else []
    for part in subterms(action.recipe):
        types = component_types(part.symbol)
        found += [each for each, type_name in zip(part.arguments, types, strict=False) if type_name == NUMBER]
    return found


def _with_numerals(trace: Trace, frame: Frame) -> Trace:
    """`trace` with a numeral for each name that stands for a number. `syntax/proverif/typed/numbers.py` says which."""
    numbers = [number for action in trace for number in _numbers_in(action)]
    numerals = {name: numeral(_GAP * place) for place, name in enumerate(leaves(Kind.INVENTED, *numbers), 1)}
    if numerals and any(symbol in (AT_LEAST, number_test(symbol.number)) for symbol in frame.theory.symbols):
        numerals |= {name: ZERO for name in numerals if name in numbers}
    return tuple([replace(each, recipe=each.recipe and substitute(each.recipe, numerals)) for each in trace])


def _simplest(recipe: Term, frame: Frame, handles: list[Term]) -> Term:
    """`recipe` with each subterm replaced by the frame's own recipe for its value, or by a handle, if that is smaller.

    Only `handles` may be used. Sums are flattened, and equal operands cancel.
    """
    holders = {frame.evaluate(each): each for each in reversed(handles)}
    allowed, xor = set(handles), frame.theory.xor
    sizes: dict[Term, float] = {}

    def size(term: Term) -> float:
        """The number of symbols, or infinity if `term` holds a forbidden handle or a placeholder (see `Covers`)."""
        for part in subterms(term, skip=sizes):
            is_barred = part not in allowed if part.symbol.kind is Kind.HANDLE else part.symbol.number < 0
            sizes[part] = math.inf if is_barred else 1.0 + sum([sizes[argument] for argument in part.arguments])
        return sizes[term]

    best: dict[Term, Term] = {}
    for part in subterms(recipe):
        message = frame.evaluate(part)
        arguments = tuple([best[argument] for argument in part.arguments])
        own = sum_of(xor, arguments) if xor and part.symbol == xor.plus else Term(part.symbol, arguments)
        options = [frame.deduce(message), holders.get(message)] if message else []
        smaller = [other for other in options if other and size(other) < math.inf]
        best[part] = min([*smaller, own], key=size)
    return best[recipe]


def with_input(trace: Trace, index: int, recipe: Term) -> Trace:
    return (*trace[:index], replace(trace[index], recipe=recipe), *trace[index + 1 :])


def unused_name(trace: Trace) -> Term:
    return invented(last_invented(*recipes_of(trace)) + 1)


def simpler_inputs(trace: Trace) -> Iterator[Trace]:
    """Variants of `trace` in which the recipe of one input, or a subterm of that recipe, is simplified.

    The term is replaced by a new invented name or, if it holds just one handle, by that handle. Whole recipes are tried
    before their subterms. A typed attacker has no names for numbers, so those are replaced by 0.
    """
    unused = unused_name(trace)
    inputs = _inputs(trace)
    numbers = {index: _numbers_in(trace[index]) for index, _ in inputs}
    whole = [(index, recipe, recipe) for index, recipe in inputs]
    parts = ((index, recipe, part) for index, recipe in inputs for part in _proper_parts(recipe))
    for group in (whole, parts):
        for index, recipe, part in group:
            inner = leaves(Kind.HANDLE, part) if part.arguments else []
            is_number = part in numbers[index] or (trace[index].type and part.symbol in (SUCCESSOR, ZERO.symbol))
            simplest = ZERO if is_number else unused
            for simpler in [simplest, *inner] if len(inner) == 1 else [simplest]:
                yield with_input(trace, index, substitute(recipe, {part: simpler}))


def _proper_parts(recipe: Term) -> list[Term]:
    """The proper subterms of `recipe`, outermost first. A numeral counts as one, so the smaller ones in it do not."""
    parts = list(subterms(recipe))
    inside = {part.arguments[0] for part in parts if part.symbol == SUCCESSOR}
    return [part for part in parts[-2::-1] if not (part in inside and part.symbol in (SUCCESSOR, ZERO.symbol))]


def earlier_handles(trace: Trace, frame: Frame) -> Iterator[Trace]:
    """Variants of `trace` in which one input uses an earlier handle in place of one of its own.

    The messages of the two handles must have the same head symbol.
    """
    for index, recipe in _inputs(trace):
        for used in leaves(Kind.HANDLE, recipe):
            *earlier, message = frame.messages[: used.symbol.number]
            for number, other in enumerate(earlier, 1):
                if other.symbol[:3] == message.symbol[:3]:
                    yield with_input(trace, index, substitute(recipe, {used: handle(number)}))


def _inputs(trace: Trace) -> list[tuple[int, Term]]:
    """The index and the recipe of each input, the last one first."""
    return [(index, action.recipe) for index, action in enumerate(trace) if action.recipe][::-1]
