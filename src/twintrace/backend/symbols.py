"""The Prolog functor of each symbol. Users' identifiers never reach Prolog: symbols are numbered."""

from collections import Counter

from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, tuple_symbol
from twintrace.model.theory import Rule, Theory


class Functors:
    """Names the declared symbols `s01`, `s02`, ..., and tuples `t2`, `t3` and so on.

    Exclusive or and its unit are `xor` and `zero`, whatever the model calls them.

    The numbers are padded, so that Prolog's standard order on channels is the order of their declarations.
    """

    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        width = len(str(len(theory.symbols)))
        self._names = {symbol: f"s{number:0{width}}" for number, symbol in enumerate(theory.symbols)}
        self._of_sums = dict(zip(("xor", "zero"), theory.xor or (), strict=False))
        self._used = {symbol: name for name, symbol in self._of_sums.items()}
        self._shortcuts = {
            rule.right.symbol: rule for rules in theory.rules.values() for rule in rules if _composes(theory, rule)
        }

    def name(self, symbol: Symbol) -> str:
        name = self._used.get(symbol)
        if name is None:
            name = self._used[symbol] = f"t{symbol.arity}" if symbol.kind == Kind.TUPLE else self._names[symbol]
        return name

    def symbol(self, name: str) -> Symbol:
        if name in self._of_sums:
            return self._of_sums[name]
        number = int(name[1:])
        return tuple_symbol(number) if name.startswith("t") else self._theory.symbols[number]

    def recipe(self, name: str, *arguments: Term) -> Term:
        """The recipe that applies the functor `name` to `arguments`.

        If a rewrite rule lets the attacker build any application of a private symbol, Prolog treats the symbol as
        public. The recipe then applies that rule.
        """
        symbol = self.symbol(name)
        if rule := self._shortcuts.get(symbol):
            return substitute(rule.left, dict(zip(rule.right.arguments, arguments, strict=True)))
        return symbol(*arguments)

    def declarations(self) -> list[str]:
        """A `symbol/4` fact for each symbol used so far.

        Unused symbols are left out, since the attacker gains no more from one than from a fresh name.
        """
        return [
            f"symbol({name},{symbol.arity},{self._kind(symbol)},{self._access(symbol)})"
            for symbol, name in self._used.items()
        ]

    def _access(self, symbol: Symbol) -> str:
        return "private" if symbol.private and symbol not in self._shortcuts else "public"

    def _kind(self, symbol: Symbol) -> str:
        if symbol.kind == Kind.TUPLE:
            return "tuple"
        if symbol.kind == Kind.DESTRUCTOR:
            return "destructor"
        if symbol == self._of_sums.get("xor"):
            return "sum"
        return "equation" if symbol in self._theory.rules else "constructor"


def _composes(theory: Theory, rule: Rule) -> bool:
    """Whether `rule` lets the attacker apply a private symbol to any arguments, as `f(x, y) -> secret(x, y)` does."""
    if rule.tier or not (rule.builds and rule.right.symbol.private):
        return False
    parts = list(subterms(*rule.left.arguments))
    variables = [part for part in parts if part.symbol.kind is Kind.VARIABLE]
    buildable = not any(part.symbol.private or part.symbol in theory.rules for part in parts)
    return buildable and not rule.left.symbol.private and Counter(variables) == Counter(rule.right.arguments)
