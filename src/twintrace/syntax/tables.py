"""The LALR tables of a language's `grammar.lark`: built by Lark, and kept in the user's cache.

Importing Lark and building the tables costs more than verifying a small model, so a warm start does neither. The
cache is plain JSON under a checksum. One that is missing, damaged, stale or somebody else's is ignored.
"""

import json
import os
import zlib
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from twintrace.cache import cache_folder, ignoring_file_errors, is_private, mark_used, remove_old

END = "$END"
_STARTS = ("declaration", "recipe", "claims")  # These are the start symbols. Every grammar has the first.
_FORMAT = 1  # Increase this whenever `Tables` are built differently, so that old cache files are ignored.


class Tables(NamedTuple):
    """The LALR tables of one grammar.

    A terminal with a fixed text, such as `else`, is keyed by that text, and any other by its name in the grammar.
    """

    patterns: dict[str, str]  # the regular expressions of the named terminals, in the order to try them
    literals: list[str]
    # Each state maps a symbol to the state to shift to, or to ~n to reduce by production n.
    states: list[dict[str, int]]
    # A production has its nonterminal, its length, its alias, and the positions of the parts that its tree keeps.
    productions: list[tuple[str, int, str | None, list[int]]]
    starts: dict[str, tuple[int, int]]  # This maps each start symbol to its initial and its accepting state.


@cache
def tables(language: str) -> Tables:
    with open(os.path.join(os.path.dirname(__file__), language, "grammar.lark"), encoding="utf-8") as file:
        grammar = file.read()
    return cached_tables(grammar, cache_folder())


def cached_tables(grammar: str, directory: str | None) -> Tables:
    """The tables of `grammar`, from `directory` if they are there, and saved there otherwise."""
    if directory is None:
        return _build(grammar)
    key = zlib.crc32(grammar.encode(), _FORMAT)
    path = os.path.join(directory, f"grammar-{key:08x}.tables")
    found = _read(path, key)
    if found is None:
        found = _build(grammar)
        _write(path, key, found)
        remove_old(directory, "grammar-")
    mark_used(path)
    return found


def _checksum(body: bytes, key: int) -> bytes:
    return b"%08x" % zlib.crc32(body, key)


def _read(path: str, key: int) -> Tables | None:
    with ignoring_file_errors(), suppress(ValueError, TypeError), open(path, "rb") as file:
        if is_private(os.fstat(file.fileno())):
            checksum, _, body = file.read().partition(b"\n")
            if checksum == _checksum(body, key):
                return Tables(*json.loads(body))
    return None


def _write(path: str, key: int, built: Tables) -> None:
    """Replace the file in one step, so that another process reads all of it or none."""
    import tempfile

    body = json.dumps(built, separators=(",", ":")).encode()
    with ignoring_file_errors():
        descriptor, draft = tempfile.mkstemp(dir=os.path.dirname(path), prefix="grammar-")
        try:
            with open(descriptor, "wb") as file:
                file.write(_checksum(body, key) + b"\n" + body)
            os.replace(draft, path)
        except OSError:
            os.unlink(draft)
            raise


def _build(grammar: str) -> Tables:
    from lark import Lark

    starts = [start for start in _STARTS if f"\n{start}:" in f"\n{grammar}"]
    lark = Lark(grammar, parser="lalr", lexer="basic", start=starts)
    terminals = sorted(lark.terminals, key=lambda terminal: -terminal.priority)
    literals = {terminal.name: terminal.pattern.value for terminal in terminals if terminal.pattern.type == "str"}
    numbers = {rule: number for number, rule in enumerate(lark.rules)}
    table = lark.parse_interactive("", starts[0]).parser_state.parse_conf.parse_table

    def key(symbol: str) -> str:
        """The key of `symbol` in the tables. A nonterminal gets brackets, since a keyword may be spelled like it."""
        return literals.get(symbol, str(symbol)) if symbol.isupper() else f"<{symbol}>"

    def action(target: Any) -> int:
        return target if isinstance(target, int) else ~numbers[target]

    def kept(rule: Any) -> list[int]:
        return [place for place, symbol in enumerate(rule.expansion) if not getattr(symbol, "filter_out", False)]

    return Tables(
        {terminal.name: terminal.pattern.value for terminal in terminals if terminal.name not in literals},
        sorted(literals.values(), key=len, reverse=True),
        [
            {key(symbol): action(target) for symbol, (_, target) in table.states[state].items()}
            for state in range(len(table.states))
        ],
        [(key(rule.origin.name), len(rule.expansion), rule.alias and str(rule.alias), kept(rule)) for rule in numbers],
        {start: (table.start_states[start], table.end_states[start]) for start in starts},
    )
