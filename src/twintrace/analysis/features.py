"""The features that a query uses. A procedure lists those that it supports, and is given no query that has another.

A new construct, kind of symbol, theory or kind of query needs a new `Feature`. No procedure lists that yet, so the
query ends as `unknown` until one supports it. The `match`es below are exhaustive, so mypy asks for the new case.
"""

from collections.abc import Iterator
from enum import Enum
from typing import assert_never

from twintrace.analysis.determinacy import process_obstacle
from twintrace.analysis.sessions import channel_obstacle
from twintrace.model.numbers import AT_LEAST
from twintrace.model.processes import (
    Choice,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Phase,
    Process,
    Replicate,
    nodes,
)
from twintrace.model.queries import Problem, QueryKind, Semantics
from twintrace.model.terms import Kind, Symbol
from twintrace.model.theory import Theory


class Feature(Enum):
    """Something that a query may use beyond the paper's setting.

    That setting is `trace_equiv` of finite determinate processes, with subterm convergent destructors.
    """

    NONDETERMINACY = "processes that are not determinate"
    CHANNEL_PASSING = "channels that are computed, received or sent"
    CHOICE = "a choice (+)"
    TABLES = "tables"
    LOOKUPS = "lookups on each side alone"
    PHASES = "phases"
    REPLICATION = "replication (!)"
    PAIRED_REPLICATION = "replication whose copies have channels of their own"

    EQUATIONS = "equations that rewrite a constructor"
    COMMUTATIONS = "commutation equations"
    SUMS = "exclusive or"
    BUILDING_RULES = "rules that build a term"
    ORDERED_RULES = "rules in order"
    NUMBER_ORDER = "comparisons of numbers"

    TRACE_INCLUSION = "trace inclusion"
    TRACE_PROPERTY = "secrecy, reachability and correspondences"
    BY_SESSION = "queries by session"
    CLASSIC = "the classic semantics"
    EAVESDROP = "the eavesdrop semantics"


Features = frozenset[Feature]


def features_of(problem: Problem) -> Features:
    query, theory = problem.query, problem.theory
    found = {*_of_theory(theory), _of_query(query.kind), _of_semantics(problem.semantics)}
    found.update(map(_of_process, nodes(query.left, query.right)))
    if process_obstacle(theory, query.left) or process_obstacle(theory, query.right):
        found.add(Feature.NONDETERMINACY)
        if channel_obstacle(problem):
            found.add(Feature.CHANNEL_PASSING)
    return frozenset(filter(None, found))


def in_words(features: Features) -> str:
    return ", ".join(sorted([feature.value for feature in features]))


def _of_process(process: Process) -> Feature | None:
    match process:
        case Nil() | Parallel() | New() | Input() | Output() | Let() | Miss():
            return None
        case Choice():
            return Feature.CHOICE
        case Insert():
            return Feature.TABLES
        case Get():
            return Feature.TABLES if process.rows is None else Feature.LOOKUPS
        case Phase():
            return Feature.PHASES
        case Replicate():
            return Feature.REPLICATION if process.channel is None else Feature.PAIRED_REPLICATION
        case _:
            assert_never(process)


def _of_theory(theory: Theory) -> Iterator[Feature | None]:
    yield from (_of_symbol(theory, symbol) for symbol in theory.symbols)
    if theory.commutations:
        yield Feature.COMMUTATIONS
    if theory.xor:
        yield Feature.SUMS
    for rules in theory.rules.values():
        if any(rule.builds for rule in rules):
            yield Feature.BUILDING_RULES
        if any(rule.tier for rule in rules):
            yield Feature.ORDERED_RULES


def _of_symbol(theory: Theory, symbol: Symbol) -> Feature | None:
    match symbol.kind:
        case Kind.CONSTRUCTOR:
            return Feature.EQUATIONS if symbol in theory.rules else None
        case Kind.NAME | Kind.TUPLE | Kind.DESTRUCTOR:
            return Feature.NUMBER_ORDER if symbol == AT_LEAST else None
        case Kind.VARIABLE | Kind.FRESH | Kind.PROJECTION | Kind.HANDLE | Kind.INVENTED:
            raise ValueError(f"a model cannot declare a symbol of the kind {symbol.kind.name}")
        case _:
            assert_never(symbol.kind)


def _of_query(kind: QueryKind) -> Feature | None:
    match kind:
        case "trace_equiv":
            return None
        case "trace_incl":
            return Feature.TRACE_INCLUSION
        case "session_equiv" | "session_incl":
            return Feature.BY_SESSION
        case "secrecy" | "reachability" | "correspondence":
            return Feature.TRACE_PROPERTY
        case _:
            assert_never(kind)


def _of_semantics(semantics: Semantics) -> Feature | None:
    match semantics:
        case "private":
            return None
        case "classic":
            return Feature.CLASSIC
        case "eavesdrop":
            return Feature.EAVESDROP
        case _:
            assert_never(semantics)
