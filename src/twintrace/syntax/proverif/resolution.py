"""Turns the parse tree of a term or a process into a `Form`, and checks its identifiers and arities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, assert_never

from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_DEPTH, MAX_NUMBER, MAX_PHASE
from twintrace.model.numbers import numeral, value_of
from twintrace.model.processes import Table
from twintrace.model.terms import PREDECESSOR, SUCCESSOR, Kind, Symbol, Term, subterms, tuple_symbol
from twintrace.model.typed import NUMBER, tag
from twintrace.syntax.hints import check_arity, too_late_a_phase
from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif import forms
from twintrace.syntax.proverif.forms import EMPTY, FAIL, FALSE, TRUE, At, Definition, Form, Pattern, Plain
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.scope import Converter, Scope
from twintrace.syntax.source import Site, quote

if TYPE_CHECKING:
    from twintrace.syntax.proverif.typed.tuples import Typing

_NOTHING = ("absent", "nil", "stop", "fail")  # A branch of one of these kinds behaves like a missing branch.

_ONLY_IN_QUERIES = ("made", "named", "happens", "injective", "row", "timed", "phased", "implies")


class Resolver:
    """Each kind of tree has a method `_read_<kind>`, which takes its place and the list of its parts.

    `typing` is given if the attacker respects types.
    """

    def __init__(self, scope: Scope, typing: Typing | None = None) -> None:
        self._typing = typing
        self._scope = scope
        self._choice: Site | None = None
        self._has_barrier = False
        self._refusal: InputError | None = None
        self._depth = 0
        self._special: Callable[[Tree], Term] | None = None
        self._in_term = False
        self._fresh_tags = 0  # how many barriers and calls have been given a tag or a prefix of their own
        self._inserts = 0  # how many `insert`s in terms, and calls of `letfun`s that have one, have been read
        self._inserting: set[Definition] = set()  # the `letfun`s that have one
        self._or_fail: set[Term] = set()  # the parameters that are marked `or fail`
        self._total: set[Definition] = set()  # the `letfun`s that fail only if an argument does

    def definition(self, name: str, groups: list[Tree], body: Tree, is_process: bool) -> Definition:
        parameters = self._scope.parameters(groups)
        hidden = self._scope.bind(list(parameters))
        self._choice, self._has_barrier, self._refusal = None, False, None
        self._or_fail.update(parameter for parameter, is_or_fail in parameters.items() if is_or_fail)
        form, inserts = (self._form(body), False) if is_process else self._operand(body)
        self._scope.unbind(hidden)
        found = self._choice, self._has_barrier, self._refusal
        definition = Definition(name, tuple(parameters), tuple(parameters.values()), form, is_process, *found)
        if not is_process and not self._may_fail(form):
            self._total.add(definition)
        if inserts:
            self._inserting.add(definition)
        return definition

    def term(self, tree: Tree) -> Form:
        """Read a term. Its depth is counted separately from the depth of the process around it."""
        before = self._in_term, self._depth
        self._in_term, self._depth = True, self._depth if self._in_term else 0
        form = self._form(tree)
        self._in_term, self._depth = before
        return form

    def term_of_query(self, tree: Tree, special: Callable[[Tree], Term]) -> Form:
        """Read a term of a query. `special` reads the parts that no process has, such as `new n`."""
        before = self._special, self._in_term, self._depth
        self._special = special
        try:
            return self.term(tree)
        finally:
            self._special, self._in_term, self._depth = before

    def _operand(self, tree: Tree) -> tuple[Form, bool]:
        """Read a term, and say whether it may insert a row."""
        before = self._inserts
        return self.term(tree), self._inserts > before

    def _without_insert(self, tree: Tree, where: str) -> Form:
        """Read a term that we may leave unevaluated where ProVerif evaluates it. So it must not insert a row."""
        form, inserts = self._operand(tree)
        return self._refused_insert(form.at, where) if inserts else form

    def _in_any_order(self, trees: Sequence[Tree]) -> tuple[Form, ...]:
        """Read operands that ProVerif evaluates in another order than we do. So that order must not matter."""
        operands = [self._operand(tree) for tree in trees]
        inserting = next((form for form, inserts in operands if inserts), None)
        if inserting and self._any_may_fail([form for form, _ in operands if form is not inserting]):
            where = "beside an argument that may fail or that uses a table"
            return (self._refused_insert(inserting.at, where),) * len(trees)
        return tuple([form for form, _ in operands])

    def _refused_insert(self, at: At, where: str) -> Form:
        effect = "an `insert` or an event" if self._scope.keeps_events else "an `insert`"
        hint = "evaluate it first, and bind its value with `let`"
        return self._refused(at, unsupported(at.site, f"a term with {effect}, {where},", hint))

    def _may_fail(self, form: Form) -> bool:
        """Whether `form` may fail. When in doubt, True."""
        match form:
            case Plain(_, term):
                return any(part.symbol.kind is Kind.DESTRUCTOR or part in self._or_fail for part in subterms(term))
            case forms.Apply(_, Symbol(kind=kind), arguments):
                return kind is Kind.DESTRUCTOR or self._any_may_fail(arguments)
            case forms.Apply(_, Definition() as head, arguments):
                return head not in self._total or self._any_may_fail(arguments)
            case forms.Choice(_, left, right):
                return self._may_fail(left) or self._may_fail(right)
            case forms.New(_, _, then):
                return self._may_fail(then)
            case forms.Apply() | forms.Compare() | forms.If() | forms.Let() | forms.Get() | forms.Event():
                return True
            case forms.Order() | forms.IsNumber() | forms.Insert() | forms.Refused():
                return True
            case forms.Input() | forms.Output() | forms.Phase() | forms.Sync() | forms.Replicate() | forms.Parallel():
                return True
            case _:
                assert_never(form)

    def _any_may_fail(self, arguments: Sequence[Form]) -> bool:
        """Whether some argument may fail. A generator in place of the list would use the C stack, which is limited."""
        return True in [self._may_fail(argument) for argument in arguments]

    def _branches(
        self, at: At, variables: Sequence[Term], then: Tree, otherwise: Tree, can_fail: bool = True
    ) -> tuple[Form, Form]:
        """The two branches of a test, which binds `variables` in the first."""
        elses = self._scope.elses[self._scope.parser]
        elses.enter(at.site.offset, None if _bare(otherwise)[0] in _NOTHING else otherwise[1], can_fail)
        first = self._under(variables, then)
        elses.leave()
        return first, self._form(otherwise)

    def _terms(self, trees: list[Tree]) -> tuple[Form, ...]:
        return tuple([self.term(tree) for tree in trees])

    def _form(self, tree: Tree) -> Form:
        tree = _bare(tree)
        at = self._enter(tree)
        if self._special and tree[0] in _ONLY_IN_QUERIES:
            form: Form = Plain(at, self._special(tree))
        else:
            form = getattr(self, "_read_" + tree[0])(at, tree[2:])
        self._depth -= 1
        return form

    def _enter(self, tree: Tree) -> At:
        offset = tree[1]
        self._depth += 1
        if self._depth > MAX_DEPTH + 1:
            raise self._scope.parser.source.too_deep(offset, quote(self._scope.parser.word(offset)))
        return self._scope.at(offset)

    def _under(self, variables: Sequence[Term], tree: Tree) -> Form:
        hidden = self._scope.bind(variables)
        form = self._form(tree)
        self._scope.unbind(hidden)
        return form

    def _read_absent(self, at: At, _: Tree) -> Form:
        return Plain(at, FAIL)

    _read_fail = _read_stop = _read_absent

    def _read_predicate(self, at: At, _: Tree) -> Form:
        return self._refused(at, unsupported(at.site, "`let ... suchthat`"))

    def _refused(self, at: At, error: InputError) -> Form:
        self._refusal = self._refusal or error
        return forms.Refused(at, error)

    def _read_nil(self, at: At, parts: Tree) -> Form:
        if self._scope.parser.number(parts[0]):
            raise at.site.error(f"{quote(self._scope.parser.word(parts[0]))} is not a process", "did you mean `0`?")
        return Plain(at, FAIL)

    def _read_apply(self, at: At, parts: Tree) -> Form:
        scope, offset, trees = self._scope, parts[0], parts[1] if parts[1:] else []
        word = scope.parser.word(offset)
        if word == "not":
            check_arity(scope.parser, offset, 1, len(trees))
            inside = self.term(trees[0])
            if isinstance(inside, forms.Compare):
                return inside._replace(at=at, negated=not inside.negated)
            return forms.If(at, inside, Plain(at, FALSE), Plain(at, TRUE))
        if scope.key(word) in scope.variables and word != "_":
            check_arity(scope.parser, offset, 0, len(trees))
            return Plain(at, scope.variables[scope.key(word)])
        if scope.name(offset) in scope.predicates and scope.name(offset) not in scope.functions:
            return self._refused(at, scope.predicate_refusal(offset))
        if scope.name(offset) == "is_nat" and "is_nat" not in scope.functions:
            check_arity(scope.parser, offset, 1, len(trees))
            scope.has_numbers = True
            if self._typing:  # The argument is a number, unless it fails.
                return forms.Event(at, self._terms(trees), Plain(at, TRUE))
            return forms.IsNumber(at, self.term(trees[0]))
        head = scope.find(scope.functions, offset)
        check_arity(
            scope.parser, offset, len(head.parameters) if isinstance(head, Definition) else head.arity, len(trees)
        )
        if isinstance(head, Definition):
            self._note_call(head)
        arguments = self._in_any_order(trees) if isinstance(head, Definition) else self._terms(trees)
        return arguments[0] if isinstance(head, Converter) else _applied(at, head, arguments)

    def _read_tuple(self, at: At, parts: Tree) -> Form:
        head, components = self._typing and self._typing.constructor(parts[0]), self._terms(parts[0])
        if self._special and self._typing and components[1:] and not self._typing.are_known(parts[0]):
            hint = "if it has a `new n`, give each `new n` of the file the same type, or rename one"
            raise at.site.error("a component of this tuple has no single type", hint)
        return _applied(at, head, components) if head else _together(at, components)

    def _read_choice(self, at: At, parts: Tree) -> Form:
        self._choice = self._choice or at.site
        return forms.Choice(at, self.term(parts[1]), self.term(parts[2]))

    def _read_equal(self, at: At, parts: Tree) -> Form:
        return forms.Compare(at, self.term(parts[0]), self.term(parts[1]), False)

    def _read_unequal(self, at: At, parts: Tree) -> Form:
        return forms.Compare(at, self.term(parts[0]), self.term(parts[1]), True)

    def _read_number(self, at: At, parts: Tree) -> Form:
        return Plain(at, numeral(self._number(parts[0])))

    def _number(self, offset: int) -> int:
        value = self._scope.parser.number(offset)
        if value > MAX_NUMBER:
            hint = "a number is a term with that many successors: declare a constant, if it is only a label"
            raise self._scope.site(offset).error(f"a number is at most {MAX_NUMBER:,}", hint)
        self._scope.spend(self._scope.site(offset), value // 4)
        self._scope.has_numbers = True
        return value

    def _read_plus(self, at: At, parts: Tree) -> Form:
        left, right = self.term(parts[0]), self.term(parts[1])
        for operand, other in ((left, right), (right, left)):
            if (count := _numeral(other)) is not None:
                return self._repeated(at, SUCCESSOR, count, operand)
        raise at.site.error("one side of `+` must be a numeral", "ProVerif adds only constants, as in `n + 1`")

    def _read_minus(self, at: At, parts: Tree) -> Form:
        left, count = self.term(parts[0]), _numeral(self.term(parts[1]))
        if count is None:
            raise at.site.error("the right side of `-` must be a numeral", "as in `n - 1`")
        return self._repeated(at, PREDECESSOR, count, left)

    def _repeated(self, at: At, head: Symbol, count: int, operand: Form) -> Form:
        self._scope.spend(at.site, count)
        if count > MAX_NUMBER:
            raise self._scope.parser.source.too_deep(at.site.offset, "this term")
        for _ in range(count):
            operand = _applied(at, head, (operand,))
        return operand

    def _read_at_least(self, at: At, parts: Tree) -> forms.Order:
        self._scope.has_numbers = True
        larger, smaller = self._in_any_order(parts)
        return forms.Order(at, larger, smaller, False)

    def _read_greater(self, at: At, parts: Tree) -> Form:
        return self._read_at_least(at, parts)._replace(is_strict=True)

    def _read_at_most(self, at: At, parts: Tree) -> Form:
        return self._read_at_least(at, parts[::-1])

    def _read_less(self, at: At, parts: Tree) -> Form:
        return self._read_greater(at, parts[::-1])

    def _read_and(self, at: At, parts: Tree) -> Form:
        left, right = self.term(parts[0]), self._without_insert(parts[1], "after `&&`")
        return forms.If(at, left, right, Plain(at, FALSE), is_connective=True)

    def _read_or(self, at: At, parts: Tree) -> Form:
        left, right = self.term(parts[0]), self._without_insert(parts[1], "after `||`")
        return forms.If(at, left, Plain(at, TRUE), right, is_connective=True)

    def _read_if(self, at: At, parts: Tree) -> Form:
        condition = self.term(parts[0])
        if isinstance(condition, forms.Compare | forms.Order | forms.IsNumber | Plain):
            condition = condition._replace(at=at)
        return forms.If(at, condition, *self._branches(at, (), parts[1], parts[2]))

    def _read_let(self, at: At, parts: Tree) -> Form:
        left, right, then, otherwise = _padded(at, parts, 4)
        variables: list[Term] = []
        pattern, value = self._whole_pattern(left, variables), self.term(right)
        can_fail = otherwise[0] == "absent" or not isinstance(pattern, forms.Variable) or self._may_fail(value)
        first, second = self._branches(at, variables, then, otherwise, can_fail)
        return forms.Let(at, pattern, value, first, second, self._in_term)

    def _read_new(self, at: At, parts: Tree) -> Form:
        (_, _, name, *_, type_), then = parts
        self._scope.check_types(type_)
        variable = self._scope.new_variable(self._scope.parser.word(name))
        return forms.New(at, variable, self._under([variable], then))

    def _read_get(self, at: At, parts: Tree) -> Form:
        (name, trees, test, options), then, otherwise = parts
        table = self._table(name, trees)
        variables: list[Term] = []
        pattern = self._whole_pattern(("row", name, trees), variables)
        hidden = self._scope.bind(variables)
        condition = Plain(at, TRUE) if test[0] == "absent" else self.term(test)
        self._scope.unbind(hidden)
        first, second = self._branches(at, variables, then, otherwise)
        return forms.Get(at, table, pattern, condition, first, second, self._is_precise(options))

    def _is_precise(self, options: list[int]) -> bool:
        return "precise" in map(self._scope.parser.word, options)

    def _read_insert(self, at: At, parts: Tree) -> Form:
        name, trees, then = parts
        self._inserts += self._in_term
        self._scope.has_inserting_terms |= self._in_term
        return forms.Insert(at, self._table(name, trees), _together(at, self._terms(trees)), self._form(then))

    def _table(self, offset: int, columns: list[Tree]) -> Table:
        table = self._scope.find(self._scope.tables, offset, "the table")
        check_arity(self._scope.parser, offset, table.columns, len(columns))
        return table

    def _read_event(self, at: At, parts: Tree) -> Form:
        (name, *rest), then = parts
        trees = rest[0] if rest[1:] else []
        check_arity(self._scope.parser, name, self._scope.find(self._scope.events, name, "the event"), len(trees))
        if self._in_term and self._scope.keeps_events:  # It then matters when it is evaluated, as for an `insert`.
            self._inserts += 1
            self._scope.has_inserting_terms = True
        return forms.Event(at, self._terms(trees), self._form(then), self._scope.event_name(name))

    def _read_call(self, at: At, parts: Tree) -> forms.Apply:
        macro, trees = self._scope.find(self._scope.macros, parts[0], "the process"), parts[1] if parts[1:] else []
        check_arity(self._scope.parser, parts[0], len(macro.parameters), len(trees))
        self._note_call(macro)
        # The prefix belongs to the call as it is written, which may be translated once for each value of an argument.
        prefix = self._fresh_tag() + "_" if macro.has_barrier else ""
        return forms.Apply(at, macro, self._in_any_order(trees), prefix)

    def _fresh_tag(self) -> str:
        self._fresh_tags += 1
        return f"@{self._fresh_tags}"

    def _note_call(self, callee: Definition) -> None:
        self._choice = self._choice or callee.choice
        self._has_barrier |= callee.has_barrier
        self._inserts += callee in self._inserting
        self._refusal = self._refusal or callee.refusal

    def _read_prefixed(self, at: At, parts: Tree) -> Form:
        match [self._scope.parser.word(offset) for offset in parts[-1]]:
            case ["no", "tag", "prefix"]:
                prefix = ""
            case ["tag", "prefix", word]:
                prefix = self._scope.expanded(word) + "_"
            case _:
                hint = "write `[sync: tag prefix p]` or `[sync: no tag prefix]`"
                raise self._scope.site(parts[-1][0]).error("unknown option of a call", hint)
        return self._read_call(at, parts[:-1])._replace(prefix=prefix)

    def _read_sync(self, at: At, parts: Tree) -> Form:
        level = self._scope.parser.number(parts[0])
        if not level:
            raise self._scope.site(parts[0]).error("the number of a `sync` is at least 1")
        self._has_barrier = True
        tag = self._scope.parser.word(parts[1][0]) if parts[1] else self._fresh_tag()
        return forms.Sync(at, level, tag, self._form(parts[2]))

    def _read_parallel(self, at: At, parts: Tree) -> Form:
        return forms.Parallel(at, tuple([self._form(tree) for tree in parts[0]]))

    def _read_replication(self, at: At, parts: Tree) -> Form:
        return forms.Replicate(at, self._form(parts[-1]))

    _read_indexed = _read_replication

    def _read_input(self, at: At, parts: Tree) -> Form:
        variables: list[Term] = []
        channel, pattern = self.term(parts[0]), self._whole_pattern(parts[1], variables)
        then = self._under(variables, parts[3])
        if head := self._typing and self._typing.tag(parts[1]):
            if head == tag(NUMBER) and not isinstance(pattern, forms.Variable):
                # `typed/inputs.py` tests the whole number, so it must be bound before the pattern takes it apart.
                number = self._scope.new_variable("received")
                then = forms.Let(at, pattern, Plain(at, number), then, Plain(at, FAIL), False)
                pattern = forms.Variable(number)
            pattern = forms.Parts((pattern,), self._scope.projections[head])
        return forms.Input(at, channel, pattern, then, self._is_precise(parts[2]))

    def _read_output(self, at: At, parts: Tree) -> Form:
        channel, message = self.term(parts[0]), self.term(parts[1])
        if head := self._typing and self._typing.tag(parts[1]):
            message = _applied(at, head, (message,))
        return forms.Output(at, channel, message, self._form(parts[2]))

    def _read_phase(self, at: At, parts: Tree) -> Form:
        number = self._scope.parser.number(parts[0])
        if number > MAX_PHASE:
            raise too_late_a_phase(self._scope.site(parts[0]))
        if not number:
            raise self._scope.site(parts[0]).error("the number of a phase is at least 1", "a thread starts in phase 0")
        return forms.Phase(at, number, self._form(parts[1]))

    def _whole_pattern(self, tree: Tree, variables: list[Term]) -> Pattern:
        """Read a pattern. Its depth is counted separately from the depth of the process around it."""
        before, self._depth = self._depth, self._depth if self._in_term else 0
        pattern = self._pattern(tree, variables)
        self._depth = before
        return pattern

    def _pattern(self, tree: Tree, variables: list[Term]) -> Pattern:
        """Read a pattern, and add its variables to `variables`. An `=M` in the same pattern cannot use them."""
        at, scope = self._enter(tree), self._scope
        pattern: Pattern
        match tree:
            case ("variable", _, name, *types):
                scope.check_types(*types)
                variables.append(scope.new_variable(scope.parser.word(name)))
                pattern = forms.Variable(variables[-1])
            case ("equal", _, inside):
                pattern = forms.Equal(self._without_insert(inside, "in a pattern"))
            case ("parts", _, trees) if head := self._typing and self._typing.constructor(trees):
                parts = tuple([self._pattern(part, variables) for part in trees])
                pattern = forms.Parts(parts, scope.projections[head])
            case ("parts" | "row", _, trees):
                parts = tuple([self._pattern(part, variables) for part in trees])
                pattern = forms.Parts(parts) if parts[1:] else parts[0] if parts else forms.Equal(Plain(at, EMPTY))
            case ("data", _, name, trees):
                pattern = self._data(at, name, tuple([self._pattern(part, variables) for part in trees]))
            case ("number", _, digits):
                pattern = forms.Equal(Plain(at, numeral(self._number(digits))))
            case ("successor", _, one, other):
                digits, inside = (one, other) if isinstance(one, int) else (other, one)
                pattern = self._pattern(inside, variables)
                for _ in range(self._number(digits)):
                    pattern = forms.Parts((pattern,), (PREDECESSOR,))
            case ("choice", _, _, *trees):
                for part in trees:
                    self._pattern(part, variables)
                pattern = forms.Equal(self._refused(at, unsupported(at.site, "`choice` in a pattern")))
            case _:
                raise AssertionError(f"the grammar has no pattern `{tree[0]}`")
        self._depth -= 1
        return pattern

    def _data(self, at: At, offset: int, parts: tuple[Pattern, ...]) -> Pattern:
        scope = self._scope
        head = scope.find(scope.functions, offset)
        is_data = isinstance(head, Converter) or (isinstance(head, Symbol) and head in scope.projections)
        if not is_data or scope.key(scope.parser.word(offset)) in scope.variables:
            message = f"{quote(scope.parser.word(offset))} is no data constructor, so a pattern cannot take it apart"
            raise at.site.error(message, "declare it with `[data]`, or use a destructor, or write `=M` to compare")
        assert isinstance(head, Converter | Symbol)
        check_arity(scope.parser, offset, head.arity, len(parts))
        if isinstance(head, Converter):
            return parts[0]
        return forms.Parts(parts, scope.projections[head]) if parts else forms.Equal(Plain(at, head()))


def _bare(tree: Tree) -> Tree:
    """`tree` without the parentheses around it, if it is a process."""
    while tree[0] == "group" or (tree[0] == "parallel" and len(tree[2]) == 1):
        tree = tree[2] if tree[0] == "group" else tree[2][0]
    return tree


def _padded(at: At, parts: Tree, size: int) -> Tree:
    """`parts` filled up to `size` with `absent`, for the branches that were left out."""
    return (*parts, *[("absent", at.site.offset)] * (size - len(parts)))


def _applied(at: At, head: Symbol | forms.SplitDestructor | Definition, arguments: tuple[Form, ...]) -> Form:
    terms = tuple([argument.term for argument in arguments if isinstance(argument, Plain)])
    if isinstance(head, Symbol) and len(terms) == len(arguments):
        return Plain(at, Term(head, terms))
    return forms.Apply(at, head, arguments)


def _numeral(form: Form) -> int | None:
    return value_of(form.term) if isinstance(form, Plain) else None


def _together(at: At, parts: tuple[Form, ...]) -> Form:
    if len(parts) > 1:
        return _applied(at, tuple_symbol(len(parts)), parts)
    return parts[0] if parts else Plain(at, EMPTY)
