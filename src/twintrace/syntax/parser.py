"""Runs the LALR tables over a text, one declaration at a time, so that a fault is refused as soon as it is read.

A file may hold millions of tokens, so trees are as light as can be. A token is its offset in the text, a sequence is
a list, and anything else is a tuple: its alias in the grammar, the offset where it starts, then its parts.
"""

from collections.abc import Callable, Collection, Iterator
from itertools import chain, takewhile
from typing import Any, NamedTuple

from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_DEPTH
from twintrace.model.queries import Language
from twintrace.syntax.continuations import continuations
from twintrace.syntax.lexer import scan, token_pattern
from twintrace.syntax.source import Source, quote
from twintrace.syntax.tables import END, tables

Tree = Any
Token = tuple[str, int]  # the terminal, and the offset

# This is more than the parser's stack needs for the deepest process allowed, with the deepest term inside it.
_MAX_STACK = 32 * MAX_DEPTH
_HUGE = 10**18
_LONGEST_LISTING = 20
_NO_TEXT = {
    "\x1b": "the file holds a terminal's colour codes: save it as plain text",
    "\0": "this is not a text file, or it is damaged UTF-16 or UTF-32: save it as UTF-8",
}
_DESCRIPTIONS = {
    "STRING": "a string",
    "DECIMAL": "a decimal number",
    "INJECTIVE": "`inj-event`",
    "NAME": "an identifier",
    "NUMBER": "a number",
    "HANDLE": "a handle such as `~w1`",
    "INVENTED": "a name such as `#1`",
    "PROJECTION": "`proj_{i,n}`",
}


class Dialect(NamedTuple):
    """What the parser needs to know of a language."""

    language: Language  # also the name of the folder that holds its grammar
    soft_keywords: Collection[str]  # keywords that are read as identifiers where the keyword cannot stand
    # Gives the hint for a syntax error, from the token, the text before it, the text from it on, and what was expected.
    hint: Callable[[str, str, str, Collection[str]], str]
    identifiers_of: Language | None = None  # If this is set, identifiers are spelled as in that language.


class Parser:
    """Parses `source`, and gives the text of the tokens in its trees. `code` is the text without comments."""

    def __init__(self, source: Source, dialect: Dialect) -> None:
        self.source = source
        self.code = source.without_comments(dialect.language)
        self._dialect = dialect
        self._tables = tables(dialect.language)
        self._lexer = token_pattern(dialect.language, dialect.identifiers_of)

    def word(self, offset: int) -> str:
        token = self._lexer.match(self.code, offset)
        return token[0] if token else ""

    def number(self, offset: int) -> int:
        return to_number(self.word(offset))

    def is_applied(self, offset: int) -> bool:
        """Whether arguments follow the identifier at `offset`."""
        following = self._lexer.search(self.code, offset + len(self.word(offset)))
        return following is not None and following[0] == "("

    def declarations(self) -> Iterator[Tree]:
        tokens = self._tokens({".": END})
        for first in tokens:
            yield self._parse("declaration", first[1], chain([first], tokens))

    def whole(self) -> Tree:
        """Parse the whole text as one tree. This is for a grammar whose rules include the dot after a declaration."""
        return self._parse("declaration", 0, chain(self._tokens({}), [(END, len(self.code))]))

    def part(self, start: str, begin: int) -> Tree:
        """Parse the text from `begin` to the next dot, as the start symbol `start`."""
        return self._parse(start, begin, self._tokens({".": END}, begin))

    def recipe(self) -> Tree:
        return self._parse("recipe", 0, chain(self._tokens({}), [(END, len(self.code))]))

    def _tokens(self, ends: dict[str, str], begin: int = 0) -> Iterator[Token]:
        literal = ({text: text for text in self._tables.literals} | ends).get
        for token in scan(self._lexer, self.code, begin):
            yield literal(token[0]) or token.lastgroup or "", token.start()

    def _parse(self, start: str, begin: int, tokens: Iterator[Token]) -> Tree:
        """The shift-reduce loop. It is kept in one function, since a call per token would double the parsing time."""
        _, _, actions, productions, starts = self._tables
        state, last = starts[start]
        # An entry has a state, and the offset and the tree of the symbol that led to that state.
        stack: list[tuple[int, int, Tree]] = [(state, 0, None)]
        for terminal, offset in tokens:
            while True:
                action = actions[state].get(terminal)
                if action is None:
                    if terminal not in self._dialect.soft_keywords:
                        raise self._unexpected(start, begin, offset)
                    terminal = "NAME"
                    continue
                if action >= 0:
                    break
                result, length, alias, kept = productions[~action]
                base = len(stack) - length
                at = stack[base][1] if length else offset
                if alias is None:
                    tree = stack[base + kept[0]][2]
                else:
                    tree = [stack[base + place][2] for place in kept]
                    if alias == "more":
                        tree[0] += tree[1:]
                        tree = tree[0]
                    elif alias != "list":
                        tree = (alias, at, *tree)
                state = actions[stack[base - 1][0]][result]
                if state == last and terminal == END:
                    return tree
                stack[base:] = ((state, at, tree),)
            state = action
            stack.append((state, offset, offset))
            if len(stack) > _MAX_STACK:
                raise self.source.too_deep(offset, quote(self.word(offset)))
        raise self._unexpected(start, begin, len(self.code))

    def _unexpected(self, start: str, begin: int, offset: int) -> InputError:
        ending = END if start == "recipe" else "."
        read = (terminal for terminal, _ in takewhile(lambda token: token[1] < offset, self._tokens({}, begin)))
        following = continuations(self._tables, start, read)
        expected = list(dict.fromkeys(ending if terminal == END else terminal for terminal in following))
        word = self.word(offset)
        if not word:
            text, hint = ("file", "every declaration ends with a dot") if ending == "." else ("recipe", "")
            return self.source.error(len(self.code.rstrip()), f"unexpected end of the {text}{_listing(expected)}", hint)
        before, ahead = self.code[begin:offset], self.code[offset : offset + 20]
        hint = _NO_TEXT.get(word) or self._dialect.hint(word, before, ahead, expected)
        return self.source.error(offset, f"unexpected {quote(word)}{_listing(expected)}", hint)


def _listing(terminals: list[str]) -> str:
    if len(terminals) > _LONGEST_LISTING:
        return ", expected a declaration" if "free" in terminals else ""
    # Where a process is expected, the only number that fits is `0`.
    descriptions = _DESCRIPTIONS | ({"NUMBER": "`0`"} if "new" in terminals else {})
    names = sorted(descriptions.get(terminal) or quote(terminal) for terminal in terminals if terminal != END)
    return ", expected " + " or ".join(filter(None, [", ".join(names[:-1]), names[-1]])) if names else ""


def start_of(tree: Tree) -> int:
    """The offset in the text at which `tree` starts. The tree must be a token or a tuple, not a list."""
    offset: int = tree if isinstance(tree, int) else tree[1]
    return offset


def to_number(digits: str) -> int:
    """The value of `digits`. If there are too many to convert, the result is a number above every limit."""
    digits = digits.lstrip("0")
    return int(digits or "0") if len(digits) < 18 else _HUGE
