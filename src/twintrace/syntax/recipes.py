"""Reads the recipes of a trace."""

from twintrace.model.limits import MAX_BYTES
from twintrace.model.terms import Symbol, Term, handle, invented, projection
from twintrace.model.theory import Theory
from twintrace.syntax.dps.mistakes import DPS
from twintrace.syntax.dps.terms import read_term
from twintrace.syntax.hints import nearest
from twintrace.syntax.parser import Parser, to_number
from twintrace.syntax.source import Source, quote

_LARGEST = 10**15  # No handle or invented name may have a greater number than this.


def read_recipe(source: Source, theory: Theory) -> Term:
    # A recipe names the symbols of either language, and only ProVerif's can have accents.
    parser = Parser(source, DPS if source.text.isascii() else DPS._replace(identifiers_of="proverif"))
    declared = {symbol.name: symbol for symbol in theory.symbols}

    def lookup(word: str, offset: int, _: int) -> Symbol:
        if word[0] in "~#":
            return _numbered(source, word, offset)
        if word.startswith("proj_{"):
            return _projection(source, word, offset)
        if word in ("0", "+", "-") and word not in declared:
            raise source.error(offset, "this model has no numbers", "write `#1` for a name of the attacker")
        if word[0] == "(" and word != "()" and word not in declared:
            hint = (
                "give types only if the attacker respects them, and the model has several kinds of tuple of that size"
            )
            raise source.error(offset, f"this model does not tell the tuples {quote(word)} from others", hint)
        if word not in declared:
            public = (name for name, symbol in declared.items() if not symbol.private)
            hint = nearest(word, public, "write `~w1` for the first message seen, and `#1` for a name of the attacker")
            raise source.error(offset, f"{quote(word)} is not declared", hint)
        if declared[word].private:
            raise source.error(offset, f"{quote(word)} is private", "the attacker can only use public symbols")
        return declared[word]

    return read_term(parser, lookup, parser.recipe(), plus=theory.xor.plus if theory.xor else None)


def _numbered(source: Source, word: str, offset: int) -> Symbol:
    number = to_number(word.lstrip("~w#"))
    if not 1 <= number <= _LARGEST:
        raise source.error(offset, f"the number of {quote(word)} is out of range", "numbers count from 1")
    return (handle if word[0] == "~" else invented)(number).symbol


def _projection(source: Source, word: str, offset: int) -> Symbol:
    part, size = map(to_number, word.removeprefix("proj_{").removesuffix("}").split(","))
    if not (1 <= part <= size and 2 <= size <= MAX_BYTES):
        hint = "`proj_{i,n}` takes part i, counting from 1, of a tuple of n parts, at least 2"
        raise source.error(offset, f"{quote(word)} is no part of a tuple", hint)
    return projection(part, size)
