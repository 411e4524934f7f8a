"""Reads the declarations of the libraries and of the model in order, and puts the `Model` together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar, get_args

from twintrace.model.limits import MAX_ARITY, MAX_WORK
from twintrace.model.processes import Origin, Table
from twintrace.model.properties import EVENTS, event_symbol
from twintrace.model.queries import Model, Query, QueryKind, Semantics
from twintrace.model.terms import Kind, Symbol
from twintrace.model.theory import Xor
from twintrace.syntax.dps.expansion import Expansion, Macro
from twintrace.syntax.dps.hints import FOR_OPTIONS
from twintrace.syntax.dps.mistakes import DPS
from twintrace.syntax.dps.processes import read_macro
from twintrace.syntax.dps.rules import RuleReader
from twintrace.syntax.dps.scope import Scope
from twintrace.syntax.dps.screening import screen
from twintrace.syntax.hints import nearest, too_much_work
from twintrace.syntax.parser import Parser, Tree
from twintrace.syntax.source import Site, Source, quote
from twintrace.syntax.xor import Declared

_Word = TypeVar("_Word", bound=str)
_XOR = Xor(Symbol("xor", 2, Kind.CONSTRUCTOR), Symbol("zero", 0, Kind.CONSTRUCTOR))


class _Question(NamedTuple):
    """A query whose processes are not expanded yet. A query with one side has the trees of its `claim`."""

    kind: QueryKind
    sides: list[Macro]
    origin: Origin
    labels: tuple[str, str]
    claim: tuple[Tree, ...] = ()
    title: str = ""


def read_model(source: Source, libraries: Sequence[Source] = (), xor: str | None = None) -> Model:
    parsers = [Parser(each, DPS) for each in (*libraries, source)]
    reader = _Reader(parsers, xor, {})
    if redeclared := reader.redeclared():
        reader = _Reader(parsers, xor, redeclared)
    return reader.model()


class _Reader:
    """Each kind of declaration has a method `read_<kind>`, which takes its offset, then its parts."""

    def __init__(self, parsers: Sequence[Parser], xor: str | None, redeclared: dict[str, Symbol]) -> None:
        self._parsers = parsers
        self._scope = Scope(parsers[0], redeclared)
        self._rules = RuleReader(self._scope, xor)
        self._semantics: Semantics | None = None
        self._questions: list[_Question] = []
        self._work = 0
        self._warnings: list[str] = []
        for parser in parsers:
            screen(parser)
            self._read(parser)

    @property
    def _parser(self) -> Parser:
        return self._scope.parser

    @property
    def _source(self) -> Source:
        return self._scope.parser.source

    def _read(self, parser: Parser) -> None:
        self._scope.enter(parser)
        for kind, *parts in parser.declarations():
            getattr(self, "read_" + kind)(*parts)
        self._warnings += self._scope.elses.warnings()

    def read_free(self, _: int, names: list[int], option: list[int]) -> None:
        self._declare(names, 0, Kind.NAME, option)

    def read_const(self, _: int, names: list[int], option: list[int]) -> None:
        self._declare(names, 0, Kind.CONSTRUCTOR, option)

    def read_fun(self, _: int, name: int, number: int, option: list[int]) -> None:
        arity = self._parser.number(number)
        if arity > MAX_ARITY:
            message = f"the arity {quote(self._parser.word(number))} is more than {MAX_ARITY:,}"
            raise self._source.error(number, message, "pass a tuple instead")
        self._declare([name], arity, Kind.CONSTRUCTOR, option)

    def read_builtins(self, _: int, names: list[int]) -> None:
        for offset in names:
            self._one_of(offset, "builtin", ["xor"])
            if not self._rules.book.finder.built_in:  # A library and its model may both ask for it.
                self._scope.meanings |= {self._scope.new_name(offset, symbol.name): symbol for symbol in _XOR}
                self._rules.book.finder.built_in = _XOR

    def read_table(self, _: int, offset: int, number: int) -> None:
        name, columns = self._scope.new_name(offset), self._parser.number(number)
        if not 1 <= columns <= MAX_ARITY:
            raise self._source.error(number, f"a table has from 1 to {MAX_ARITY:,} columns")
        self._scope.tables[name] = Table(name, columns)

    def read_event(self, _: int, offset: int, number: int) -> None:
        name, arity = self._scope.new_name(offset), self._parser.number(number)
        if arity > MAX_ARITY:
            raise self._source.error(number, f"an event has at most {MAX_ARITY:,} arguments")
        self._scope.events[name] = event_symbol(name, arity)

    def read_reduc(self, _: int, tiers: list[list[Tree]], option: list[int]) -> None:
        self._rules.destructor(tiers, self._is_private(option))

    def read_equation(self, _: int, rules: list[Tree]) -> None:
        self._rules.equations(rules)

    def read_macro(self, _: int, offset: int, parameters: list[int], body: Tree) -> None:
        name = self._scope.new_name(offset)
        self._scope.meanings[name] = read_macro(self._scope, name, parameters, body)

    def read_set(self, _: int, setting: int, value: int) -> None:
        self._one_of(setting, "setting", ["semantics"])
        semantics: Semantics = self._one_of(value, "semantics", get_args(Semantics))
        if self._semantics not in (None, semantics):
            message = f"the semantics is set to `{semantics}` here, and to `{self._semantics}` before"
            raise self._source.error(value, message, "one semantics serves the whole file: keep one of the two")
        self._semantics = semantics

    def read_query(self, offset: int, word: int, left: Tree, comma: int, right: Tree, close: int) -> None:
        kind: QueryKind = self._one_of(word, "kind of query", get_args(QueryKind))
        origin, sides = self._sides(offset, left, right)
        labels = self._label(left[1], comma), self._label(right[1], close)
        self._questions.append(_Question(kind, sides, origin, labels))

    def read_secrecy(self, offset: int, *parts: Tree) -> None:
        self._read_claim("secrecy", offset, *parts)

    def read_reachability(self, offset: int, *parts: Tree) -> None:
        self._read_claim("reachability", offset, *parts)

    def read_correspondence(self, offset: int, *parts: Tree) -> None:
        self._read_claim("correspondence", offset, *parts)

    def _read_claim(self, kind: QueryKind, offset: int, process: Tree, comma: int, *parts: Tree) -> None:
        (origin, sides), label = self._sides(offset, process), self._label(process[1], comma)
        title = self._label(offset + len("query"), parts[-1] + 1)
        self._questions.append(_Question(kind, sides, origin, (label, label), parts[:-1], title))

    def _sides(self, offset: int, *processes: Tree) -> tuple[Origin, list[Macro]]:
        if self._source.is_library:
            raise self._source.error(offset, "a library has no query", "move it to the model")
        origin = Origin(*self._source.place(offset))
        sides = [read_macro(self._scope, "", (), side) for side in processes]
        self._work += sum(max(side.nodes, side.work) for side in sides)
        if self._work > MAX_WORK:
            raise too_much_work(Site(self._parser.source, offset))
        return origin, sides

    def _declared(self) -> Declared:
        symbols = dict.fromkeys([meaning for meaning in self._scope.meanings.values() if isinstance(meaning, Symbol)])
        return Declared(self._parsers, list(symbols), self._scope.declared_at, self._scope.redeclared)

    def redeclared(self) -> dict[str, Symbol]:
        return self._rules.book.redeclared(self._declared())

    def model(self) -> Model:
        declared = self._declared()
        symbols = (*declared.symbols, *self._rules.book.settle(declared))
        theory = self._rules.book.finish(symbols)
        if not self._questions:
            raise self._source.error(
                len(self._parser.code.rstrip()),
                "the file has no query, so there is nothing to verify",
                "add one, such as `query trace_equiv(P, Q).` If this is a library, give it with --lib",
            )
        expansion = Expansion()
        queries = []
        claiming = defaultdict[tuple[str, str], dict[int, _Question]](dict)  # by the text of their process
        for number, question in enumerate(self._questions, 1):
            if question.claim:
                claiming[question.labels][number] = question
                continue
            left, right = (expansion.flatten(expansion.call(side)) for side in question.sides)
            queries.append(Query(number, question.kind, left, right, question.origin, question.labels))
        if claiming:
            events = dict.fromkeys([EVENTS.symbol, *self._scope.events.values()])
            for group in claiming.values():
                queries += self._claims(group, events)
            theory = replace(theory, symbols=(*symbols, *events))
            queries.sort(key=lambda query: query.number)
        warnings = self._rules.book.warnings(theory) + tuple(self._warnings)
        return Model(self._source.file, self._source.text, theory, self._semantics, tuple(queries), warnings)

    def _claims(self, group: dict[int, _Question], events: dict[Symbol, None]) -> list[Query]:
        """The queries of `group`, which share their process. The events that it needs are added to `events`."""
        from twintrace.syntax.dps.claims import ClaimReader, with_made_names

        expansion, first = Expansion(keeps_events=True), next(iter(group.values()))
        process = expansion.flatten(expansion.call(first.sides[0]))
        claims, made = [], dict[str, Symbol]()
        for kind, _, _, _, trees, _ in group.values():
            reader = ClaimReader(self._scope, process)
            claims.append(reader.secrecy(*trees) if kind == "secrecy" else reader.claim(*trees))
            made |= reader.made
        events |= dict.fromkeys(made.values())
        process, companions = with_made_names(process, made, first.origin), tuple(claims)
        return [
            Query(number, kind, process, process, origin, labels, title, claim=claim, companions=companions)
            for (number, (kind, _, origin, labels, _, title)), claim in zip(group.items(), claims, strict=True)
        ]

    def _declare(self, names: list[int], arity: int, kind: Kind, option: list[int]) -> None:
        private = self._is_private(option)
        for offset in names:
            name = self._scope.new_name(offset)
            self._scope.meanings[name] = self._scope.redeclared.get(name) or Symbol(name, arity, kind, private)

    def _is_private(self, option: list[int]) -> bool:
        return any(self._one_of(offset, "option", ["private"]) for offset in option)

    def _one_of(self, offset: int, what: str, choices: Sequence[_Word]) -> _Word:
        word = self._parser.word(offset)
        for choice in choices:
            if choice == word:
                return choice
        known = "twintrace knows " + ", ".join(map(quote, choices))
        hint = FOR_OPTIONS.get(word) if what == "option" else None
        hint = hint or f"{nearest(word, choices)} {known}".strip()
        raise self._source.error(offset, f"unknown {what} {quote(word)}", hint)

    def _label(self, start: int, end: int) -> str:
        return " ".join(self._parser.code[start:end].split())
