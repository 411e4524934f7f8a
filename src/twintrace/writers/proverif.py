"""Writes one equivalence, or the claims about one process, in ProVerif's typed language.

Every message is a `bitstring`, and a name that is used as a channel is a `channel`. Where one stands for the other, a
type converter is applied. ProVerif ignores types by default, and then a converter is the identity.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Literal, assert_never

from twintrace.model.processes import (
    MISS,
    NIL,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Parts,
    Phase,
    Process,
    Replicate,
    Table,
    nodes,
)
from twintrace.model.properties import EVENTS, Knows, Property, atoms, is_event
from twintrace.model.queries import Model, Query
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Commutation, Rule, Theory
from twintrace.writers.biprocess import biprocess
from twintrace.writers.claims import claim_text
from twintrace.writers.lowering import lookup, lowered
from twintrace.writers.refusals import UnwritableError, semantics_origin
from twintrace.writers.sharing import with_shared_terms
from twintrace.writers.terms import ALWAYS, AND, CHOICE, EQUAL, NEVER, OR, UNEQUAL, laws_of, may_fail
from twintrace.writers.writer import Layout, Prefix, Test, Threads, Writer, Written, applied, checked_size

_Type = Literal["bitstring", "channel"]

# ProVerif's keywords, and then the identifiers that it declares itself.
_RESERVED = """
    among axiom channel choice clauses const def diff do elimtrue else equation equivalence event expand fail for forall
    foreach free fun get if implementation in insert lemma let letfun letproba new noninterf noselect not nounif or
    otherwise out param phase pred proba process proof public_vars putbegin query reduc restriction secret select set
    suchthat sync table then type weaksecret yield
    any_type attacker bitstring bool false is_nat mess nat sid subterm time true
"""
_READING = """(* ProVerif checks a stronger property than trace equivalence. Its "is true" proves the query.
   Its "cannot be proved" says nothing, even if it shows a trace. *)"""


def write_proverif(model: Model, queries: Sequence[Query], title: str) -> Written:
    """Raises `UnwritableError`."""
    query, *others = queries
    for other in others:
        if other.claim not in query.companions:
            about = " about another process" if query.claim and other.claim else ""
            raise UnwritableError(f"a second query{about} in one file", other.origin, "choose one with --query N")
    if query.kind != "trace_equiv" and not query.claim:
        raise UnwritableError(f"`{query.kind}`", query.origin, "of the equivalences, only `trace_equiv` can be written")
    if model.semantics == "eavesdrop":
        hint = "a ProVerif model can ask only for the private or the classic semantics"
        raise UnwritableError(f"the {model.semantics} semantics", semantics_origin(model), hint)
    if query.claim:
        return _with_claims(model, queries, query.claim.restrictions, title)
    left, right = lowered(query.left), lowered(query.right)
    merged = biprocess(left, right)
    roots = [with_shared_terms(root) for root in ([merged] if merged else [left, right])]
    writer = _ProVerifWriter(model.theory, roots)
    setting = "set privateCommOnPublicTerms = true." if model.semantics == "classic" else ""
    return writer.file(f"(* {title} *)\n{_READING}", setting, *writer.paragraphs())


def _with_claims(model: Model, queries: Sequence[Query], restrictions: Sequence[Property], title: str) -> Written:
    writer = _ProVerifWriter(model.theory, [with_shared_terms(lowered(queries[0].left))])
    has_phases = queries[0].has_phases
    claims = [f"restriction {writer.claim(claim, has_phases)}." for claim in restrictions]
    setting = "set privateCommOnPublicTerms = true." if model.semantics == "classic" else ""
    for query in queries:
        assert query.claim
        try:
            claims.append(f"query {writer.claim(query.claim, has_phases)}.")
        except UnwritableError as error:
            raise UnwritableError(error.construct, query.origin, error.hint) from None
        concludes_knowledge = any(isinstance(atom, Knows) for atom in atoms(query.claim.conclusion))
        if concludes_knowledge and model.problem(query, "private").semantics == "private":
            setting = "set privateCommOnPublicTerms = false."
    *declarations, process = writer.paragraphs()
    return writer.file(f"(* {title} *)", setting, *declarations, "\n".join(claims), process)


class _ProVerifWriter(Writer):
    def __init__(self, theory: Theory, roots: Sequence[Process]) -> None:
        super().__init__(theory, roots, _RESERVED.split())
        self._theory = theory
        self._roots = roots
        steps = list(nodes(*roots))
        tables = dict.fromkeys([step.table for step in steps if isinstance(step, Insert | Get)])
        self._tables = {table: self._globals.fresh(table.name) for table in tables}
        self._converters: dict[_Type, str] = {
            "channel": self._globals.fresh("as_channel"),
            "bitstring": self._globals.fresh("as_message"),
        }
        self._converted_to: set[_Type] = set()
        # ProVerif allows no name in a rule. Those that stand in one are public, and so can be constants.
        in_rules = {part.symbol for law in laws_of(theory) for part in subterms(law.left, law.right)}
        self._free_names = {symbol for symbol in theory.symbols if symbol.kind is Kind.NAME} - in_rules
        names = self._free_names | {step.variable.symbol for step in steps if isinstance(step, New)}
        used = [step.channel for step in steps if isinstance(step, Input | Output)]
        used += [side for channel in used if channel.symbol == CHOICE for side in channel.arguments]
        self._channels = names & {channel.symbol for channel in used}

    def paragraphs(self) -> list[str]:
        # The processes are written first, since that shows which converters they need.
        processes = [*self._macro_definitions(), self._question()]
        converters = [
            f"fun {name}({'bitstring' if result == 'channel' else 'channel'}): {result} [typeConverter]."
            for result, name in self._converters.items()
            if result in self._converted_to
        ]
        tables = [f"table {name}({_bitstrings(max(table.columns, 1))})." for table, name in self._tables.items()]
        events = [
            f"event {self._name(symbol)}({_bitstrings(symbol.arity)})."
            for symbol in self._theory.symbols
            if is_event(symbol)
        ]
        return ["\n".join(self._constructors() + converters + tables + events), "\n".join(self._laws()), *processes]

    def claim(self, claim: Property, has_phases: bool) -> str:
        self._start_declaration()
        return claim_text(claim, self._term, has_phases)

    def _question(self) -> str:
        first, *second = [self._main(root) for root in self._roots]
        return "\n".join(["equivalence (", *first, ") (", *second[0], ")"] if second else ["process", *first])

    def _constructors(self) -> list[str]:
        def kind(symbol: Symbol) -> tuple[str, _Type, str]:
            keyword = "free" if symbol in self._free_names else "fun" if symbol.arity else "const"
            return keyword, self._type(symbol), _option(symbol)

        lines = []
        symbols = [symbol for symbol in self._theory.symbols if symbol.kind is not Kind.DESTRUCTOR]
        symbols = [symbol for symbol in symbols if not is_event(symbol) and symbol != EVENTS.symbol]
        for (keyword, type_, option), group in groupby(symbols, kind):
            if keyword == "fun":
                lines += [f"fun {self._name(each)}({_bitstrings(each.arity)}): {type_}{option}." for each in group]
            else:
                lines.append(f"{keyword} {', '.join(map(self._name, group))}: {type_}{option}.")
        return lines

    def _laws(self) -> list[str]:
        theory = self._theory
        equations = [f"equation {self._law(law)}." for laws in theory.commutations.values() for law in laws]
        destructors = []
        for symbol, rules in theory.rules.items():
            laws = [self._law(rule) for rule in rules]
            if symbol.kind is not Kind.DESTRUCTOR:
                equations += [f"equation {law}." for law in laws]
            elif theory.is_ordered(symbol):
                # ProVerif cannot mix `;` with `otherwise`. Rules of one tier agree, so ordering them changes nothing.
                head = f"fun {self._name(symbol)}({_bitstrings(symbol.arity)}): bitstring\n  reduc "
                destructors.append(head + "\n  otherwise ".join(laws) + _option(symbol) + ".")
            else:
                destructors.append("reduc " + ";\n      ".join(laws) + _option(symbol) + ".")
        return equations + destructors

    def _law(self, law: Rule | Commutation) -> str:
        self._start_declaration()
        variables = [self._parameter(part) for part in subterms(law.left) if part.symbol.kind is Kind.VARIABLE]
        sides = f"{self._term(law.left)} = {self._term(law.right)}"
        return f"forall {', '.join(variables)}; {sides}" if variables else sides

    def _type(self, symbol: Symbol) -> _Type:
        return "channel" if symbol in self._channels else "bitstring"

    def _parameter(self, variable: Term) -> str:
        return f"{self._name(variable.symbol)}: {self._type(variable.symbol)}"

    def _argument(self, variable: Term, parameter: Term) -> str:
        return self._term(variable, self._type(parameter.symbol))

    def _layout(self, process: Process) -> Layout:
        match process:
            case Nil() | Miss():
                return None
            case Parallel():
                return Threads("|", [("", thread) for thread in process.branches])
            case Replicate():
                return Threads("|", [("!", process.then)])
            case New():
                return Prefix(f"new {self._parameter(process.variable)}", process.then)
            case Input():
                text = f"in({self._term(process.channel, 'channel')}, {self._parameter(process.variable)})"
                return Prefix(text, process.then)
            case Output(channel) if channel is EVENTS:
                return Prefix(f"event {self._term(process.message)}", process.then)
            case Output():
                text = f"out({self._term(process.channel, 'channel')}, {self._term(process.message)})"
                return Prefix(text, process.then)
            case Phase():
                return Prefix(f"phase {process.number}", process.then)
            case Let():
                return self._test(process)
            case Insert():
                row = process.row.arguments if process.table.columns > 1 else (process.row,)
                return Prefix(f"insert {self._row(process.table, [self._term(part) for part in row])}", process.then)
            case Get():
                pattern, condition, then = lookup(process)
                parts = pattern.parts if isinstance(pattern, Parts) and process.table.columns > 1 else (pattern,)
                text = f"get {self._row(process.table, [self._pattern(part) for part in parts])}"
                text += "" if condition is ALWAYS else f" suchthat {self._condition(checked_size(condition))}"
                return Test(text + " in", then, process.otherwise)
            case Choice():
                raise AssertionError("`+` has been lowered")
            case _:
                assert_never(process)

    def _test(self, test: Let) -> Test:
        """If a term fails, ProVerif's `if` takes neither branch, but its `let` takes the `else` as ours does."""
        if isinstance(test.pattern, Equal):
            left, right = self._term(test.pattern.term), self._term(test.term)
            is_total = not may_fail(test.pattern.term, test.term)
            if is_total and test.negated:
                return Test(f"if {left} <> {right} then", test.otherwise, test.then)
            if is_total or test.otherwise in (NIL, MISS):
                return Test(f"if {left} = {right} then", test.then, test.otherwise)
            return Test(f"let (={left}) = {right} in", test.then, test.otherwise)
        return Test(f"let {self._pattern(test.pattern)} = {self._term(test.term)} in", test.then, test.otherwise)

    def _row(self, table: Table, columns: list[str]) -> str:
        assert len(columns) == max(table.columns, 1)  # A table without columns has the one row `()`.
        return applied(self._tables[table], columns)

    def _condition(self, condition: Term) -> str:
        if condition in (ALWAYS, NEVER):
            return "true" if condition is ALWAYS else "false"
        if condition.symbol in (EQUAL, UNEQUAL):
            return f" {condition.symbol.name} ".join([self._term(side) for side in condition.arguments])
        assert condition.symbol in (AND, OR)
        return f" {condition.symbol.name} ".join([f"({self._condition(side)})" for side in condition.arguments])

    def _term(self, term: Term, wanted: _Type = "bitstring") -> str:
        return self._spelt(checked_size(term), wanted)

    def _spelt(self, term: Term, wanted: _Type) -> str:
        symbol = term.symbol
        if symbol == CHOICE:
            return f"choice[{', '.join([self._spelt(side, wanted) for side in term.arguments])}]"
        text = applied(self._name(symbol), [self._spelt(argument, "bitstring") for argument in term.arguments])
        if symbol.kind is Kind.DESTRUCTOR and not symbol.arity:
            text += "()"
        if self._type(symbol) == wanted:
            return text
        self._converted_to.add(wanted)
        return f"{self._converters[wanted]}({text})"


def _bitstrings(number: int) -> str:
    return ", ".join(["bitstring"] * number)


def _option(symbol: Symbol) -> str:
    return " [private]" if symbol.private else ""
