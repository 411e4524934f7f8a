"""Guesses which names of a translation belong to copies of one role, so that the kernel can merge their clauses.

A wrong guess can only make the saturation slower, or make it miss a proof.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import count
from typing import NamedTuple

from twintrace.algebra.horn.messages import parts
from twintrace.clock import tick
from twintrace.model.horn import Alias, Clause, Message, Translation
from twintrace.model.limits import allow_deep_recursion


class _Item(NamedTuple):
    """A clause. Two have the same `shape` if they differ only in their variables and in the functors of `names`."""

    shape: int
    names: tuple[str, ...]


def guess_aliases(translation: Translation) -> dict[str, Alias]:
    """An alias for each name that seems to belong to one of several copies."""
    allow_deep_recursion()
    sizes = [tuple([message.size for message in _messages(clause)]) for clause in translation.clauses]
    repeated = Counter(sizes)
    alike = [clause for clause, own in zip(translation.clauses, sizes, strict=True) if repeated[own] > 1]
    single = [clause for clause, own in zip(translation.clauses, sizes, strict=True) if repeated[own] == 1]
    shared = {part.functor for part in parts(message for clause in single for message in _messages(clause))}
    if not (names := translation.names - shared):
        return {}
    shapes: dict[Hashable, int] = {}
    items = sorted([_item(clause, names, shapes) for clause in alike], key=lambda item: item.shape)
    return {name: alias for name, alias in _aliases(items, set(), count()).items() if alias.copies}


def _messages(clause: Clause) -> list[Message]:
    facts = (*clause.hypotheses, clause.conclusion) if clause.conclusion else clause.hypotheses
    rows = [*[fact[:2] for fact in facts], *[side for one in clause.negatives for side in one], *clause.marks]
    return [message for row in rows for message in row]


def _item(clause: Clause, names: frozenset[str], shapes: dict[Hashable, int]) -> _Item:
    tick()
    messages = _messages(clause)
    found = parts(messages)
    places = {part: place for place, part in enumerate(found)}
    graph = [(part.functor in names or part.functor, *map(places.__getitem__, part.arguments)) for part in found]
    phases = [fact[2] for fact in clause.hypotheses], clause.conclusion and clause.conclusion[2]
    shape = shapes.setdefault((*graph, None, *map(places.__getitem__, messages), str(phases)), len(shapes))
    return _Item(shape, tuple([part.functor for part in found if part.functor in names]))


def _aliases(items: list[_Item], fixed: set[str], numbers: Iterator[int]) -> dict[str, Alias]:
    """An alias for each name of `items` that is not `fixed`.

    Items that share such names form a component, and components that are equal up to renaming are taken to be copies.
    In one of them, the names that its copies of a role would share are fixed, so that those copies fall apart in turn.
    """
    copies: dict[Hashable, list[list[str]]] = defaultdict(list)
    templates: dict[Hashable, list[_Item]] = {}
    for component in _components(items, fixed):
        order = {name: place for place, name in enumerate(_loose(component, fixed))}
        key: Hashable = tuple([(item.shape, *[order.get(name, name) for name in item.names]) for item in component])
        copies[key].append(list(order))
        templates.setdefault(key, component)
    found = {}
    for key, template in templates.items():
        shared = _shared_names(template, fixed)
        inner = {name: Alias(next(numbers)) for name in shared} | _aliases(template, fixed.union(shared), numbers)
        for names in copies[key]:
            copy = (next(numbers),) if copies[key][1:] else ()
            for name, first in zip(names, copies[key][0], strict=True):
                found[name] = Alias(inner[first].number, inner[first].copies + copy)
    return found


def _loose(items: Iterable[_Item], fixed: set[str]) -> list[str]:
    return list(dict.fromkeys([name for item in items for name in item.names if name not in fixed]))


def _shared_names(items: list[_Item], fixed: set[str]) -> list[str]:
    """The names of the items that have no twin, or else those that most items have, such as long-term keys."""
    shapes = Counter([item.shape for item in items])
    uses = Counter([name for item in items for name in _loose([item], fixed)])
    most = max(uses.values())
    single = _loose([item for item in items if shapes[item.shape] == 1], fixed)
    return single or [name for name in uses if uses[name] == most]


def _components(items: list[_Item], fixed: set[str]) -> Iterator[list[_Item]]:
    """The groups of `items` that chains of shared names link, each in the order of `items`. Fixed names link none."""
    holders: dict[str, list[int]] = defaultdict(list)
    for position, item in enumerate(items):
        tick()
        for name in _loose([item], fixed):
            holders[name].append(position)
    while holders:
        component = set(pending := holders.pop(next(iter(holders))))
        while pending:
            linked = {other for name in items[pending.pop()].names for other in holders.pop(name, ())} - component
            component |= linked
            pending += linked
        yield [items[position] for position in sorted(component)]
