"""Syntactic unification and matching, and an index for both. A functor must have the same arity in all terms.

Terms share their subterms. To visit each only once, a function remembers them by `id`, which is safe because its
arguments keep them alive.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from twintrace.model.horn import Message

Bindings = dict[int, Message]

_DEPTH = 5  # The index treats a subterm below this depth as a variable.


def unify(ones: Sequence[Message], others: Sequence[Message], bindings: Bindings) -> bool:
    """Extends `bindings` in place to a most general unifier of the two lists, and says whether there is one.

    When two variables are unified, the one with the greater number is bound. A value may contain bound variables, so
    use `resolved` to apply the result.
    """
    pairs, done = list(zip(ones, others, strict=True)), set()
    for one, other in pairs:  # The loop appends the arguments to this list.
        while isinstance(one, int) and one in bindings:
            one = bindings[one]
        while isinstance(other, int) and other in bindings:
            other = bindings[other]
        if isinstance(other, int) and not (isinstance(one, int) and one > other):
            one, other = other, one
        if isinstance(one, int):
            if one != other:
                if not isinstance(other, int) and _occurs(one, other, bindings):
                    return False
                bindings[one] = other
        elif isinstance(other, int) or one[0] != other[0]:
            return False
        elif one is not other and (key := (id(one), id(other))) not in done:
            done.add(key)
            pairs += zip(one[1:], other[1:], strict=True)
    return True


def _occurs(variable: int, term: Message, bindings: Bindings) -> bool:
    parts, done = [term], set()
    for part in parts:  # The loop appends arguments, and the values of variables, to this list.
        if isinstance(part, int):
            if part == variable:
                return True
            if part in bindings:
                parts.append(bindings[part])
        elif (key := id(part)) not in done:
            done.add(key)
            parts += part[1:]
    return False


def resolved(terms: Iterable[Message], bindings: Bindings) -> tuple[Message, ...]:
    """`terms` with each bound variable replaced by its value, repeatedly."""
    return _resolved(terms, bindings, {}, []) if bindings else tuple(terms)


def resolved_rows(rows: Iterable[tuple[Message, ...]], bindings: Bindings) -> list[tuple[Message, ...]]:
    """Applies `resolved` to each row. A subterm that two rows share is also shared by their results."""
    done: dict[int, Message] = {}
    return [_resolved(row, bindings, done, []) for row in rows] if bindings else list(rows)


def _resolved(
    terms: Iterable[Message], bindings: Bindings, done: dict[int, Any], results: list[Any]
) -> tuple[Any, ...]:
    for term in terms:
        while isinstance(term, int) and term in bindings:
            term = bindings[term]
        if not isinstance(term, int) and len(term) > 1:
            if (key := id(term)) not in done:
                done[key] = _resolved(term[1:], bindings, done, [term[0]])
            term = done[key]
        results.append(term)
    return tuple(results)


def match(patterns: Sequence[Message], terms: Sequence[Message], values: Bindings) -> bool:
    """Extends `values` so that `instance(patterns, values) == terms`. The variables of `terms` count as constants."""
    pairs, done = list(zip(patterns, terms, strict=True)), set()
    for pattern, term in pairs:  # The loop appends to this list, so a difference near the top is met first.
        if isinstance(pattern, int):
            if values.setdefault(pattern, term) != term:
                return False
        elif isinstance(term, int) or pattern[0] != term[0]:
            return False
        elif len(term) > 1 and (key := (id(pattern), id(term))) not in done:
            done.add(key)
            pairs += zip(pattern[1:], term[1:], strict=True)
    return True


def instance(patterns: Iterable[Message], values: Bindings) -> tuple[Message, ...]:
    """Replaces each variable by its value, without looking inside that value. Every variable must have one."""
    return tuple([values[one] if isinstance(one, int) else (one[0], *instance(one[1:], values)) for one in patterns])


def variables(terms: Iterable[Message]) -> set[int]:
    found, parts, done = set(), list(terms), set()
    for term in parts:  # The loop appends the arguments to this list.
        if isinstance(term, int):
            found.add(term)
        elif id(term) not in done:
            done.add(id(term))
            parts += term[1:]
    return found


class Index:
    """An index of numbered terms, by the functor at each position. A set of numbers is stored as a bit mask."""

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
        """The numbers of the indexed terms that may fit `term`, as a bit mask. It may include some that do not.

        If `unifying`, a term fits if it unifies with `term`. Otherwise it fits if `term` is an instance of it.
        """
        if isinstance(term, int):
            return self._all if unifying else self._variables
        bits, below = self._functors.get(term[0], (0, ()))
        for position, index in enumerate(below, 1):
            if not bits:
                break
            bits &= index.candidates(term[position], unifying)  # type: ignore[arg-type]
        return bits | self._variables


def members(bits: int) -> Iterator[int]:
    """The numbers in the set `bits`, greatest first."""
    while bits:
        yield (number := bits.bit_length() - 1)
        bits ^= 1 << number
