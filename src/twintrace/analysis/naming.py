"""Gives distinct spellings to fresh names that have the same identifier in the model, such as those of two sessions."""

from collections import Counter
from collections.abc import Sequence

from twintrace.algebra.sums import with_normal_sums
from twintrace.model.terms import Kind, Term, fresh, spelling, substitute, subterms, tuple_symbol
from twintrace.model.theory import Theory


def number_fresh_names(runs: Sequence[Sequence[Term]], theory: Theory) -> list[tuple[Term, ...]]:
    """Respell each run's fresh names as `k[1]`, `k[2]`, in order of appearance, or as `k` where that is unambiguous.

    Runs that differ only by which copy of a `new` made a name then read the same. To that end, the factors of each sum
    are put in the order of the new spellings.
    """
    names = [[part for part in subterms(*run) if part.symbol.kind is Kind.FRESH] for run in runs]
    ambiguous = {symbol.name for symbol in theory.symbols}
    for found in names:
        ambiguous |= {word for word, count in Counter(map(spelling, found)).items() if count > 1}
    respelled = [_respell(run, found, ambiguous) for run, found in zip(runs, names, strict=True)]
    return [(with_normal_sums(theory.xor, run) if theory.xor else run).arguments for run in respelled]


def _respell(run: Sequence[Term], names: list[Term], ambiguous: set[str]) -> Term:
    """The tuple of the terms in `run`, with `names` respelled."""
    seen: Counter[str] = Counter()
    spelled = {}
    for name in names:
        word = spelling(name)
        seen[word] += 1
        spelled[name] = fresh(f"{word}[{seen[word]}]" if word in ambiguous else word, 0)
    return substitute(tuple_symbol(len(run))(*run), spelled)
