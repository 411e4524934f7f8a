"""Finds the variables in which a model keeps the parts of a message, so that abbreviations can take their names."""

from collections.abc import Iterator

from twintrace.model.processes import Bind, Input, Let, Origin, Output, Process, children
from twintrace.model.terms import Kind, Term
from twintrace.model.theory import Theory


class VariableNames:
    """An index of one process, from which the `let`s above each output can be found."""

    def __init__(self, process: Process, theory: Theory) -> None:
        self._plus = theory.xor and theory.xor.plus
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
        """Yield each subterm of the `message` sent at `origin` that a variable holds, with the variable's name."""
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
            elif written.symbol == value.symbol != self._plus:  # The factors of a sum do not keep their places.
                stack += zip(written.arguments, value.arguments, strict=True)

    def _bindings(self, node: Process) -> dict[Term, Term]:
        """The term that each variable is bound to by a `let` above `node`."""
        bound = {}
        while self._parents[node]:
            node, first = self._parents[node][0]
            if first and isinstance(node, Let) and isinstance(node.pattern, Bind):
                bound[node.pattern.variable] = node.term
        return bound
