"""Chooses which parts of some processes are written as macros.

The readers have expanded the model's own macros, but each step still knows the one in which it was written. So a macro
starts again wherever that role changes. One also starts at each process that is used twice, which keeps the text about
as small as the graph.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from twintrace.analysis.shapes import Shapes
from twintrace.model.limits import remembering
from twintrace.model.processes import Get, Miss, New, Nil, Parallel, Process, children, nodes
from twintrace.model.terms import Term
from twintrace.writers.lowering import lookup
from twintrace.writers.names import Names

_LARGEST_REPEATED = 3  # A process with up to this many steps is written again wherever it is used.


class Macro(NamedTuple):
    name: str
    parameters: tuple[Term, ...]
    body: Process


class Macros:
    """Processes that differ only in the names of their variables share a macro. `defined` lists callees first."""

    def __init__(self, roots: Sequence[Process], names: Names) -> None:
        self.defined: list[Macro] = []
        self._names = names
        self._shapes = Shapes()
        self._by_shape: dict[int, Macro] = {}
        self._calls: dict[Process, Macro] = {}
        self._uses = Counter([*roots, *[child for node in nodes(*roots) for child in children(node)]])
        self._roles = remembering(self._role)
        self._steps = remembering(self._count_steps)
        self._seen: set[Process] = set()
        for root in roots:
            self._visit(root, "")

    def call(self, process: Process) -> tuple[Macro, tuple[Term, ...]] | None:
        """The macro that stands for `process`, if any, and its arguments. These are variables, so none can fail."""
        macro = self._calls.get(process)
        return (macro, self._shapes.of(process).free) if macro else None

    def _visit(self, process: Process, outer: str) -> None:
        if process in self._seen or not self._steps(process):
            return
        self._seen.add(process)
        role, shape = self._roles(process), self._shapes.of(process)
        is_repeated = self._uses[process] > 1 and self._steps(process) > _LARGEST_REPEATED
        is_macro = is_repeated or role not in ("", outer)
        if is_macro and shape.number in self._by_shape:
            self._calls[process] = self._by_shape[shape.number]
            # Its body is not written here, so what lies below it is visited only if it is reached in another way.
            return
        name = self._names.fresh(role if role not in ("", outer) else f"{outer or 'Process'}_part") if is_macro else ""
        # The pattern and the condition of a `get` are part of its own text, so no macro can start there.
        for child in (lookup(process)[2], process.otherwise) if isinstance(process, Get) else children(process):
            self._visit(child, role or outer)
        if is_macro:
            self._calls[process] = self._by_shape[shape.number] = Macro(name, shape.free, process)
            self.defined.append(self._calls[process])

    def _role(self, process: Process) -> str:
        """The macro in which `process` starts. A `new` keeps no position, so it goes with the step that follows it."""
        if isinstance(process, New):
            return self._roles(process.then)
        return "" if isinstance(process, Nil | Miss | Parallel) else process.origin.role

    def _count_steps(self, process: Process) -> int:
        below = children(process)
        return bool(below) + sum([self._steps(child) for child in below])
