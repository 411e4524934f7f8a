"""Highlights the differences between two terms that are shown side by side."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher

from twintrace.model.queries import SIDES, Side
from twintrace.report.lines import Line, Styled, term

MOST_COMPARED_TOKENS = 300

_TOKEN = re.compile(r"[(),]|[^(),]+")


def contrast(texts: Mapping[Side, str]) -> dict[Side, Line]:
    """The text of each side, in which the parts that the other side lacks have that side's colour."""
    if len(texts) < 2:
        return {side: [term(text)] for side, text in texts.items()}
    return dict(zip(SIDES, differences(texts["left"], texts["right"], SIDES), strict=True))


def differences(one: str, other: str, styles: tuple[Side, Side]) -> tuple[Line, Line]:
    """Both texts, with the tokens that differ marked in the given `styles`. Very long texts are not compared."""
    tokens = _TOKEN.findall(one), _TOKEN.findall(other)
    if one == other or max(map(len, tokens)) > MOST_COMPARED_TOKENS:
        return [term(one)], [term(other)]
    lines: tuple[Line, Line] = [], []
    for tag, *ends in SequenceMatcher(None, *tokens, autojunk=False).get_opcodes():
        for line, words, style, (start, end) in zip(lines, tokens, styles, (ends[:2], ends[2:]), strict=True):
            if text := "".join(words[start:end]):
                line.append(term(text) if tag == "equal" else Styled(text, style))
    return lines
