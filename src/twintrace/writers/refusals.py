"""The error for a construct that has no counterpart in the target language, and where such a construct is written."""

import re

from twintrace.model.processes import Origin
from twintrace.model.queries import Model
from twintrace.model.theory import Commutation, Rule
from twintrace.syntax.source import Source


class UnwritableError(Exception):
    """`construct` is a noun phrase. Without an `origin`, the error is shown at the query."""

    def __init__(self, construct: str, origin: Origin | None = None, hint: str = "") -> None:
        super().__init__(construct)
        self.construct = construct
        self.origin = origin
        self.hint = hint


def semantics_origin(model: Model) -> Origin | None:
    """Where the model sets its semantics. None if that was given as an option."""
    return _first(model, r"(?<![\w'])set\s+semantics\b")


def first_use(model: Model, name: str) -> Origin | None:
    """Where the model's own text first has the identifier `name`."""
    return _first(model, rf"(?<![\w']){re.escape(name)}(?![\w'])")


def _first(model: Model, pattern: str) -> Origin | None:
    source = Source(model.source, model.file)
    found = re.search(pattern, source.without_comments(model.language))
    return Origin(*source.place(found.start())) if found else None


def law_origin(model: Model, law: Rule | Commutation) -> Origin | None:
    """Where a rule or an equation is written. None if the model's own text does not show it, as for a library's.

    A theory keeps no positions, but it keeps the laws of each symbol in the order of the text.
    """
    head = law.left.symbol
    laws = [*model.theory.rules.get(head, ()), *model.theory.commutations.get(head, ())]
    source = Source(model.source, model.file)
    code = source.without_comments(model.language)
    left_side = re.compile(rf"(?:\b(?:reduc|equation|otherwise)\b|;)[\s(]*({re.escape(head.name)})(?![\w'])")
    offsets = [
        found.start(1)
        for declaration in re.finditer(r"(?<![\w'])(?:reduc|equation)(?![\w'])[^.]*", code)
        for found in left_side.finditer(code, *declaration.span())
    ]
    return Origin(*source.place(offsets[min(laws.index(law), len(offsets) - 1)])) if offsets else None
