"""Types, and the types of the identifiers that have been declared so far."""

from collections.abc import Sequence
from typing import NamedTuple

from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.source import quote


class Type(NamedTuple):
    """A type, under its name in `Scope.types`. A model may declare a `nat` of its own, which is not built in."""

    name: str
    is_built_in: bool = False

    def __str__(self) -> str:
        return quote(self.name)


BITSTRING, BOOL, CHANNEL, NAT, TIME, SID = _BUILT_IN = [
    Type(name, True) for name in ("bitstring", "bool", "channel", "nat", "time", "sid")
]

Inferred = Type | None
"""None fits every type. It is the type of `fail`, and of whatever an earlier error has left without one."""


class Signature(NamedTuple):
    """The types of a function, a name, a macro, a table or an event. The last three have no result."""

    parameters: Sequence[Inferred]
    result: Inferred = None


Binding = tuple[int, Inferred]
"""The offset of a variable where it is bound, and its type."""


def fits(given: Inferred, expected: Inferred) -> bool:
    return given is None or expected is None or given == expected


class Environment:
    """Each mapping is keyed as its namesake in `scope` is, so that identifiers inside a `def` mean the same in both."""

    def __init__(self, scope: Scope) -> None:
        self.types = {each.name: each for each in _BUILT_IN}
        self.functions = {
            "true": Signature((), BOOL),
            "false": Signature((), BOOL),
            "not": Signature((BOOL,), BOOL),
            "is_nat": Signature((NAT,), BOOL),
        }
        self.macros: dict[str, Signature] = {}
        self.tables: dict[str, Signature] = {}
        self.events: dict[str, Signature] = {}
        self.variables: dict[str, Inferred] = {}
        self.tuples: dict[tuple[Type, ...], None] = {}  # the component types of each tuple, in a term or a pattern
        self.made: dict[str, Inferred] = {}  # the type of each `new n`, or None if it has several
        self.messages: dict[Type, None] = {}  # the types of what is sent or received
        self._scope = scope
        # Trees are keyed by identity, since hashing one would walk it. Each is kept alive, so that no key is reused.
        self._inferred: dict[int, Inferred] = {}
        self._trees: list[Tree] = []

    def type_of(self, tree: Tree) -> Inferred:
        """The type of a term, a pattern, or a binder: the `n: t` of a `new`, or a group of parameters.

        `tree` must be the very object that the parser gave. For a tree inside a `def`, this is the type in the latest
        expansion. A process has None.
        """
        return self._inferred.get(id(tree))

    def record(self, tree: Tree, inferred: Inferred) -> Inferred:
        if id(tree) not in self._inferred:
            self._trees.append(tree)
        self._inferred[id(tree)] = inferred
        return inferred

    def note_tuple(self, components: Sequence[Inferred]) -> None:
        known = tuple(filter(None, components))
        if len(known) == len(components) > 1:
            self.tuples[known] = None

    def note_message(self, inferred: Inferred) -> None:
        if inferred:
            self.messages[inferred] = None

    def bind(self, bindings: Sequence[Binding]) -> list[tuple[str, bool, Inferred]]:
        """Bring variables into scope. Return what they shadow, for `unbind` to restore."""
        hidden = []
        for offset, inferred in bindings:
            key = self._scope.key(self._scope.parser.word(offset))
            hidden.append((key, key in self.variables, self.variables.get(key)))
            self.variables[key] = inferred
        return hidden

    def unbind(self, hidden: list[tuple[str, bool, Inferred]]) -> None:
        for key, was_bound, inferred in reversed(hidden):
            if was_bound:
                self.variables[key] = inferred
            else:
                del self.variables[key]
