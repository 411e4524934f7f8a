"""Unification, matching, and an index for both. A functor has one arity in all the terms given to these."""

from collections.abc import Iterable, Iterator, Sequence

from twintrace.model.horn import Message

Bindings = dict[int, Message]

_DEPTH = 5  # below this many levels, the index takes a term for a variable


def unify(ones: Sequence[Message], others: Sequence[Message], bindings: Bindings) -> bool:
    """Extends `bindings` to a most general unifier, for `resolved`. Of two variables, it binds the greater."""
    for one, other in zip(ones, others, strict=True):
        while isinstance(one, int) and one in bindings:
            one = bindings[one]
        while isinstance(other, int) and other in bindings:
            other = bindings[other]
        if isinstance(other, int) and not (isinstance(one, int) and one > other):
            one, other = other, one
        if one == other:
            continue
        if isinstance(one, int):
            if one in variables(resolved([other], bindings)):
                return False
            bindings[one] = other
        elif isinstance(other, int) or one[0] != other[0] or not unify(one[1:], other[1:], bindings):
            return False
    return True


def resolved(terms: Iterable[Message], bindings: Bindings) -> tuple[Message, ...]:
    return tuple([_resolved(term, bindings) for term in terms] if bindings else terms)


def _resolved(term: Message, bindings: Bindings) -> Message:
    if isinstance(term, int):
        return _resolved(bindings[term], bindings) if term in bindings else term
    return term if len(term) == 1 else (term[0], *[_resolved(part, bindings) for part in term[1:]])


def match(patterns: Sequence[Message], terms: Sequence[Message], values: Bindings) -> bool:
    """Extends `values` so that `instance(patterns, values) == terms`. The variables of `terms` count as constants."""
    for pattern, term in zip(patterns, terms, strict=True):
        if isinstance(pattern, int):
            if values.setdefault(pattern, term) != term:
                return False
        elif isinstance(term, int) or pattern[0] != term[0] or (term[1:] and not match(pattern[1:], term[1:], values)):
            return False
    return True


def instance(patterns: Iterable[Message], values: Bindings) -> tuple[Message, ...]:
    """Replaces each variable once. All must have a value."""
    return tuple([values[one] if isinstance(one, int) else (one[0], *instance(one[1:], values)) for one in patterns])


def variables(terms: Iterable[Message]) -> set[int]:
    found, stack = set(), list(terms)
    while stack:
        term = stack.pop()
        if isinstance(term, int):
            found.add(term)
        else:
            stack += term[1:]
    return found


class Index:
    """Numbered terms, by the functor at each position. Sets of numbers are the bits of an integer."""

    __slots__ = ("_all", "_functors", "_variables")

    def __init__(self, terms: Iterable[Message] = ()) -> None:
        self._all = self._variables = 0
        self._functors: dict[str, tuple[int, list[Index]]] = {}
        for number, term in enumerate(terms):
            self._add(term, 1 << number, _DEPTH)

    def _add(self, term: Message, bit: int, depth: int) -> None:
        self._all |= bit
        if isinstance(term, int) or not depth:
            self._variables |= bit
            return
        bits, below = self._functors.get(term[0]) or (0, [Index() for _ in term[1:]])
        self._functors[term[0]] = bits | bit, below
        for index, part in zip(below, term[1:], strict=True):
            index._add(part, bit, depth - 1)

    def candidates(self, term: Message, unifying: bool) -> int:
        """Includes every term that unifies with `term`, or else every one that matches it."""
        if isinstance(term, int):
            return self._all if unifying else self._variables
        bits, below = self._functors.get(term[0], (0, ()))
        for position, index in enumerate(below, 1):
            if not bits:
                break
            bits &= index.candidates(term[position], unifying)  # type: ignore[arg-type]
        return bits | self._variables


def members(bits: int) -> Iterator[int]:
    while bits:
        yield (number := bits.bit_length() - 1)
        bits ^= 1 << number
