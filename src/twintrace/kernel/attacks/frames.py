"""What the attacker has seen, and the recipes and tests that it can apply to that."""

from typing import assert_never

from twintrace.algebra.rewriting import Values, evaluate
from twintrace.clock import check_deadline
from twintrace.kernel.attacks.errors import InvalidWitness, OutOfReach
from twintrace.model.terms import Kind, Symbol, Term, handle, invented, projected, projection, subterms, tuple_symbol
from twintrace.model.theory import Theory
from twintrace.model.traces import Distinguisher

# The most work that one check may do, in units of about a microsecond. Work is counted and not timed, so that the
# outcome is reproducible.
MAX_WORK = 60_000


class Evaluator:
    """Evaluates terms in one theory, and counts the work of a whole check."""

    def __init__(self, theory: Theory, most_work: float | None = None) -> None:
        self.theory = theory
        self._most_work = most_work or MAX_WORK
        self.work = 0
        self._private: dict[tuple[Term, ...], set[Symbol]] = {}

    def spend(self, units: int) -> None:
        check_deadline()
        self.work += units
        if self.work > self._most_work:
            raise OutOfReach("it takes more work than the check allows")

    def value(self, term: Term, values: Values) -> Term | None:
        """The message for `term`, or None if it fails. `values` receives the value of each subterm."""
        if term not in values:
            before = len(values)
            evaluate(self.theory, term, values)
            self.spend(5 * (len(values) - before))
        return values[term]

    def copy(self, values: Values) -> Values:
        self.spend(1 + len(values) // 100)
        return values.copy()

    def private_symbols(self, *terms: Term) -> set[Symbol]:
        """The private symbols and fresh names in `terms`. The attacker can build any message that has none."""
        if terms not in self._private:
            parts = list(subterms(*terms))
            self.spend(2 * len(parts))
            self._private[terms] = {part.symbol for part in parts if part.symbol.private}
        return self._private[terms]


class Frame:
    """The messages seen so far. Runs that have seen the same messages share one frame, and so its evaluations."""

    def __init__(self, evaluator: Evaluator, messages: tuple[Term, ...], values: Values) -> None:
        self.evaluator = evaluator
        self.messages = messages
        self._values = values
        self._extensions: dict[Term, Frame] = {}

    def extended(self, message: Term) -> "Frame":
        if message not in self._extensions:
            messages = (*self.messages, message)
            values = self.evaluator.copy(self._values)
            values[handle(len(messages))] = message
            self._extensions[message] = Frame(self.evaluator, messages, values)
        return self._extensions[message]

    def value(self, recipe: Term) -> Term | None:
        """The message that `recipe` computes. The frame must have all its handles: see `handles_needed`."""
        return self.evaluator.value(recipe, self._values)

    def passes(self, test: Distinguisher) -> bool:
        value = self.value(test.recipe)
        return value is not None and (test.other is None or value is self.value(test.other))

    def surely_hides(self, message: Term) -> bool:
        """Whether `message` has a private symbol that is neither in the frame nor on the right of a public rule.

        A recipe can get a private symbol from nowhere else, so the attacker cannot deduce such a message.
        """
        rules = self.evaluator.theory.rules
        results = [rule.right for head in rules if not head.private for rule in rules[head]]
        return not self.evaluator.private_symbols(message) <= self.evaluator.private_symbols(*self.messages, *results)


def handles_needed(evaluator: Evaluator, *recipes: Term | None) -> int:
    """How many messages the attacker must have seen to use `recipes`. Raises `InvalidWitness` if it never can."""
    needed = 0
    for part in subterms(*[recipe for recipe in recipes if recipe is not None]):
        evaluator.spend(2)
        if len(part.arguments) != part.symbol.arity or not _is_available(evaluator.theory, part):
            raise InvalidWitness(f"a recipe uses {part.symbol.name}, which the attacker does not have")
        if part.symbol.kind is Kind.HANDLE:
            needed = max(needed, part.symbol.number)
    return needed


def _is_available(theory: Theory, part: Term) -> bool:
    """Whether the symbol at the top of `part` may stand in a recipe."""
    symbol = part.symbol
    match symbol.kind:
        case Kind.NAME | Kind.CONSTRUCTOR | Kind.DESTRUCTOR:
            return not symbol.private and symbol in theory.symbols
        case Kind.TUPLE:
            return symbol == tuple_symbol(symbol.arity)
        case Kind.PROJECTION:
            position, size = projected(symbol)
            return 1 <= position <= size and symbol == projection(position, size)
        case Kind.HANDLE:
            return symbol.number >= 1 and part is handle(symbol.number)
        case Kind.INVENTED:
            return part is invented(symbol.number)
        case Kind.VARIABLE | Kind.FRESH:
            return False
        case _:
            assert_never(symbol.kind)
