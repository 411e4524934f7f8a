"""Makes a model smaller for as long as it keeps some property."""

import time
from dataclasses import replace

from tests.differential.comparison import read
from tests.support.generated.claims import Claimed
from tests.support.generated.drafts import A
from tests.support.generated.trees import ALWAYS, NIL, Node, places, replace_at, side
from twintrace.model.errors import InputError


def shrink(case, keeps, seconds=120):
    """A smaller case for which `keeps` is still true. Shrinking ends when no single step helps, or after `seconds`."""
    deadline = time.monotonic() + seconds
    tried = {case.text()}
    while True:
        for candidate in case.smaller() if isinstance(case, Claimed) else _smaller(case):
            if time.monotonic() > deadline:
                return case
            text = candidate.text()
            if text not in tried and _is_valid(text) and keeps(candidate):
                case = candidate
                tried.add(text)
                break
            tried.add(text)
        else:
            return case


def _is_valid(text):
    try:
        read(text)
    except InputError:
        return False
    return True


def _smaller(case):
    yield replace(case, semantics="private")
    yield replace(case, kind="trace_equiv")
    yield replace(case, mirrored=False)
    for index in range(len(case.rules)):
        yield replace(case, rules=case.rules[:index] + case.rules[index + 1 :])
    for at in sorted(places(case.pair), key=lambda at: at.sort != "process"):
        for simpler in _simpler(at):
            pair = replace_at(case.pair, at.path, simpler)
            if side(pair, 0) != side(pair, 1) or side(case.pair, 0) == side(case.pair, 1):
                yield replace(case, pair=pair)


def _simpler(at):
    """What could stand in a node's place: nothing, a constant, one of its parts, or itself less one part."""
    if at.sort in ("process", "term") and at.node.parts:
        yield NIL if at.sort == "process" else A
    if at.sort == "condition":
        yield ALWAYS
    yield from (part.node for part in places(at.node, at.sort) if len(part.path) == 1 and _fits(part.sort, at.sort))
    if at.node.head in ("|", "+", "()") and len(parts := at.node.parts) > 2:
        yield from (Node(at.node.head, parts[:index] + parts[index + 1 :]) for index in range(len(parts)))


def _fits(inner, outer):
    return inner == outer != "binder"
