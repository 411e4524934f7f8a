"""Recognises a query whose sides differ only by exchanging constants, as `Vote(yes, no)` and `Vote(no, yes)` do.

If the exchange leaves the rules as they are, it turns each run of one side into a run of the other, and keeps static
equivalence. So it turns one inclusion into the other, and a proof of either is a proof of both.
"""

from twintrace.analysis.shapes import Shapes, terms_of
from twintrace.model.processes import nodes
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Symbol, subterms
from twintrace.model.theory import Theory


def are_exchanged(problem: Problem) -> bool:
    """Whether some exchange of constants keeps the theory, and turns each side of the query into the other."""
    theory, query = problem.theory, problem.query
    exchange = _guessed(problem)
    if not all(exchange[other] == one and _are_alike(theory, one, other) for one, other in exchange.items()):
        return False
    written = Shapes()
    exchanged = written.renaming(exchange)
    return exchanged.of(query.left) == written.of(query.right) and _laws(theory, written) == _laws(theory, exchanged)


def _guessed(problem: Problem) -> dict[Symbol, Symbol]:
    """The symbols that stand in the same place on the two sides, but differ. Each is a key, and so is its partner."""
    exchange: dict[Symbol, Symbol] = {}
    for left, right in zip(nodes(problem.query.left), nodes(problem.query.right), strict=False):
        for one, other in zip(subterms(*terms_of(left)), subterms(*terms_of(right)), strict=False):
            if one.symbol != other.symbol and Kind.VARIABLE not in (one.symbol.kind, other.symbol.kind):
                exchange |= {one.symbol: other.symbol, other.symbol: one.symbol}
    return exchange


def _are_alike(theory: Theory, one: Symbol, other: Symbol) -> bool:
    """Whether both are constants that the attacker has, or both lacks. Only the rules may give one a meaning."""
    is_constant = not one.arity and one.kind in (Kind.NAME, Kind.CONSTRUCTOR) and one not in (theory.xor or ())
    return is_constant and one.private == other.private


def _laws(theory: Theory, shapes: Shapes) -> set[int]:
    rules = [(rule.tier, rule.left, rule.right) for rules in theory.rules.values() for rule in rules]
    equations = [(None, one.left, one.right) for equations in theory.commutations.values() for one in equations]
    return {shapes.of_terms(tier, [left, right], Kind.VARIABLE).number for tier, left, right in (*rules, *equations)}
