"""Merges two processes of one shape into a biprocess, whose projections they are."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import assert_never

from twintrace.analysis.shapes import Shapes
from twintrace.model.processes import (
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Parts,
    Pattern,
    Phase,
    Process,
    Replicate,
    bound_by,
    children,
)
from twintrace.model.terms import Term, substitute
from twintrace.writers.terms import ALWAYS, AND, CHOICE, EQUAL, NEVER, OR, UNEQUAL

_LOGICAL = (ALWAYS.symbol, NEVER.symbol, AND, OR, EQUAL, UNEQUAL)


class _OtherShapeError(Exception):
    """The two processes differ in more than their terms."""


def biprocess(left: Process, right: Process) -> Process | None:
    """The biprocess, with the variables of `left`. None if the sides differ in shape, or do not differ at all."""
    merger = _Merger()
    try:
        merged = merger.process(left, right, {})
    except _OtherShapeError:
        return None
    return merged if merger.has_choice else None


class _Merger:
    """`renaming` gives, for each variable in scope on the right, the one that is bound in its place on the left."""

    def __init__(self) -> None:
        self.has_choice = False
        self._shapes = Shapes()
        self._processes: dict[Hashable, Process] = {}
        self._terms: dict[tuple[Term, Term], Term] = {}

    def process(self, left: Process, right: Process, outer: Mapping[Term, Term]) -> Process:
        renaming = {variable: outer[variable] for variable in self._shapes.of(right).free}
        key = (left, right, *renaming.values())
        if key not in self._processes:
            if _outline(left) != _outline(right):
                raise _OtherShapeError
            inner = renaming | dict(zip(bound_by(right), bound_by(left), strict=True))
            pairs = zip(children(left), children(right), strict=True)
            below = [self.process(one, other, inner) for one, other in pairs]
            self._processes[key] = self._node(left, right, below, renaming)
        return self._processes[key]

    def _node(self, left: Process, right: Process, below: list[Process], renaming: Mapping[Term, Term]) -> Process:
        def term(one: Term, other: Term) -> Term:
            return self._term(one, substitute(other, renaming))

        def pattern(one: Pattern, other: Pattern) -> Pattern:
            if isinstance(one, Equal) and isinstance(other, Equal):
                return Equal(term(one.term, other.term))
            if isinstance(one, Parts) and isinstance(other, Parts):
                return Parts(tuple([pattern(*pair) for pair in zip(one.parts, other.parts, strict=True)]))
            return one

        match left:
            case Nil() | Miss():
                return left
            case Parallel() | Choice():
                return replace(left, branches=tuple(below))
            case New() | Replicate() | Phase():
                return replace(left, then=below[0])
            case Get():
                return replace(left, test=below[0], otherwise=below[1])
            case Input():
                assert isinstance(right, Input)
                return replace(left, channel=term(left.channel, right.channel), then=below[0])
            case Output():
                assert isinstance(right, Output)
                channel, message = term(left.channel, right.channel), term(left.message, right.message)
                return replace(left, channel=channel, message=message, then=below[0])
            case Insert():
                assert isinstance(right, Insert)
                return replace(left, row=term(left.row, right.row), then=below[0])
            case Let():
                assert isinstance(right, Let)
                matched, value = pattern(left.pattern, right.pattern), term(left.term, right.term)
                return replace(left, pattern=matched, term=value, then=below[0], otherwise=below[1])
            case _:
                assert_never(left)

    def _term(self, left: Term, right: Term) -> Term:
        """Put `choice` as deep as it can stand."""
        if left is right:
            return left
        if (left, right) not in self._terms:
            self.has_choice = True
            if left.symbol == right.symbol:
                pairs = zip(left.arguments, right.arguments, strict=True)
                self._terms[left, right] = Term(left.symbol, tuple([self._term(one, other) for one, other in pairs]))
            elif left.symbol in _LOGICAL:
                raise _OtherShapeError  # Two `get`s have tests of different forms.
            else:
                self._terms[left, right] = CHOICE(left, right)
        return self._terms[left, right]


def _outline(process: Process) -> object:
    """All that the top of `process` has, apart from its terms and its variables."""
    match process:
        case Nil() | Miss() | New() | Input() | Output() | Replicate():
            return type(process)
        case Parallel() | Choice():
            return type(process), len(process.branches)
        case Insert() | Get():
            return type(process), process.table
        case Phase():
            return Phase, process.number
        case Let():
            return Let, _pattern_outline(process.pattern)
        case _:
            assert_never(process)


def _pattern_outline(pattern: Pattern) -> object:
    match pattern:
        case Bind() | Equal():
            return type(pattern)
        case Parts():
            return tuple([_pattern_outline(part) for part in pattern.parts])
        case _:
            assert_never(pattern)
