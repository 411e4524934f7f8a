"""Makes a `Query` of each part of each `query` declaration. A part that cannot be read is refused on its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from twintrace.analysis.claims import facts_of, terms_in
from twintrace.model.errors import InputError
from twintrace.model.numbers import value_of
from twintrace.model.processes import Origin, Process
from twintrace.model.properties import EVENTS, Compares, Knows, Property, atoms, event_symbol
from twintrace.model.queries import Query, QueryKind, Refusal
from twintrace.model.terms import SUCCESSOR, Kind, Symbol, Term, subterms
from twintrace.syntax.hints import nearest
from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif import forms
from twintrace.syntax.proverif.claims.formulas import FormulaReader
from twintrace.syntax.proverif.claims.types import ClaimInference
from twintrace.syntax.proverif.claims.watching import (
    Binder,
    Binders,
    Rewriter,
    Watch,
    events_of,
    with_rows_and_messages,
)
from twintrace.syntax.proverif.forms import At, Definition, Form, Plain
from twintrace.syntax.proverif.queries import QueryBuilder
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.resolution import Resolver
from twintrace.syntax.proverif.scope import Postponed, Scope
from twintrace.syntax.proverif.settings import Settings
from twintrace.syntax.proverif.types.checker import TypeChecker
from twintrace.syntax.proverif.types.inference import without_parentheses
from twintrace.syntax.source import Site, quote

_REAL_OR_RANDOM = ("real_or_random", "pv_real_or_random")
_SECRET_OPTIONS = (*_REAL_OR_RANDOM, "reachability", "pv_reachability")
_STEERING = ("induction", "noInduction", "proveAll")  # These options only affect ProVerif's search.
_UNRESTRICTED = "as in ProVerif, no `restriction` applies to a query with `public_vars`."


class Part(NamedTuple):
    """One query or restriction of a declaration, which gives it the variables `groups` and the `options`."""

    declaration: Postponed
    groups: list[Tree]
    tree: Tree
    options: list[int]
    title: str


class _Asked(NamedTuple):
    """A query that has been read. One that asks if `random` is real or random has no `claim`."""

    number: int
    part: Part
    kind: QueryKind
    public: frozenset[str]
    watch: Watch
    claim: Property | None = None
    random: str = ""


def parts_of(scope: Scope, types: TypeChecker, declarations: Sequence[Postponed]) -> list[Part]:
    """Parse the `declarations`, and check their types."""
    parts: list[Part] = []
    for declaration in declarations:
        parser, start = declaration.parser, declaration.at.site.offset
        *groups, trees, (_, end, options) = parser.part("claims", start + len(parser.word(start)))[2:]
        groups = groups[0] if groups else []
        with scope.reading(parser, declaration.aliases, declaration.known):
            inference = ClaimInference(scope, types.environment, types.errors)
            inference.check(groups, [tree[2] for tree in trees if tree[0] == "formula"])
        for tree, stop in zip(trees, [*[tree[1] for tree in trees[1:]], end], strict=True):
            title = " ".join(parser.code[tree[1] : stop].rstrip().removesuffix(";").split())
            parts += [Part(declaration, groups, tree, options, title)] * (tree[0] != "putbegin")
    return parts


class ClaimBuilder:
    """`mains` is the main process, or the two of an `equivalence`, which stands at `at`.

    `queries` puts the terms of the claims into `terms`.
    """

    def __init__(
        self, scope: Scope, resolver: Resolver, settings: Settings, mains: Sequence[Definition], at: At
    ) -> None:
        self.refusals: list[Refusal] = []
        self.terms: list[Term] = []
        self._scope = scope
        self._resolver = resolver
        self._settings = settings
        self._mains = mains
        self._at = at
        self._binders = Binders(scope, mains)
        self._asked: list[_Asked] = []
        self._restrictions: tuple[Property, ...] = ()
        self._restricted_at: Site | None = None
        self._always_watched = Watch()  # what the restrictions need

    def restrict(self, part: Part) -> None:
        site = Site(part.declaration.parser.source, part.tree[1])
        if part.tree[0] != "formula" or part.tree[3]:
            raise unsupported(site, "`secret` or `public_vars` in a `restriction`", "restrict the runs by their events")
        asked = self._read(0, part._replace(options=[]))
        if asked.watch.rows or asked.watch.messages:  # A run may end before the event that stands for such a fact.
            raise unsupported(site, "`table` or `mess` in a `restriction`", "restrict the runs by their events")
        assert asked.claim
        self._restrictions += (asked.claim,)
        self._restricted_at = self._restricted_at or site
        self._always_watched.update(asked.watch)

    def ask(self, number: int, part: Part) -> None:
        try:
            self._asked.append(self._read(number, part))
        except InputError as error:
            self.refusals.append(Refusal(number, _kind(part), self._origin(part), error))

    def _origin(self, part: Part) -> Origin:
        """The place of the word `query`. A query in a library gets the place of the model's `process`."""
        return Origin(*(part.declaration.at.place or self._at.place or (1, 1)))

    def _read(self, number: int, part: Part) -> _Asked:
        scope, declaration = self._scope, part.declaration
        reader = FormulaReader(scope, self._resolver, self._binders)
        with scope.reading(declaration.parser, declaration.aliases, declaration.known):
            scope.variables.clear()
            site, public = scope.site(part.tree[1]), reader.bound_names(part.tree[3])
            if part.tree[0] == "formula":
                self._check_options(part.options, ())
                claim = reader.claim(part.groups, part.tree[2])
                self._check_attacker(site, claim, reader.watch)
                return _Asked(number, part, _kind(part), public, reader.watch, claim)
            self._check_options([*part.tree[4], *part.options], _SECRET_OPTIONS)
            if _kind(part) == "secrecy":
                return _Asked(number, part, "secrecy", public, reader.watch, reader.secret(part.tree[2]))
            if self._restricted_at:
                raise unsupported(self._restricted_at, "a `restriction` on an equivalence")
            if self._mains[1:] or self._mains[0].choice:
                message = "`real_or_random` cannot be used with `choice` or `equivalence`"
                raise site.error(message, "ask each question in a file of its own")
            [secret] = reader.bound_names([part.tree[2]])
            return _Asked(number, part, "trace_equiv", public, reader.watch, random=secret)

    def _check_options(self, offsets: list[int], meant: Sequence[str]) -> None:
        """Refuse an unknown option. Those that start with `cv_` are for CryptoVerif."""
        for offset in offsets:
            if (word := self._scope.parser.word(offset)) not in (*meant, *_STEERING) and not word.startswith("cv_"):
                hint = nearest(word, (*meant, *_STEERING), "remove it")
                raise self._scope.site(offset).error(f"unknown option {quote(word)}", hint)

    def _check_attacker(self, site: Site, claim: Property, watch: Watch) -> None:
        """Refuse a claim whose meaning would change with the way in which a passive or a typed attacker is lowered."""
        if self._settings.typed and watch.messages:
            raise unsupported(site, "`mess` under `set ignoreTypes = false`", "ask about events, or remove the setting")
        if self._settings.typed and _counts(claim):  # The lowered attacker may put a name in the place of a number.
            construct = "a query that compares numbers or has `x + n`, under `set ignoreTypes = false`,"
            raise unsupported(site, construct, "test the number in the process, or remove the setting")
        if not self._settings.passive:
            return
        hint = "ask about events, or remove the setting"
        if watch.messages:
            raise unsupported(site, "`mess` under `set attacker = passive`", hint)
        if any(isinstance(atom, Knows) for atom in atoms(claim.conclusion)) and self._settings.semantics != "private":
            raise unsupported(site, "`attacker` in a conclusion, under `set attacker = passive`,", hint)

    @property
    def are_all_claims(self) -> bool:
        """Whether every query is a claim about a process that has no `choice`."""
        return all(asked.claim for asked in self._asked) and not self._mains[0].choice

    def showing_all(self, builder: QueryBuilder) -> list[Definition]:
        """The main processes, with an output of each value that some query shows to the attacker."""
        shown = frozenset([word for asked in self._asked for word in (*asked.public, asked.random)])
        rewriter = Rewriter(self._scope, partial(self._published, builder, shown), keeps_events=False)
        return [rewriter.definition(main) for main in self._mains]

    def queries(self, builder: QueryBuilder) -> list[Query]:
        """The queries that were read. Those with the same `public_vars` share their process.

        As in ProVerif, the restrictions apply only to the queries without `public_vars`.
        """
        queries = [self._real_or_random(builder, asked) for asked in self._asked if asked.random]
        claiming = [asked for asked in self._asked if asked.claim]
        for public in dict.fromkeys([asked.public for asked in claiming]):
            group = [asked for asked in claiming if asked.public == public]
            restrictions = () if public else self._restrictions
            if public and self._restrictions:
                self._scope.warnings[_UNRESTRICTED] = None
            claims = tuple([replace(asked.claim, restrictions=restrictions) for asked in group if asked.claim])
            process, precise = self._process(builder, group)
            labels = "the process", "the process"
            for asked, claim in zip(group, claims, strict=True):
                query = Query(
                    asked.number, asked.kind, process, process, self._origin(asked.part), labels, asked.part.title
                )
                queries.append(replace(query, precise=precise, claim=claim, companions=claims))
            self.terms += [term for claim in (*claims, *self._restrictions) for term in _terms(claim)]
        return sorted(queries, key=lambda query: query.number)

    def _process(self, builder: QueryBuilder, group: list[_Asked]) -> tuple[Process, frozenset[Origin]]:
        watch = Watch()
        for each in (self._always_watched, *[asked.watch for asked in group]):
            watch.update(each)
        for symbol in (EVENTS.symbol, *[event_symbol(*each) for each in self._scope.events.items()], *watch.symbols()):
            builder.use(symbol)

        def report(binder: Binder) -> Iterator[tuple[Term, Form]]:
            yield from events_of(watch, binder)
            yield from self._published(builder, group[0].public, binder)

        rewriter = Rewriter(self._scope, report, keeps_events=True)
        mains = [rewriter.definition(main) for main in self._mains]
        return builder.observed(mains, lambda process: with_rows_and_messages(watch, process))

    def _published(self, builder: QueryBuilder, public: frozenset[str], binder: Binder) -> Iterator[tuple[Term, Form]]:
        if binder.name in public:
            yield self._channel(builder, "public_vars"), Plain(binder.at, binder.variable)

    def _real_or_random(self, builder: QueryBuilder, asked: _Asked) -> Query:
        def report(binder: Binder) -> Iterator[tuple[Term, Form]]:
            if binder.name == asked.random:
                yield self._channel(builder, "real_or_random"), self._shown(binder.at, binder.variable)
            yield from self._published(builder, asked.public, binder)

        main = Rewriter(self._scope, report, keeps_events=False).definition(self._mains[0])
        labels = f"the attacker is shown each {asked.random}", "the attacker is shown a fresh name in its place"
        builder.biprocess(main, asked.part.declaration.at, asked.part.title, labels)
        return replace(builder.queries.pop(), number=asked.number)

    def _shown(self, at: At, value: Term) -> Form:
        random = self._scope.new_variable("random")
        return forms.New(at, random, forms.Choice(at, Plain(at, value), Plain(at, random)))

    def _channel(self, builder: QueryBuilder, word: str) -> Term:
        """A public channel that the model does not have, on which the attacker is shown values."""
        while word in self._scope.functions:
            word += "'"
        builder.use(symbol := Symbol(word, 0, Kind.NAME))
        return symbol()


def _terms(claim: Property) -> list[Term]:
    return terms_in(*facts_of(claim))


def _counts(claim: Property) -> bool:
    """Whether `claim` can tell a name from a large number."""
    tests = [atom for atom in atoms(claim.conclusion) if isinstance(atom, Compares) and not atom.on_times]
    sums = [part for part in subterms(*_terms(claim)) if part.symbol == SUCCESSOR and value_of(part) is None]
    return bool(sums) or any(test.relation in ("<", "<=") for test in tests)


def _kind(part: Part) -> QueryKind:
    word, tree = part.declaration.parser.word, part.tree[2]
    if part.tree[0] == "secret":
        is_random = any(word(option) in _REAL_OR_RANDOM for option in (*part.tree[4], *part.options))
        return "trace_equiv" if is_random else "secrecy"
    while (tree := without_parentheses(tree))[0] in ("named", "timed", "phased"):
        tree = tree[4] if tree[0] == "named" else tree[2]
    if tree[0] == "implies":
        return "correspondence"
    return "secrecy" if tree[0] == "apply" and word(tree[2]) == "attacker" else "reachability"
