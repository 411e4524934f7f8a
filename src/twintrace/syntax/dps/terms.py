"""Turns the parse tree of a term into a `Term`. Processes, rules and recipes all use this."""

from collections.abc import Callable

from twintrace.model.limits import MAX_DEPTH
from twintrace.model.terms import Symbol, Term, tuple_symbol
from twintrace.model.typed import typed_tuple
from twintrace.syntax.hints import check_arity
from twintrace.syntax.parser import Parser, Tree
from twintrace.syntax.source import quote

# Gives the symbol for an identifier, from its text, its offset and the number of applications around it.
Lookup = Callable[[str, int, int], Symbol]


def read_term(parser: Parser, lookup: Lookup, tree: Tree, depth: int = 0, plus: Symbol | None = None) -> Term:
    """The term that `tree` spells, checking arities. It will stand under `depth` applications.

    The binary function `plus` may have more arguments, as in the flat sum `xor(a,b,c)`, which is `xor(a,xor(b,c))`.
    """
    if isinstance(tree, int):
        return Term(_head(parser, lookup, tree, 0, depth))
    if tree[0] == "empty":  # This is ProVerif's constant `()`, which a recipe may contain.
        return Term(lookup("()", tree[1], depth))
    offset, parts = tree[1], tree[-1]
    if depth >= MAX_DEPTH:
        raise parser.source.too_deep(offset, f"the term at {quote(parser.word(offset))}")
    if tree[0] in ("numeral", "sum"):  # Only a recipe may contain ProVerif's numbers.
        return _number(parser, lookup, tree, depth, plus)
    if tree[0] == "apply" and plus and parts[2:] and parser.word(offset) == plus.name:
        if depth + len(parts) - 1 > MAX_DEPTH:
            raise parser.source.too_deep(offset, "this sum")
        *others, total = [read_term(parser, lookup, part, depth + len(parts) - 1, plus) for part in parts]
        for other in reversed(others):
            total = plus(other, total)
        return total
    if tree[0] == "apply":
        symbol = _head(parser, lookup, offset, len(parts), depth)
    elif tree[0] == "typed":  # Only a recipe may give the types of a tuple's components, each after its component.
        symbol = lookup(typed_tuple([parser.word(name) for name in parts[1::2]]).name, offset, depth)
        parts = parts[::2]
    elif len(parts) > 1:
        symbol = tuple_symbol(len(parts))
    else:
        return read_term(parser, lookup, parts[0], depth + 1, plus)
    return Term(symbol, tuple([read_term(parser, lookup, part, depth + 1, plus) for part in parts]))


def _number(parser: Parser, lookup: Lookup, tree: Tree, depth: int, plus: Symbol | None) -> Term:
    """The term for a numeral, `M+n` or `M-n`."""
    count, is_sum = parser.number(tree[-1]), tree[0] == "sum"
    if depth + count > MAX_DEPTH:
        raise parser.source.too_deep(tree[-1], "this number")
    inner = depth + max(count, 1)
    term = read_term(parser, lookup, tree[2], inner, plus) if is_sum else Term(lookup("0", tree[1], depth))
    head = lookup(parser.word(tree[3]) if is_sum else "+", tree[1], depth)
    for _ in range(count):
        term = head(term)
    return term


def _head(parser: Parser, lookup: Lookup, offset: int, given: int, depth: int) -> Symbol:
    symbol = lookup(parser.word(offset), offset, depth)
    check_arity(parser, offset, symbol.arity, given)
    return symbol
