"""A theory's symbols as functors of clauses, and its rewrite rules as tests.

Functors are numbered: `s7` is a declared symbol, and `t3` a triple.
"""

from itertools import groupby

from twintrace.algebra.horn.messages import Algebra
from twintrace.kernel.branches import Step
from twintrace.model.horn import Message
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Commutation, Rule, Theory


class Signature:
    """`functors` has the symbols met so far, and `algebra` makes messages modulo the theory's commutation equations.

    `transparent` holds the functors that the attacker can both apply and see at the top of a message: public constants,
    tuples, and the constructors whose arguments it can all take out. Listing any other public constructor there could
    lose a proof, but not give a false one, since the checker shows that both frames agree on these functors.
    """

    def __init__(self, theory: Theory) -> None:
        self.theory = theory
        self.functors: dict[Symbol, str] = {}
        self._symbols: dict[str, Symbol] = {}
        self.transparent: set[str] = set()
        self._projections = projections(theory)
        self.algebra = Algebra()  # The equations themselves are written without regard to them.
        self.commutations = tuple([self._sides(one) for each in theory.commutations.values() for one in each])
        self.algebra = Algebra(self.commutations)

    def rewrites(self, symbol: Symbol) -> bool:
        return symbol in self.theory.rules or symbol.kind == Kind.DESTRUCTOR

    def is_projection(self, symbol: Symbol) -> bool:
        """Whether `symbol` is a destructor that only takes a part of a transparent constructor, as of a tuple."""
        rules = self.theory.rules[symbol]
        if symbol.kind != Kind.DESTRUCTOR or len(rules) != 1 or symbol.arity != 1:
            return False
        opened = rules[0].left.arguments[0].symbol
        return self._is_transparent(opened) and symbol in self._projections.get(opened, {}).values()

    def _is_transparent(self, symbol: Symbol) -> bool:
        is_free = not (symbol.private or self.rewrites(symbol) or symbol in self.theory.commutations)
        return is_free and len(self._projections.get(symbol, ())) == symbol.arity

    def applied(self, symbol: Symbol, arguments: tuple[Message, ...]) -> Message:
        if (functor := self.functors.get(symbol)) is None:
            is_tuple = symbol.kind == Kind.TUPLE
            functor = f"t{symbol.arity}" if is_tuple else f"s{len(self.functors)}"
            if is_tuple or self._is_transparent(symbol):
                self.transparent.add(functor)
            self.functors[symbol], self._symbols[functor] = functor, symbol
        return self.algebra.message(functor, arguments)

    def symbol(self, message: Message) -> Symbol | None:
        """The symbol at the top of `message`, unless that is a name or a variable."""
        return self._symbols.get(message.functor)

    def step(self, symbol: Symbol, arguments: tuple[Message, ...]) -> Step:
        """The test that applies `symbol`, which `rewrites`."""
        by_tier = groupby(self.theory.rules.get(symbol, ()), key=lambda rule: rule.tier)
        first, *later = [tuple(map(self._sides, tier)) for _, tier in by_tier] or [()]
        application = self.applied(symbol, arguments)
        return Step(application, self.algebra.variable(), first, symbol.kind != Kind.DESTRUCTOR, tuple(later))

    def _sides(self, law: Rule | Commutation) -> tuple[Message, Message]:
        """The two sides of a rule or an equation, with fresh variables."""
        parts: dict[Term, Message] = {}
        for part in subterms(law.left, law.right):
            if part.symbol.kind == Kind.VARIABLE:
                parts[part] = self.algebra.variable()
            else:
                parts[part] = self.applied(part.symbol, tuple([parts[argument] for argument in part.arguments]))
        return parts[law.left], parts[law.right]


def projections(theory: Theory) -> dict[Symbol, dict[int, Symbol]]:
    """For each constructor f, and each position i from 0, a public d with a rule `d(f(x0,...,xn)) -> xi`, if any."""
    found: dict[Symbol, dict[int, Symbol]] = {}
    for head, rules in theory.rules.items():
        for rule in rules:
            if head.arity == 1 and not (head.private or rule.tier):
                opened = rule.left.arguments[0]
                distinct = {part for part in opened.arguments if part.symbol.kind == Kind.VARIABLE}
                if len(distinct) == len(opened.arguments) and rule.right in distinct:
                    found.setdefault(opened.symbol, {})[opened.arguments.index(rule.right)] = head
    return found
