"""Interned terms. One type serves for messages, terms of a process, rewrite rules and recipes.

Chained `let`s make terms that are small as graphs and exponential as trees. Equal terms are the same object, so
comparing and hashing take constant time. A traversal should visit a shared subterm only once, as `subterms` does.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from enum import IntEnum
from threading import Lock
from typing import NamedTuple
from weakref import WeakValueDictionary

from twintrace.clock import tick


class Kind(IntEnum):
    """What a symbol stands for."""

    VARIABLE = 0  # It is bound by `new`, `in` or a pattern, or is a variable of a rule.
    NAME = 1  # It is declared by `free`.
    CONSTRUCTOR = 2  # It is declared by `const` or `fun`, and has rules if an `equation` defines it.
    TUPLE = 3
    DESTRUCTOR = 4  # It is declared by `reduc`.
    FRESH = 5  # A name made when a `new` runs. It occurs only in messages.
    PROJECTION = 6  # A destructor for tuples, written proj_{i,n}. It occurs only in recipes.
    HANDLE = 7  # A reference to a message of the frame, written ~w1. It occurs only in recipes.
    INVENTED = 8  # A name that the attacker made up, written #1. It occurs in recipes and messages.


class Symbol(NamedTuple):
    """The head of a term. `number` tells apart variables, and fresh names, that the model spells alike."""

    name: str
    arity: int
    kind: Kind
    private: bool = False
    number: int = 0

    def __call__(self, *arguments: Term) -> Term:
        return Term(self, arguments)


class Term:
    """A symbol applied to arguments. Building an equal term returns the existing object."""

    __slots__ = ("__weakref__", "arguments", "symbol")
    symbol: Symbol
    arguments: tuple[Term, ...]

    def __new__(cls, symbol: Symbol, arguments: tuple[Term, ...] = ()) -> Term:
        tick()
        key = (symbol, arguments)
        term = _interned.get(key)
        if term is None:
            term = object.__new__(cls)
            object.__setattr__(term, "symbol", symbol)
            object.__setattr__(term, "arguments", arguments)
            with _interning:
                term = _interned.setdefault(key, term)
        return term

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("terms are immutable")

    def __reduce__(self) -> tuple[type[Term], tuple[Symbol, tuple[Term, ...]]]:
        return Term, (self.symbol, self.arguments)

    def __str__(self) -> str:
        """The term in the syntax of models and recipes, written out as a tree."""
        return "".join(_spell(self))

    def __repr__(self) -> str:
        start = "".join(piece for piece, _ in zip(_spell(self), range(200), strict=False))
        return f"<{start}>"


_interned: WeakValueDictionary[tuple[Symbol, tuple[Term, ...]], Term] = WeakValueDictionary()
_interning = Lock()


# The natural numbers of `numbers.py` are built with these two, which are written after their argument, as in `x+2`.
SUCCESSOR = Symbol("+", 1, Kind.CONSTRUCTOR)
PREDECESSOR = Symbol("-", 1, Kind.DESTRUCTOR)


def as_sum(term: Term) -> tuple[Term | None, str]:
    """How to write a term headed by `SUCCESSOR` or `PREDECESSOR`: its operand, and the text after it, such as `+2`.

    A numeral has no operand, and its digits as text.
    """
    head, count = term.symbol, 0
    while term.symbol == head:
        term, count = term.arguments[0], count + 1
    return (None, str(count)) if head == SUCCESSOR and term.symbol.name == "0" else (term, f"{head.name}{count}")


def component_types(symbol: Symbol) -> list[str]:
    """The types of the components, if `symbol` is a tuple of `typed.py`. Otherwise the list is empty."""
    return symbol.name[1:-1].split(",") if symbol.arity and symbol.name.startswith("(") else []


def tag_type(symbol: Symbol) -> str | None:
    """The type, if `symbol` is a tag of `typed.py` or removes one."""
    name = symbol.name.removeprefix("1-proj-")
    return name[1:] if name.startswith(":") else None


def _spell(term: Term) -> Iterator[str]:
    stack: list[Term | str] = [term]
    while stack:
        top = stack.pop()
        if isinstance(top, str):
            yield top
        elif not top.arguments:
            yield top.symbol.name
        elif top.symbol in (SUCCESSOR, PREDECESSOR):
            operand, text = as_sum(top)
            stack += (text, operand or "")
        elif types := component_types(top.symbol):
            tick()
            yield "("
            stack.append(")")
            for argument, type_name in zip(top.arguments[::-1], types[::-1], strict=True):
                stack += (f":{type_name}", argument, ",")
            stack.pop()
        elif tagged := tag_type(top.symbol):
            stack += (f":{tagged}", top.arguments[0])
        else:
            tick()
            yield top.symbol.name + "("
            stack.append(")")
            for argument in reversed(top.arguments):
                stack += (argument, ",")
            stack.pop()


def variable(name: str, number: int = 0) -> Term:
    return Term(Symbol(name, 0, Kind.VARIABLE, False, number))


def fresh(name: str, number: int) -> Term:
    return Term(Symbol(name, 0, Kind.FRESH, True, number))


def spelling(name: Term) -> str:
    """The identifier of `name` in the model: `k` for both `k` and `k[2]`."""
    tick()
    return name.symbol.name.partition("[")[0]


def handle(number: int) -> Term:
    """The recipe for the `number`-th message seen, counting from 1."""
    return Term(Symbol(f"~w{number}", 0, Kind.HANDLE, False, number))


def invented(number: int) -> Term:
    """The attacker's `number`-th name, counting from 1. It is its own recipe."""
    return Term(Symbol(f"#{number}", 0, Kind.INVENTED, False, number))


def tuple_symbol(size: int) -> Symbol:
    return Symbol("", size, Kind.TUPLE)


def projection(part: int, size: int) -> Symbol:
    """The destructor that takes part `part`, counting from 1, of a tuple of `size`."""
    return Symbol(f"proj_{{{part},{size}}}", 1, Kind.PROJECTION, False, part + (size << 32))


def projected(symbol: Symbol) -> tuple[int, int]:
    """The part and the size that `projection` was given."""
    size, part = divmod(symbol.number, 1 << 32)
    return part, size


def subterms(*terms: Term, skip: Container[Term] = ()) -> Iterator[Term]:
    """Each distinct subterm once, arguments first and left to right. Terms in `skip` are not entered."""
    seen: set[Term] = set()
    # A None on the stack means that the arguments of the term below it are done.
    stack: list[Term | None] = list(terms[::-1])
    while stack:
        term = stack.pop()
        if term is None:
            yield stack.pop()  # type: ignore[misc]
        elif term not in seen and term not in skip:
            tick()
            seen.add(term)
            if term.arguments:
                stack += (term, None, *term.arguments[::-1])
            else:
                yield term


def size(*terms: Term) -> int:
    """How many symbols it takes to write the terms out."""
    sizes: dict[Term, int] = {}
    for part in subterms(*terms):
        sizes[part] = 1 + sum([sizes[argument] for argument in part.arguments])
    return sum(sizes[term] for term in terms)


def substitute(term: Term, replacements: Mapping[Term, Term]) -> Term:
    """Replace the outermost subterms that are keys of `replacements`, all at once."""
    if not term.arguments or term in replacements:
        return replacements.get(term, term)
    done: dict[Term, Term] = {}
    for part in subterms(term, skip=replacements):
        done[part] = Term(part.symbol, tuple([done.get(old) or replacements[old] for old in part.arguments]))
    return done[term]
