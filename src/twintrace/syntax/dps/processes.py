"""Turns the parse tree of a process into a template. It checks scopes, and the size after macro expansion."""

from collections.abc import Callable, Sequence
from itertools import groupby, islice

from twintrace.clock import check_deadline
from twintrace.model.limits import MAX_CALL_DEPTH, MAX_DEPTH, MAX_NODES, MAX_PHASE, MAX_WORK
from twintrace.model.processes import (
    MISS,
    NIL,
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    New,
    Origin,
    Output,
    Parallel,
    Parts,
    Pattern,
    Phase,
    Process,
    Replicate,
)
from twintrace.model.properties import EVENTS
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol
from twintrace.syntax.dps.expansion import Instance, Macro, Template
from twintrace.syntax.dps.hints import NOT_BOUND_YET
from twintrace.syntax.dps.scope import Scope
from twintrace.syntax.dps.terms import read_term
from twintrace.syntax.hints import check_arity, too_late_a_phase, too_many_calls, too_many_nodes, too_much_work
from twintrace.syntax.libraries import LibraryOrigin
from twintrace.syntax.parser import Tree, start_of
from twintrace.syntax.source import Site, quote


def read_macro(scope: Scope, role: str, parameters: Sequence[int], body: Tree) -> Macro:
    """Read the macro named `role`, whose `parameters` are offsets. A side of a query has no name and no parameters."""
    return _Reader(scope, role).macro(parameters, body)


def _nil(_: Instance) -> Process:
    return NIL


def _miss(_: Instance) -> Process:
    return MISS


def _row(kind: str, offset: int, parts: list[Tree]) -> Tree:
    return (kind, offset, parts) if parts[1:] else parts[0]


def _else_branch(tree: Tree) -> int | None:
    """Where the branch starts, if it is written and is not `0`."""
    return start_of(tree) if tree and tree[0] not in ("nil", "miss") else None


def _has_destructor(terms: Sequence[Term]) -> bool:
    return any(part.symbol.kind is Kind.DESTRUCTOR for part in subterms(*terms))


class _Reader:
    """Reads one macro. The method for a kind of tree takes the depth of that tree, its offset, then its parts."""

    def __init__(self, scope: Scope, role: str) -> None:
        self._scope = scope
        self._parser = scope.parser
        self._source = scope.parser.source
        self._role = role
        self._nesting: dict[Symbol, int] = {}
        self._open_terms: set[Term] = set()
        self._seen_terms: set[Term] = set()
        self._calls: set[tuple[Macro, tuple[Term, ...]]] = set()
        self._nodes = self._depth = self._call_depth = self._work = 0
        self._phase = 0
        self._phases: set[int] = set()

    def macro(self, offsets: Sequence[int], body: Tree) -> Macro:
        for offset in offsets:
            name = self._parser.word(offset)
            if self._scope.meanings.get(name) in self._nesting:
                raise self._source.error(offset, f"{quote(name)} is a parameter twice", "rename one of the two")
            self._nesting[self._bind(offset).symbol] = 0
        parameters = tuple([Term(symbol) for symbol in self._nesting])
        self._open_terms.update(parameters)
        template = self._process(body, 0)
        self._scope.unbind(len(offsets))
        self._scope.out_of_scope.clear()
        nesting = tuple(self._nesting.values())
        work = self._work + len(parameters)
        measures = self._nodes, self._depth, nesting, self._call_depth, work
        first_phase = min(self._phases, default=None)
        return Macro(parameters, template, self._open_terms, *measures, first_phase, self._source.is_library)

    def _process(self, tree: Tree, depth: int) -> Template:
        """Call the method for this kind of tree.

        Arguments are spelled out because a call with `*` uses the C stack, whose depth Python 3.12 limits.
        """
        read: Callable[..., Template] = getattr(self, "_read_" + tree[0])
        match tree:
            case (_, offset, first):
                return read(depth, offset, first)
            case (_, offset, first, second):
                return read(depth, offset, first, second)
            case (_, offset, first, second, third):
                return read(depth, offset, first, second, third)
            case (_, offset, first, second, third, fourth):
                return read(depth, offset, first, second, third, fourth)
            case _:
                raise AssertionError(f"the grammar has no process `{tree[0]}` with {len(tree) - 2} parts")

    def _read_nil(self, depth: int, offset: int, number: int) -> Template:
        if self._parser.number(number):
            raise self._source.error(
                offset, f"{quote(self._parser.word(offset))} is not a process", "did you mean `0`?"
            )
        self._grow(offset, depth, nodes=1)
        return _nil

    def _read_group(self, depth: int, offset: int, inside: Tree) -> Template:
        """Parentheses do not count towards the depth limit, unless they directly enclose more parentheses."""
        depth += inside[0] == "group"
        self._grow(offset, depth, work=0)
        return self._process(inside, depth)

    def _read_call(self, depth: int, offset: int, _: int, trees: list[Tree]) -> Template:
        macro = self._scope.macro(offset)
        check_arity(self._parser, offset, len(macro.parameters), len(trees))
        arguments = tuple([self._term(tree, nesting) for tree, nesting in zip(trees, macro.nesting, strict=True)])
        if macro.call_depth >= MAX_CALL_DEPTH:
            raise too_many_calls(Site(self._source, offset))
        self._call_depth = max(self._call_depth, macro.call_depth + 1)
        if macro.first_phase is not None:
            self._wait_for(macro.first_phase, offset, f"{quote(self._parser.word(offset))} waits for ")
        # Each call from the model into a library makes a process of its own, whose steps get that call's position.
        caller = self._origin(offset) if macro.is_in_library and not self._source.is_library else None
        work = 0 if (macro, arguments) in self._calls and not caller else macro.work
        self._calls.add((macro, arguments))
        self._grow(offset, depth + macro.depth, macro.nodes, work + len(arguments) + 1)
        return lambda at: at.expansion.call(macro, at.terms(arguments), caller or at.caller)

    def _read_copies(self, depth: int, offset: int, number: int, tree: Tree) -> Template:
        copies = self._parser.number(number)
        if not copies:
            raise self._source.error(number, "`!^0` makes no copy", "write `0`, or ask for at least one copy")
        self._grow(offset, depth + 1)
        before = self._nodes
        body = self._process(tree, depth + 1)
        self._grow(number, depth, nodes=(copies - 1) * (self._nodes - before), work=copies)
        return body if copies == 1 else lambda at: Parallel((body(at),) * copies)

    def _read_replication(self, depth: int, offset: int, tree: Tree) -> Template:
        origin = self._step(offset, depth)
        body = self._process(tree, depth + 1)
        return lambda at: Replicate(at.process(body), at.origin(origin))

    def _read_phase(self, depth: int, offset: int, _: int, digits: int, tree: Tree = None) -> Template:
        origin, number, before = self._step(offset, depth), self._parser.number(digits), self._phase
        if number > MAX_PHASE:
            raise too_late_a_phase(Site(self._source, digits))
        self._wait_for(number, digits, "")
        self._phase = number
        then = self._continuation(tree, depth)
        self._phase = before
        return lambda at: Phase(number, at.process(then), at.origin(origin))

    def _wait_for(self, number: int, offset: int, subject: str) -> None:
        if number <= self._phase:
            message = f"{subject}phase {number}{', which' if subject else ''} does not come after phase {self._phase}"
            raise self._source.error(offset, message, "a thread starts in phase 0, and its phases only go up")
        self._phases.add(number)

    def _read_insert(self, depth: int, offset: int, _: int, name: int, terms: Tree, tree: Tree = None) -> Template:
        origin, table = self._step(offset, depth), self._scope.table(name, len(terms))
        row = self._term(_row("tuple", name, terms))
        then = self._continuation(tree, depth)
        return lambda at: Insert(table, at.term(row), at.process(then), at.origin(origin))

    def _read_event(self, depth: int, offset: int, _: int, name: int, trees: Tree, tree: Tree = None) -> Template:
        origin, symbol = self._step(offset, depth), self._scope.event(name, len(trees))
        arguments = tuple([self._term(each, 1) for each in trees])
        then, unused = self._continuation(tree, depth), Term(self._scope.new_variable("arguments"))

        def build(at: Instance) -> Process:
            values, rest = at.terms(arguments), at.process(then)
            if at.expansion.keeps_events:
                return Output(EVENTS, symbol(*values), rest, at.origin(origin))
            if not _has_destructor(values):
                return rest
            together = Term(tuple_symbol(len(values)), values) if values[1:] else values[0]
            return Let(Bind(unused), together, rest, NIL, at.origin(origin))  # A failing argument stops the thread.

        return build

    def _read_get(self, depth: int, offset: int, _: int, lookup: Tree, yes: Tree, no: Tree = None) -> Template:
        name, patterns, *condition = lookup
        origin, table = self._step(offset, depth), self._scope.table(name, len(patterns))
        row, miss = Term(self._scope.new_variable("row")), ("miss", offset, None)
        if condition:
            left, (relation, _), right = condition
            yes = ("test" if relation == "equal" else "unequal", start_of(left), left, right, yes, miss)
        self._scope.elses.enter(offset, _else_branch(no))
        test = self._read_let(depth + 1, offset, _row("parts", name, patterns), row, yes, miss)
        self._scope.elses.leave()
        otherwise = self._continuation(no, depth)
        return lambda at: Get(table, row, test(at), at.process(otherwise), at.origin(origin))

    def _read_miss(self, depth: int, offset: int, _: None) -> Template:
        return _miss

    def _read_chain(self, depth: int, offset: int, items: list[Tree]) -> Template:
        """`|` and `+` have the same precedence and associate to the left: `P | Q + R` is `(P | Q) + R`."""
        origin = self._origin(offset)
        signs = groupby(self._parser.code[sign] for sign in items[1::2])
        runs = [(sign, sum(1 for _ in run)) for sign, run in signs]
        depth += len(runs)
        self._grow(items[1], depth)
        steps = iter(items[::2])
        template = self._process(next(steps), depth)
        for sign, length in runs:
            branches = [template, *[self._process(step, depth) for step in islice(steps, length)]]
            template = _composition(branches, origin if sign == "+" else None)
            depth -= 1
        return template

    def _read_new(self, depth: int, offset: int, name: int, tree: Tree) -> Template:
        self._grow(offset, depth + 1, nodes=1)
        variable = self._bind(name)
        then = self._process(tree, depth + 1)
        self._scope.unbind(1)
        return lambda at: New(variable, at.process(then))

    def _read_input(self, depth: int, offset: int, on: Tree, into: Tree, tree: Tree = None) -> Template:
        """Read an input. `in(c, pattern); P` becomes `in(c, x); let pattern = x in P`."""
        origin = self._step(offset, depth)
        channel = self._term(on)
        if isinstance(into, int):
            variable = self._bind(into)
            then = self._continuation(tree, depth)
            self._scope.unbind(1)
        else:
            variable = Term(self._scope.new_variable("received"))
            then = self._read_let(depth + 1, offset, into, variable, tree)
        return lambda at: Input(at.term(channel), variable, at.process(then), at.origin(origin))

    def _read_output(self, depth: int, offset: int, on: Tree, sent: Tree, tree: Tree = None) -> Template:
        origin = self._step(offset, depth)
        channel, message = self._term(on), self._term(sent)
        then = self._continuation(tree, depth)
        return lambda at: Output(at.term(channel), at.term(message), at.process(then), at.origin(origin))

    def _read_test(self, depth: int, offset: int, left: Tree, right: Tree, yes: Tree, no: Tree = None) -> Template:
        return self._read_let(depth, offset, ("equal", offset, left), right, yes, no)

    def _read_unequal(self, depth: int, offset: int, left: Tree, right: Tree, yes: Tree, no: Tree = None) -> Template:
        """Read `if u <> v` as an equality with its branches exchanged. If u or v fails, `else` is taken."""
        origin = self._step(offset, depth)
        terms = self._term(left), self._term(right)
        guarded = _has_destructor(terms) or not self._open_terms.isdisjoint(terms)
        depth += guarded
        self._scope.elses.enter(offset, _else_branch(no))
        then = self._continuation(yes, depth)
        self._scope.elses.leave()
        before = self._nodes
        otherwise = self._continuation(no, depth)
        if guarded:
            self._grow(offset, depth + 1, nodes=1 + self._nodes - before)
        one, other = (Term(self._scope.new_variable(name)) for name in ("u", "v"))

        def build(at: Instance) -> Process:
            values, passed, failed = at.terms(terms), at.process(then), at.process(otherwise)
            if not _has_destructor(values):
                return Let(Equal(values[0]), values[1], failed, passed, at.origin(origin), negated=True)
            test = Let(Equal(one), other, failed, passed, at.origin(origin), negated=True)
            return Let(Parts((Bind(one), Bind(other))), Term(tuple_symbol(2), values), test, failed, at.origin(origin))

        return build

    def _read_let(self, depth: int, offset: int, left: Tree, right: Tree, yes: Tree, no: Tree = None) -> Template:
        """Read `let left = right in yes else no`. `right` is a tree, or a variable bound by an input or a `get`."""
        origin = self._step(offset, depth)
        variables: list[Symbol] = []
        pattern, term = self._pattern(left, 0, variables), right if isinstance(right, Term) else self._term(right)
        for variable in variables:
            self._scope.bind(variable)
        self._scope.elses.enter(offset, _else_branch(no), not isinstance(pattern, Bind) or self._may_fail(term))
        then = self._continuation(yes, depth)
        self._scope.elses.leave()
        self._scope.unbind(len(variables))
        otherwise = self._continuation(no, depth)
        return lambda at: Let(
            at.pattern(pattern), at.term(term), at.process(then), at.process(otherwise), at.origin(origin)
        )

    def _may_fail(self, term: Term) -> bool:
        """Whether `term` may fail, for the warning about an `else` that is never taken.

        A parameter inside a larger term is taken not to fail, since a macro is seldom given a term that does.
        """
        return term.symbol in self._nesting or _has_destructor([term])

    def _continuation(self, tree: Tree, depth: int) -> Template:
        return _nil if tree is None else self._process(tree, depth + 1)

    def _pattern(self, tree: Tree, depth: int, variables: list[Symbol]) -> Pattern:
        """Read a pattern, and add its variables to `variables`. An `=t` in the same pattern cannot use them."""
        check_deadline()
        if isinstance(tree, int):
            variables.append(self._scope.new_variable(self._parser.word(tree)))
            self._scope.out_of_scope[variables[-1].name] = NOT_BOUND_YET
            return Bind(Term(variables[-1]))
        kind, offset, inside = tree
        if kind == "equal":
            return Equal(self._term(inside, depth))
        if depth >= MAX_DEPTH:
            raise self._source.too_deep(offset, "the pattern at `(`")
        if len(inside) == 1:
            return self._pattern(inside[0], depth + 1, variables)
        self._work += len(inside)
        return Parts(tuple([self._pattern(part, depth + 1, variables) for part in inside]))

    def _term(self, tree: Tree, depth: int = 0) -> Term:
        term = read_term(self._parser, self._lookup, tree, depth)
        if self._nesting and term.arguments:
            for part in subterms(term, skip=self._seen_terms):
                self._seen_terms.add(part)
                if not self._open_terms.isdisjoint(part.arguments):
                    self._open_terms.add(part)
                    self._work += len(part.arguments) + 1
        return term

    def _lookup(self, name: str, offset: int, depth: int) -> Symbol:
        symbol = self._scope.symbol(name, offset)
        if depth > self._nesting.get(symbol, depth):
            self._nesting[symbol] = depth
        return symbol

    def _bind(self, offset: int) -> Term:
        variable = self._scope.new_variable(self._parser.word(offset))
        self._scope.bind(variable)
        return Term(variable)

    def _origin(self, offset: int) -> Origin:
        origin = Origin(*self._source.place(offset), self._role)
        return LibraryOrigin.of(origin, self._role, Site(self._source, offset)) if self._source.is_library else origin

    def _step(self, offset: int, depth: int) -> Origin:
        """Count an action or a test towards the limits, and return its origin."""
        self._grow(offset, depth + 1, nodes=1)
        return self._origin(offset)

    def _grow(self, offset: int, depth: int, nodes: int = 0, work: int = 1) -> None:
        """Add the construct at `offset` to the macro's size and depth, and refuse the macro if it passes a limit."""
        check_deadline()
        self._nodes += nodes
        self._work += work
        if depth > self._depth:
            self._depth = depth
            if depth > MAX_DEPTH:
                raise self._source.too_deep(offset, f"the process at {quote(self._parser.word(offset))}")
        if self._nodes > MAX_NODES:
            raise too_many_nodes(Site(self._parser.source, offset))
        if self._work > MAX_WORK:
            raise too_much_work(Site(self._parser.source, offset))


def _composition(branches: list[Template], choice: Origin | None) -> Template:
    def build(at: Instance) -> Process:
        built = tuple([branch(at) for branch in branches])
        return Parallel(built) if choice is None else Choice(built, at.origin(choice))

    return build
