"""A quick scan of a large file, so that one that is far past a limit is refused without parsing megabytes.

It finds only lower bounds on the sizes that `processes.py` computes exactly, so it refuses no model within the limits.
"""

import re
from itertools import accumulate, islice
from typing import NamedTuple

from twintrace.model.limits import MAX_DEPTH, MAX_NODES
from twintrace.syntax.hints import too_many_nodes
from twintrace.syntax.lexer import scan
from twintrace.syntax.parser import Parser, to_number
from twintrace.syntax.source import Site, quote

_SMALL = 100_000  # A file of at most this many characters is parsed quickly, so it is not screened.
# This allows for the brackets of a query, of the deepest process, and of the deepest term inside that.
_MAX_BRACKETS = 2 * MAX_DEPTH + 3

_DECLARATION = r"(?<![^.])\s*(?:let\s+([\w']++)[^.=]*=|query\s+(?:trace|session)\w*\s*\()([^.]*)"
_FIRST_WORD = r"[\s(]*([\w']*)"
_NEXT_WORD = r"(?:([|+;])|(?<![\w'])(then|in|else)(?![\w'])|!\^\s*([0-9]+))" + _FIRST_WORD


class _Size(NamedTuple):
    nodes: int
    depth: int


_ONE_NODE = _Size(1, 0)


def screen(parser: Parser) -> None:
    if len(parser.code) > _SMALL:
        _Screen(parser).run()


class _Screen:
    def __init__(self, parser: Parser) -> None:
        self._parser = parser
        self._code = parser.code
        self._macros: dict[str, _Size] = {}
        self._first_word, self._next_word = re.compile(_FIRST_WORD), re.compile(_NEXT_WORD)
        self._punctuation = re.compile("[(),]")

    def run(self) -> None:
        self._check_brackets()
        for declaration in scan(re.compile(_DECLARATION), self._code):
            start, end = declaration.span(2)
            if declaration[1]:
                self._macros[declaration[1]] = self._measure(start, end)
            else:
                comma = self._comma(start, end)
                self._measure(start, comma)
                self._measure(comma + 1, end)

    def _check_brackets(self) -> None:
        others = bytes(set(range(256)) - set(b"()"))
        steps = memoryview(self._code.encode().translate(bytes.maketrans(b"()", b"\x01\xff"), others)).cast("b")
        if max(accumulate(steps), default=0) > _MAX_BRACKETS:
            number = next(number for number, depth in enumerate(accumulate(steps)) if depth > _MAX_BRACKETS)
            bracket = next(islice(re.finditer("[()]", self._code), number, None))
            raise self._parser.source.too_deep(bracket.start(), "`(`")

    def _comma(self, start: int, end: int) -> int:
        """Where the first process of a query ends."""
        depth = 0
        for sign in scan(self._punctuation, self._code, start, end):
            if sign[0] != ",":
                depth += 1 if sign[0] == "(" else -1
            elif not depth:
                return sign.start()
        return end

    def _measure(self, start: int, end: int) -> _Size:
        """A lower bound on the size of the process between two offsets, from the first word of each of its steps.

        `!^n` multiplies only the size of the word after it, and the depth starts again at each branching.
        """
        first = self._first_word.match(self._code, start, end)
        if first is None:
            return _Size(0, 0)
        nodes, deepest = self._macros.get(first[1], _ONE_NODE) if first[1] else (0, 0)
        depth, copies = 0, 1
        for step in scan(self._next_word, self._code, first.end(), end):
            sign, keyword, number, word = step.groups()
            depth = depth + 1 if number or sign == ";" or keyword in ("then", "in") else 1
            if number:
                copies = min(copies * to_number(number), MAX_NODES + 1)
            size, below = self._macros.get(word, _ONE_NODE)
            if word:
                nodes, copies = nodes + copies * size, 1
            if nodes > MAX_NODES:
                raise too_many_nodes(Site(self._parser.source, step.start(4)))
            if depth + below > deepest:
                deepest = depth + below
                if deepest > MAX_DEPTH:
                    at = step.start(4)
                    raise self._parser.source.too_deep(at, f"the process at {quote(self._parser.word(at))}")
        return _Size(nodes, deepest)
