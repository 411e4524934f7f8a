"""A text that is being read. A position in it is an offset, and becomes a line and a column only on demand."""

import re
from typing import NamedTuple

from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_DEPTH
from twintrace.model.queries import Language
from twintrace.syntax import lexer

_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_'À-ÖØ-öø-ÿ]*|[0-9]+|!\^|\S")
_LONGEST_QUOTE = 100


class Source:
    """`text` is what the user wrote, in a model or in one of its libraries."""

    def __init__(self, text: str, file: str, is_library: bool = False) -> None:
        self.is_library = is_library
        self.text = text
        self.file = file
        self._cursor = (0, 1, 0)  # the offset last asked for, its line, and where that line starts

    def without_comments(self, language: Language) -> str:
        """The text with spaces in place of comments and of invisible characters, so that offsets do not change."""
        return lexer.without_comments(self.text, language, self.error)

    def place(self, offset: int) -> tuple[int, int]:
        """The line and the column of `offset`. Calls with increasing offsets scan the text only once in all."""
        last, line, start = self._cursor if self._cursor[0] <= offset else (0, 1, 0)
        breaks = self.text.count("\n", last, offset)
        if breaks:
            line, start = line + breaks, self.text.rfind("\n", last, offset) + 1
        self._cursor = (offset, line, start)
        return line, offset - start + 1

    def cite(self, offset: int) -> str:
        """The line of `offset` for a message: `line 3` in the model, and `line 3 of crypto.dps` in a library."""
        return f"line {self.place(offset)[0]}" + (f" of {self.file}" if self.is_library else "")

    def error(self, offset: int, message: str, hint: str = "") -> InputError:
        line, column = self.place(offset)
        end = self.text.find("\n", offset)
        return InputError(
            message, self.file, line, column, hint, self.text[offset - column + 1 : end if end >= 0 else None]
        )

    def too_deep(self, offset: int, what: str) -> InputError:
        return self.error(
            offset,
            f"{what} is nested more than {MAX_DEPTH:,} deep",
            "the limit applies after expanding macros; name parts of a deep term with `let`, or shorten the role",
        )


class Site(NamedTuple):
    """An offset in a text, which may be the model or one of its libraries."""

    source: Source
    offset: int

    def error(self, message: str, hint: str = "") -> InputError:
        return self.source.error(self.offset, message, hint)

    @property
    def word(self) -> str:
        found = _WORD.match(self.source.text, self.offset)
        return found[0] if found else ""

    @property
    def line(self) -> int:
        return self.source.place(self.offset)[0]

    def cite(self) -> str:
        return self.source.cite(self.offset)


def quote(text: str) -> str:
    """The user's text for a message: short, on one line, and free of control characters."""
    text = " ".join(text[: 10 * _LONGEST_QUOTE].split())
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return "`" + "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text) + "`"
