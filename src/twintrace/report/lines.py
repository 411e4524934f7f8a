"""Lines of styled text. All output for people is built from them, so that it can be escaped in one place."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

Style = Literal[
    "holds", "attack", "unknown", "error", "warning", "strong", "faint", "term", "cancelled", "left", "right"
]


class Styled(NamedTuple):
    text: str
    style: Style


Line = list[str | Styled]

_UNUSUAL = re.compile(r"[^ -~]")


def printable(text: str) -> str:
    """Escape the control characters, direction overrides and undecodable bytes of file names in `text`."""
    return _UNUSUAL.sub(lambda found: _spell(found[0]), text)


def _spell(character: str) -> str:
    if character.isprintable():
        return character
    if character in "\t\N{NO-BREAK SPACE}":
        return " "
    if "\udc80" <= character <= "\udcff":
        return f"\\x{ord(character) - 0xDC00:02x}"
    return character.encode("unicode_escape").decode()


def term(text: str) -> Styled:
    return Styled(text, "term")


def faint(text: str) -> Styled:
    return Styled(text, "faint")


def counted(number: int, singular: str, plural: str = "") -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def listed(items: Sequence[Line], conjunction: str) -> Line:
    *others, last = items
    line = [span for item in others for span in (", ", *item)][1:]
    return [*line, f" {conjunction} ", *last] if others else last


def indented(lines: list[Line], width: int = 2) -> list[Line]:
    return [[" " * width, *line] if line else line for line in lines]
