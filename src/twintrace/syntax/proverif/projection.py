"""The left and right projections of a biprocess. They have the same structure, and share what has no `choice`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import assert_never

from twintrace.clock import check_deadline
from twintrace.model.limits import MAX_DEPTH, MAX_NODES
from twintrace.model.processes import (
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Origin,
    Output,
    Parallel,
    Parts,
    Pattern,
    Phase,
    Process,
    Replicate,
    children,
    with_children,
)
from twintrace.model.terms import Term, subterms
from twintrace.syntax.hints import too_many_nodes
from twintrace.syntax.proverif.forms import CHOICE
from twintrace.syntax.proverif.screening import NODES_HINT
from twintrace.syntax.source import Site

Test = tuple[Origin, Pattern, Term]


def test_of(let: Let) -> Test:
    """What identifies the test of `let`, also after its branches have been rewritten."""
    return let.origin, let.pattern, let.term


def check_size(process: Process, site: Site) -> None:
    """Refuse a process that is too large or too deep, written out as a tree."""
    sizes: dict[Process, tuple[int, int]] = {}
    stack = [process]
    while stack:
        check_deadline()
        below = children(stack[-1])
        if pending := [child for child in below if child not in sizes]:
            stack += pending
            continue
        nodes = sum([sizes[child][0] for child in below]) + (bool(below) and not isinstance(stack[-1], Parallel))
        depth = max([sizes[child][1] + 1 for child in below], default=0)
        if nodes > MAX_NODES:
            raise too_many_nodes(site, NODES_HINT)
        if depth > MAX_DEPTH:
            raise site.source.too_deep(site.offset, "this process")
        sizes[stack.pop()] = nodes, depth


def projections(process: Process, only_on: Mapping[Test, int]) -> tuple[Process, Process]:
    return _Projection(0, only_on).process(process), _Projection(1, only_on).process(process)


class _Projection:
    def __init__(self, side: int, only_on: Mapping[Test, int]) -> None:
        self._only_on = only_on
        self._side = side
        self._terms: dict[Term, Term] = {}
        self._processes: dict[Process, Process] = {}

    def process(self, process: Process) -> Process:
        if process not in self._processes:
            check_deadline()
            projected = self._top(with_children(process, self.process))
            if isinstance(process, Let) and self._only_on.get(test_of(process), self._side) != self._side:
                assert isinstance(projected, Let)
                projected = replace(projected, is_idle=True)
            self._processes[process] = projected
        return self._processes[process]

    def _top(self, process: Process) -> Process:
        match process:
            case Input(channel) if self._term(channel) is not channel:
                return replace(process, channel=self._term(channel))
            case Output(channel, message) if (self._term(channel), self._term(message)) != (channel, message):
                return replace(process, channel=self._term(channel), message=self._term(message))
            case Insert(_, row) if self._term(row) is not row:
                return replace(process, row=self._term(row))
            case Let(pattern, term) if self._pattern(pattern) is not pattern or self._term(term) is not term:
                return replace(process, pattern=self._pattern(pattern), term=self._term(term))
            case Input() | Output() | Insert() | Let():
                return process  # its terms have no `choice`
            case Nil() | Miss() | New() | Get() | Parallel() | Choice() | Replicate() | Phase():
                return process  # it has no terms of its own
            case _:
                assert_never(process)

    def _pattern(self, pattern: Pattern) -> Pattern:
        if isinstance(pattern, Equal) and self._term(pattern.term) is not pattern.term:
            return Equal(self._term(pattern.term))
        if isinstance(pattern, Parts):
            parts = tuple([self._pattern(part) for part in pattern.parts])
            if any(new is not old for new, old in zip(parts, pattern.parts, strict=True)):
                return Parts(parts)
        return pattern

    def _term(self, term: Term) -> Term:
        for part in subterms(term, skip=self._terms):
            check_deadline()
            arguments = tuple([self._terms[old] for old in part.arguments])
            self._terms[part] = arguments[self._side] if part.symbol == CHOICE else Term(part.symbol, arguments)
        return self._terms[term]
