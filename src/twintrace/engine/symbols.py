"""The Prolog functor of each symbol. Users' identifiers never reach Prolog: symbols are numbered."""

from twintrace.model.terms import Kind, Symbol, tuple_symbol
from twintrace.model.theory import Theory


class Functors:
    """Names declared symbols `s01`, `s02`, ..., so that Prolog orders channels as declared, and tuples `t2`, `t3`."""

    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        width = len(str(len(theory.symbols)))
        self._names = {symbol: f"s{number:0{width}}" for number, symbol in enumerate(theory.symbols)}
        self._used: dict[Symbol, str] = {}

    def name(self, symbol: Symbol) -> str:
        name = self._used.get(symbol)
        if name is None:
            name = self._used[symbol] = f"t{symbol.arity}" if symbol.kind == Kind.TUPLE else self._names[symbol]
        return name

    def symbol(self, name: str) -> Symbol:
        number = int(name[1:])
        return tuple_symbol(number) if name.startswith("t") else self._theory.symbols[number]

    def declarations(self) -> list[str]:
        """A `symbol/4` fact for each symbol named so far. To the attacker, the others are as good as fresh names."""
        return [
            f"symbol({name},{symbol.arity},{self._kind(symbol)},{'private' if symbol.private else 'public'})"
            for symbol, name in self._used.items()
        ]

    def _kind(self, symbol: Symbol) -> str:
        if symbol.kind == Kind.TUPLE:
            return "tuple"
        if symbol.kind == Kind.DESTRUCTOR:
            return "destructor"
        return "equation" if symbol in self._theory.rules else "constructor"
