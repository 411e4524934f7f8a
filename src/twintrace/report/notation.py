"""Writing terms for people: fresh names told apart, and large terms abbreviated so that text stays linear."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from twintrace.model.terms import Kind, Term, fresh, substitute, subterms, tuple_symbol
from twintrace.model.theory import Theory

REPEATED_WIDTH = 28  # a wider term is abbreviated if it occurs twice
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
    """A way to write `terms` and their subterms. An abbreviation takes its name from `hints`, or else is `M1`, `M2`."""

    def __init__(self, terms: Iterable[Term], theory: Theory, hints: Mapping[Term, str] | None = None) -> None:
        self.names: dict[Term, str] = {}
        self._bodies: dict[Term, str] = {}
        self._issued: Counter[str] = Counter()
        roots = dict.fromkeys(terms)
        parts = list(subterms(*roots))
        self._taken = {symbol.name for symbol in theory.symbols} | {part.symbol.name for part in parts}
        uses = Counter(argument for part in parts for argument in part.arguments)
        for part in parts:
            inside = ",".join(self.short(argument) for argument in part.arguments)
            body = self._bodies[part] = f"{part.symbol.name}({inside})" if inside else part.symbol.name
            widest = REPEATED_WIDTH if uses[part] + (part in roots) > 1 else SINGLE_WIDTH
            if inside and uses[part] and len(body) > widest:
                self.names[part] = self._new_name(hints.get(part) if hints else None)

    def short(self, term: Term) -> str:
        """The abbreviation of `term`, if it has one, or else its body."""
        return self.names.get(term) or self._bodies[term]

    def body(self, term: Term) -> str:
        """`term` with only its arguments abbreviated."""
        return self._bodies[term]

    def definitions(self) -> dict[str, str]:
        """What each abbreviation stands for. A definition uses only those before it."""
        return {name: self._bodies[term] for term, name in self.names.items()}

    def _new_name(self, hint: str | None) -> str:
        stem = f"{hint}_" if hint else "M"
        name = hint
        while not name or name in self._taken:
            self._issued[stem] += 1
            name = f"{stem}{self._issued[stem] + bool(hint)}"
        self._taken.add(name)
        return name
