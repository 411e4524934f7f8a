"""Builds the terms of a translation, checks them against the limits, and records which of them may fail."""

from collections.abc import Mapping

from twintrace.model.limits import MAX_DEPTH
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.syntax.proverif.forms import CHOICE, FAIL
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.source import Site


class Values:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._depths: dict[Term, int] = {FAIL: 1}
        self._failing = {FAIL}

    def may_fail(self, term: Term) -> bool:
        """Whether a term that was built here holds a destructor, on either side of a `choice`."""
        return term in self._failing

    def apply(self, site: Site, symbol: Symbol, arguments: tuple[Term, ...]) -> Term:
        """The term `symbol(arguments)`, or `FAIL` if an argument is `FAIL` and the symbol is not `choice`."""
        if symbol == CHOICE and arguments[0] is arguments[1]:
            return arguments[0]
        if symbol != CHOICE and FAIL in arguments:
            return FAIL
        self._scope.spend(site, bool(arguments) + len(arguments) // 4)
        term = Term(symbol, arguments)
        if term not in self._depths:
            self._depths[term] = max([self._depths.get(part, 0) + 1 for part in arguments], default=0)
            if self._depths[term] > MAX_DEPTH:
                raise site.source.too_deep(site.offset, "this term")
            if symbol.kind is Kind.DESTRUCTOR or not self._failing.isdisjoint(arguments):
                self._failing.add(term)
        return term

    def instance(self, site: Site, term: Term, values: Mapping[Term, Term]) -> Term:
        if term is FAIL:
            return FAIL
        done: dict[Term, Term] = {}
        for part in subterms(term):
            done[part] = values.get(part) or self.apply(site, part.symbol, tuple([done[old] for old in part.arguments]))
        return done[term]
