"""Finds where a thread forks, and into which threads, however `|`, `+`, `new` and `let` are nested there."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import count

from twintrace.clock import tick
from twintrace.model.processes import Choice, Input, Let, New, Output, Parallel, Process, bound_by, children
from twintrace.model.terms import Kind, Term
from twintrace.procedures.pairing.likeness import Fingerprints, Likeness

Fork = Parallel | Choice
Scope = dict[Term, int]
Route = tuple[tuple[Fork | None, int], ...]


@dataclass(frozen=True, slots=True, eq=False)
class Thread:
    """A branch of a fork, for which a partner is to be found on the other side.

    `route` lists the nested forks that lead to it, each with the position of the branch taken. `place` says whether the
    fork is a `+`, and how many actions come before it; partners must have the same. `secrets` identifies the private
    constants and the free variables that the thread uses. `spellings` has the identifiers of those and of the public
    constants that it uses.
    """

    process: Process
    route: Route
    place: tuple[bool, int]
    fingerprints: Fingerprints
    secrets: tuple[Hashable, ...]
    spellings: frozenset[str]


class Forks:
    def __init__(self, likeness: Likeness) -> None:
        self.likeness = likeness
        self._binders = count()

    def threads_of_side(self, process: Process) -> list[Thread]:
        return list(self._threads(process, ((None, 0),), (False, 0), {}))

    def threads_below(self, process: Process) -> list[Thread]:
        """The branches of each next fork of the thread `process`. A run reaches at most one of those forks."""
        found: list[Thread] = []
        seen: set[Process] = set()
        stack = [(process, 0)]
        while stack:
            node, actions = stack.pop()
            if node in seen or not self.likeness.acts(node):
                continue
            seen.add(node)
            threads = list(self._branches(node, (), (isinstance(node, Choice), actions), {}))
            if len(threads) > 1:
                found += threads
            else:
                stack += [(child, actions + isinstance(node, Input | Output)) for child in reversed(children(node))]
        return found

    def _branches(self, fork: Process, route: Route, place: tuple[bool, int], scope: Scope) -> Iterator[Thread]:
        if isinstance(fork, Parallel | Choice):
            for position, branch in enumerate(fork.branches):
                yield from self._threads(branch, (*route, (fork, position)), place, scope)

    def _threads(self, process: Process, route: Route, place: tuple[bool, int], scope: Scope) -> Iterator[Thread]:
        """The threads that `process` consists of, with nested forks of one kind flattened.

        Copies of a process bind the same variables, so `scope` gives each binder on the route a number of its own.
        """
        tick()
        if not self.likeness.acts(process):
            return
        in_choice, _ = place
        prefix, end = ([], process) if in_choice else self._silent_prefix(process)
        if isinstance(end, Choice if in_choice else Parallel):
            scope.update({variable: next(self._binders) for step in prefix for variable in bound_by(step)})
            yield from self._branches(end, route, place, scope)
        else:
            leaves = self.likeness.leaves(process)
            secrets = tuple([(leaf, scope.get(leaf)) for leaf in leaves if _is_secret(leaf)])
            spellings = frozenset([leaf.symbol.name for leaf in leaves])
            yield Thread(process, route, place, self.likeness.fingerprints(process), secrets, spellings)

    def _silent_prefix(self, process: Process) -> tuple[list[New | Let], Process]:
        """The leading `new`s of `process` and its tests whose else branch does nothing, and what follows them."""
        prefix: list[New | Let] = []
        while isinstance(process, New) or (isinstance(process, Let) and not self.likeness.acts(process.otherwise)):
            tick()
            prefix.append(process)
            process = process.then
        return prefix, process


def _is_secret(leaf: Term) -> bool:
    return leaf.symbol.private or leaf.symbol.kind == Kind.VARIABLE
