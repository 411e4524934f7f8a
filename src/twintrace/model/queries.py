"""A checked model and the questions that it asks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, assert_never
from zlib import crc32

from twintrace.model.errors import InputError
from twintrace.model.processes import Get, Insert, Origin, Phase, Process, Replicate, nodes
from twintrace.model.properties import Knows, Property, atoms
from twintrace.model.theory import Theory

Semantics = Literal["private", "classic", "eavesdrop"]
QueryKind = Literal[
    "trace_equiv", "trace_incl", "session_equiv", "session_incl", "secrecy", "reachability", "correspondence"
]
Language = Literal["dps", "proverif"]
Side = Literal["left", "right"]

CLAIM_KINDS: tuple[QueryKind, ...] = ("secrecy", "reachability", "correspondence")
SIDES: tuple[Side, Side] = ("left", "right")


def opposite(side: Side) -> Side:
    return "right" if side == "left" else "left"


@dataclass(frozen=True, eq=False)
class Query:
    """`query kind(left, right).` `number` counts from 1; `labels` is the source text of the two processes.

    A `title` says what the model asks, in its own words. The sides of a `biprocess` are two readings of one text, and
    `labels` then says what each stands for.

    `precise` holds the origins of the `Input`s and `Get`s that the model marks as `[precise]`. It is a hint for
    saturation, and changes no run.

    Each pair in `swaps` has a process, and another with the same traces, in which two threads change places at a
    barrier. A pair is of use only as long as its first process is the `right` side.

    A query of the last three kinds makes a `claim` about one process, which is both `left` and `right`. `companions`
    has the claims of all the file's queries about that process, so that one saturation can serve them all.
    """

    number: int
    kind: QueryKind
    left: Process
    right: Process
    origin: Origin
    labels: tuple[str, str]
    title: str = ""
    biprocess: bool = False
    precise: frozenset[Origin] = frozenset()
    swaps: tuple[tuple[Process, Process], ...] = ()
    claim: Property | None = None
    companions: tuple[Property, ...] = ()

    @property
    def by_session(self) -> bool:
        return self.kind in ("session_equiv", "session_incl")

    @property
    def attacking_sides(self) -> tuple[Side, ...]:
        """The sides whose runs the other side must match."""
        match self.kind:
            case "trace_incl" | "session_incl" | "secrecy" | "reachability" | "correspondence":
                return ("left",)
            case "trace_equiv" | "session_equiv":
                return "left", "right"
            case _:
                assert_never(self.kind)

    @property
    def is_unbounded(self) -> bool:
        return Replicate in self._kinds

    @property
    def has_phases(self) -> bool:
        return Phase in self._kinds

    @property
    def has_tables(self) -> bool:
        return Insert in self._kinds or Get in self._kinds

    @cached_property
    def _kinds(self) -> set[type]:
        return set(map(type, nodes(self.left, self.right)))

    def on_traces(self) -> "Query":
        """The trace query that this query implies: `trace_equiv` for an equivalence, `trace_incl` for an inclusion."""
        return replace(self, kind="trace_equiv" if "right" in self.attacking_sides else "trace_incl")

    def process(self, side: Side) -> Process:
        return self.left if side == "left" else self.right


class Refusal(NamedTuple):
    """A query that could not be read. It keeps its number, and its `error` takes the place of its result."""

    number: int
    kind: QueryKind
    origin: Origin
    error: InputError


class Later:
    """Calls `read` when its model is first needed. `note` is the warning which says that its queries were skipped."""

    def __init__(self, read: Callable[[], "Model"], note: str) -> None:
        self.note = note
        self._read = read

    @cached_property
    def model(self) -> "Model":
        return self._read()


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    """A model that has been read and checked.

    `semantics` is None when the file sets none. `source` is the decoded text, with `\\n` ending its lines.

    `queries` and `refusals` are those that run by default. `others` has the rest, which follow them: the `query`
    declarations of a ProVerif file that asks for an equivalence. That model has a theory of its own, with the events.
    """

    file: str
    source: str
    theory: Theory
    semantics: Semantics | None
    queries: tuple[Query, ...]
    warnings: tuple[str, ...] = ()  # Signs that the text does not say what its author meant.
    language: Language = "dps"
    typed_at: Origin | None = None  # Where the model says that the attacker respects types, if it does.
    refusals: tuple[Refusal, ...] = ()
    others: Later | None = None
    xor: str | None = None  # The function that the option `xor` has made exclusive or.

    @property
    def digest(self) -> int:
        """A checksum of the source and of `xor`, which tells apart two models that have the same file name."""
        return crc32((self.source + (self.xor or "")).encode(errors="replace"))

    @property
    def entries(self) -> list[Query | Refusal]:
        """`queries` and `refusals`, in the order of their numbers."""
        found: list[Query | Refusal] = [*self.queries, *self.refusals]
        return sorted(found, key=lambda entry: entry.number)

    def having(self, number: int) -> "Model":
        """The model over whose theory query `number` is written: this one, or `others`. Raises `InputError`."""
        if self.others and number > len(self.queries) and self.others.model.entries:
            return replace(self.others.model, semantics=self.semantics, xor=self.xor)
        return self

    def query(self, number: int) -> Query:
        entries = self.having(number).entries
        found = next((entry for entry in entries if entry.number == number), None)
        if found is None:
            last = entries[-1].number if entries else 0
            raise InputError(f"there is no query {number}", self.file, hint=f"the last query is {last}")
        if isinstance(found, Refusal):
            raise found.error
        return found

    def problem(self, query: Query, semantics: Semantics) -> "Problem":
        """The `Problem` for one query of this model.

        `semantics` applies if the model sets none. A query by session always has the private semantics.

        In ProVerif, threads may talk unheard on a public channel unless the model says otherwise. Only a claim whose
        conclusion or restrictions speak of what the attacker knows can tell, so that gets the classic semantics.
        """
        if self.language == "proverif" and query.claim and semantics == "private":
            claims = (query.claim, *query.claim.restrictions)
            restricted = [fact for claim in claims[1:] for premise in claim.premises for fact in premise]
            concluded = [atom for claim in claims for atom in atoms(claim.conclusion)]
            if any(isinstance(fact, Knows) for fact in (*restricted, *concluded)):
                semantics = "classic"
        theory = self.having(query.number).theory
        return Problem(theory, query, "private" if query.by_session else self.semantics or semantics)

    def error(self, message: str, origin: Origin, hint: str) -> InputError:
        excerpt = self.source.split("\n")[origin.line - 1]
        return InputError(message, self.file, origin.line, origin.column, hint, excerpt)


@dataclass(frozen=True, slots=True, eq=False)
class Problem:
    """One query with all that is needed to decide it."""

    theory: Theory
    query: Query
    semantics: Semantics
