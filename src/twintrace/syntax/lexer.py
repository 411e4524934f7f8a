"""Splits a text into comments and tokens, from left to right. The tokens are those of the language's grammar.

As in ProVerif, a token is the longest that fits, whatever follows it: `<-Rkey` is `<-R` and `key`. No comment starts
inside a string, and no string inside a comment.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache

from twintrace.clock import check_deadline
from twintrace.model.errors import InputError
from twintrace.model.queries import Language
from twintrace.syntax.tables import tables

Refuse = Callable[[int, str, str], InputError]  # It makes an error from an offset, a message and a hint.

_INVISIBLE = r"[\ufeff\u200b\u2060]+"
_COMMENT_ENDS: dict[Language, dict[str, str]] = {"dps": {"/*": "*/", "(*": "*)"}, "proverif": {"(*": "*)"}}
_NESTING = re.compile(r"\(\*|\*\)")
_MATCHES_PER_CHECK = 1024


@cache
def token_pattern(language: Language, identifiers_of: Language | None = None) -> re.Pattern[str]:
    """A pattern that matches the next token, with a named group for each named terminal of the grammar.

    A keyword matches the group NAME. A sign, or any stray character, matches outside all the groups.
    """
    patterns = tables(language).patterns | {"NAME": tables(identifiers_of or language).patterns["NAME"]}
    named = [f"(?P<{name}>{pattern})" for name, pattern in patterns.items()]
    literals = tables(language).literals
    signs = [re.escape(literal) for literal in literals if len(literal) > 1 and not literal.isalpha()]
    return re.compile("|".join([*named, *signs, r"\S"]))


def scan(pattern: re.Pattern[str], text: str, start: int = 0, end: int | None = None) -> Iterator[re.Match[str]]:
    """Like `pattern.finditer`, but raises `TimeoutError` once the deadline has passed."""
    for count, match in enumerate(pattern.finditer(text, start, len(text) if end is None else end), 1):
        if not count % _MATCHES_PER_CHECK:
            check_deadline()
        yield match


def without_comments(text: str, language: Language, refuse: Refuse) -> str:
    """The text with spaces in place of comments and of invisible characters, so that offsets do not change."""
    pieces: list[str] = []
    done = 0
    for start, end in comments(text, language, refuse):
        pieces.append(text[done:start] + " " * (end - start))
        done = end
    return "".join(pieces) + text[done:]


def comments(text: str, language: Language, refuse: Refuse) -> Iterator[tuple[int, int]]:
    """Where each comment starts and ends. A run of invisible characters counts as a comment.

    Only a string can contain `(*` without opening a comment, so strings are the only tokens that are looked at here.
    """
    marks = re.compile((r"//[^\n]*|/\*" if language == "dps" else '"') + rf"|\(\*|{_INVISIBLE}")
    end = count = 0
    while mark := marks.search(text, end):
        start, end = mark.span()
        if not (count := count + 1) % _MATCHES_PER_CHECK:
            check_deadline()
        if mark[0] == '"':
            string = token_pattern(language).match(text, start)
            if not string or string.lastgroup != "STRING":
                raise refuse(start, 'the string opened by `"` never ends', 'add `"`: one after a `\\` does not end it')
            end = string.end()
            continue
        if closing := _COMMENT_ENDS[language].get(mark[0]):
            nests = language == "proverif"
            last = _nested_comment_end(text, end) if nests else text.find(closing, end)
            if last < 0:
                hint = f"add `{closing}`" + (": comments nest" if nests else "")
                raise refuse(start, f"the comment opened by `{mark[0]}` never ends", hint)
            end = last + len(closing)
        yield start, end


def _nested_comment_end(text: str, inside: int) -> int:
    """The offset of the `*)` that closes the comment whose text starts at `inside`, or -1."""
    depth = 1
    for mark in scan(_NESTING, text, inside):
        depth += 1 if mark[0] == "(*" else -1
        if not depth:
            return mark.start()
    return -1
