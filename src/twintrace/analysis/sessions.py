"""Decides whether equivalence by session is defined for the processes of a query."""

from functools import lru_cache
from typing import assert_never

from twintrace.analysis.determinacy import Obstacle, is_public_constant
from twintrace.analysis.shapes import Shapes
from twintrace.model.errors import InputError
from twintrace.model.limits import allow_deep_recursion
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
    Origin,
    Output,
    Parallel,
    Phase,
    Process,
    Replicate,
    bound_by,
    children,
    nodes,
    used_by,
)
from twintrace.model.queries import Model, Problem
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Theory

_Atom = Term | New
"""A declared name or constant, or the names that a `new` makes."""

_Barred = Replicate | Insert | Get | Choice
_BARRED = {
    Replicate: "there is a replication (!)",
    Insert: "there is a table",
    Get: "there is a table",
    Choice: "there is a choice (+)",
}


def session_refusal(model: Model, problem: Problem) -> InputError | None:
    """The error to show if the query is by session, but that is not defined for its processes. Otherwise None."""
    query = problem.query
    found = session_obstacle(problem) if query.by_session else None
    if found is None:
        return None
    if query.is_unbounded:
        advice = "bound each `!` with `--copies N`"
    elif query.has_tables:
        advice = "use no table"
    else:
        advice = "use no `+`, and only public constants, or private names that occur in no message, as channels"
    message = f"{query.kind} is not defined for query {query.number}: {found}"
    return model.error(message, found.origin, f"{advice}; or ask {query.on_traces().kind}")


def session_obstacle(problem: Problem) -> Obstacle | None:
    """Why equivalence by session is not defined for the two processes, or None if it is defined.

    They must have no `!`, table or `+`, and no `channel_obstacle`. The kind of the query plays no part.
    """
    found = [node for node in nodes(problem.query.left, problem.query.right) if isinstance(node, _Barred)]
    if found:
        first = min(found, key=lambda node: list(_BARRED).index(type(node)))
        return _at(_BARRED[type(first)], first.origin)
    return channel_obstacle(problem)


def channel_obstacle(problem: Problem) -> Obstacle | None:
    """Describes a channel that is neither a public constant nor a private name that occurs in no message.

    The result is None if there is no such channel. A variable that a plain `let` binds to a name counts as that name.
    """
    theory, query = problem.theory, problem.query
    return _channel_obstacle(theory, query.left) or _channel_obstacle(theory, query.right)


def awaits_a_signal(problem: Problem, shapes: Shapes) -> bool:
    """Whether some thread takes a message on a channel that is no public constant, and at most compares it.

    Only such a query may have a barrier.
    """
    for node in nodes(problem.query.left, problem.query.right):
        if isinstance(node, Input) and not is_public_constant(problem.theory, node.channel):
            is_compared = isinstance(node.then, Let) and isinstance(node.then.pattern, Equal)
            if node.variable not in shapes.of(children(node.then)[0] if is_compared else node.then).free:
                return True
    return False


@lru_cache(maxsize=4)  # Many steps of a query ask, and all the claims of a file are about one process.
def _channel_obstacle(theory: Theory, process: Process) -> Obstacle | None:
    allow_deep_recursion()
    try:
        survey = _Survey(theory)
        survey.visit(process)
        survey.check_secrecy()
    except Obstacle as found:
        return found
    return None


class _Survey:
    """Records where one process first uses each private name as a channel, and where first in a message or test."""

    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        self._meanings: dict[Term, _Atom | None] = {}  # The name that each variable stands for, if that is known.
        self._visited: set[Process] = set()  # The nodes met since a variable last changed its meaning.
        self._channels: dict[_Atom, Input | Output] = {}
        self._data: dict[_Atom | None, Origin] = {}
        self._leaves: dict[Term, list[Term]] = {}

    def visit(self, process: Process) -> None:
        if process in self._visited:
            return
        self._visited.add(process)
        meanings: dict[Term, _Atom | None] = dict.fromkeys(bound_by(process))
        match process:
            case New():
                meanings[process.variable] = process
            case Input() | Output():
                self._note_channel(process)
                self._note_data(used_by(process)[1:], process.origin)
            case Let(pattern=Bind(variable=alias)) if atom := self._atom(process.term):
                meanings[alias] = atom
            case Let() | Insert():
                self._note_data(used_by(process), process.origin)
            case Nil() | Parallel() | Choice() | Replicate() | Phase() | Get() | Miss():
                pass
            case _:
                assert_never(process)
        if any(self._meanings.setdefault(variable, meaning) is not meaning for variable, meaning in meanings.items()):
            self._meanings |= meanings
            self._visited.clear()
        for child in dict.fromkeys(children(process)):
            self.visit(child)

    def check_secrecy(self) -> None:
        results = set(subterms(*[rule.right for rules in self._theory.rules.values() for rule in rules]))
        for atom, action in self._channels.items():
            name = atom.variable if isinstance(atom, New) else atom
            if atom in self._data:
                raise _at(f"the private channel {name} occurs in a message or a test", self._data[atom])
            if atom in results:
                raise _at(f"the private channel {name} occurs in the result of a rule", action.origin)

    def _atom(self, term: Term) -> _Atom | None:
        if term.symbol.kind is Kind.VARIABLE:
            return self._meanings.get(term)
        return None if term.arguments or term.symbol in self._theory.rules else term

    def _note_channel(self, action: Input | Output) -> None:
        atom = self._atom(action.channel)
        if atom is None:
            is_variable = action.channel.symbol.kind is Kind.VARIABLE
            phrase = f"the channel {action.channel} is received or computed" if is_variable else "a channel is computed"
            raise _at(phrase, action.origin)
        if isinstance(atom, New) or not is_public_constant(self._theory, atom):
            self._channels.setdefault(atom, action)

    def _note_data(self, terms: list[Term], origin: Origin) -> None:
        for term in terms:
            if term not in self._leaves:
                self._leaves[term] = [part for part in subterms(term) if not part.arguments]
            for leaf in self._leaves[term]:
                self._data.setdefault(self._atom(leaf), origin)


def _at(phrase: str, origin: Origin) -> Obstacle:
    return Obstacle(f"{phrase}, line {origin.line}", origin)
