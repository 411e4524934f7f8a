"""Keeps a typed attacker from gaining by a name in the place of a number, which it cannot send.

A model *counts down* if it subtracts, compares numbers, or has a rule that strips a successor. If it does not, a name
behaves like a number that is far from all others, so nothing needs to be done.

If it does, an input of a `nat` reads anything that is no number as 0: see `inputs.py`.
That would not be exact for a number inside a message, since the two messages would still differ. So a model that counts
down is refused if the attacker can put a name where a thread or a rule takes a number out.
"""

from collections.abc import Iterator, Sequence

from twintrace.model.destructors import opened_by
from twintrace.model.numbers import AT_LEAST
from twintrace.model.processes import Process, nodes, used_by
from twintrace.model.terms import PREDECESSOR, SUCCESSOR, Kind, Symbol, Term, component_types, subterms
from twintrace.model.theory import Commutation, Rule, Theory
from twintrace.model.typed import NUMBER
from twintrace.syntax.proverif.forms import SplitDestructor
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.types.environment import NAT, Environment


def number_places(scope: Scope, environment: Environment) -> dict[Symbol, tuple[int, ...]]:
    """For each function that takes a number, the places of those arguments, from 0."""
    flags = {symbol: [each == NUMBER for each in component_types(symbol)] for symbol in scope.symbols}
    for name, meaning in scope.functions.items():
        takes = [each == NAT for each in environment.functions[name].parameters]
        if isinstance(meaning, Symbol):
            flags[meaning] = takes
        elif isinstance(meaning, SplitDestructor):
            for failing, symbol in meaning.symbols.items():
                flags[symbol] = [each for place, each in enumerate(takes) if place not in failing]
    return {
        symbol: tuple([place for place, is_number in enumerate(takes) if is_number])
        for symbol, takes in flags.items()
        if any(takes)
    }


class Counting:
    """What the `processes` of a model and its `theory` do with numbers."""

    def __init__(self, theory: Theory, processes: Sequence[Process]) -> None:
        self._theory = theory
        self._used = {part.symbol for part in subterms(*[term for node in nodes(*processes) for term in used_by(node)])}
        laws: list[Rule | Commutation] = [rule for rules in theory.rules.values() for rule in rules]
        laws += [equation for equations in theory.commutations.values() for equation in equations]
        self._laws = [
            law
            for law in laws
            if law.left.symbol in self._used
            or self._may_give_more(law)
            or (_strips(law) and not law.left.symbol.private)
        ]
        self.rules_strip = any(map(_strips, self._laws))
        self.counts_down = self.rules_strip or not self._used.isdisjoint([PREDECESSOR, AT_LEAST])

    def _may_give_more(self, law: Rule | Commutation) -> bool:
        """Whether the attacker may get more from `law` with a name in the place of a number than it has put in."""
        head = law.left.symbol
        if head.kind is Kind.CONSTRUCTOR:
            return True
        return not head.private and isinstance(law, Rule) and (law.builds or self._theory.is_ordered(head))

    def carriers(self, places: dict[Symbol, tuple[int, ...]], has_secrets: bool, is_guarded: bool) -> Iterator[Symbol]:
        """The functions under which the attacker can put a name that is then taken for a number.

        With `has_secrets`, the model has a `noninterf`, whose values may also apply private constructors. With
        `is_guarded`, a thread tests each number that a pattern takes out: see `guards.py`.
        """
        for law in self._laws:
            if is_guarded and opened_by(law.left.symbol):
                continue
            for part in subterms(law.left):
                is_open = not part.symbol.private or (has_secrets and part.symbol.kind is Kind.CONSTRUCTOR)
                if part is law.left and not self._may_give_more(law):
                    continue
                if is_open and any(_has_variable(part.arguments[place]) for place in places.get(part.symbol, ())):
                    yield part.symbol


def _strips(law: Rule | Commutation) -> bool:
    """Whether `law` is one of the model's own, and takes a successor off a number."""
    successors = [part for part in subterms(law.left) if part.symbol == SUCCESSOR]
    return law.left.symbol != PREDECESSOR and any(map(_has_variable, successors))


def _has_variable(term: Term) -> bool:
    return any(part.symbol.kind is Kind.VARIABLE for part in subterms(term))
