"""Lets the attacker pick values with private constructors for a `noninterf`, without gaining those constructors.

For a value of a listed shape (see `ranges.py`), the attacker sends a description, in which each private constructor f
is replaced by a public *stand-in* `private_f`. A private destructor turns the description into the value.

If the shapes cannot all be listed, a replicated thread, the *sealer*, also builds any value on request, one constructor
at a time. It returns `sealed(value, request)`, which only the process can open. Two sealed terms are equal only if
their requests were, so comparing them tells the attacker nothing.
"""

from collections.abc import Sequence

from twintrace.model.processes import NIL, Bind, Equal, Input, Let, Origin, Output, Parts, Process, Replicate
from twintrace.model.terms import SUCCESSOR, Kind, Symbol, Term
from twintrace.syntax.proverif.ranges import HOLE, Range
from twintrace.syntax.proverif.rules import RuleReader
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.source import Site


class ValuePicker:
    """Adds the symbols and rules of this encoding to the model, each when it is first needed."""

    def __init__(self, scope: Scope, rules: RuleReader, site: Site) -> None:
        self._scope = scope
        self._rules = rules
        self._site = site
        self._symbols: dict[str, Symbol] = {}
        self._taken = {symbol.name for symbol in scope.symbols}

    def reader(self, values: Range) -> Symbol:
        """A private destructor from what the attacker sends to the value that it means. It never fails."""
        reader = Symbol(self._scope.unused("value_of"), 1, Kind.DESTRUCTOR, private=True)
        self._scope.symbols.append(reader)
        cases = [self._unsealing()] if values.constructors else []
        cases += map(self._described, values.shapes)
        public = self._scope.new_variable("x")
        for tier, (sent, meant) in enumerate([*cases, (public, public)]):
            self._rules.add(self._site, reader(sent), meant, tier)
        return reader

    def _described(self, shape: Term) -> tuple[Term, Term]:
        """The description of a value of this shape and the value, with a variable for each hole."""
        if shape is HOLE:
            hole = self._scope.new_variable("x")
            return hole, hole
        head, parts = shape.symbol, [self._described(argument) for argument in shape.arguments]
        stand_in = self._symbol(f"private_{head.name}", head.arity, Kind.CONSTRUCTOR) if head.private else head
        return stand_in(*[sent for sent, _ in parts]), head(*[meant for _, meant in parts])

    def sealer(self, constructors: Sequence[Symbol], origin: Origin) -> Process:
        """The thread that builds sealed values.

        To `(sealing, M)` it answers with M, sealed. To `(seal_f, w1, ..., wn)`, where each wi is sealed, it answers
        with f applied to their contents, sealed.
        """
        channel, request = self._symbol("sealing", 0, Kind.NAME)(), self._scope.new_variable("request")
        is_new = "unseal" not in self._symbols
        unseal = self._symbol("unseal", 1, Kind.DESTRUCTOR, private=True)
        sealed, content = self._unsealing()
        if is_new:
            self._rules.add(self._site, unseal(sealed), content)

        def answer(tag: Term, parts: list[Term], value: Term, otherwise: Process) -> Process:
            pattern = Parts((Equal(tag), *map(Bind, parts))) if parts else Equal(tag)
            return Let(pattern, request, Output(channel, sealed.symbol(value, request), NIL, origin), otherwise, origin)

        public = self._scope.new_variable("value")
        process = answer(channel, [public], public, NIL)
        for head in constructors:
            self._scope.spend(self._site, 1 + head.arity)
            word = "successor" if head == SUCCESSOR else head.name or head.arity
            tag = self._symbol(f"seal_{word}", 0, Kind.CONSTRUCTOR)()
            parts = [self._scope.new_variable("part") for _ in range(head.arity)]
            process = answer(tag, parts, head(*[unseal(part) for part in parts]), process)
        return Replicate(Input(channel, request, process, origin), origin, is_written=False)

    def _unsealing(self) -> tuple[Term, Term]:
        """The pattern `sealed(x, request)`, and its variable x."""
        content, request = self._scope.new_variable("x"), self._scope.new_variable("request")
        return self._symbol("sealed", 2, Kind.CONSTRUCTOR, private=True)(content, request), content

    def _symbol(self, word: str, arity: int, kind: Kind, private: bool = False) -> Symbol:
        """The added symbol called `word`. It gets a numbered name if the model already has a symbol of that name."""
        if word not in self._symbols:
            name = word
            while name in self._taken:
                name = self._scope.unused(word)
            self._taken.add(name)
            self._symbols[word] = Symbol(name, arity, kind, private)
            self._scope.symbols.append(self._symbols[word])
        return self._symbols[word]
