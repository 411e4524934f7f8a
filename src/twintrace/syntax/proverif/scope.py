"""What each identifier means at the point being read, in a file, a library or the body of a `def`."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeVar

from twintrace.clock import check_deadline
from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_WORK
from twintrace.model.numbers import ZERO
from twintrace.model.processes import Table
from twintrace.model.terms import PREDECESSOR, SUCCESSOR, Kind, Symbol, Term
from twintrace.syntax.dangling import DanglingElses
from twintrace.syntax.hints import nearest, too_much_work
from twintrace.syntax.parser import Parser, Tree
from twintrace.syntax.proverif.forms import FALSE, TRUE, At, Definition, SplitDestructor
from twintrace.syntax.proverif.refusals import PREDICATES, unsupported
from twintrace.syntax.source import Site, quote

_Meaning = TypeVar("_Meaning")
# ProVerif declares these too before it reads a file. Here a model may declare them, so they do not start in `order`.
_BUILT_IN = ("nat", "is_nat", "any_type", "attacker", "mess", "subterm")


class Converter(NamedTuple):
    """A `typeConverter`, which is the identity."""

    arity: int = 1


class DefBlock(NamedTuple):
    """A `def`. It can see the first `known` names of `Scope.order`, which were declared before it."""

    parser: Parser
    parameters: list[str]
    items: list[Tree]
    known: int


class Postponed(NamedTuple):
    """A declaration that is read after all the others, with the arguments of `Scope.reading` at its place."""

    at: At
    parser: Parser
    aliases: dict[str, str] | None
    known: int


class Scope:
    """The identifiers declared so far. The last of `parsers` reads the model, and the others its libraries.

    An identifier in `redeclared` means the symbol given there, whatever its declaration says.
    """

    def __init__(self, parsers: Sequence[Parser], keeps_events: bool, redeclared: dict[str, Symbol]) -> None:
        self.redeclared = redeclared
        self.parser = parsers[-1]
        self.types: dict[str, None] = dict.fromkeys(("bitstring", "bool", "channel", "time", "sid"))
        self.functions: dict[str, Symbol | SplitDestructor | Definition | Converter] = {
            truth.symbol.name: truth.symbol for truth in (TRUE, FALSE)
        }
        self.macros: dict[str, Definition] = {}
        self.tables: dict[str, Table] = {}
        self.events: dict[str, int] = {}
        self.predicates: dict[str, None] = {}
        self.def_blocks: dict[str, DefBlock] = {}
        self.projections: dict[Symbol, tuple[Symbol, ...]] = {}  # This maps each data constructor to its projections.
        self.projections |= {SUCCESSOR: (PREDECESSOR,), ZERO.symbol: ()}
        self.symbols: list[Symbol] = []
        self.warnings: dict[str, None] = {}  # Each is given once, though the process is translated for each query.
        self.has_numbers = False  # This is set once a numeral or a comparison of numbers has been read.
        self.keeps_events = keeps_events  # whether the queries being read are about events
        self.has_inserting_terms = False  # This is set once a term has an `insert`, or an event that is kept.
        self.variables: dict[str, Term] = {}  # These are the variables in scope. See `key` for their keys.
        # This numbers the names in the order of their declarations.
        self.order = {name: place for place, name in enumerate((*self.types, *self.functions))}
        self.elses = {parser: DanglingElses(parser) for parser in parsers}
        self.parsers = parsers
        self._aliases: dict[str, str] | None = None  # inside a `def`, what its identifiers are called outside
        self._known = 0  # inside a `def`, how many names were declared before it
        self._expansions: dict[Term, tuple[dict[str, str], int]] = {}  # those two, for each variable of a `def`
        self.declared_at: dict[str, Site] = {}
        self._declared_later: dict[str, str] = {}  # the global that a name means if its `def` does not declare it
        self._numbers = count(1)
        self._suffixes: dict[str, Iterator[int]] = {}
        self._work = 0

    def site(self, offset: int) -> Site:
        return Site(self.parser.source, offset)

    def at(self, offset: int) -> At:
        """The position of the form at `offset`. Inside a `def`, this also counts towards the limit on expansion."""
        self.spend(self.site(offset), int(self._aliases is not None))
        return At(self.site(offset), self.parser.source.place(offset) if self.parser is self.parsers[-1] else None)

    def spend(self, site: Site, work: int = 1) -> None:
        """Count `work` towards the limit on what expanding `def`s, `letfun`s and macros may build in all."""
        self.check_budget(site, work)
        self._work += work

    def check_budget(self, site: Site, work: int) -> None:
        """Refuse the model now if this much more work would pass the limit on expansion."""
        check_deadline()
        if self._work + work > MAX_WORK:
            raise too_much_work(site)

    @contextmanager
    def reading(self, parser: Parser, aliases: dict[str, str] | None = None, known: int = 0) -> Iterator[None]:
        before = self.parser, self._aliases, self._known
        self.parser, self._aliases, self._known = parser, aliases, known
        try:
            yield
        finally:
            self.parser, self._aliases, self._known = before

    def postponed(self, offset: int) -> Postponed:
        return Postponed(self.at(offset), self.parser, self._aliases, self._known)

    def event_name(self, offset: int) -> str:
        """The key in `events` of the declared event at `offset`."""
        name = self.name(offset)
        return name if name in self.events else self._declared_later[name]

    def name(self, offset: int) -> str:
        """The global name of the identifier at `offset`. Inside a `def`, parameters and declarations are renamed."""
        word = self.parser.word(offset)
        return self._aliases.get(word, word) if self._aliases else word

    def key(self, word: str) -> str:
        """The key in `variables` of a variable spelt `word`. It shadows any identifier with the same key.

        This follows ProVerif's `expand`, which substitutes its arguments into the text, binders included. It renames
        the other identifiers apart only if they had no meaning before the `def`. Those get a key that starts with `@`.
        """
        if self._aliases is None:
            return word
        is_known = self.order[word] < self._known if word in self.order else word in _BUILT_IN
        return self._aliases.get(word, word if is_known else "@" + word)

    def expanded(self, word: str) -> str:
        """What `expand` renames a variable spelt `word` to. It renames the prefix of a `sync` so too, but not a tag."""
        key = self.key(word)
        if self._aliases is None or not key.startswith("@"):
            return key
        return self._aliases.get(key) or self._aliases.setdefault(key, self.unused(word))

    def expanded_name(self, variable: Term) -> str:
        """`expanded`, at the place where `variable` was read. A query speaks of the variable by that name."""
        with self.reading(self.parser, *self._expansions.get(variable, (None, 0))):
            return self.expanded(variable.symbol.name)

    def exported(self, offset: int) -> str:
        """The global name of an argument of `expand`. It may be undeclared so far, since the `def` may declare it."""
        known = (self.types, self.functions, self.macros, self.tables, self.events, self.predicates)
        name = self.name(offset)
        if name not in ("nat", "is_nat") and not any(name in each for each in known):
            return self._own(offset)
        if self.key(self.parser.word(offset)).startswith("@") and name in self.order:
            # This was declared after the `def`, so the `def` may declare another of that spelling for itself.
            self._declared_later[self._own(offset)] = name
        return self.name(offset)

    def declare(self, meanings: dict[str, _Meaning], offset: int) -> str:
        """The name under which to put what is declared at `offset` into `meanings`."""
        name = self._own(offset)
        self.spend(self.site(offset))
        first = self.declared_at.get(name)
        if name in meanings or name in self.functions or name in self.tables:
            where = f", on line {first.line}" if first and first.source is self.parser.source else ""
            raise self.site(offset).error(
                f"{quote(name)} is already declared{where}", "remove or rename one of the two"
            )
        self.declared_at[name] = self.site(offset)
        self.order.setdefault(name, len(self.order))
        return name

    def _own(self, offset: int) -> str:
        word = self.parser.word(offset)
        if word == "_":
            raise self.site(offset).error("`_` cannot be declared", "an identifier starts with a letter")
        if self._aliases is not None and word not in self._aliases:
            self._aliases[word] = self.unused(word)
        return self.name(offset)

    def unused(self, word: str) -> str:
        """A name such as `word_1` that occurs in no file, and that was not given out before."""
        numbers = self._suffixes.setdefault(word, count(1))
        return next(name for number in numbers if (name := f"{word}_{number}") not in self._words)

    @cached_property
    def _words(self) -> set[str]:
        return {word for parser in self.parsers for word in re.findall(r"[\w']+", parser.code)}

    def meaning(self, meanings: dict[str, _Meaning], offset: int) -> _Meaning | None:
        """What `find` gives, or None if the identifier is not declared."""
        name = self.name(offset)
        return meanings.get(name if name in meanings else self._declared_later.get(name, ""))

    def find(self, meanings: dict[str, _Meaning], offset: int, noun: str = "") -> _Meaning:
        name = self.name(offset)
        if name in meanings:
            return meanings[name]
        if self._declared_later.get(name, "") in meanings:
            return meanings[self._declared_later[name]]
        if name in self.predicates:
            raise self.predicate_refusal(offset)
        near = [*[key.lstrip("@") for key in self.variables], *meanings] if meanings is self.functions else meanings
        if self.parser.code.endswith("<-R", 0, offset):
            hint = f"`<-R` is one sign, which makes a new name: to assign {quote('R' + name)}, put a space after `<-`"
        elif len(self.parsers) == 1 and self._has_default_library():
            hint = f"{nearest(name, near)} ProVerif reads `default.pvl` by itself: here, give --lib default".lstrip()
        else:
            hint = nearest(name, near, "declare it before its use; if a library does, give that with --lib")
        raise self.site(offset).error(f"{noun} {quote(name)} is not declared".lstrip(), hint)

    def predicate_refusal(self, offset: int) -> InputError:
        construct = f"the predicate {quote(self.name(offset))}, declared with `pred`,"
        return unsupported(self.site(offset), construct, PREDICATES)

    def _has_default_library(self) -> bool:
        """Whether there is a `default.pvl` where ProVerif would be run: the current folder, or the model's."""
        folders = (os.curdir, os.path.dirname(self.parser.source.file))
        return any(os.path.isfile(os.path.join(folder, "default.pvl")) for folder in folders)

    def check_types(self, *offsets: int) -> None:
        for offset in offsets:
            if self.name(offset) != "nat":  # It is not in `types`, so that a model may declare a `nat` of its own.
                self.find(self.types, offset, "the type")

    def new_variable(self, name: str) -> Term:
        """A variable unlike any other in the model."""
        check_deadline()
        variable = Symbol(name, 0, Kind.VARIABLE, False, next(self._numbers))()
        if self._aliases is not None:
            self._expansions[variable] = self._aliases, self._known
        return variable

    def bind(self, variables: Sequence[Term]) -> list[tuple[str, Term | None]]:
        """Bring `variables` into scope. Return the bindings that they shadow, for `unbind` to restore."""
        hidden = []
        for variable in variables:
            key = self.key(variable.symbol.name)
            hidden.append((key, self.variables.get(key)))
            self.variables[key] = variable
        return hidden

    def unbind(self, hidden: list[tuple[str, Term | None]]) -> None:
        for name, variable in reversed(hidden):
            if variable is None:
                del self.variables[name]
            else:
                self.variables[name] = variable

    def parameters(self, groups: list[Tree]) -> dict[Term, bool]:
        """The variables of `x, y: t, z: t or fail`, each with whether it may fail."""
        found: dict[str, tuple[Term, bool]] = {}
        for kind, _, offsets, type_ in groups:
            self.check_types(type_)
            for offset in offsets:
                word = self.parser.word(offset)
                if word in found and word != "_":
                    raise self.site(offset).error(f"{quote(word)} is a parameter twice", "rename one of the two")
                found[word if word != "_" else str(offset)] = self.new_variable(word), kind == "or_fail"
        return dict(found.values())
