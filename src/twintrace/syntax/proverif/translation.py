"""From a `Form` to a `Process`, in which a term may still hold `CHOICE`.

Tests inside terms become `Let`s of the process. A form is translated together with what *follows* it: a function from
its value to the rest of the process. That value is a term, which may yet fail, so whoever needs a message must force
it. A failure that is certain is the value `FAIL`. What follows is built once for each value, and shared.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from twintrace.model import processes
from twintrace.model.limits import MAX_CALL_DEPTH
from twintrace.model.processes import MISS, NIL, Bind, Equal, Let, Origin, Parallel, Parts, Process
from twintrace.model.terms import Symbol, Term, tuple_symbol
from twintrace.syntax.hints import too_many_calls
from twintrace.syntax.proverif import forms
from twintrace.syntax.proverif.forms import CHOICE, FAIL, FALSE, TRUE, At, Cases, Definition, Form
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.values import Values

_Follows = Callable[[Term], Process]
_Later = Callable[[], Process]
_Step = tuple[processes.Pattern, Term]
_Key = TypeVar("_Key", bound=Hashable)


class _Context(NamedTuple):
    values: Mapping[Term, Term]
    caller: Origin  # stands for every place in a library, and has the role
    phase: int = 0
    side: int | None = None  # inside one half of a `choice`: which
    in_test: bool = False  # of a `get`
    calls: int = 0  # how many macros and `letfun`s are being expanded around this form

    def origin(self, at: At) -> Origin:
        return Origin(*at.place, self.caller.role) if at.place else self.caller

    def binding(self, values: Mapping[Term, Term]) -> "_Context":
        return self._replace(values={**self.values, **values})


def _once(build: Callable[[_Key], Process]) -> Callable[[_Key], Process]:
    """`functools.cache` would recurse in C, of which Python allows little."""
    built: dict[_Key, Process] = {}
    return lambda key: built[key] if key in built else built.setdefault(key, build(key))


def _lazy(build: _Later) -> _Later:
    once = _once(lambda _: build())
    return lambda: once(None)


def _stop(_: Term) -> Process:
    return NIL


def _miss() -> Process:
    return MISS


class Translator:
    """Translates the processes of one query. `secrets` gives the terms that stand for some free names."""

    def __init__(self, scope: Scope, values: Values, secrets: Mapping[Term, Term]) -> None:
        self.only_on: dict[Process, int] = {}  # the tests that belong to one half of a `choice`
        self._scope = scope
        self._values = values
        self._secrets = secrets
        self._calls: dict[Hashable, Process] = {}

    def process(self, form: Form, origin: Origin) -> Process:
        try:
            return self._run(form, _Context(self._secrets, origin), _stop)
        except RecursionError:
            raise form.at.site.source.too_deep(form.at.site.offset, "this process") from None

    def _run(self, form: Form, context: _Context, follows: _Follows) -> Process:
        self._scope.spend(form.at.site, 1 + len(context.values) // 64)
        match form:
            case forms.Plain():
                return follows(self._values.instance(form.at.site, form.term, context.values))
            case forms.Apply():
                return self._apply(form, context, follows)
            case forms.Either():
                return self._either(form, context, follows)
            case forms.Compare(at, left, right, negated):
                return self._all(
                    (left, right), context, follows, lambda pair: self._compare(at, context, pair, negated, follows)
                )
            case forms.If():
                then = self._later(form.then, context, follows)
                otherwise = self._later(form.otherwise, context, follows)
                return self._test(form.condition, context, then, otherwise, lambda: follows(FAIL))
            case forms.Match():
                return self._let_in(form, context, follows)
            case forms.Fresh():
                if context.in_test:
                    raise unsupported(form.at.site, "`new` in the test of a `get`", "make the name before the `get`")
                name = self._renamed(form.variable)
                return processes.New(name, self._run(form.then, context.binding({form.variable: name}), follows))
            case forms.Lookup():
                return self._get(form, context, follows)
            case forms.Event(at, arguments):
                rest = self._later(form.then, context, follows)
                names = ["argument"] * len(arguments)
                return self._all(
                    arguments,
                    context,
                    follows,
                    lambda all_: self._force(at, context, all_, names, follows, lambda _: rest()),
                )
            case _:
                return self._act(form, context)

    def _later(self, form: Form, context: _Context, follows: _Follows) -> _Later:
        """A process is built at once, which keeps the stack short. A term is built only if it is reached."""
        if follows is _stop:
            process = self._run(form, context, follows)
            return lambda: process
        return _lazy(lambda: self._run(form, context, follows))

    def _all(
        self,
        parts: Sequence[Form],
        context: _Context,
        failed: _Follows | None,
        then: Callable[[tuple[Term, ...]], Process],
        known: tuple[Term, ...] = (),
    ) -> Process:
        """Evaluate `parts` in order. With `failed`, one that is sure to fail ends that."""
        values = list(known)
        while len(values) < len(parts) and isinstance(part := parts[len(values)], forms.Plain):
            values.append(self._values.instance(part.at.site, part.term, context.values))
        if failed and FAIL in values:
            return failed(FAIL)
        if len(values) == len(parts):
            return then(tuple(values))
        self._scope.spend(parts[0].at.site, len(values) // 16)
        rest: _Follows = _once(lambda value: self._all(parts, context, failed, then, (*values, value)))
        return self._run(parts[len(values)], context, rest)

    def _force(
        self,
        at: At,
        context: _Context,
        values: Sequence[Term],
        names: Sequence[str | None],
        failed: _Follows,
        then: Callable[[tuple[Term, ...]], Process],
    ) -> Process:
        """Put each value that has a name, and may fail, into a variable of that name."""
        steps: list[_Step] = []
        safe = []
        for value, name in zip(values, names, strict=True):
            if name and value is FAIL:
                return failed(FAIL)
            if name and self._values.may_fail(value):
                safe.append(self._scope.new_variable(name))
                steps.append((Bind(safe[-1]), value))
            else:
                safe.append(value)
        return self._lets(at, context, steps, then(tuple(safe)), failed(FAIL) if steps else NIL)

    def _lets(
        self, at: At, context: _Context, steps: list[_Step], then: Process, otherwise: Process, negated: bool = False
    ) -> Process:
        for pattern, term in reversed(steps):
            self._scope.spend(at.site)
            if context.side is not None:
                pattern, passing = self._one_sided(at, context.side, pattern)
                term = self._only(at, context.side, term, passing)
            then = Let(pattern, term, then, otherwise, context.origin(at), negated)
            if context.side is not None:
                self.only_on[then] = context.side
        return then

    def _one_sided(self, at: At, side: int, pattern: processes.Pattern) -> _Step:
        """The pattern on `side`, and on the other one that the term given with it passes."""
        if isinstance(pattern, Parts):
            steps = [self._one_sided(at, side, part) for part in pattern.parts]
            return Parts(tuple([part for part, _ in steps])), _tuple([term for _, term in steps])
        return Equal(self._only(at, side, pattern.term, TRUE)) if isinstance(pattern, Equal) else pattern, TRUE

    def _only(self, at: At, side: int, term: Term, other: Term) -> Term:
        return self._values.apply(at.site, CHOICE, (other, term) if side else (term, other))

    def _either(self, form: forms.Either, context: _Context, follows: _Follows) -> Process:
        """Both projections take the steps of both halves, but those of the other half test nothing."""
        at, left, right = form
        if context.side is not None:
            return self._run((left, right)[context.side], context, follows)
        if isinstance(left, forms.Apply) and isinstance(right, forms.Apply) and left.head is right.head:
            pairs = [forms.Either(at, *pair) for pair in zip(left.arguments, right.arguments, strict=True)]
            return self._run(left._replace(arguments=tuple(pairs)), context, follows)

        def second(one: Term) -> Process:
            both: _Follows = _once(lambda two: follows(self._values.apply(at.site, CHOICE, (one, two))))
            return self._run(right, context._replace(side=1), both)

        return self._run(left, context._replace(side=0), _once(second))

    def _apply(self, form: forms.Apply, context: _Context, follows: _Follows) -> Process:
        at, head, arguments = form

        def applied(values: tuple[Term, ...]) -> Process:
            if isinstance(head, Symbol):
                return follows(self._values.apply(at.site, head, values))
            if isinstance(head, Cases):
                return self._by_cases(at, context, head, values, head.lenient, follows)
            pairs = zip(head.parameters, head.lenient, strict=True)
            names = [None if lenient else parameter.symbol.name for parameter, lenient in pairs]
            return self._force(
                at, context, values, names, follows, lambda safe: self._call(at, context, head, safe, follows)
            )

        is_strict = isinstance(head, Symbol) or (isinstance(head, Definition) and not any(head.lenient))
        return self._all(arguments, context, follows if is_strict else None, applied)

    def _call(
        self, at: At, context: _Context, callee: Definition, values: tuple[Term, ...], follows: _Follows
    ) -> Process:
        caller = context.origin(at)
        if context.calls >= MAX_CALL_DEPTH:
            raise too_many_calls(at.site)
        arguments = dict(zip(callee.parameters, values, strict=True))
        inside = context._replace(values={**self._secrets, **arguments}, calls=context.calls + 1)
        if not callee.is_process:
            return self._run(callee.body, inside._replace(caller=caller), follows)
        key = (callee, values, context.phase, None if callee.body.at.place else caller)
        if key not in self._calls:
            self._calls[key] = self._run(callee.body, inside._replace(caller=caller._replace(role=callee.name)), _stop)
        return self._calls[key]

    def _by_cases(
        self,
        at: At,
        context: _Context,
        head: Cases,
        values: tuple[Term, ...],
        open_: tuple[int, ...],
        follows: _Follows,
    ) -> Process:
        """Find out which of the arguments at `open_` fail, and apply the symbol for that case."""
        if not open_:
            symbol = head.symbols.get(frozenset([place for place, value in enumerate(values) if value is FAIL]))
            given = tuple([value for value in values if value is not FAIL])
            return follows(self._values.apply(at.site, symbol, given) if symbol else FAIL)
        place = open_[0]

        def given_as(value: Term) -> Process:
            return self._by_cases(at, context, head, (*values[:place], value, *values[place + 1 :]), open_[1:], follows)

        return self._force(at, context, [values[place]], ["argument"], given_as, lambda safe: given_as(safe[0]))

    def _compare(self, at: At, context: _Context, pair: tuple[Term, ...], negated: bool, follows: _Follows) -> Process:
        equal, unequal = (follows(FALSE), follows(TRUE)) if negated else (follows(TRUE), follows(FALSE))

        def test(safe: tuple[Term, ...]) -> Process:
            return self._lets(at, context, [(Equal(safe[0]), safe[1])], equal, unequal, negated)

        if any(map(self._values.may_fail, pair)) and follows(FAIL) is not unequal:
            return self._force(at, context, pair, ("u", "v"), follows, test)
        return test(pair)

    def _test(self, condition: Form, context: _Context, then: _Later, otherwise: _Later, failed: _Later) -> Process:
        """Any value but `true` leads to `otherwise`."""

        def branch(value: Term) -> Process:
            if value in (TRUE, FALSE, FAIL):
                return then() if value is TRUE else otherwise() if value is FALSE else failed()
            return self._compare(condition.at, context, (value, TRUE), False, follows)

        follows: _Follows = _once(branch)
        return self._run(condition, context, follows)

    def _let_in(self, form: forms.Match, context: _Context, follows: _Follows) -> Process:
        otherwise = self._later(form.otherwise, context, follows)
        names = self._names(form.pattern)
        then = self._later(form.then, context.binding(names), follows)
        matched = self._matcher(form.at, form.pattern, context, names, then, otherwise)

        def bound(value: Term) -> Process:
            if form.in_term and isinstance(form.pattern, forms.Variable) and not self._values.may_fail(value):
                return self._run(form.then, context.binding({form.pattern.variable: value}), follows)
            return matched(value)

        return self._run(form.value, context, _once(bound))

    def _names(self, pattern: forms.Pattern) -> dict[Term, Term]:
        variables = [leaf.variable for leaf in _leaves(pattern) if isinstance(leaf, forms.Variable)]
        return {variable: self._renamed(variable) for variable in variables}

    def _matcher(
        self,
        at: At,
        pattern: forms.Pattern,
        context: _Context,
        names: Mapping[Term, Term],
        then: _Later,
        otherwise: _Later,
    ) -> _Follows:
        """What matches a value against `pattern`, whose variables get the `names`."""
        compared = [leaf.value for leaf in _leaves(pattern) if isinstance(leaf, forms.Same)]

        def match(value: Term, expected: Iterator[Term]) -> Process:
            self._scope.spend(at.site, len(names) + len(compared))
            steps = self._steps(at, pattern, value, names, expected)
            is_sure = isinstance(pattern, forms.Variable) and not self._values.may_fail(value)
            return self._lets(at, context, steps, then(), NIL if is_sure else otherwise())

        def follows(value: Term) -> Process:
            if value is FAIL:
                return otherwise()
            return self._all(compared, context, lambda _: otherwise(), lambda expected: match(value, iter(expected)))

        return follows

    def _steps(
        self, at: At, pattern: forms.Pattern, value: Term, names: Mapping[Term, Term], expected: Iterator[Term]
    ) -> list[_Step]:
        """A `Let` takes only tuples apart. A data constructor is bound whole, and projected by a later one."""

        def convert(part: forms.Pattern, later: list[_Step], whole: Term | None = None) -> _Step:
            if isinstance(part, forms.Variable):
                return Bind(names[part.variable]), value
            if isinstance(part, forms.Same):
                return Equal(next(expected)), value
            inner: list[_Step] = []
            parts = [convert(each, inner)[0] for each in part.parts]
            shape = Parts(tuple(parts)) if parts[1:] else parts[0]
            if not part.projections:
                later += inner
                return shape, value
            held = whole or self._scope.new_variable("data")
            step = shape, _tuple([projection(held) for projection in part.projections])
            later += inner if whole else [step, *inner]
            return step if whole else (Bind(held), value)

        later: list[_Step] = []
        return [convert(pattern, later, None if value.arguments else value), *later]

    def _get(self, form: forms.Lookup, context: _Context, follows: _Follows) -> Process:
        if context.in_test or context.side is not None:
            where = "the test of a `get`" if context.in_test else "a `choice`"
            raise unsupported(form.at.site, f"`get` inside {where}", "look the row up first, and bind it with `let`")

        names, row = self._names(form.pattern), self._scope.new_variable("row")
        testing = context._replace(in_test=True)
        then = self._later(form.then, context.binding(names), follows)
        fitting = _lazy(lambda: self._test(form.condition, testing.binding(names), then, _miss, _miss))
        test = self._matcher(form.at, form.pattern, testing, names, fitting, _miss)(row)
        return processes.Get(
            form.table, row, test, self._run(form.otherwise, context, follows), context.origin(form.at)
        )

    def _act(self, form: forms.Action, context: _Context) -> Process:
        origin = context.origin(form.at)
        if isinstance(form, forms.Fork):
            branches: list[Process] = []
            for branch in form.branches:
                built = self._run(branch, context, _stop)
                branches += built.branches if isinstance(built, Parallel) else [built]
                self._scope.spend(form.at.site, len(built.branches) if isinstance(built, Parallel) else 0)
            return Parallel(tuple(branches))
        match form:
            case forms.Receive(_, channel, pattern):
                name = pattern.variable.symbol.name if isinstance(pattern, forms.Variable) else "received"
                variable = self._scope.new_variable(name)
                then = self._received(form, context, variable)
                return self._all([channel], context, _stop, lambda on: processes.Input(on[0], variable, then, origin))
            case forms.Send(_, channel, message):
                then = self._run(form.then, context, _stop)
                return self._all(
                    (channel, message), context, _stop, lambda two: processes.Output(two[0], two[1], then, origin)
                )
            case forms.Store(_, table, row):
                then = self._run(form.then, context, _stop)
                return self._all([row], context, _stop, lambda one: processes.Insert(table, one[0], then, origin))
            case forms.Wait(at, phase):
                if phase <= context.phase:
                    hint = "a thread starts in phase 0, and its phases only go up"
                    raise at.site.error(f"phase {phase} does not come after phase {context.phase}", hint)
                return processes.Phase(phase, self._run(form.then, context._replace(phase=phase), _stop), origin)
            case forms.Copies():
                return processes.Replicate(self._run(form.then, context, _stop), origin)

    def _received(self, form: forms.Receive, context: _Context, message: Term) -> Process:
        if isinstance(form.pattern, forms.Variable):
            return self._run(form.then, context.binding({form.pattern.variable: message}), _stop)
        names = self._names(form.pattern)
        then = self._later(form.then, context.binding(names), _stop)
        return self._matcher(form.at, form.pattern, context, names, then, lambda: NIL)(message)

    def _renamed(self, variable: Term) -> Term:
        """Each expansion has its own variables, since two calls of a `letfun` may lie on one path."""
        return self._scope.new_variable(variable.symbol.name)


def _tuple(parts: list[Term]) -> Term:
    return Term(tuple_symbol(len(parts)), tuple(parts)) if parts[1:] else parts[0]


def _leaves(pattern: forms.Pattern) -> Iterator[forms.Variable | forms.Same]:
    stack = [pattern]
    while stack:
        top = stack.pop()
        if isinstance(top, forms.Shape):
            stack += reversed(top.parts)
        else:
            yield top
