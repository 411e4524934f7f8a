"""Checking and renumbering recipes."""

from collections.abc import Mapping
from typing import assert_never

from twintrace.model.errors import InputError
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Symbol, Term, invented, projected, substitute, subterms
from twintrace.model.traces import Action, Trace, recipes_of


def leaves(kind: Kind, *terms: Term) -> list[Term]:
    """The subterms of one `kind`, such as the handles or the invented names, in order of first appearance."""
    return [part for part in subterms(*terms) if part.symbol.kind is kind]


def substituted(trace: Trace, replacements: Mapping[Term, Term]) -> Trace:
    """`trace` with `replacements` made in every recipe, all at once."""
    return tuple(
        Action(
            action.kind,
            substitute(action.channel, replacements),
            action.recipe and substitute(action.recipe, replacements),
            action.phase,
        )
        for action in trace
    )


def renumbered(trace: Trace) -> Trace:
    """`trace` with its invented names numbered from 1, in order of first appearance."""
    names = enumerate(leaves(Kind.INVENTED, *recipes_of(trace)), 1)
    renaming = {name: invented(number) for number, name in names if name.symbol.number != number}
    return substituted(trace, renaming) if renaming else trace


def last_invented(*terms: Term) -> int:
    """The highest number of an invented name in `terms`, or 0 if there is none."""
    return max([0, *(name.symbol.number for name in leaves(Kind.INVENTED, *terms))])


def check_trace(problem: Problem, trace: Trace) -> None:
    """Raise InputError unless an attacker could attempt `trace`.

    Its recipes must use only public symbols and the handles of earlier outputs, and its phases must go up.
    """
    declared = frozenset(problem.theory.symbols)
    checked: set[Term] = set()
    seen = phase = 0
    for number, action in enumerate(trace, 1):
        fault = _phase_fault(action, phase) if action.kind == "phase" else _action_fault(problem, action)
        for part in subterms(*recipes_of([action]), skip=checked):
            checked.add(part)
            fault = fault or _recipe_fault(part, declared, seen)
        if fault:
            raise InputError(f"step {number} of the trace {fault}")
        seen, phase = seen + action.is_heard, action.phase or phase


def _phase_fault(action: Action, current: int) -> str | None:
    if type(action.phase) is not int:
        return "starts a phase, but has no number for it"
    if action.phase <= current:
        return f"starts phase {action.phase} in phase {current}, but phases only go up"
    return "has a recipe, but is not an input" if action.recipe else None


def _action_fault(problem: Problem, action: Action) -> str | None:
    if action.kind not in ("in", "out", "eavesdrop"):
        return f"has the unknown action {action.kind!r}"
    if action.phase is not None:
        return "has a phase, but does not start one"
    if action.kind == "eavesdrop" and problem.semantics != "eavesdrop":
        return f"eavesdrops, which the {problem.semantics} semantics does not allow"
    if action.kind == "in":
        return None if action.recipe else "is an input without a recipe"
    return "has a recipe, but is not an input" if action.recipe else None


def _recipe_fault(part: Term, declared: frozenset[Symbol], seen: int) -> str | None:
    symbol = part.symbol
    if len(part.arguments) != symbol.arity:
        return f"gives {symbol.name or 'a tuple'} {len(part.arguments)} arguments instead of {symbol.arity}"
    if symbol.private:
        return f"uses {symbol.name}, which is private"
    match symbol.kind:
        case Kind.HANDLE:
            return None if 1 <= symbol.number <= seen else f"uses {symbol.name}, which has not been seen yet"
        case Kind.INVENTED:
            return None if symbol.number >= 1 else f"uses {symbol.name}, but invented names count from 1"
        case Kind.PROJECTION:
            place, length = projected(symbol)
            return None if 1 <= place <= length else f"uses {symbol.name}, a part that no such tuple has"
        case Kind.TUPLE:
            return None
        case Kind.NAME | Kind.CONSTRUCTOR | Kind.DESTRUCTOR | Kind.VARIABLE | Kind.FRESH:
            return None if symbol in declared else f"uses {symbol.name}, which the model does not declare"
        case _:
            assert_never(symbol.kind)
