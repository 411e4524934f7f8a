"""Facts about a query's channels, for the rule set that reorders actions (`prolog/strategies/commuting.pl`)."""

from twintrace.analysis.determinacy import is_public_constant
from twintrace.backend.clauses import Tree
from twintrace.clock import tick
from twintrace.model.processes import Input, Let, New, Output, Process, children
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Term, subterms

_Label = tuple[str, Term]


def channel_facts(problem: Problem) -> list[Tree]:
    """The Prolog facts that say which actions of the query can be reordered.

    `sealed_channels` says that the attacker can never learn a private channel. If all channels are public,
    `commuting(A)` lists each action, and `adjacent(A, B)` says that B can directly follow A in a thread.

    A query with tables gets no facts, because its threads also communicate through the tables.
    """
    if problem.query.has_tables:
        return []
    survey = _Survey()
    survey.first_actions(problem.query.left)
    survey.first_actions(problem.query.right)
    theory = problem.theory
    hidden = {channel for _, channel in survey.followers if not is_public_constant(theory, channel)}
    data = survey.data + [side for rules in theory.rules.values() for rule in rules for side in (rule.left, rule.right)]
    facts: list[Tree] = []
    names = all(channel.symbol.kind == Kind.NAME or channel in survey.names for channel in hidden)
    if problem.semantics != "eavesdrop" and names and (not hidden or hidden.isdisjoint(subterms(*data))):
        facts.append("sealed_channels")
    if problem.semantics == "private" and not hidden:
        facts += [("commuting", label) for label in survey.followers]
        facts += [("adjacent", label, later) for label, followers in survey.followers.items() for later in followers]
    return facts


class _Survey:
    """Walks processes, and collects what `channel_facts` needs to know about them.

    `followers` maps each action to those that can directly follow it, `names` holds the variables bound by `new`, and
    `data` holds the terms that are sent or that a `let` evaluates.
    """

    def __init__(self) -> None:
        self.followers: dict[_Label, dict[_Label, None]] = {}
        self.names: set[Term] = set()
        self.data: list[Term] = []
        self._firsts: dict[Process, dict[_Label, None]] = {}

    def first_actions(self, process: Process) -> dict[_Label, None]:
        tick()
        if process not in self._firsts:
            below = [found for child in children(process) if (found := self.first_actions(child))]
            firsts = below[0] if len(below) == 1 else {label: None for found in below for label in found}
            if isinstance(process, Input | Output):
                label = ("in" if isinstance(process, Input) else "out", process.channel)
                self.followers.setdefault(label, {}).update(firsts)
                firsts = {label: None}
            match process:
                case New():
                    self.names.add(process.variable)
                case Output():
                    self.data.append(process.message)
                case Let():
                    self.data.append(process.term)
            self._firsts[process] = firsts
        return self._firsts[process]
