"""Quotes the text of a model, to show the user which action or test a step comes from."""

import re
from itertools import accumulate

from twintrace.model.processes import Origin
from twintrace.model.queries import Model, Query
from twintrace.syntax.libraries import LibraryOrigin, in_library
from twintrace.syntax.source import Source

EXCERPT_WIDTH = 90
DEFINITION_WIDTH = 240

_TOKEN = re.compile(r"[()]|[\w']+")
_PROVERIF_TOKEN = re.compile(r"[\w']+|&&|\|\||\S")
_PROVERIF_ENDS = frozenset(["then", "in", "else", ";", ",", ".", "|", "&&", "||"])
_ACTION = re.compile(r"(in|out)\s*\(|(insert|get)\s")


def clipped(text: str, width: int) -> str:
    """Put `text` on one line, and cut it to at most `width` characters."""
    text = " ".join(text.split())
    return text if len(text) <= width else text[: width - 3] + "..."


class Excerpts:
    """Quotes a model's text, without its comments."""

    def __init__(self, model: Model) -> None:
        self._code = Source(model.source, model.file).without_comments(model.language)
        self._language = model.language
        self._libraries: dict[str, str] = {}  # the text without comments, by file
        self._offsets = [0, *accumulate(len(line) + 1 for line in model.source.split("\n"))]

    def excerpt(self, origin: Origin) -> str:
        """The text of the action that starts at `origin`, or of the test there up to its `then` or `in`."""
        code, start = self._position(origin)
        text = code[start : start + 20 * EXCERPT_WIDTH]
        if self._language == "proverif":
            return clipped(_proverif_phrase(text), EXCERPT_WIDTH)
        is_action = bool(_ACTION.match(text))
        depth = 0
        for token in _TOKEN.finditer(text):
            depth += (token[0] == "(") - (token[0] == ")")
            if depth == 0 and is_action and token[0] == ")":
                return clipped(text[: token.end()], EXCERPT_WIDTH)
            if depth == 0 and not is_action and token[0] in ("then", "in"):
                return clipped(text[: token.start()], EXCERPT_WIDTH)
        return clipped(text, EXCERPT_WIDTH)

    def cited(self, origin: Origin) -> str:
        """The excerpt, followed by where it is written if that is in a library."""
        return self.excerpt(origin) + (f" ({place})" if (place := in_library(origin)) else "")

    def is_strict(self, origin: Origin) -> bool:
        """Whether the test at `origin` takes neither branch when one of its terms fails, as ProVerif's `if` does."""
        return self._language == "proverif" and not re.match(r"(let|get)(?![\w'])|[^(]*<-", self.excerpt(origin))

    def definitions(self, query: Query) -> list[str]:
        """The declarations of the macros that the query's two sides start with, if they are short."""
        heads = [_TOKEN.match(label) for label in query.labels if not query.biprocess]
        found = []
        for name in dict.fromkeys(re.escape(head[0]) for head in heads if head):
            declaration = re.search(rf"(?:\A|\.)\s*(let\s+{name}(?![\w'])[^.]*\.)", self._code)
            if declaration and len(text := " ".join(declaration[1].split())) <= DEFINITION_WIDTH:
                found.append(text)
        return found

    def _position(self, origin: Origin) -> tuple[str, int]:
        """The text in which the step at `origin` is written, and its offset there."""
        if not isinstance(origin, LibraryOrigin):
            return self._code, self._offsets[origin.line - 1] + origin.column - 1
        library, offset = origin.site
        if library.file not in self._libraries:
            self._libraries[library.file] = library.without_comments(self._language)
        return self._libraries[library.file], offset


def _proverif_phrase(text: str) -> str:
    """The text of the ProVerif step with which `text` starts.

    Besides an action or a test, a step may be a call, an event, or one comparison in a condition.
    """
    ends = {"then", "in", "."} if re.match(r"(if|let|get)(?![\w'])", text) else _PROVERIF_ENDS
    depth = 0
    for token in _PROVERIF_TOKEN.finditer(text):
        depth += (token[0] in "([") - (token[0] in ")]")
        if depth < 0 or (depth == 0 and token.start() and token[0] in ends):
            return text[: token.start()]
    return text
