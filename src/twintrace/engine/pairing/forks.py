"""Finds where a thread forks, and into which threads, however `|`, `+`, `new` and `let` are nested there."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import count

from twintrace.engine.pairing.likeness import Likeness, Prints
from twintrace.model.processes import NIL, Choice, Input, Let, New, Output, Parallel, Process, bound_by, children
from twintrace.model.terms import Kind, Term

Fork = Parallel | Choice
Scope = dict[Term, int]


@dataclass(frozen=True, slots=True, eq=False)
class Thread:
    """The thread at `position` among those of `fork`. Only threads of the same `place` can be partners.

    `secrets` identifies each private value that it takes from outside, and `spellings` spells all that it takes.
    """

    process: Process
    fork: Fork
    position: int
    place: tuple[bool, int]
    prints: Prints
    secrets: tuple[Hashable, ...]
    spellings: frozenset[str]


class Forks:
    def __init__(self, likeness: Likeness) -> None:
        self.likeness = likeness
        self._binders = count()

    def threads_below(self, process: Process) -> list[Thread]:
        """The threads of each fork at which the thread `process` may end. A run reaches at most one of those forks."""
        found: list[Thread] = []
        seen: set[Process] = set()
        stack = [(process, 0)]
        while stack:
            node, actions = stack.pop()
            if node in seen or not self.likeness.acts(node):
                continue
            seen.add(node)
            threads = self.threads_of(node, actions) if isinstance(node, Parallel | Choice) else []
            if len(threads) > 1:
                found += threads
            else:
                stack += [(child, actions + isinstance(node, Input | Output)) for child in reversed(children(node))]
        return found

    def threads_of(self, fork: Fork, actions: int) -> list[Thread]:
        """The threads of `fork`, which comes after so many `actions` of its own thread."""
        threads: list[Thread] = []

        def collect(process: Process, scope: Scope) -> Process:
            leaves = self.likeness.leaves(process)
            secrets = [(leaf, scope.get(leaf)) for leaf in leaves if _is_secret(leaf)]
            spellings = frozenset([leaf.symbol.name for leaf in leaves])
            place, prints = (isinstance(fork, Choice), actions), self.likeness.prints(process)
            threads.append(Thread(process, fork, len(threads), place, prints, tuple(secrets), spellings))
            return process

        self.map_threads(fork, collect)
        return threads

    def map_threads(self, fork: Fork, change: Callable[[Process, Scope], Process]) -> Parallel:
        """`fork` as a parallel composition, with `change` applied to each thread in order of position.

        The scope numbers the binders inside `fork`, since copies of a process bind the same variables.
        """
        scope: Scope = {}

        def visit(process: Process) -> Process:
            if not self.likeness.acts(process):
                return NIL
            if isinstance(fork, Choice):
                return enter(process) if isinstance(process, Choice) else change(process, scope)
            prefix, end = self._silent_prefix(process)
            if not isinstance(end, Parallel):
                return change(process, scope)
            scope.update({variable: next(self._binders) for step in prefix for variable in bound_by(step)})
            result: Process = enter(end)
            for step in reversed(prefix):
                result = replace(step, then=result)
            return result

        def enter(inner: Fork) -> Parallel:
            return Parallel(tuple([visit(branch) for branch in inner.branches]))

        return enter(fork)

    def _silent_prefix(self, process: Process) -> tuple[list[New | Let], Process]:
        prefix: list[New | Let] = []
        while isinstance(process, New) or (isinstance(process, Let) and not self.likeness.acts(process.otherwise)):
            prefix.append(process)
            process = process.then
        return prefix, process


def _is_secret(leaf: Term) -> bool:
    return leaf.symbol.private or leaf.symbol.kind == Kind.VARIABLE
