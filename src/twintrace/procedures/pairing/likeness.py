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

# `leaves` looks at this many nodes of a thread. Without a bound, nested forks would take quadratic time.
_MAX_NODES = 200


class Fingerprints(NamedTuple):
    """Four numbers for a thread, from the finest to the coarsest. A thread that does nothing has 0 for all."""

    text: int  # Equal for threads that are written alike, with the same identifiers.
    shape: int  # Equal for threads that differ only in the constants and variables of their terms.
    skeleton: int  # Equal for threads whose actions have the same directions and public channels.
    first: int  # Equal for threads whose first actions have the same direction and public channel.


_IDLE = Fingerprints(0, 0, 0, 0)


class Likeness:
    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        self._numbers: dict[Hashable, int] = {}
        self._terms: dict[Term, tuple[int, int]] = {}
        self._fingerprints: dict[Process, Fingerprints] = {}
        self._leaves: dict[Process, tuple[Term, ...]] = {}

    def public_channel(self, channel: Term) -> Term | None:
        """`channel`, if it is a public constant."""
        return channel if is_public_constant(self._theory, channel) else None

    def acts(self, process: Process) -> bool:
        return self.fingerprints(process) is not _IDLE

    def fingerprints(self, process: Process) -> Fingerprints:
        if process not in self._fingerprints:
            below = [found for found in [self.fingerprints(child) for child in children(process)] if found is not _IDLE]
            self._fingerprints[process] = self._combine(process, below)
        return self._fingerprints[process]

    def leaves(self, process: Process) -> tuple[Term, ...]:
        """The constants and free variables near the start of `process`, in order of appearance."""
        if process not in self._leaves:
            nodes = list(islice(_nodes(process), _MAX_NODES))
            bound = {variable for node in nodes for variable in bound_by(node)}
            used = subterms(*[term for node in nodes for term in used_by(node)])
            self._leaves[process] = tuple([term for term in used if not term.arguments and term not in bound])
        return self._leaves[process]

    def _combine(self, process: Process, below: list[Fingerprints]) -> Fingerprints:
        terms = [self._term(term) for term in used_by(process)]
        if isinstance(process, Input | Output):
            first = self._number(isinstance(process, Input), self.public_channel(process.channel))
            skeleton = self._number(first, *[child.skeleton for child in below])
        elif isinstance(process, Insert) or (isinstance(process, Get) and process.rows is None):
            first = self._number(type(process).__name__, process.table)
            skeleton = self._number(first, *[child.skeleton for child in below])
        elif not below:
            return _IDLE
        elif isinstance(process, Phase | Replicate):
            prefix = self._number("phase", process.number) if isinstance(process, Phase) else self._number("!")
            return Fingerprints._make([self._number("after", prefix, number) for number in below[0]])
        elif isinstance(process, Let | Get):
            skeletons = frozenset([child.skeleton for child in below])
            first, skeleton = below[0].first, below[0].skeleton if len(skeletons) == 1 else self._number(skeletons)
        elif len(below) == 1:
            return below[0]
        else:
            first = self._number(isinstance(process, Choice))
            return Fingerprints._make([self._number(first, *sorted(column)) for column in zip(*below, strict=True)])
        text = self._number(skeleton, *[text for text, _ in terms], *[child.text for child in below])
        shape = self._number(skeleton, *[shape for _, shape in terms], *[child.shape for child in below])
        return Fingerprints(text, shape, skeleton, first)

    def _term(self, term: Term) -> tuple[int, int]:
        """The `text` and `shape` fingerprints of `term`."""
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
