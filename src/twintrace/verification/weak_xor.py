"""Warns about a proof for a model whose XOR lacks the laws of exclusive or, since attacks often need them."""

from collections.abc import Iterator

from twintrace.model.processes import nodes, used_by
from twintrace.model.queries import Problem
from twintrace.model.terms import subterms
from twintrace.model.theory import Rule
from twintrace.syntax.source import quote
from twintrace.syntax.xor_laws import cancelled, is_binary_function


def weak_xor_warnings(problem: Problem) -> Iterator[str]:
    """A warning for each function of the query that cancels itself as XOR does, or that is called so."""
    theory, query = problem.theory, problem.query
    undone: dict[str, Rule] = {}
    for rule in [rule for rules in theory.rules.values() for rule in rules]:
        if (plus := cancelled(rule.left, rule.right)) and (plus == rule.left.symbol or _is_called_xor(plus.name)):
            undone.setdefault(plus.name, rule)
    suspects = [
        symbol
        for symbol in theory.symbols
        if is_binary_function(symbol) and not symbol.private and (symbol.name in undone or _is_called_xor(symbol.name))
    ]
    if theory.xor or not suspects:
        return
    terms = [term for node in nodes(query.left, query.right) for term in used_by(node)]
    terms += [rule.right for rules in theory.rules.values() for rule in rules]
    used = {part.symbol for part in subterms(*terms)}
    for name in [symbol.name for symbol in suspects if symbol in used]:
        law = undone.get(name)
        has = f"cancels, by {quote(f'{law.left} = {law.right}')}, but lacks the other" if law else "lacks the"
        yield (
            f"{quote(name)} {has} laws of exclusive or. "
            f"If it is XOR, this proof may miss attacks: give --xor {name} to look for them."
        )


def _is_called_xor(name: str) -> bool:
    return "xor" in name.lower()
