"""Writes queries in the part of the `.dps` language that DeepSec 2.0.2 reads."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import assert_never

from twintrace.model.processes import (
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
    Phase,
    Process,
    Replicate,
    nodes,
    used_by,
)
from twintrace.model.queries import Model, Query
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Commutation, Rule, Theory
from twintrace.syntax.source import quote
from twintrace.writers.refusals import UnwritableError, law_origin
from twintrace.writers.sharing import with_shared_terms
from twintrace.writers.terms import laws_of
from twintrace.writers.writer import Layout, Prefix, Test, Threads, Writer, Written, applied, checked_size

# DeepSec's keywords, and then the words that twintrace adds to the language.
_RESERVED = """
    classic const eavesdrop else free fun if in let new obs_equiv out private query reduc semantics session_equiv
    session_incl set then trace_equiv
    equation get insert otherwise phase suchthat table trace_incl
"""


def write_deepsec(model: Model, queries: Sequence[Query], title: str) -> Written:
    """The text of `queries` in DeepSec's language. Raises `UnwritableError`."""
    for query in queries:
        if query.claim:
            raise UnwritableError(f"a {query.kind} query", query.origin, "DeepSec decides only equivalences")
    theory = _without_unused_destructors(model.theory, queries)
    for law in laws_of(theory):
        if construct := _unwritable(law):
            raise UnwritableError(construct, law_origin(model, law))
    for step in nodes(*[side for query in queries for side in (query.left, query.right)]):
        if isinstance(step, Replicate | Phase | Insert | Get):
            raise _refusal(step)
    sides = [tuple(map(with_shared_terms, _sides(query))) for query in queries]
    writer = _DeepSecWriter(theory, [side for pair in sides for side in pair], _RESERVED.split())
    return writer.file(
        f"(* {title} *)",
        f"set semantics = {model.semantics}." if model.semantics else "",
        *writer.declarations(theory),
        *[writer.query(query, *pair) for query, pair in zip(queries, sides, strict=True)],
    )


def _sides(query: Query) -> tuple[Process, Process]:
    """The two sides of a `trace_equiv` that asks the same as `query`.

    DeepSec has no `trace_incl`. But the traces of P are among those of Q exactly if `P + Q` has the traces of Q.
    """
    left = Choice((query.left, query.right), query.origin) if query.kind == "trace_incl" else query.left
    return left, query.right


def _without_unused_destructors(theory: Theory, queries: Sequence[Query]) -> Theory:
    """A private destructor that no process calls has no effect, so its rules are no reason to refuse the model."""
    terms = [term for query in queries for node in nodes(query.left, query.right) for term in used_by(node)]
    used = {part.symbol for part in subterms(*terms)}
    kept = [each for each in theory.symbols if each.kind is not Kind.DESTRUCTOR or not each.private or each in used]
    rules = {symbol: theory.rules[symbol] for symbol in kept if symbol in theory.rules}
    return replace(theory, symbols=tuple(kept), rules=rules)


def _unwritable(law: Rule | Commutation) -> str | None:
    """What DeepSec lacks to read this rule or equation, if anything."""
    if isinstance(law, Commutation) or law.left.symbol.kind is not Kind.DESTRUCTOR:
        return f"the equation {quote(str(law).replace(' -> ', ' = '))}"
    if law.tier:
        return f"the `otherwise` before the rule {quote(str(law))}"
    if law.builds:
        return f"the rule {quote(str(law))}, which builds a new term,"
    if private := next((part.symbol for part in subterms(law.right) if part.symbol.private), None):
        return f"the private symbol {quote(private.name)} on the right side of the rule {quote(str(law))}"
    return None


def _refusal(step: Replicate | Phase | Insert | Get) -> UnwritableError:
    match step:
        case Replicate() if step.is_written:
            return UnwritableError("an unbounded `!`", step.origin, "give --copies N to read each `!` as `!^N`")
        case Replicate():
            construct = "a `noninterf` whose secret ranges over private functions"
            return UnwritableError(construct, step.origin, "list the values with `among`")
        case Phase() if step.origin.role == "weaksecret":
            return UnwritableError("`weaksecret`, which needs a phase,", step.origin)
        case Phase():
            return UnwritableError("`phase`", step.origin)
        case Insert() | Get():
            return UnwritableError(f"the table {quote(step.table.name)}", step.origin)
        case _:
            assert_never(step)


class _DeepSecWriter(Writer):
    def declarations(self, theory: Theory) -> list[str]:
        constructors = [symbol for symbol in theory.symbols if symbol.kind is not Kind.DESTRUCTOR]
        lines = []
        for (keyword, option), group in groupby(constructors, lambda each: (_keyword(each), _option(each))):
            if keyword == "fun":
                lines += [f"fun {self._name(symbol)}/{symbol.arity}{option}." for symbol in group]
            else:
                lines.append(f"{keyword} {', '.join(map(self._name, group))}{option}.")
        destructors = [
            "reduc " + ";\n      ".join(map(self._rule, rules)) + _option(symbol) + "."
            for symbol, rules in theory.rules.items()
        ]
        return ["\n".join(lines), "\n".join(destructors), *self._macro_definitions()]

    def query(self, query: Query, left: Process, right: Process) -> str:
        kind, note = query.kind, ""
        if kind == "trace_incl":
            kind, note = "trace_equiv", "(* trace_incl(P, Q) is written as trace_equiv(P + Q, Q). *)\n"
        first, second = self._main(left), self._main(right)
        if len(first) == len(second) == 1:
            return f"{note}query {kind}({first[0].strip()}, {second[0].strip()})."
        return "\n".join([f"{note}query {kind}(", *first, ",", *second, ")."])

    def _rule(self, rule: Rule) -> str:
        self._start_declaration()
        return f"{self._term(rule.left)} -> {self._term(rule.right)}"

    def _parameter(self, variable: Term) -> str:
        return self._term(variable)

    def _argument(self, variable: Term, parameter: Term) -> str:
        return self._term(variable)

    def _layout(self, process: Process) -> Layout:
        match process:
            case Nil() | Miss():
                return None
            case Parallel():
                runs = [(thread, len(list(run))) for thread, run in groupby(process.branches)]
                return Threads("|", [(f"!^{copies} " if copies > 1 else "", thread) for thread, copies in runs])
            case Choice():
                return Threads("+", [("", branch) for branch in process.branches])
            case New():
                return Prefix(f"new {self._term(process.variable)}", process.then)
            case Input():
                return Prefix(f"in({self._term(process.channel)}, {self._term(process.variable)})", process.then)
            case Output():
                return Prefix(f"out({self._term(process.channel)}, {self._term(process.message)})", process.then)
            case Let(Equal(left), right):
                return Test(f"if {self._term(left)} = {self._term(right)} then", process.then, process.otherwise)
            case Let():
                text = f"let {self._pattern(process.pattern)} = {self._term(process.term)} in"
                return Test(text, process.then, process.otherwise)
            case Replicate() | Phase() | Insert() | Get():
                raise _refusal(process)
            case _:
                assert_never(process)

    def _term(self, term: Term) -> str:
        def spell(part: Term) -> str:
            return applied(self._name(part.symbol), [spell(argument) for argument in part.arguments])

        return spell(checked_size(term))


def _keyword(symbol: Symbol) -> str:
    return "free" if symbol.kind is Kind.NAME else "fun" if symbol.arity else "const"


def _option(symbol: Symbol) -> str:
    return " [private]" if symbol.private else ""
