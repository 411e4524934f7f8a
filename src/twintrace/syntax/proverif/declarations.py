"""Reads the declarations of the libraries and of the model in order, and puts the `Model` together."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from twintrace.model.channels import purpose_of
from twintrace.model.destructors import projection_of
from twintrace.model.limits import MAX_ARITY, MAX_DEPTH
from twintrace.model.numbers import AT_LEAST, ZERO, numeral, upper_bound
from twintrace.model.processes import Origin, Table, nodes, used_by
from twintrace.model.queries import Later, Model, Query, Refusal
from twintrace.model.terms import PREDECESSOR, SUCCESSOR, Kind, Symbol, Term, component_types, subterms, tag_type
from twintrace.model.typed import NUMBER
from twintrace.syntax.hints import check_arity, nearest
from twintrace.syntax.parser import Parser, Tree
from twintrace.syntax.proverif.forms import EMPTY, FAIL, FALSE, TRUE, Definition, Plain
from twintrace.syntax.proverif.queries import QueryBuilder, Question, Secret
from twintrace.syntax.proverif.refusals import PROVERIF, unsupported
from twintrace.syntax.proverif.resolution import Resolver
from twintrace.syntax.proverif.rules import RuleReader
from twintrace.syntax.proverif.scope import Converter, DefBlock, Postponed, Scope
from twintrace.syntax.proverif.screening import ExpansionCosts, screen
from twintrace.syntax.proverif.settings import Settings
from twintrace.syntax.proverif.types.checker import TypeChecker
from twintrace.syntax.proverif.types.environment import NAT, Environment
from twintrace.syntax.proverif.values import Values
from twintrace.syntax.source import Site, Source, quote
from twintrace.syntax.xor import Declared

if TYPE_CHECKING:
    from twintrace.syntax.proverif.claims.building import Part
    from twintrace.syntax.proverif.typed.tuples import Typing

_EQUIVALENCE = re.compile(r"(?:choice|diff)\s*\[|equivalence|noninterf|weaksecret")


def read_model(source: Source, libraries: Sequence[Source] = (), xor: str | None = None) -> Model:
    """The equivalences that the file asks for, or if there is none, its `query` declarations."""
    parsers = [Parser(each, PROVERIF) for each in (*libraries, source)]
    screen(parsers[-1])
    # The search only saves a reading that would find nothing.
    if any(_EQUIVALENCE.search(parser.code) for parser in parsers):
        model = _read(parsers, None, xor)
        if model.queries:
            return model
    model = _read(parsers, 1, xor)
    if not model.entries:
        hint = "write a `query`, a `choice`, an `equivalence`, a `noninterf` or a `weaksecret`"
        raise source.error(parsers[-1].whole()[1][0][1], "the file asks nothing, so there is nothing to verify", hint)
    return model


def _read(parsers: Sequence[Parser], first_claim: int | None, xor: str | None) -> Model:
    """The `query` declarations, numbered from `first_claim` on. If that is None, the equivalences."""
    reader = _Reader(Scope(parsers, first_claim is not None, {}), xor)
    main = _read_files(reader, parsers)
    whole, redeclared = reader.types_to_respect(), reader.redeclared()
    if whole or redeclared:
        # The setting and the equations may stand anywhere, and how a tuple is read depends on all the others. So read
        # everything again.
        reader = _Reader(Scope(parsers, first_claim is not None, redeclared), xor, whole)
        main = _read_files(reader, parsers)
    return reader.model(main, first_claim)


def _read_files(reader: _Reader, parsers: Sequence[Parser]) -> Tree:
    """Read the declarations of the libraries and of the model, and give its `process` or its `equivalence`."""
    *others, own = parsers
    for parser in others:
        items, main = parser.whole()
        if main:
            raise parser.source.error(main[0][1], "a library has no main process", "move it to the model")
        reader.read(parser, items)
    items, main = own.whole()
    reader.read(own, items)
    if not main:
        message = "the file has no `process` and no `equivalence`, so there is nothing to verify"
        raise own.source.error(len(own.code.rstrip()), message, "if it is a library, give it with --lib")
    reader.check(main[0])
    return main[0]


class _Reader:
    """Each kind of declaration has a method `_read_<kind>`, which takes its offset, then its parts.

    If the attacker respects types, `whole` has the types that a first reading of the model has found.
    """

    def __init__(self, scope: Scope, xor: str | None, whole: Environment | None = None) -> None:
        self._scope = scope
        self._types = TypeChecker(scope)
        self._values = Values(scope)
        self._typing: Typing | None = None
        if whole:
            from twintrace.syntax.proverif.typed import tuples as typed

            self._typing = typed.Typing(scope, self._types.environment, whole)
        self._resolver = Resolver(scope, self._typing)
        self._rules = RuleReader(scope, self._resolver, self._values, xor)
        self._questions: list[Question] = []
        self._claims: list[Postponed] = []
        self._restrictions: list[Postponed] = []
        self._claiming: list[Part] = []  # the parts of those two, once they are parsed
        self._restricting: list[Part] = []
        self._refusals: list[Refusal] = []
        self._claimed: list[Term] = []  # the terms of the claims
        self._settings = Settings()
        self._expanding: set[str] = set()
        self._costs = ExpansionCosts(scope.def_blocks)
        self._picks_a_number = False  # whether a `noninterf` has a variable of the type `nat`
        for constructor in [*self._typing.constructors.values(), *self._typing.tags.values()] if self._typing else ():
            scope.symbols.append(constructor)
            scope.has_numbers |= NUMBER in (*component_types(constructor), tag_type(constructor))
            self._add_projections(scope.site(0), constructor)

    def read(self, parser: Parser, items: list[Tree], aliases: dict[str, str] | None = None, known: int = 0) -> None:
        with self._scope.reading(parser, aliases, known):
            for item in items:
                kind, *parts = item
                self._scope.spend(self._scope.site(parts[0]))
                with self._types.checking(item):
                    if kind == "expand":  # this recurses, and a call with `*` would use the limited C stack
                        self._expand(parts[1], parts[2])
                    elif kind != "ignored":
                        getattr(self, "_read_" + kind)(*parts)

    def _read_restriction(self, offset: int, _: Tree) -> None:
        self._restrictions.append(self._scope.postponed(offset))

    def _read_pred(self, _: int, name: int, types: list[int], options: list[int]) -> None:
        self._scope.check_types(*types)
        self._scope.predicates[self._scope.declare(self._scope.predicates, name)] = None

    def _read_query(self, offset: int, _: Tree) -> None:
        self._claims.append(self._scope.postponed(offset))

    def _read_type(self, _: int, name: int, options: list[int]) -> None:
        self._scope.types[self._scope.declare(self._scope.types, name)] = None

    def _read_channel(self, _: int, names: list[int]) -> None:
        for name in names:
            self._declare(name, 0, Kind.NAME, set())

    def _read_free(self, _: int, names: list[int], type_: int, options: list[int]) -> None:
        self._scope.check_types(type_)
        for name in names:
            self._declare(name, 0, Kind.NAME, self._options(options, "private"))

    def _read_const(self, offset: int, names: list[int], type_: int, options: list[int]) -> None:
        for name in names:
            self._read_fun(offset, name, [], type_, options)

    def _read_fun(self, _: int, name: int, types: list[int], result: int, offsets: list[int]) -> None:
        scope = self._scope
        scope.check_types(*types, result)
        options = self._options(offsets, "private", "data", "typeConverter")
        if "private" in options and len(options) > 1:
            message = "a `private` function cannot be `data` or a `typeConverter`"
            raise scope.site(offsets[0]).error(message, "drop one of the options")
        if len(types) > MAX_ARITY:
            raise scope.site(name).error(f"a function has at most {MAX_ARITY:,} arguments", "pass a tuple instead")
        if "typeConverter" in options:
            if len(types) != 1:
                raise scope.site(name).error("a `typeConverter` takes one argument")
            if not self._typing:
                scope.functions[scope.declare(scope.functions, name)] = Converter()
                return
        symbol = self._declare(name, len(types), Kind.CONSTRUCTOR, options)
        if options & {"data", "typeConverter"}:
            self._add_projections(scope.site(name), symbol)

    def _add_projections(self, site: Site, constructor: Symbol) -> None:
        scope = self._scope
        parts = [scope.new_variable(f"x{place + 1}") for place in range(constructor.arity)]
        projections = [projection_of(constructor, place + 1) for place in range(len(parts))]
        for projection, part in zip(projections, parts, strict=True):
            self._rules.add(site, projection(constructor(*parts)), part)
        scope.projections[constructor] = tuple(projections)
        scope.symbols += projections

    def _declare(self, offset: int, arity: int, kind: Kind, options: set[str]) -> Symbol:
        name = self._scope.declare(self._scope.functions, offset)
        symbol = self._scope.redeclared.get(name) or Symbol(name, arity, kind, "private" in options)
        self._scope.functions[name] = symbol
        if symbol.name == name:
            self._scope.symbols.append(symbol)
        return symbol

    def _options(self, offsets: list[int], *known: str) -> set[str]:
        for offset in offsets:
            if (word := self._scope.parser.word(offset)) not in known:
                hint = nearest(word, known, "here twintrace knows " + ", ".join(map(quote, known)))
                raise self._scope.site(offset).error(f"unknown option {quote(word)}", hint)
        return set(map(self._scope.parser.word, offsets))

    def _read_destructor(self, _: int, name: int, types: list[int], result: int, tiers: Tree, options: Tree) -> None:
        self._scope.check_types(*types, result)
        self._rules.destructor(tiers, bool(self._options(options, "private")), (name, len(types)))

    def _read_reduc(self, _: int, tiers: list[list[Tree]], options: list[int]) -> None:
        self._rules.destructor(tiers, bool(self._options(options, "private")))

    def _read_equation(self, _: int, rules: list[Tree], options: list[int]) -> None:
        self._options(options, "convergent", "linear")
        for rule in rules:
            self._rules.equation(rule)

    def _read_table(self, _: int, offset: int, types: list[int]) -> None:
        self._scope.check_types(*types)
        if len(types) > MAX_ARITY:
            raise self._scope.site(offset).error(f"a table has at most {MAX_ARITY:,} columns")
        name = self._scope.declare(self._scope.tables, offset)
        self._scope.tables[name] = Table(name, len(types))

    def _read_event(self, _: int, name: int, types: list[int]) -> None:
        self._scope.check_types(*types)
        self._scope.events[self._scope.declare(self._scope.events, name)] = len(types)

    def _read_letfun(self, _: int, offset: int, groups: list[Tree], body: Tree) -> None:
        definition = self._resolver.definition(self._scope.name(offset), groups, body, is_process=False)
        self._scope.functions[self._scope.declare(self._scope.functions, offset)] = definition

    def _read_macro(self, _: int, offset: int, groups: list[Tree], body: Tree) -> None:
        definition = self._resolver.definition(self._scope.name(offset), groups, body, is_process=True)
        self._scope.macros[self._scope.declare(self._scope.macros, offset)] = definition

    def _read_def(self, _: int, name: int, parameters: list[int], items: list[Tree]) -> None:
        scope = self._scope
        words = list(map(scope.parser.word, parameters))
        if self._expanding:
            raise unsupported(scope.site(name), "a `def` inside a `def`", "move it out")
        if len(set(words)) < len(words):
            raise scope.site(name).error("this `def` has a parameter twice", "rename one of the two")
        # The names of `def`s are apart from all other identifiers, and no parameter stands for one.
        if (word := scope.parser.word(name)) in scope.def_blocks:
            raise scope.site(name).error(f"the `def` {quote(word)} is already declared", "rename one of the two")
        scope.def_blocks[word] = DefBlock(scope.parser, words, items, len(scope.order))

    def _expand(self, offset: int, arguments: list[int]) -> None:
        scope, name = self._scope, self._scope.parser.word(offset)
        block = scope.def_blocks.get(name) or scope.find(scope.def_blocks, offset, "the `def`")
        check_arity(scope.parser, offset, len(block.parameters), len(arguments))
        if name in self._expanding:
            raise scope.site(offset).error(f"{quote(name)} expands itself", "there is no recursion")
        if len(self._expanding) >= MAX_DEPTH:
            raise scope.parser.source.too_deep(offset, f"the expansion of {quote(name)}")
        scope.spend(scope.site(offset), len(arguments))
        scope.check_budget(scope.site(offset), self._costs.least(name))
        self._expanding.add(name)
        aliases = dict(zip(block.parameters, map(scope.exported, arguments), strict=True))
        self.read(block.parser, block.items, aliases, block.known)
        self._expanding.remove(name)

    def _read_set(self, offset: int, name: int, value: Tree) -> None:
        word = self._scope.parser.word
        self._settings.add(self._scope.site(offset), word(name), word(value) if isinstance(value, int) else "-")

    def _read_weaksecret(self, offset: int, name: int) -> None:
        self._questions.append(Question(self._scope.at(offset), True, [Secret(self._secret(name))]))

    def _read_noninterf(self, offset: int, entries: list[Tree]) -> None:
        self._noninterf(offset, [], entries)

    def _read_open_noninterf(self, offset: int, first: Tree, type_: int, groups: Tree, entries: list[Tree]) -> None:
        if listing := next((name for name, *among in first if among), None):
            raise self._scope.site(listing).error("a variable has no `among`", "write `noninterf x: t; s among (x)`")
        groups = [("strict", offset, [name for (name,) in first], type_), *groups]
        self._picks_a_number |= any(
            self._types.environment.types.get(self._scope.name(each[3])) == NAT for each in groups
        )
        self._noninterf(offset, groups, entries)

    def _noninterf(self, offset: int, groups: list[Tree], entries: list[Tree]) -> None:
        at, secrets = self._scope.at(offset), dict[Term, Secret]()
        for name, *among in entries:
            symbol = self._secret(name)
            hidden = self._scope.bind(list(self._scope.parameters(groups)))
            secret = Secret(symbol, tuple(map(self._value, among[0] if among else [])))
            self._scope.unbind(hidden)
            if secrets.setdefault(symbol, secret) != secret:
                message = f"{quote(str(symbol))} is listed twice, with different values"
                raise self._scope.site(name).error(message, "list all its values after one `among`")
        self._questions.append(Question(at, False, list(secrets.values())))

    def _secret(self, offset: int) -> Term:
        symbol = self._scope.find(self._scope.functions, offset)
        if not (isinstance(symbol, Symbol) and symbol.kind is Kind.NAME and symbol.private):
            name = self._scope.name(offset)
            hint = f"declare it as {quote(f'free {name}: bitstring [private].')}"
            raise self._scope.site(offset).error(f"{quote(name)} is not a private free name", hint)
        return symbol()

    def _value(self, tree: Tree) -> Term:
        form = self._resolver.term(tree)
        if not isinstance(form, Plain) or self._values.may_fail(self._values.instance(form.at.site, form.term, {})):
            raise form.at.site.error("a value after `among` is made of names and constructors")
        return form.term

    def check(self, main: Tree) -> None:
        self._settings.check()
        self._types.check_main(main)
        if self._scope.keeps_events:
            from twintrace.syntax.proverif.claims.building import parts_of

            self._restricting = parts_of(self._scope, self._types, self._restrictions)
            self._claiming = parts_of(self._scope, self._types, self._claims)

    def types_to_respect(self) -> Environment | None:
        """The types of what has been read, if the attacker respects types."""
        return self._types.environment if self._settings.typed else None

    def _declared(self) -> Declared:
        scope = self._scope
        symbols = [*scope.symbols, TRUE.symbol, FALSE.symbol, EMPTY.symbol]
        return Declared(scope.parsers, symbols, scope.declared_at, scope.redeclared, scope.projections)

    def redeclared(self) -> dict[str, Symbol]:
        return self._rules.book.redeclared(self._declared())

    def model(self, main: Tree, first_claim: int | None) -> Model:
        scope, at = self._scope, self._scope.at(main[1])
        scope.symbols += self._rules.book.settle(self._declared())
        queries = self._queries(main) if first_claim is None else self._claim_queries(main, first_claim)
        if first_claim is None and queries and self._restrictions:
            raise unsupported(self._restrictions[0].at.site, "a `restriction` on an equivalence")
        terms = [term for query in queries for node in nodes(query.left, query.right) for term in used_by(node)]
        terms += self._claimed
        terms += [self._rules.book.xor.zero()] if self._rules.book.xor else []
        if FAIL in set(subterms(*terms)):
            self._rules.add(at.site, FAIL.symbol(TRUE), TRUE)
        used = dict.fromkeys([part.symbol for part in subterms(*terms, *self._rules.book.terms())])
        built_in = [term.symbol for term in (TRUE, FALSE, EMPTY, FAIL) if term.symbol in used]
        built_in += [symbol for symbol in used if symbol.kind is Kind.NAME and purpose_of(symbol())]
        built_in += [symbol for symbol in used if symbol == AT_LEAST]
        for symbol in used:
            if (bound := upper_bound(symbol)) is not None:
                built_in.append(symbol)
                for number in range(bound + 1):
                    self._rules.add(at.site, symbol(numeral(number)), ZERO)
        theory = self._rules.book.finish((*scope.symbols, *built_in))
        source = scope.parser.source
        notes = self._note() if first_claim is None else ()
        warnings = (
            *self._types.warnings(),
            *notes,
            *self._settings.warnings,
            *scope.warnings,
            *self._rules.book.xor_warnings,
            *scope.elses[scope.parser].warnings(),
        )
        semantics, typed_at = self._settings.semantics, None
        if setting := self._settings.typed:
            typed_at = Origin(*source.place(setting.offset if setting.source is source else main[1]))
        model = Model(source.file, source.text, theory, semantics, tuple(queries), warnings, "proverif", typed_at)
        others = (
            Later(partial(_read, scope.parsers, len(queries) + 1, self._rules.book.finder.named), notes[0])
            if notes
            else None
        )
        return replace(model, refusals=tuple(self._refusals), others=others)

    def _sides(self, main: Tree) -> list[Definition]:
        sides = [self._resolver.definition("", [], tree, is_process=True) for tree in main[2:]]
        if refusal := sides[0].refusal or sides[-1].refusal:
            raise refusal
        if self._typing:
            self._types.require_well_typed()
            if xor := self._rules.book.xor:
                self._types.require_one_type(xor.plus)
        return sides

    def _claim_queries(self, main: Tree, first: int) -> list[Query]:
        from twintrace.syntax.proverif.claims.building import ClaimBuilder

        scope, at = self._scope, self._scope.at(main[1])
        claims = ClaimBuilder(scope, self._resolver, self._settings, self._sides(main), at)
        for part in self._restricting:
            claims.restrict(part)
        for number, part in enumerate(self._claiming, first):
            claims.ask(number, part)
        if scope.has_numbers:
            self._declare_numbers(at.site)
        builder = QueryBuilder(scope, self._values, self._rules, self._settings, at)
        if self._typing:
            builder.respect_types(self._typing, claims.showing_all(builder), False, False, claims.are_all_claims)
        queries = claims.queries(builder)
        self._refusals, self._claimed = claims.refusals, claims.terms
        return queries

    def _queries(self, main: Tree) -> list[Query]:
        kind, offset, *trees = main
        sides = self._sides(main)
        if self._scope.has_numbers:
            self._declare_numbers(self._scope.site(offset))
        builder = QueryBuilder(self._scope, self._values, self._rules, self._settings, self._scope.at(offset))
        if self._typing:
            has_secrets = not all(question.is_weak for question in self._questions)
            builder.respect_types(self._typing, sides, has_secrets, self._picks_a_number)
        choice = sides[0].choice or sides[-1].choice
        if choice and (self._questions or kind == "equivalence"):
            rival = self._questions[0].at.site.word if self._questions else kind
            raise choice.error(f"`choice` cannot be used with `{rival}`", "ask each question in a file of its own")
        if kind == "equivalence":
            if self._questions:
                message = "`noninterf` and `weaksecret` need a `process`, and this file has an `equivalence`"
                raise self._questions[0].at.site.error(message, "ask each question in a file of its own")
            code = self._scope.parser.code
            texts = code[offset + len(kind) : trees[1][1]], code[trees[1][1] :].rstrip().removesuffix(".")
            builder.equivalence(sides[0], sides[1], (" ".join(texts[0].split()), " ".join(texts[1].split())))
        elif choice:
            builder.biprocess(sides[0])
        for question in self._questions:
            builder.ask(question, sides[0])
        return builder.queries

    def _declare_numbers(self, site: Site) -> None:
        number = self._scope.new_variable("n")
        self._scope.symbols += [ZERO.symbol, SUCCESSOR, PREDECESSOR]
        self._rules.add(site, PREDECESSOR(SUCCESSOR(number)), number)

    def _note(self) -> tuple[str, ...]:
        if not self._claims:
            return ()
        first, count = self._claims[0].at.site, len(self._claims)
        where = f"line {first.line}" + ("" if first.source is self._scope.parser.source else " of a library")
        subject = (
            f"the `query` at {where} was" if count == 1 else f"{count:,} `query` declarations, from {where} on, were"
        )
        return (f"{subject} skipped, since the file asks for an equivalence: give --query all to run every query.",)
