"""What the model's text says about a step: its wording, and its names for the values."""

import re
from collections.abc import Iterator
from itertools import accumulate

from twintrace.model.processes import Bind, Input, Let, Origin, Output, Process, children
from twintrace.model.queries import Model, Query
from twintrace.model.terms import Kind, Term
from twintrace.report.lines import clipped
from twintrace.syntax.source import Source

EXCERPT_WIDTH = 90
DEFINITION_WIDTH = 240

_TOKEN = re.compile(r"[()]|[\w']+")
_PROVERIF_TOKEN = re.compile(r"[\w']+|&&|\|\||\S")
_PROVERIF_ENDS = frozenset(["then", "in", "else", ";", ",", ".", "|", "&&", "||"])
_ACTION = re.compile(r"(in|out)\s*\(|(insert|get)\s")


class Wording:
    """Quotes a model's text, without its comments."""

    def __init__(self, model: Model) -> None:
        self._code = Source(model.source, model.file).without_comments(model.language)
        self._language = model.language
        self._offsets = [0, *accumulate(len(line) + 1 for line in model.source.split("\n"))]

    def excerpt(self, origin: Origin) -> str:
        """The action that starts at `origin`, or the test up to its `then` or `in`."""
        start = self._offsets[origin.line - 1] + origin.column - 1
        text = self._code[start : start + 20 * EXCERPT_WIDTH]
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

    def is_strict(self, origin: Origin) -> bool:
        """Whether a term that fails there takes neither branch, as in a condition of ProVerif's."""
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


def _proverif_phrase(text: str) -> str:
    """There a step may also be a call, an event, or one comparison in a condition."""
    ends = {"then", "in", "."} if re.match(r"(if|let|get)(?![\w'])", text) else _PROVERIF_ENDS
    depth = 0
    for token in _PROVERIF_TOKEN.finditer(text):
        depth += (token[0] in "([") - (token[0] in ")]")
        if depth < 0 or (depth == 0 and token.start() and token[0] in ends):
            return text[: token.start()]
    return text


class Paths:
    """The ways down one process to each of its actions."""

    def __init__(self, process: Process) -> None:
        self._parents: dict[Process, list[tuple[Process, bool]]] = {process: []}
        self._actions: dict[Origin, list[Input | Output]] = {}
        stack = [process]
        while stack:
            node = stack.pop()
            if isinstance(node, Input | Output):
                self._actions.setdefault(node.origin, []).append(node)
            for index, child in enumerate(children(node)):
                if child not in self._parents:
                    stack.append(child)
                self._parents.setdefault(child, []).append((node, index == 0))

    def names(self, origin: Origin, message: Term) -> Iterator[tuple[Term, str]]:
        """Subterms of a `message` sent at `origin`, each with the variable that holds it there."""
        output = next((node for node in self._actions.get(origin, ()) if isinstance(node, Output)), None)
        if output is None:
            return
        bound = self._bindings(output)
        seen: set[Term] = set()
        stack = [(output.message, message)]
        while stack:
            written, value = stack.pop()
            if written in seen:
                continue
            seen.add(written)
            if written.symbol.kind is Kind.VARIABLE:
                yield value, written.symbol.name
                stack += [(bound[written], value)] if written in bound else []
            elif written.symbol == value.symbol:
                stack += zip(written.arguments, value.arguments, strict=True)

    def _bindings(self, node: Process) -> dict[Term, Term]:
        bound = {}
        while self._parents[node]:
            node, first = self._parents[node][0]
            if first and isinstance(node, Let) and isinstance(node.pattern, Bind):
                bound[node.pattern.variable] = node.term
        return bound
