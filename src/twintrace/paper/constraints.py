"""The paper's constraint systems, and whether given recipes are in Sol, Sol² and Sol¹."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from twintrace.algebra.rewriting import Values, evaluate
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.attacker.recipes import leaves
from twintrace.model.terms import Kind, Term, subterms, variable
from twintrace.model.theory import Theory
from twintrace.model.traces import Trace
from twintrace.paper.blocks import as_blocks, deps, labelled, uses

Recipes = Mapping[str, Term]
"""θ: a recipe for each second-order variable, by its name."""


class Deduction(NamedTuple):
    """D ⊢_X x: the recipe for `unknown` uses only the handles in `domain`, and gives `variable`."""

    domain: tuple[Term, ...]
    unknown: str
    variable: Term


class DependencyConstraint(NamedTuple):
    """The recipe for one of the `unknowns` must use one of the `handles`. With no handles, it always holds."""

    unknowns: tuple[str, ...]
    handles: tuple[Term, ...]


@dataclass(frozen=True, slots=True)
class ConstraintSystem:
    """(Φ; S). `frame` maps handles to terms over the variables of the `deductions`."""

    frame: Mapping[Term, Term]
    deductions: tuple[Deduction, ...]
    equations: tuple[tuple[Term, Term], ...] = ()
    disequations: tuple[tuple[Term, Term], ...] = ()
    dependencies: tuple[DependencyConstraint, ...] = ()


def well_formed(system: ConstraintSystem) -> bool:
    """Whether each variable has one deduction constraint, and none depends on itself through the frame."""
    variables = {deduction.variable for deduction in system.deductions}
    unknowns = {deduction.unknown for deduction in system.deductions}
    sides = [side for pair in system.equations + system.disequations for side in pair]
    return (
        len(variables) == len(unknowns) == len(system.deductions)
        and variables.issuperset(leaves(Kind.VARIABLE, *system.frame.values(), *sides))
        and all(unknowns.issuperset(dependency.unknowns) for dependency in system.dependencies)
        and all(name in system.frame for deduction in system.deductions for name in deduction.domain)
        and _in_order(system) is not None
    )


def _in_order(system: ConstraintSystem) -> list[Deduction] | None:
    """The deduction constraints, each after those that it depends on. None if there is a cycle."""
    by_variable = {deduction.variable: deduction for deduction in system.deductions}
    graph = {
        deduction.variable: leaves(Kind.VARIABLE, *[system.frame[name] for name in deduction.domain])
        for deduction in system.deductions
    }
    try:
        return [by_variable[found] for found in TopologicalSorter(graph).static_order()]
    except CycleError:
        return None


def first_order_solution(theory: Theory, system: ConstraintSystem, theta: Recipes) -> dict[Term, Term] | None:
    """λ_θ, the message that `theta` gives each variable, or None if `theta` is not in Sol.

    A term whose evaluation fails is not a message, and is equal to nothing, not even to itself.
    """
    if not well_formed(system):
        raise ValueError("the constraint system is not well formed")
    if theta.keys() != {deduction.unknown for deduction in system.deductions}:
        return None
    values: Values = {}
    solution = {}
    for domain, unknown, bound in _in_order(system) or ():
        if not all(_allowed(part, domain) for part in subterms(theta[unknown])):
            return None
        message = evaluate(theory, theta[unknown], {w: evaluate(theory, system.frame[w], values) for w in domain})
        if message is None:
            return None
        values[bound] = solution[bound] = message

    def equal(pair: tuple[Term, Term]) -> bool:
        one, other = (evaluate(theory, side, values) for side in pair)
        return one is not None and one is other

    closed = all(evaluate(theory, term, values) for term in system.frame.values())
    return (
        solution if closed and all(map(equal, system.equations)) and not any(map(equal, system.disequations)) else None
    )


def _allowed(part: Term, domain: tuple[Term, ...]) -> bool:
    if part.symbol.kind is Kind.HANDLE:
        return part in domain
    return not part.symbol.private and part.symbol.kind is not Kind.VARIABLE


def in_sol(theory: Theory, system: ConstraintSystem, theta: Recipes) -> bool:
    """θ ∈ Sol(C°): the recipes meet all but the dependency constraints."""
    return first_order_solution(theory, system, theta) is not None


def satisfies(theta: Recipes, dependency: DependencyConstraint) -> bool:
    """θ ⊨ the dependency constraint: one of its handles is written in one of its recipes."""
    return not dependency.handles or uses([theta[unknown] for unknown in dependency.unknowns], dependency.handles)


def in_sol2(theory: Theory, system: ConstraintSystem, theta: Recipes) -> bool:
    """θ ∈ Sol²(C): the recipes meet all the constraints, including the dependency constraints."""
    return in_sol(theory, system, theta) and all(satisfies(theta, dependency) for dependency in system.dependencies)


def in_sol1(theory: Theory, system: ConstraintSystem, theta: Recipes) -> bool:
    """θ ∈ Sol¹(C): for each dependency constraint, some input has no recipe at all that avoids its handles."""
    solution = first_order_solution(theory, system, theta)
    if solution is None:
        return False
    values: Values = dict(solution)
    deductions = {deduction.unknown: deduction for deduction in system.deductions}

    def needs(deduction: Deduction, handles: tuple[Term, ...]) -> bool:
        frame = Frame.empty(theory)
        for name in deduction.domain:
            if name not in handles and (message := evaluate(theory, system.frame[name], values)):
                frame = frame.extended(message)
        return frame.deduce(solution[deduction.variable]) is None

    return all(
        not handles or any(needs(deductions[unknown], handles) for unknown in unknowns)
        for unknowns, handles in system.dependencies
    )


def system_of(theory: Theory, trace: Trace, frame: Frame) -> tuple[ConstraintSystem, Recipes]:
    """The closed constraint system of a trace of blocks that has run and reached `frame`, and the trace's own recipes.

    The system's dependency constraints are Deps(tr). Its unknowns are `X1`, `X2`, ... in the order of the inputs.
    """
    seen: list[Term] = []
    deductions = []
    theta: dict[str, Term] = {}
    for action, name in labelled(trace):
        if name:
            seen.append(name)
        elif action.recipe:
            number = len(theta) + 1
            theta[f"X{number}"] = action.recipe
            deductions.append(Deduction(tuple(seen), f"X{number}", variable(f"x{number}")))
    blocks, unknowns = as_blocks(theory, trace).blocks, iter(theta)
    dependencies = tuple(
        DependencyConstraint(tuple([next(unknowns) for _ in block.recipes]), handles)
        for block, handles in zip(blocks, deps(theory, blocks), strict=True)
    )
    closed = dict(zip(seen, frame.messages, strict=True))
    return ConstraintSystem(closed, tuple(deductions), dependencies=dependencies), theta
