"""Compiles a query to the clauses that `prolog/program.pl` describes.

A process is cut into segments, each of which runs some `new`s and tests up to the next action or fork. A segment
becomes a clause whose parameters are its free variables, and a *closure* is such a clause with values for them.
Segments that are equal up to renaming share one clause, even across roles and sides, so Prolog recognises symmetric
threads by comparing their closures.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from twintrace.analysis.shapes import Shape, Shapes
from twintrace.backend.bookkeeping import idle_table_steps
from twintrace.backend.channels import channel_facts
from twintrace.backend.clauses import Tree, Writer, terms_of
from twintrace.backend.evaluation import Evaluation, guarded
from twintrace.backend.symbols import Functors
from twintrace.backend.theories import theory_facts
from twintrace.clock import check_deadline
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import (
    Choice,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Origin,
    Output,
    Parallel,
    Phase,
    Process,
    Table,
    nodes,
)
from twintrace.model.queries import Problem, Query
from twintrace.model.terms import Kind, Term, subterms, variable
from twintrace.model.theory import Theory

Variables = frozenset[Term]

# This variable stands for the channel of the thread's last action, so that roles that differ only in their channel
# share clauses.
_SAME_CHANNEL = variable("", -1)
_NONE: Variables = frozenset()


class Program(NamedTuple):
    """A compiled query. `text` is a Prolog list of clauses.

    `actions` maps the origin of each `in` and `out` to the functors of the clauses that perform it.
    """

    text: str
    functors: Functors
    actions: Mapping[Origin, set[str]]


class _Closure(NamedTuple):
    functor: str
    parameters: tuple[Term, ...]


def compile_problem(problem: Problem, growth_bound: int = 1) -> Program:
    """Compile a finite query to Prolog clauses.

    `growth_bound` limits how deeply the attacker may nest rewrite rules that build new terms.
    """
    allow_deep_recursion()
    query = problem.query
    assert not query.is_unbounded, "the searches take finite processes"
    with_else = _tables_with_else(query)
    if query.claim:  # The search then reports each step of its run, so none may be taken early or left out.
        tables = {node.table for node in nodes(query.left) if isinstance(node, Insert)}
        compiler = _Compiler(problem.theory, tables, set())
    else:
        compiler = _Compiler(problem.theory, with_else, idle_table_steps(query))
    sides = [compiler.enter(side, Evaluation(problem.theory), _NONE, None) for side in (query.left, query.right)]
    facts: list[Tree] = [("query", query.kind, problem.semantics, *sides)]
    facts += theory_facts(problem.theory, compiler.functors, growth_bound)
    if query.claim:
        from twintrace.backend.claims import claim_facts

        facts += claim_facts(problem.theory, query.claim, compiler.functors)
        facts += [("has_else", compiler.table(table)) for table in sorted(with_else)]
    else:
        facts += channel_facts(problem)
    if query.has_phases:
        last = max(node.number for node in nodes(query.left, query.right) if isinstance(node, Phase))
        facts.append(("last_phase", str(last)))
    facts += ["has_tables"] * query.has_tables
    facts += [("public_code", functor) for functor in compiler.public_code]
    writers = [Writer(compiler.functors, fact) for fact in facts]
    clauses = [writer.text + writer.body for writer in writers] + compiler.clauses + compiler.functors.declarations()
    return Program("[" + ",".join(f"({clause})" for clause in clauses) + "]", compiler.functors, compiler.actions)


def _tables_with_else(query: Query) -> set[Table]:
    """The tables that are read by a `get` with an else branch.

    In any other table a row can only enable more runs, so it can be inserted as early as possible.
    """
    found = nodes(query.left, query.right) if query.has_tables else ()
    return {node.table for node in found if isinstance(node, Get) and not isinstance(node.otherwise, Nil)}


def _variables(terms: Iterable[Term]) -> Variables:
    return frozenset([term for term in subterms(*terms) if term.symbol.kind == Kind.VARIABLE])


def _creating(names: Variables, then: Tree) -> Tree:
    return ("new", [*sorted(names, key=lambda name: name.symbol)], then) if names else then


class _Compiler:
    """Compiles processes to clauses. Each `new` is delayed until just before the first use of its name.

    In all methods, `delayed` holds the names whose `new` has been passed but not yet run, and `created` holds the
    delayed names that must be created now.
    """

    def __init__(self, theory: Theory, waiting_tables: set[Table], idle: set[Process]) -> None:
        self.functors = Functors(theory)
        self.clauses: list[str] = []
        self.actions: dict[Origin, set[str]] = {}
        self.public_code: dict[str, None] = {}
        self._theory = theory
        self._waiting_tables = waiting_tables  # An `insert` into one of these is a step of its own.
        self._idle = idle
        self._tables: dict[Table, str] = {}
        self._shared: dict[str, str] = {}
        self._closures: dict[tuple[Process, Variables, Term | None], _Closure] = {}
        self._shapes = Shapes()

    def enter(self, process: Process, scope: Evaluation, delayed: Variables, channel: Term | None) -> Tree:
        """The code that ends a clause by going on to `process`, which is compiled if it has not been yet.

        `scope` holds the values that the `let`s of the clause have bound.
        """
        if isinstance(process, Nil | Miss):
            return "nil" if isinstance(process, Nil) else "miss"
        free = self._shapes.of(process).free
        created = delayed and delayed & _variables([scope.values[v] for v in free if scope.values.get(v, v) is not v])
        key = (process, (delayed - created).intersection(free), channel)
        if key not in self._closures:
            self._closures[key] = self._compile(process, key[1], channel)
        functor, parameters = self._closures[key]
        return _creating(created, ("goto", (functor, *[scope.values.get(v, v) for v in parameters])))

    def _compile(self, process: Process, delayed: Variables, channel: Term | None) -> _Closure:
        """Compile the start of `process` to one clause, and return its closure.

        The clause runs the leading tests, as long as they have the same else branch, and then goes on to what follows
        them.
        """
        scope = Evaluation(self._theory)
        outside = Evaluation(self._theory)
        otherwise: Process | None = None
        while isinstance(process, New | Let):
            if isinstance(process, New):
                delayed |= {process.variable}
            else:
                if scope.can_fail(process.pattern, process.term):
                    if otherwise is None:
                        otherwise, outside.values = process.otherwise, dict(scope.values)
                        before = len(scope.steps)
                    elif self._instance(otherwise, outside) != self._instance(process.otherwise, scope):
                        break
                scope.match(process.pattern, process.term)
            process = process.then
        steps, scope.steps = scope.steps, []
        created = delayed & _variables(terms_of([*steps]))
        node = self._finish(process, scope, delayed - created, channel)
        if otherwise is not None:
            node = guarded(steps[before:], node, self.enter(otherwise, outside, delayed - created, channel))
            steps = steps[:before]
        return self._clause(_creating(created, guarded(steps, node, "nil")), delayed | scope.bound)

    def _finish(self, process: Process, scope: Evaluation, delayed: Variables, channel: Term | None) -> Tree:
        if isinstance(process, Input | Output):
            return self._action(process, scope, delayed, channel)
        if isinstance(process, Parallel | Choice):
            uses = Counter(
                name for branch in process.branches for name in delayed and delayed & self._needs(branch, scope)
            )
            shared = frozenset(name for name, count in uses.items() if count > 1)
            branches = [self.enter(branch, scope, delayed - shared, channel) for branch in process.branches]
            return _creating(shared, ("par" if isinstance(process, Parallel) else "choice", branches))
        if isinstance(process, Phase):
            return ("phase", str(process.number), self.enter(process.then, scope, delayed, channel))
        if process in self._idle:
            return "nil"
        if isinstance(process, Insert):
            return self._insert(process, scope, delayed, channel)
        if isinstance(process, Get):
            continuations = [
                self.enter(branch, scope, delayed, channel) for branch in (process.test, process.otherwise)
            ]
            lookup = ("lookup", process.variable, *continuations)
            return self._waiting("get", process.table, lookup, delayed | {process.variable})
        return self.enter(process, scope, delayed, channel)

    def _insert(self, process: Insert, scope: Evaluation, delayed: Variables, channel: Term | None) -> Tree:
        row = scope.value(process.row)
        created = delayed & _variables([row, *terms_of([*scope.steps])])
        then = self.enter(process.then, scope, delayed - created, channel)
        node: Tree = ("par", [("row", self.table(process.table), row), then])
        if process.table in self._waiting_tables:
            node = self._waiting("insert", process.table, node, delayed - created)
        return _creating(created, guarded(scope.steps, node, "nil"))

    def _waiting(self, kind: str, table: Table, code: Tree, bound: Variables) -> Tree:
        functor, parameters = self._clause(code, bound)
        return (kind, self.table(table), (functor, *parameters))

    def table(self, table: Table) -> str:
        return self._tables.setdefault(table, f"table{len(self._tables)}")

    def _action(self, process: Input | Output, scope: Evaluation, delayed: Variables, last: Term | None) -> Tree:
        channel = scope.value(process.channel)
        message = scope.value(process.message) if isinstance(process, Output) else process.variable
        created = delayed and delayed & _variables([channel, *terms_of([*scope.steps])])
        sent = delayed and (delayed - created) & _variables([message])
        constant = None if channel.arguments or channel.symbol.kind == Kind.VARIABLE else channel
        then = self.enter(process.then, scope, delayed - created - sent, constant)
        if isinstance(process, Output):
            names: list[Tree] = [term for term in subterms(message) if term in sent]
            direction, own = "out", {_SAME_CHANNEL}
            node: Tree = ("send", _SAME_CHANNEL, names, message, then)
        else:
            direction, own = "in", {_SAME_CHANNEL, message}
            node = ("receive", _SAME_CHANNEL, message, then)
        functor, parameters = self._clause(node, (delayed - created) | own)
        self.actions.setdefault(process.origin, set()).add(functor)
        waiting: Tree = (direction, _SAME_CHANNEL if channel is last else channel, (functor, *parameters))
        return _creating(created, guarded(scope.steps, waiting, "nil"))

    def _clause(self, node: Tree, bound: Variables) -> _Closure:
        check_deadline()
        writer = Writer(self.functors, node)
        parameters = tuple([v for v in writer.variables if v not in bound])
        head = f"({','.join([writer.variables[v] for v in parameters])})" if parameters else ""
        text = f"{head},{writer.text}){writer.body}"
        if text not in self._shared:
            self._shared[text] = f"p{len(self._shared)}"
            self.clauses.append(f"code({self._shared[text]}{text}")
            if self._is_public(node):
                self.public_code[self._shared[text]] = None
        return _Closure(self._shared[text], parameters)

    def _is_public(self, node: Tree) -> bool:
        """Whether `node`, and the clauses that it leads to, use private symbols only as channels."""
        match node:
            case ("goto", (str(functor), *values)) | ("in" | "out", _, (str(functor), *values)):
                return functor in self.public_code and self._is_public([*values])
            case Term():
                return not any(part.symbol.private for part in subterms(node))
        return isinstance(node, str) or all(self._is_public(part) for part in node)

    def _needs(self, process: Process, scope: Evaluation) -> Variables:
        return _variables(self._instance(process, scope)[1])

    def _instance(self, process: Process, scope: Evaluation) -> Shape:
        """A key for `process` in `scope`. Equal keys mean the same code, with the same values for its variables."""
        number, free = self._shapes.of(process)
        return Shape(number, tuple([scope.values.get(v, v) for v in free]))
