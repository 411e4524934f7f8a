"""Rewrites `+` and the tests of a `get` into what ProVerif has."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import assert_never

from twintrace.model.limits import remembering
from twintrace.model.processes import (
    MISS,
    NIL,
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Let,
    New,
    Output,
    Parallel,
    Parts,
    Pattern,
    Process,
    nodes,
    used_by,
    with_children,
)
from twintrace.model.terms import Kind, Term, substitute, subterms, tuple_symbol
from twintrace.writers.refusals import UnwritableError
from twintrace.writers.terms import ALWAYS, AND, EQUAL, NEVER, OR, UNEQUAL, may_fail, new_variable


def lowered(process: Process) -> Process:
    """`process` without `+`, and with each `Get` in the form that `lookup` takes apart. Raises `UnwritableError`."""

    @remembering
    def walk(node: Process) -> Process:
        built = with_children(node, walk)
        if isinstance(built, Choice):
            return _race(built)
        return _Lookup(built).lowered() if isinstance(built, Get) else built

    return walk(process)


def lookup(get: Get) -> tuple[Pattern, Term, Process]:
    """The pattern, the `suchthat` and the continuation of a lowered `get`."""
    assert isinstance(get.test, Let) and isinstance(get.test.then, Let)
    return get.test.pattern, get.test.then.term, get.test.then.then


def _race(choice: Choice) -> Process:
    """Encode `+`: the branches compete for one message on a fresh channel, which the attacker never learns."""
    channel, origin = new_variable("branch"), choice.origin
    rivals = [Input(channel, new_variable("taken"), branch, origin) for branch in choice.branches]
    return New(channel, Parallel((Output(channel, channel, NIL, origin), *rivals)))


class _Lookup:
    """The test of a `Get` is a tree of `Let`s, but ProVerif takes no `let` in a `suchthat`.

    So the tree becomes one condition, in which a failing term means that the row does not fit. Once a row is taken, the
    tree runs again to bind its variables. Its `MISS` leaves are then out of reach.
    """

    def __init__(self, get: Get) -> None:
        self._get = get
        self._may_miss = remembering(self._reaches_miss)

    def lowered(self) -> Get:
        get = self._get
        pattern, test = self._columns()
        body = test
        while isinstance(body, Let) and isinstance(body.pattern, Equal) and MISS in (body.then, body.otherwise):
            body = body.otherwise if body.then is MISS else body.then
        guarded = Let(Equal(ALWAYS), self._fits(test, {}), body, MISS, get.origin)
        return replace(get, test=Let(pattern, get.variable, guarded, MISS, get.origin))

    def _columns(self) -> tuple[Pattern, Process]:
        """A pattern with a part for each column, and what remains of the test."""
        get, first = self._get, self._get.test
        if isinstance(first, Let) and first.term is get.variable:
            has_columns = get.table.columns <= 1 or isinstance(first.pattern, Parts)
            only_rejects = first.otherwise is MISS or isinstance(first.pattern, Bind)
            later = [term for node in nodes(first.then) for term in used_by(node)]
            if has_columns and only_rejects and get.variable not in set(subterms(*later)):
                return first.pattern, first.then
        columns = tuple([new_variable("column") for _ in range(get.table.columns)])
        pattern = Parts(tuple(map(Bind, columns))) if columns[1:] else Bind(columns[0])
        row = Term(tuple_symbol(len(columns)), columns) if columns[1:] else columns[0]
        return pattern, Let(Bind(get.variable), row, first, MISS, get.origin)

    def _reaches_miss(self, test: Process) -> bool:
        if isinstance(test, Let):
            return self._may_miss(test.then) or self._may_miss(test.otherwise)
        return test is MISS

    def _fits(self, test: Process, values: Mapping[Term, Term]) -> Term:
        """The condition under which `test` accepts the row. `values` gives the variables that it has bound so far."""
        if not isinstance(test, Let) or not self._may_miss(test):
            return NEVER if test is MISS else ALWAYS
        bound = dict(values)
        pairs = self._equalities(test.pattern, substitute(test.term, values), bound)
        passes = reduce(_both, [EQUAL(*pair) for pair in pairs], ALWAYS)
        accepted = _both(passes, self._fits(test.then, bound))
        if test.otherwise is MISS:
            return accepted
        if may_fail(*used_by(test)):
            raise self._refusal("goes on after a term has failed")
        differs = reduce(_either, [UNEQUAL(*pair) for pair in pairs], NEVER)
        return _either(accepted, _both(differs, self._fits(test.otherwise, values)))

    def _equalities(self, pattern: Pattern, value: Term, bound: dict[Term, Term]) -> list[tuple[Term, Term]]:
        """The pairs that must be equal for `value` to match `pattern`. The pattern's variables are added to `bound`."""
        match pattern:
            case Bind():
                bound[pattern.variable] = value
                return [(value, value)] if may_fail(value) else []
            case Equal():
                return [(substitute(pattern.term, bound), value)]
            case Parts():
                if value.symbol.kind is not Kind.TUPLE or len(value.arguments) != len(pattern.parts):
                    raise self._refusal("takes a tuple apart after the row is matched")
                parts = zip(pattern.parts, value.arguments, strict=True)
                return [pair for part, argument in parts for pair in self._equalities(part, argument, bound)]
            case _:
                assert_never(pattern)

    def _refusal(self, reason: str) -> UnwritableError:
        hint = "write that test as a destructor, and call it after `suchthat`"
        return UnwritableError(f"a `get` whose test {reason}", self._get.origin, hint)


def _both(one: Term, other: Term) -> Term:
    if NEVER in (one, other):
        return NEVER
    return other if one is ALWAYS else one if other is ALWAYS else AND(one, other)


def _either(one: Term, other: Term) -> Term:
    return other if one is NEVER else one if other is NEVER else OR(one, other)
