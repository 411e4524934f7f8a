"""Writing terms for people: fresh names told apart, and large terms abbreviated so that text stays linear."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from twintrace.model.terms import Kind, Term, fresh, substitute, subterms, tuple_symbol
from twintrace.model.theory import Theory

REPEATED_WIDTH = 28  # a wider term is abbreviated if it occurs twice, or if the model has a name for it
SINGLE_WIDTH = 72  # a wider term is abbreviated inside any other


def number_fresh_names(runs: Sequence[Sequence[Term]], theory: Theory) -> list[tuple[Term, ...]]:
    """Respell each run's fresh names as `k[1]`, `k[2]`, in order of appearance, or as `k` where that is unambiguous.

    Runs that differ only by which copy of a `new` made a name then read the same.
    """
    names = [[part for part in subterms(*run) if part.symbol.kind is Kind.FRESH] for run in runs]
    ambiguous = {symbol.name for symbol in theory.symbols}
    for found in names:
        ambiguous |= {word for word, count in Counter(name.symbol.name for name in found).items() if count > 1}
    return [_respell(run, found, ambiguous) for run, found in zip(runs, names, strict=True)]


def _respell(run: Sequence[Term], names: list[Term], ambiguous: set[str]) -> tuple[Term, ...]:
    seen: Counter[str] = Counter()
    spelled = {}
    for name in names:
        word = name.symbol.name
        seen[word] += 1
        spelled[name] = fresh(f"{word}[{seen[word]}]" if word in ambiguous else word, 0)
    return substitute(tuple_symbol(len(run))(*run), spelled).arguments


class Notation:
    """A way to write the terms of some `runs`. An abbreviation is named by `hints`, or else `M1`, `M2` and so on.

    Names are unique within a run only. So what a model calls `key` is `key` on both sides, whatever its value there.
    """

    def __init__(self, runs: Sequence[Iterable[Term]], theory: Theory, hints: Mapping[Term, str] | None = None) -> None:
        self.names: dict[Term, str] = {}
        self._bodies: dict[Term, str] = {}
        hints = hints or {}
        scopes = [_Scope(run) for run in runs]
        parts = dict.fromkeys(part for scope in scopes for part in scope.parts)
        self._scopes = scopes
        self._reserved = {symbol.name for symbol in theory.symbols} | {part.symbol.name for part in parts}
        for part in parts:
            inside = ",".join(self.short(argument) for argument in part.arguments)
            body = self._bodies[part] = f"{part.symbol.name}({inside})" if inside else part.symbol.name
            if inside and any(scope.abbreviates(part, len(body), part in hints) for scope in scopes):
                self.names[part] = self._new_name(hints.get(part), [scope for scope in scopes if part in scope.parts])

    def short(self, term: Term) -> str:
        """The abbreviation of `term`, if it has one, or else its body."""
        return self.names.get(term) or self._bodies[term]

    def body(self, term: Term) -> str:
        """`term` with only its arguments abbreviated."""
        return self._bodies[term]

    def full(self, term: Term) -> str:
        """The body of `term`, after its abbreviation if it has one."""
        return f"{self.names[term]} = {self._bodies[term]}" if term in self.names else self._bodies[term]

    def definitions(self, run: int = 0) -> dict[str, Term]:
        """What each abbreviation stands for in a run. A definition uses only those before it."""
        return {name: term for term, name in self.names.items() if term in self._scopes[run].parts}

    def _new_name(self, hint: str | None, scopes: list["_Scope"]) -> str:
        stem = f"{hint}_" if hint else "M"
        number = max(scope.issued[stem] for scope in scopes)
        name = hint
        while not name or name in self._reserved or any(name in scope.taken for scope in scopes):
            number += 1
            name = f"{stem}{number + 1 if hint else number}"
        for scope in scopes:
            scope.taken.add(name)
            scope.issued[stem] = number
        return name


class _Scope:
    """The terms of one run, and the names given to them."""

    def __init__(self, terms: Iterable[Term]) -> None:
        self.roots = dict.fromkeys(terms)
        self.parts = dict.fromkeys(subterms(*self.roots))
        self.uses = Counter(argument for part in self.parts for argument in part.arguments)
        self.taken: set[str] = set()
        self.issued: Counter[str] = Counter()

    def abbreviates(self, term: Term, width: int, named: bool) -> bool:
        repeated = self.uses[term] > 1 or term in self.roots
        return self.uses[term] > 0 and width > (REPEATED_WIDTH if repeated or named else SINGLE_WIDTH)
