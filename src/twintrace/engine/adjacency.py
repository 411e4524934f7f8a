"""Which actions can directly follow which, for the rule set that reorders the others."""

from twintrace.engine.clauses import Tree
from twintrace.engine.determinacy import is_public_constant
from twintrace.model.processes import Input, Output, Process, children
from twintrace.model.queries import Problem
from twintrace.model.terms import Term

_Label = tuple[str, Term]


def adjacency_facts(problem: Problem) -> list[Tree]:
    """`commuting/1` for each action and `adjacent/2` for each that can follow it. None if threads may talk directly."""
    if problem.semantics != "private":
        return []
    firsts: dict[Process, dict[_Label, None]] = {}
    followers: dict[_Label, dict[_Label, None]] = {}

    def first_actions(process: Process) -> dict[_Label, None]:
        if process not in firsts:
            firsts[process] = {label: None for child in children(process) for label in first_actions(child)}
            if isinstance(process, Input | Output):
                label = ("in" if isinstance(process, Input) else "out", process.channel)
                followers.setdefault(label, {}).update(firsts[process])
                firsts[process] = {label: None}
        return firsts[process]

    first_actions(problem.query.left)
    first_actions(problem.query.right)
    if not all(is_public_constant(problem.theory, channel) for _, channel in followers):
        return []
    facts: list[Tree] = [("commuting", label) for label in followers]
    return facts + [("adjacent", label, later) for label in followers for later in followers[label]]
