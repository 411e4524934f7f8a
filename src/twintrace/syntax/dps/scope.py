"""What each identifier means at the current point of a `.dps` model."""

from itertools import count

from twintrace.clock import check_deadline
from twintrace.model.errors import InputError
from twintrace.model.processes import Table
from twintrace.model.terms import Kind, Symbol
from twintrace.syntax.dangling import DanglingElses
from twintrace.syntax.dps.expansion import Macro
from twintrace.syntax.dps.hints import FOR_UNDECLARED, NO_TERM_MACROS, SCOPE_ENDED
from twintrace.syntax.hints import check_arity, nearest
from twintrace.syntax.parser import Parser
from twintrace.syntax.source import Site, quote


class Scope:
    """Symbols, macros and variables share one name space. Only a variable may shadow an earlier meaning.

    `parser` reads the current file, which is the model or one of its libraries. An identifier in `redeclared` means the
    symbol given there, whatever its declaration says.
    """

    def __init__(self, parser: Parser, redeclared: dict[str, Symbol]) -> None:
        self.redeclared = redeclared
        self.parser = parser
        self.meanings: dict[str, Symbol | Macro] = {}
        self.elses = DanglingElses(parser)
        self.tables: dict[str, Table] = {}
        self.events: dict[str, Symbol] = {}
        self.out_of_scope: dict[str, str] = {}  # why a variable of the process being read cannot be used here
        self.declared_at: dict[str, Site] = {}
        self._shadowed: list[tuple[str, Symbol | Macro | None]] = []
        self._numbers = count(1)

    def enter(self, parser: Parser) -> None:
        """Go on to the next file."""
        self.parser, self.elses = parser, DanglingElses(parser)

    def new_name(self, offset: int, implied: str = "") -> str:
        """The identifier that a declaration introduces at `offset`, which must be its first declaration.

        If the declaration introduces one that it does not spell, that is `implied`.
        """
        check_deadline()
        name = implied or self.parser.word(offset)
        site = Site(self.parser.source, offset)
        first = self.declared_at.setdefault(name, site)
        if first != site:
            raise site.error(f"{quote(name)} is already declared, on {first.cite()}", "remove or rename one of the two")
        return name

    def new_variable(self, name: str) -> Symbol:
        """A variable unlike any other in the model."""
        check_deadline()
        return Symbol(name, 0, Kind.VARIABLE, False, next(self._numbers))

    def bind(self, variable: Symbol) -> None:
        self._shadowed.append((variable.name, self.meanings.get(variable.name)))
        self.meanings[variable.name] = variable

    def unbind(self, how_many: int) -> None:
        """End the scope of the variables that were bound last."""
        for _ in range(how_many):
            name, meaning = self._shadowed.pop()
            if meaning is None:
                del self.meanings[name]
                self.out_of_scope[name] = SCOPE_ENDED
            else:
                self.meanings[name] = meaning

    def symbol(self, name: str, offset: int) -> Symbol:
        check_deadline()
        meaning = self.meanings.get(name)
        if isinstance(meaning, Symbol):
            return meaning
        if meaning is not None:
            raise self.parser.source.error(offset, f"{quote(name)} is a process, where a term is expected")
        raise self._undeclared(name, offset, Symbol, "declare it with `free`, `const` or `fun`, or bind it, first")

    def macro(self, offset: int) -> Macro:
        name = self.parser.word(offset)
        meaning = self.meanings.get(name)
        if isinstance(meaning, Macro):
            return meaning
        if meaning is not None:
            raise self.parser.source.error(
                offset, f"{quote(name)} is a term, where a process is expected", NO_TERM_MACROS
            )
        if name in self.declared_at:
            raise self.parser.source.error(
                offset, f"{quote(name)} calls itself", "there is no recursion: write `!P` or `!^n P` for copies of P"
            )
        raise self._undeclared(
            name, offset, Macro, "define it with `let`, before its use, or give its library with --lib"
        )

    def table(self, offset: int, columns: int) -> Table:
        name = self.parser.word(offset)
        table = self.tables.get(name)
        if table is None:
            hint = nearest(name, self.tables, f"declare it first: `table {name}/{columns}.`")
            raise self.parser.source.error(offset, f"the table {quote(name)} is not declared", hint)
        check_arity(self.parser, offset, table.columns, columns)
        return table

    def event(self, offset: int, arguments: int) -> Symbol:
        name = self.parser.word(offset)
        if name not in self.events:
            hint = nearest(name, self.events, f"declare it first: `event {name}/{arguments}.`")
            raise self.parser.source.error(offset, f"the event {quote(name)} is not declared", hint)
        check_arity(self.parser, offset, self.events[name].arity, arguments)
        return self.events[name]

    def _undeclared(self, name: str, offset: int, wanted: type, otherwise: str) -> InputError:
        candidates = (other for other, meaning in reversed(self.meanings.items()) if isinstance(meaning, wanted))
        hint = self.out_of_scope.get(name) or FOR_UNDECLARED.get(name) or nearest(name, candidates, otherwise)
        return self.parser.source.error(offset, f"{quote(name)} is not declared", hint)
