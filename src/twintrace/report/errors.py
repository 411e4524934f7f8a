"""Formats an input error with its line of source, a caret under the fault, and a hint."""

import unicodedata

from twintrace.model.errors import InputError
from twintrace.report.lines import Line, Styled, faint, printable

CONTEXT = 60  # This many characters are shown on each side of the fault.


def error_lines(error: InputError) -> list[Line]:
    place = ":".join(str(part) for part in (error.file, error.line, error.column) if part is not None)
    lines: list[Line] = [[Styled(f"{place or 'twintrace'}: ", "strong"), Styled("error: ", "error"), error.message]]
    if error.excerpt:
        lines += _excerpt(error)
    if error.hint:
        lines.append(["  ", Styled("hint: ", "strong"), error.hint])
    return lines


def _excerpt(error: InputError) -> list[Line]:
    offset = (error.column or 1) - 1
    before, after = error.excerpt[:offset], error.excerpt[offset:]
    before = printable(before if len(before) <= CONTEXT else "..." + before[-CONTEXT:])
    after = after if len(after) <= CONTEXT else after[:CONTEXT] + "..."
    number = str(error.line or "")
    lines: list[Line] = [[faint(f"  {number} | "), before, after]]
    if error.column is not None:
        lines.append([faint(f"  {' ' * len(number)} | "), " " * sum(map(_cells, before)), Styled("^", "error")])
    return lines


def _cells(character: str) -> int:
    """How many columns of a terminal a printable character fills."""
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
