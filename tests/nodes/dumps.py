"""Reads the nodes that `dump.pl` writes. Choices and fresh names become variables, to match with a run."""

import ast
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from twintrace.model.terms import Kind, Term, handle, projection, variable
from twintrace.model.traces import Action, phase_action

CHOICE, NAME = "choice", "name"


class Frame(NamedTuple):
    """The messages that one frame gives to the node's trace, to its enabled actions and to its entries."""

    sides: frozenset
    mirrored: bool  # whether a run with this frame is on both sides, and so needs no match
    trace: tuple[Action, ...]
    actions: tuple[Action, ...]
    entries: tuple[Term, ...]


class Node(NamedTuple):
    """`branches` maps the place of an enabled action to its nodes. A node that is not open has its parent's frames."""

    status: str
    trace: tuple[Action, ...]
    derivations: tuple[Term, ...]  # the recipe of each entry
    frames: tuple[Frame, ...]
    branches: dict
    can_apply: Callable  # whether a symbol serves to build messages of the entries


def walk(nodes):
    for node in nodes:
        yield node
        for children in node.branches.values():
            yield from walk(children)


class Reader:
    def __init__(self, functors):
        self._functors = functors
        self._choices = {}
        self._term = cache(lambda text, kinds: self._convert(ast.parse(text, mode="eval").body, kinds))

    def can_apply(self, symbol):
        """Whether Prolog treats the symbol as public. A private one counts if a rule yields it on any arguments."""
        arguments = [variable(CHOICE)] * symbol.arity
        return not symbol.private or (
            symbol.kind is Kind.CONSTRUCTOR
            and self._functors.recipe(self._functors.name(symbol), *arguments).symbol != symbol
        )

    def node(self, status, trace, derivations, frames, branches):
        kinds = tuple(action[0] for action in trace)
        return Node(
            status,
            self._actions(trace, kinds),
            self._terms(derivations, kinds),
            tuple(self._frame(*frame) for frame in frames),
            {place: [self.node(*child) for child in children] for place, children in branches},
            self.can_apply,
        )

    def _frame(self, sides, trace, actions, entries):
        mirrored = "both" in sides
        sides = frozenset(("left", "right") if mirrored else sides)
        return Frame(sides, mirrored, self._actions(trace), self._actions(actions), self._terms(entries))

    def _actions(self, actions, kinds=None):
        return tuple(
            phase_action(int(texts[0])) if kind == "phase" else Action(kind, *self._terms(texts, kinds))
            for kind, *texts in actions
        )

    def _terms(self, texts, kinds=None):
        return tuple(self._term(text, kinds and (kinds if "w(" in text else ())) for text in texts)

    def _convert(self, tree, kinds):
        """`kinds` are those of the trace's actions, by which Prolog numbers its outputs. A message has None."""
        functor, arguments = (tree.id, []) if isinstance(tree, ast.Name) else (tree.func.id, tree.args)
        match functor:
            case "w":
                return handle(sum(kind in ("out", "eavesdrop") for kind in kinds[: arguments[0].value + 1]))
            case "name":
                return variable(NAME, arguments[0].value)
            case "any":
                return variable(CHOICE, self._choices.setdefault(ast.unparse(tree), len(self._choices) + 1))
            case "proj":
                return projection(arguments[0].value, arguments[1].value)(self._convert(arguments[2], kinds))
        parts = [self._convert(argument, kinds) for argument in arguments]
        return self._functors.symbol(functor)(*parts) if kinds is None else self._functors.recipe(functor, *parts)
