"""What the clauses of a process must say about its events, for some claims. See `docs/internals/claims.md`.

An event that a premise names is a fact `at(occurrence, event)`. One that a conclusion names is a mark on all that
follows it in its thread. Each premise gives a clause from its facts to a *goal*, which lists the values of its
variables and then the facts of its `steps`.
"""

from collections.abc import Iterable, Iterator

from twintrace.analysis.claims import premise_facts
from twintrace.kernel.restrictions import usable
from twintrace.model.properties import AllOf, AnyOf, Compares, Formula, Happens, Knows, Nested, Premise, Property, atoms
from twintrace.model.terms import Kind, Symbol, Term, subterms

PAST = "past"  # The goal `past(occurrence, event)` asks which marks are true by the step of an event.
KNOWS = "knows"  # `knows1(M)` stands for a step at which the attacker has M, by phase 1.


class Premises:
    """`goals` has the functor of each premise's goal.

    `facts` holds the events that the premises name, or whose past may matter. `marks` holds those of the conclusions,
    those of a premise that must come before another step, and those of the usable restrictions. The mark of an event in
    `counted` also says which occurrence it is. `compared` holds the terms that those restrictions compare.
    """

    def __init__(self, claims: Iterable[Property]) -> None:
        self.goals: dict[Premise, str] = {}
        self.facts: set[Symbol] = set()
        self.marks: set[Symbol] = set()
        self.counted: set[Symbol] = set()
        self.compared: list[Term] = []
        for claim in claims:
            for premise in claim.premises:
                self.goals.setdefault(premise, f"g{len(self.goals)}")
            given = [fact for fact in premise_facts(claim) if isinstance(fact, Happens)]
            self.facts.update(fact.event.symbol for fact in given)
            witnesses = [atom for atom in atoms(claim.conclusion) if isinstance(atom, Happens)]
            comparisons = [atom for atom in atoms(claim.conclusion) if isinstance(atom, Compares)]
            earlier = {atom.left for atom in comparisons if atom.relation in ("<", "<=")}
            marked = witnesses + [fact for fact in given if fact.time in earlier]
            for events, ways in usable(claim):
                marked += events
                self.compared += [side for way in ways for comparison in way for side in _messages(comparison)]
            self.marks.update(atom.event.symbol for atom in marked)
            self.counted.update(atom.event.symbol for atom in marked if atom.injective or atom.time)
            self.facts.update(atom.event.symbol for atom in witnesses if atom.time)
            self.facts.update(atom.event.symbol for atom in _nested(claim.conclusion))


def steps(premise: Premise) -> list[Knows | Happens]:
    """The facts of `premise` that name a step of the run: its events, and what the attacker knows at an `@`."""
    return [fact for fact in premise if isinstance(fact, Happens) or fact.time]


def _nested(formula: Formula) -> Iterator[Happens]:
    if isinstance(formula, Nested):
        yield formula.witness
        yield from _nested(formula.then)
    for part in formula.parts if isinstance(formula, AllOf | AnyOf) else ():
        yield from _nested(part)


def variables_of(*formulas: Formula) -> list[Term]:
    """The variables of the messages in `formulas`, in order."""
    terms = [term for formula in formulas for atom in atoms(formula) for term in _messages(atom)]
    return [part for part in subterms(*terms) if part.symbol.kind is Kind.VARIABLE]


def _messages(atom: Knows | Happens | Compares) -> tuple[Term, ...]:
    if isinstance(atom, Compares):
        return () if atom.on_times else (atom.left, atom.right)
    return (atom.message if isinstance(atom, Knows) else atom.event,)
