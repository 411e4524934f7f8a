"""Finds the exclusive or of a model: the one that `builtins`, the four laws, or `--xor` gives."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

from twintrace.algebra.overlaps import is_variable
from twintrace.model.errors import InputError
from twintrace.model.numbers import ZERO
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Rule, Xor
from twintrace.syntax.hints import nearest
from twintrace.syntax.parser import Parser
from twintrace.syntax.source import Site, quote
from twintrace.syntax.xor_laws import XorLaw, cancelled, is_binary_function, stated


class UndeclaredXorError(InputError):
    """The model has no identifier of the name that `--xor` gives."""


class Equation(NamedTuple):
    """An equation as it is written."""

    site: Site
    left: Term
    right: Term


class Declared(NamedTuple):
    """What the reader of a language has found. The last of `parsers` has the model, and the others its libraries.

    `sites` says where each identifier is declared. `redeclared` is what `XorFinder` gave after a first reading.
    """

    parsers: Sequence[Parser]
    symbols: Sequence[Symbol]
    sites: dict[str, Site]
    redeclared: dict[str, Symbol]
    data: Container[Symbol] = ()


class XorFinder:
    """Collects the `equations` of a model. `named` is the value of `--xor`, and `built_in` what `builtins` declares."""

    def __init__(self, named: str | None) -> None:
        self.named = named
        self.built_in: Xor | None = None
        self.equations: list[Equation] = []

    def find(self, declared: Declared) -> Xor | None:
        """The model's exclusive or. Its unit may be a free name, or under `--xor` a constant that is not declared."""
        found = dict([self.built_in] if self.built_in else [])
        for plus, laws in self._laws().items():
            if not _missing(laws):
                found.setdefault(plus, _units(laws)[0])
        if self.named is not None and (plus := _named(self.named, declared)) not in found:
            units = _units(self._laws().get(plus, {}))
            found[plus] = units[0] if units else _new_unit(declared)
        if not found:
            return None
        xor, *others = map(Xor._make, found.items())
        if others:
            second = others[0].plus.name
            message = f"{quote(second)} is a second exclusive or, beside {quote(xor.plus.name)}"
            raise declared.sites[second].error(message, "a model may have one: use it for both")
        for symbol, role in zip(xor, ("exclusive or", "the unit of exclusive or"), strict=True):
            if symbol.private:
                message = f"{quote(symbol.name)} is {role}, which cannot be private"
                raise declared.sites[symbol.name].error(message, "anyone can compute it: drop `[private]`")
        if xor.zero == ZERO.symbol:
            message = f"the number 0 cannot be the unit of the exclusive or {quote(xor.plus.name)}"
            raise declared.sites[xor.plus.name].error(message, "declare a constant for it, such as `zero`")
        if xor.plus in declared.data:
            message = f"{quote(xor.plus.name)} is exclusive or, which cannot be `[data]`"
            raise declared.sites[xor.plus.name].error(message, "a sum does not show its arguments: drop `[data]`")
        return xor

    def redeclared(self, xor: Xor, rules: Iterable[Rule]) -> dict[str, Symbol]:
        """The identifiers that must mean another symbol than they were declared as. `rules` are those of destructors.

        A free name that is the unit becomes a constant. Under `--xor f`, a function g that only undoes f, as in
        `g(f(x,y),y) = x`, becomes f itself.
        """
        meanings = {xor.zero.name: xor.zero._replace(kind=Kind.CONSTRUCTOR)} if xor.zero.kind is Kind.NAME else {}
        if self.named is None:
            return meanings
        undoes: dict[Symbol, bool] = {}
        for rule in rules:
            head = rule.left.symbol
            undoes[head] = undoes.get(head, True) and cancelled(rule.left, rule.right) == xor.plus
        for _, left, right in self.equations:
            for one, other in ((left, right), (right, left)):
                if cancelled(one, other) == xor.plus and is_binary_function(one.symbol) and one.symbol != xor.plus:
                    undoes[one.symbol] = True
        return meanings | {head.name: xor.plus for head, is_inverse in undoes.items() if is_inverse}

    def replaces(self, xor: Xor, equation: Equation) -> bool:
        """Whether `--xor` takes the place of `equation`, since that speaks of nothing but the sum and its unit."""
        parts = subterms(equation.left, equation.right)
        return self.named is not None and all(is_variable(part) or part.symbol in xor for part in parts)

    def warnings(self, xor: Xor, declared: Declared) -> Iterator[str]:
        """What `--xor` has done that its user may not expect."""
        plus, zero = xor.plus.name, xor.zero.name
        for name, symbol in declared.redeclared.items():
            if symbol == xor.plus:
                yield f"--xor reads {quote(name)} as {quote(plus)} too, since it undoes it. So it never fails."
        if xor.zero not in declared.symbols:
            for symbol in declared.symbols:
                if symbol.name.lower() == "zero" and not symbol.arity:
                    law = XorLaw.NILPOTENT.value.format(f=plus, zero=symbol.name)
                    yield (
                        f"the unit of {quote(plus)} is a new constant, {quote(zero)}. "
                        f"If {quote(symbol.name)} is meant, add the equation {quote(law)}."
                    )

    def advice(self, blamed: Iterable[tuple[Term, Term]]) -> str | None:
        """How to complete exclusive or, if one of the equations `blamed` is a law of it, or a cancellation law."""
        for left, right in blamed:
            plus = left.symbol if is_binary_function(left.symbol) else right.symbol
            if stated(left, right) or plus in (cancelled(left, right), cancelled(right, left)):
                laws = self._laws().get(plus, {})
                zero = next((unit.name for unit in _units(laws)), "zero")
                lacking = " and ".join([quote(law.value.format(f=plus.name, zero=zero)) for law in _missing(laws)])
                return f"If {quote(plus.name)} is XOR, add {lacking}, or give --xor {plus.name}"
        return None

    def _laws(self) -> dict[Symbol, dict[XorLaw, list[Symbol | None]]]:
        """For each function, the laws that are stated for it, each with the constants that it names."""
        laws: dict[Symbol, dict[XorLaw, list[Symbol | None]]] = {}
        for _, left, right in self.equations:
            if found := stated(left, right):
                laws.setdefault(found.plus, {}).setdefault(found.law, []).append(found.zero)
        return laws


def _units(laws: dict[XorLaw, list[Symbol | None]]) -> list[Symbol]:
    """The constants that `laws` name, with those first that both laws on the unit name."""
    neutral, doubled = laws.get(XorLaw.UNIT, []), laws.get(XorLaw.NILPOTENT, [])
    shared = set(neutral) & set(doubled)
    return sorted(filter(None, [*doubled, *neutral]), key=lambda unit: unit not in shared)


def _missing(laws: dict[XorLaw, list[Symbol | None]]) -> list[XorLaw]:
    """The laws that are not stated. One that names another constant than the unit does not count."""
    fitting = {None, *_units(laws)[:1]}
    return [law for law in XorLaw if fitting.isdisjoint(laws.get(law, []))]


def _new_unit(declared: Declared) -> Symbol:
    """A constant called `zero`, or with a number after that if the model uses the word."""
    words = {word for parser in declared.parsers for word in re.findall(r"\bzero\w*", parser.code)}
    names = chain(["zero"], (f"zero_{number}" for number in count(1)))
    return Symbol(next(name for name in names if name not in words and name not in declared.sites), 0, Kind.CONSTRUCTOR)


def _named(name: str, declared: Declared) -> Symbol:
    functions = {symbol.name: symbol for symbol in declared.symbols if is_binary_function(symbol)}
    if name not in declared.sites:
        hint = nearest(name, functions, "name a function that is declared with `fun`, and takes two arguments")
        raise UndeclaredXorError(
            f"--xor names {quote(name)}, which is not declared", declared.parsers[-1].source.file, hint=hint
        )
    if name not in functions:
        message = f"--xor names {quote(name)}, which is no constructor of two arguments"
        raise declared.sites[name].error(message, "name a function that is declared with `fun`, and has no `reduc`")
    return functions[name]
