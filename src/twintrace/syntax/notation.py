"""Writes terms for people. Large subterms are abbreviated, so the text is linear in the size of the term's graph."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from twintrace.model.terms import (
    PREDECESSOR,
    SUCCESSOR,
    Kind,
    Term,
    as_sum,
    component_types,
    projected,
    spelling,
    subterms,
    tag_type,
)
from twintrace.model.theory import Theory, Xor

NAMED_WIDTH = 28  # A term wider than this many characters is abbreviated if the model has a name for it.
REPEATED_WIDTH = 44  # A term wider than this is abbreviated if it occurs twice.
SINGLE_WIDTH = 100  # A term wider than this is abbreviated if it occurs inside another at all.


class Notation:
    """Writes the terms of some `runs`. An abbreviation is named by `hints`, or else `M1`, `M2` and so on.

    An abbreviation's name is unique within one run only. So a variable that the model calls `key` is shown as `key` on
    both sides, even if its values differ. With `dotted`, `proj_{i,n}(r)` is written `r.i`. With `typed`, a tuple shows
    the types that tell it from others of its size, so that it can be read back. A sum under exclusive or is written
    flat, as `xor(a,b,c)`.
    """

    def __init__(
        self,
        runs: Sequence[Iterable[Term]],
        theory: Theory,
        hints: Mapping[Term, str] | None = None,
        dotted: bool = False,
        typed: bool = False,
    ) -> None:
        self._typed = typed
        self._xor = theory.xor
        self.dotted = dotted
        self.names: dict[Term, str] = {}
        self._bodies: dict[Term, str] = {}
        self._scopes = [_Scope(run, theory.xor) for run in runs]
        self._issued: Counter[tuple[str, tuple[_Scope, ...]]] = Counter()
        parts = dict.fromkeys(part for scope in self._scopes for part in scope.parts)
        self._reserved = {symbol.name for symbol in theory.symbols} | set(map(spelling, parts))
        for part in parts:
            if tag_type(part.symbol):  # A tag is not shown, so the term reads like the one inside.
                (inside,) = part.arguments
                self._bodies[part] = self._bodies[inside]
                self.names |= {part: self.names[inside]} if inside in self.names else {}
                continue
            self._bodies[part] = self._spell(part)
            hint = hints.get(part) if hints else None
            if part.arguments and self._deserves_name(part, hint is not None):
                self.names[part] = self._new_name(part, hint)

    def short(self, term: Term) -> str:
        """The abbreviation of `term` if it has one, and otherwise what `body` gives."""
        return self.names.get(term) or self._bodies[term]

    def body(self, term: Term) -> str:
        """The text of `term`, written out even if it has an abbreviation. Its proper subterms may be abbreviated."""
        return self._bodies[term]

    def full(self, term: Term) -> str:
        """The text `M1 = f(...)` if `term` is abbreviated as `M1`, and otherwise what `body` gives."""
        return f"{self.names[term]} = {self._bodies[term]}" if term in self.names else self._bodies[term]

    def definitions(self, run: int = 0) -> dict[str, Term]:
        """What each abbreviation stands for in a run. A definition uses only those before it."""
        return {name: term for term, name in self.names.items() if term in self._scopes[run].parts}

    def _spell(self, term: Term) -> str:
        if term.symbol in (SUCCESSOR, PREDECESSOR):
            operand, text = as_sum(term)
            return self.short(operand) + text if operand else text
        if types := component_types(term.symbol):
            pairs = zip(term.arguments, types, strict=True)
            return "(" + ",".join(self.short(part) + f":{type_name}" * self._typed for part, type_name in pairs) + ")"
        inside = ",".join(self.short(argument) for argument in _written_arguments(term, self._xor))
        if self.dotted and term.symbol.kind is Kind.PROJECTION:
            inside = f"({inside})" if term.arguments[0].symbol in (SUCCESSOR, PREDECESSOR) else inside
            return f"{inside}.{projected(term.symbol)[0]}"
        return f"{term.symbol.name}({inside})" if inside else term.symbol.name

    def _deserves_name(self, term: Term, named_by_model: bool) -> bool:
        width = len(self._bodies[term])
        if not any(scope.uses[term] for scope in self._scopes):
            return False
        if named_by_model:
            return width > NAMED_WIDTH or any(each in self.names for each in _written_arguments(term, self._xor))
        repeated = any(scope.uses[term] + (term in scope.roots) > 1 for scope in self._scopes)
        return width > (REPEATED_WIDTH if repeated else SINGLE_WIDTH)

    def _new_name(self, term: Term, hint: str | None) -> str:
        """The first of `M1`, `M2`, ..., or of `key`, `key'`, `key'2`, ..., that is free wherever `term` occurs."""
        scopes = tuple(scope for scope in self._scopes if term in scope.parts)
        while True:
            count = self._issued[hint or "", scopes]
            self._issued[hint or "", scopes] += 1
            name = f"M{count + 1}" if hint is None else hint + {0: "", 1: "'"}.get(count, f"'{count}")
            if name not in self._reserved and not any(name in scope.taken for scope in scopes):
                break
        for scope in scopes:
            scope.taken.add(name)
        return name


class _Scope:
    """The terms of one run, and the names given to them."""

    def __init__(self, terms: Iterable[Term], xor: Xor | None) -> None:
        self.roots = dict.fromkeys(terms)
        self.parts = dict.fromkeys(subterms(*self.roots))
        if xor:  # The tail of a longer sum is not written on its own.
            whole = set(xor.sums_in(*self.roots))
            self.parts = dict.fromkeys(part for part in self.parts if part.symbol != xor.plus or part in whole)
        self.uses = Counter(argument for part in self.parts for argument in _written_arguments(part, xor))
        self.taken: set[str] = set()


def _written_arguments(term: Term, xor: Xor | None) -> Sequence[Term]:
    return xor.operands(term) if xor and term.symbol == xor.plus else term.arguments


def nests_projections(recipes: Iterable[Term]) -> bool:
    """Whether a recipe nests three projections or more, which is hard to read unless written as `r.1.2.1`."""
    depths: dict[Term, int] = {}
    for part in subterms(*recipes):
        depths[part] = depths[part.arguments[0]] + 1 if part.symbol.kind is Kind.PROJECTION else 0
    return max(depths.values(), default=0) >= 3
