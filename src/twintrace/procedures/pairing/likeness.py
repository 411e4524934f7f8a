"""Fingerprints that tell how alike two threads are. They guide the pairing, and have no bearing on its soundness."""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import NamedTuple

from twintrace.analysis.determinacy import is_public_constant
from twintrace.model.processes import (
    Choice,
    Get,
    Input,
    Insert,
    Let,
    Output,
    Phase,
    Process,
    Replicate,
    bound_by,
    children,
    used_by,
)
from twintrace.model.terms import Term, subterms
from twintrace.model.theory import Theory

# How much of a thread is searched for its leaves. With no bound, nested forks would take quadratic time.
_MAX_NODES = 200


class Prints(NamedTuple):
    """Finest first. Threads that agree in some respect have the same number for it; 0 is for doing nothing."""

    text: int  # all of it, with variables as they are spelt
    shape: int  # all but the leaves of its terms
    skeleton: int  # the directions and channels of its actions
    first: int  # those of its first action


_IDLE = Prints(0, 0, 0, 0)


class Likeness:
    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        self._numbers: dict[Hashable, int] = {}
        self._terms: dict[Term, tuple[int, int]] = {}
        self._prints: dict[Process, Prints] = {}
        self._leaves: dict[Process, tuple[Term, ...]] = {}

    def public_channel(self, channel: Term) -> Term | None:
        """`channel`, if it is a public constant."""
        return channel if is_public_constant(self._theory, channel) else None

    def acts(self, process: Process) -> bool:
        return self.prints(process) is not _IDLE

    def prints(self, process: Process) -> Prints:
        if process not in self._prints:
            below = [prints for prints in [self.prints(child) for child in children(process)] if prints is not _IDLE]
            self._prints[process] = self._combine(process, below)
        return self._prints[process]

    def leaves(self, process: Process) -> tuple[Term, ...]:
        """The constants and free variables near the start of `process`, in order of appearance."""
        if process not in self._leaves:
            nodes = list(islice(_nodes(process), _MAX_NODES))
            bound = {variable for node in nodes for variable in bound_by(node)}
            used = subterms(*[term for node in nodes for term in used_by(node)])
            self._leaves[process] = tuple([term for term in used if not term.arguments and term not in bound])
        return self._leaves[process]

    def _combine(self, process: Process, below: list[Prints]) -> Prints:
        terms = [self._term(term) for term in used_by(process)]
        if isinstance(process, Input | Output):
            first = self._number(isinstance(process, Input), self.public_channel(process.channel))
            skeleton = self._number(first, *[prints.skeleton for prints in below])
        elif isinstance(process, Insert | Get):
            first = self._number(type(process).__name__, process.table)
            skeleton = self._number(first, *[prints.skeleton for prints in below])
        elif not below:
            return _IDLE
        elif isinstance(process, Phase | Replicate):
            prefix = self._number("phase", process.number) if isinstance(process, Phase) else self._number("!")
            return Prints._make([self._number("after", prefix, number) for number in below[0]])
        elif isinstance(process, Let):
            skeletons = frozenset([prints.skeleton for prints in below])
            first, skeleton = below[0].first, below[0].skeleton if len(skeletons) == 1 else self._number(skeletons)
        elif len(below) == 1:
            return below[0]
        else:
            first = self._number(isinstance(process, Choice))
            return Prints._make([self._number(first, *sorted(column)) for column in zip(*below, strict=True)])
        text = self._number(skeleton, *[text for text, _ in terms], *[prints.text for prints in below])
        shape = self._number(skeleton, *[shape for _, shape in terms], *[prints.shape for prints in below])
        return Prints(text, shape, skeleton, first)

    def _term(self, term: Term) -> tuple[int, int]:
        """Its text and its shape."""
        for part in subterms(term, skip=self._terms):
            below = [self._terms[argument] for argument in part.arguments]
            text = self._number(part.symbol.name, *[text for text, _ in below])
            self._terms[part] = text, self._number(part.symbol, *[shape for _, shape in below]) if below else 0
        return self._terms[term]

    def _number(self, *key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers) + 1)


def _nodes(process: Process) -> Iterator[Process]:
    stack = [iter((process,))]
    while stack:
        node = next(stack[-1], None)
        if node is None:
            stack.pop()
        else:
            yield node
            stack.append(iter(children(node)))
