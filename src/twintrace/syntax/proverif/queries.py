"""Turns `choice`, `equivalence`, `noninterf` and `weaksecret` each into a `trace_equiv` between two processes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from twintrace.model.processes import (
    NIL,
    Bind,
    Choice,
    Get,
    Input,
    Let,
    New,
    Origin,
    Output,
    Parallel,
    Parts,
    Phase,
    Process,
    nodes,
)
from twintrace.model.queries import Query
from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, tuple_symbol
from twintrace.syntax.proverif.forms import CHOICE, At, Definition
from twintrace.syntax.proverif.projection import Test, check_size, projections
from twintrace.syntax.proverif.rules import RuleReader
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.settings import Settings
from twintrace.syntax.proverif.translation import Translator
from twintrace.syntax.proverif.values import Values
from twintrace.syntax.source import Site, quote

if TYPE_CHECKING:
    from twintrace.syntax.proverif.picking import ValuePicker
    from twintrace.syntax.proverif.ranges import Range
    from twintrace.syntax.proverif.typed.attacker import TypedAttacker
    from twintrace.syntax.proverif.typed.tuples import Typing

# The attacker picks secrets and is shown a guess on these channels. Their names are keywords, so no model uses them.
_PICKS, _GUESS = (Symbol(word, 0, Kind.NAME)() for word in ("noninterf", "weaksecret"))
_SIDES = "the first of each choice", "the second of each choice"


class Secret(NamedTuple):
    """A private free name, and the values that its `among` lists, if it has one."""

    name: Term
    among: tuple[Term, ...] = ()


class Question(NamedTuple):
    """A `noninterf`, or a `weaksecret`, which has one secret."""

    at: At
    is_weak: bool
    secrets: Sequence[Secret]


class QueryBuilder:
    """`at` is where the `process` or the `equivalence` stands."""

    def __init__(self, scope: Scope, values: Values, rules: RuleReader, settings: Settings, at: At) -> None:
        self.queries: list[Query] = []
        self._scope = scope
        self._values = values
        self._rules = rules
        self._settings = settings
        self._at = at
        self._precise: set[Origin] = set()
        self._only_on: dict[Test, int] = {}
        self._tags: list[Term] = []
        self._selectors: dict[int, Symbol] = {}
        self._declared = rules.book.unchecked(tuple(scope.symbols))  # without what the queries add
        self._typed: TypedAttacker | None = None

    def respect_types(
        self,
        typing: Typing,
        mains: Sequence[Definition],
        has_secrets: bool,
        picks_a_number: bool,
        only_claims: bool = False,
    ) -> None:
        """Ask the queries that follow, on the processes `mains`, of an attacker that respects types."""
        from twintrace.syntax.proverif.typed.attacker import TypedAttacker

        origin, setting = self._origin(self._at), self._settings.typed or self._at.site
        processes = [Translator(self._scope, self._values, {}).process(main.body, origin) for main in mains]
        for process in processes:
            check_size(process, self._at.site)
        self._typed = TypedAttacker(self._scope, self._rules, typing, setting, processes, has_secrets, only_claims)
        self._typed.check(bool(self._settings.passive), picks_a_number)

    def biprocess(
        self, main: Definition, at: At | None = None, title: str = "choice", labels: tuple[str, str] = _SIDES
    ) -> None:
        process, *others = self._versions(main, {})
        self._add(at or self._at, process, title, labels)
        if others:
            query = self.queries.pop()
            rights = self._simplified([projections(other, self._only_on)[1] for other in others])
            self.queries.append(replace(query, swaps=tuple([(query.right, right) for right in rights])))

    def equivalence(self, left: Definition, right: Definition, labels: tuple[str, str]) -> None:
        sides = [self._translate(main) for main in (left, right)]
        for side in sides:
            check_size(side, self._at.site)
        one, other = self._simplified(sides)
        origin, precise = self._origin(self._at), frozenset(self._precise)
        self.queries.append(Query(1, "trace_equiv", one, other, origin, labels, "equivalence", False, precise))

    def observed(
        self, mains: Sequence[Definition], watched: Callable[[Process], Process]
    ) -> tuple[Process, frozenset[Origin]]:
        """The process that claims are about, and its `[precise]` places. `watched` adds events to it.

        If the model has two sides, this process becomes either of them.
        """
        sides: list[Process] = []
        for main in mains:
            process = next(self._versions(main, {}, watched))
            check_size(process, self._at.site)
            sides += self._simplified(projections(process, self._only_on) if main.choice else [process])
        process = Choice(tuple(sides), self._origin(self._at)) if sides[1:] else sides[0]
        return process, frozenset(self._precise)

    def ask(self, question: Question, main: Definition) -> None:
        (self._weaksecret if question.is_weak else self._noninterf)(question, main)

    def _weaksecret(self, question: Question, main: Definition) -> None:
        secret, origin = question.secrets[0].name, self._origin(question.at, "weaksecret")
        process = self._translate(main)
        last = max([node.number for node in nodes(process) if isinstance(node, Phase)], default=0)
        wrong = self._scope.new_variable("wrong_guess")
        reveal = Phase(last + 1, New(wrong, Output(_GUESS, CHOICE(secret, wrong), NIL, origin)), origin)
        self.use(_GUESS.symbol)
        labels = f"the attacker is shown {secret} at the end", "the attacker is shown a wrong guess at the end"
        threads = process.branches if isinstance(process, Parallel) else (process,)
        self._add(question.at, Parallel((*threads, reveal)), f"weaksecret {secret}", labels)

    def _noninterf(self, question: Question, main: Definition) -> None:
        """Let the attacker pick each secret's left and right value, as a pair, before the process starts.

        For a secret with an `among`, the pair gives positions in that list instead of values. A variable in that list
        counts as one more secret, which is picked just before.
        """
        origin, names = self._origin(question.at, "noninterf"), [secret.name for secret in question.secrets]
        secrets = [each for secret in question.secrets for each in (*map(Secret, _variables(secret.among)), secret)]
        pairs = {name: self._pair(str(name)) for name, _ in secrets}
        chosen = {name: self._values.apply(question.at.site, CHOICE, pair) for name, pair in pairs.items()}
        picks = [Output(_PICKS, value, NIL, origin) for secret in secrets for value in secret.among]
        process = next(self._versions(main, {name: chosen[name] for name in names}, picks=picks))
        ranges = self._ranges(secrets, process, chosen)
        for name, among in reversed(secrets):
            if clash := next((part for part in subterms(*among) if part in names), None):
                message = f"`among` holds {quote(str(clash))}, which is a secret of the same query"
                raise question.at.site.error(message, "ask about it in a `noninterf` of its own")
            picked, pair = self._scope.new_variable("values"), pairs[name]
            if among:
                places = self._pair("place")
                selector = self._selector(question.at.site, len(among))
                on_sides = [{variable: pairs[variable][side] for variable in _variables(among)} for side in (0, 1)]
                lists = [[substitute(value, picks) for value in among] for picks in on_sides]
                values = tuple_symbol(2)(*[selector(place, *own) for place, own in zip(places, lists, strict=True)])
                process, pair = Let(Parts(tuple(map(Bind, pair))), values, process, NIL, origin), places
            elif name in ranges:
                # Only the left value needs private constructors. If every value is equivalent to a public one, then by
                # transitivity any two values are equivalent.
                reader, sent = self._picker.reader(ranges[name]), self._scope.new_variable("picked")
                process, pair = Let(Bind(pair[0]), CHOICE(reader(sent), sent), process, NIL, origin), (sent, pair[1])
            process = Input(_PICKS, picked, Let(Parts(tuple(map(Bind, pair))), picked, process, NIL, origin), origin)
        self.use(_PICKS.symbol)
        if constructors := list(dict.fromkeys(head for each in ranges.values() for head in each.constructors)):
            process = Parallel((process, self._picker.sealer(constructors, origin._replace(role="sealing"))))
        listed = ", ".join(map(str, names))
        labels = f"the first value picked for {listed}", f"the second value picked for {listed}"
        self._add(question.at, process, f"noninterf {listed}", labels)

    @cached_property
    def _picker(self) -> ValuePicker:
        from twintrace.syntax.proverif.picking import ValuePicker

        return ValuePicker(self._scope, self._rules, self._at.site)

    def _ranges(self, secrets: list[Secret], process: Process, chosen: dict[Term, Term]) -> dict[Term, Range]:
        """The range of each secret that needs values which the attacker cannot build."""
        from twintrace.syntax.proverif.ranges import Ranges, is_private_constructor

        if not any(map(is_private_constructor, self._declared.symbols)):
            return {}
        check_size(process, self._at.site)
        listed = [(chosen[name], substitute(value, chosen)) for name, among in secrets for value in among]
        ranges = Ranges(self._declared, process, listed)
        found = {name: ranges.of(chosen[name]) for name, among in secrets if not among}
        return {name: values for name, values in found.items() if values.shapes or values.constructors}

    def _pair(self, name: str) -> tuple[Term, Term]:
        return self._scope.new_variable(name), self._scope.new_variable(name)

    def _selector(self, site: Site, size: int) -> Symbol:
        """A private destructor that takes `among_i` and `size` values to value i."""
        scope = self._scope
        while len(self._tags) < size:
            self._tags.append(Symbol(scope.unused("among"), 0, Kind.CONSTRUCTOR)())
            self.use(self._tags[-1].symbol)
        if size not in self._selectors:
            selector = self._selectors[size] = Symbol(scope.unused("one_of"), size + 1, Kind.DESTRUCTOR, private=True)
            scope.symbols.append(selector)
            values = [scope.new_variable(f"x{number}") for number in range(size)]
            for tag, value in zip(self._tags, values, strict=False):
                self._rules.add(site, selector(tag, *values), value)
        return self._selectors[size]

    def use(self, symbol: Symbol) -> None:
        if symbol not in self._scope.symbols:
            self._scope.symbols.append(symbol)

    def _translate(self, main: Definition) -> Process:
        return next(self._versions(main, {}))

    def _versions(
        self,
        main: Definition,
        secrets: dict[Term, Term],
        watched: Callable[[Process], Process] | None = None,
        picks: Sequence[Output] = (),
    ) -> Iterator[Process]:
        """The process of `main`, and then the same with some swaps at its barriers."""
        translator = Translator(self._scope, self._values, secrets)
        process = translator.process(main.body, self._origin(self._at))
        if watched:
            check_size(process, self._at.site)
            process = watched(process)
        self._only_on = translator.only_on
        self._precise |= translator.precise
        if self._settings.is_precise:
            self._precise |= {node.origin for node in nodes(process) if isinstance(node, Input | Get)}
        if self._typed:
            process = self._typed.lowered(process, bool(self._settings.passive))
        versions = iter([process])
        if translator.tags:
            from twintrace.syntax.proverif.barriers import without_barriers

            check_size(process, self._at.site)
            versions = without_barriers(self._scope, process, translator.tags)
        return (self._under_its_attacker(version, picks) for version in versions)

    def _under_its_attacker(self, process: Process, picks: Sequence[Output]) -> Process:
        if site := self._settings.passive:
            from twintrace.syntax.proverif.passive import overheard

            check_size(process, self._at.site)
            process = overheard(self._scope, self._declared, process, site, picks)
        return process

    def _simplified(self, sides: Sequence[Process]) -> Sequence[Process]:
        if not self._scope.has_numbers:
            return sides
        from twintrace.syntax.proverif.orders import Orders

        xor = self._declared.xor  # A sum may cancel down to a number.
        orders = Orders({side.symbol for side in self._rules.book.terms()} | ({xor.plus} if xor else set()))
        sides = [orders.simplified(side) for side in sides]
        return self._typed.simplified(sides) if self._typed else sides

    def _add(self, at: At, biprocess: Process, title: str, labels: tuple[str, str]) -> None:
        check_size(biprocess, self._at.site)
        left, right = self._simplified(projections(biprocess, self._only_on))
        number, precise = len(self.queries) + 1, frozenset(self._precise)
        self.queries.append(Query(number, "trace_equiv", left, right, self._origin(at), labels, title, True, precise))

    def _origin(self, at: At, role: str = "") -> Origin:
        """The place to report for a query. One written in a library gets the place of the model's `process`."""
        return Origin(*(at.place or self._at.place or (1, 1)), role)


def _variables(terms: Sequence[Term]) -> list[Term]:
    return [part for part in subterms(*terms) if part.symbol.kind is Kind.VARIABLE]
