"""Gives distinct spellings to fresh names that have the same identifier in the model, such as those of two sessions."""

from collections import Counter
from collections.abc import Sequence

from twintrace.clock import tick
from twintrace.model.terms import Kind, Term, fresh, substitute, subterms, tuple_symbol
from twintrace.model.theory import Theory


def number_fresh_names(runs: Sequence[Sequence[Term]], theory: Theory) -> list[tuple[Term, ...]]:
    """Respell each run's fresh names as `k[1]`, `k[2]`, in order of appearance, or as `k` where that is unambiguous.

    Runs that differ only by which copy of a `new` made a name then read the same.
    """
    names = [[part for part in subterms(*run) if part.symbol.kind is Kind.FRESH] for run in runs]
    ambiguous = {symbol.name for symbol in theory.symbols}
    for found in names:
        ambiguous |= {word for word, count in Counter(map(spelling, found)).items() if count > 1}
    return [_respell(run, found, ambiguous) for run, found in zip(runs, names, strict=True)]


def _respell(run: Sequence[Term], names: list[Term], ambiguous: set[str]) -> tuple[Term, ...]:
    seen: Counter[str] = Counter()
    spelled = {}
    for name in names:
        word = spelling(name)
        seen[word] += 1
        spelled[name] = fresh(f"{word}[{seen[word]}]" if word in ambiguous else word, 0)
    return substitute(tuple_symbol(len(run))(*run), spelled).arguments


def spelling(name: Term) -> str:
    """The identifier of `name` in the model: `k` for both `k` and `k[2]`."""
    tick()
    return name.symbol.name.partition("[")[0]
