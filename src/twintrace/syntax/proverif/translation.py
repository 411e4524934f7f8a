"""Translates a `Form` to a `Process`, in which a term may still hold `CHOICE`.

Tests inside terms become `Let`s of the process, so the translation is in continuation-passing style. The continuation,
called `follows`, is a function from the form's value to the rest of the process. It is called once for each distinct
value, and its result is shared.

The value is a term that may still fail when it is evaluated. Where a message is needed, the value is *forced*: it is
bound by a `Let`, whose `else` handles the failure. A value that is certain to fail is `FAIL`.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar, assert_never

from twintrace.model import processes
from twintrace.model.limits import MAX_CALL_DEPTH
from twintrace.model.numbers import AT_LEAST, ZERO
from twintrace.model.processes import MISS, NIL, Bind, Equal, Let, Origin, Parallel, Parts, Process
from twintrace.model.terms import SUCCESSOR, Symbol, Term, tuple_symbol
from twintrace.syntax.hints import too_many_calls
from twintrace.syntax.libraries import LibraryOrigin
from twintrace.syntax.proverif import forms
from twintrace.syntax.proverif.forms import CHOICE, FAIL, FALSE, TRUE, At, Definition, Form, SplitDestructor
from twintrace.syntax.proverif.projection import Test, test_of
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.values import Values

_Continuation = Callable[[Term], Process]
_Later = Callable[[], Process]
_Step = tuple[processes.Pattern, Term]
_Key = TypeVar("_Key", bound=Hashable)


class _Context(NamedTuple):
    values: Mapping[Term, Term]
    caller: Origin  # the last call that is written in the model itself, with the name of the enclosing macro
    phase: int = 0
    side: int | None = None  # 0 or 1 inside the left or the right argument of a `choice`
    in_test: bool = False  # inside the pattern or the `suchthat` of a `get`
    calls: int = 0  # how many macros and `letfun`s are being expanded around this form
    level: int = 0  # that of the last `sync` above this form
    prefix: str = ""  # what the calls around this form put before the tag of a `sync`
    is_replicated: bool = False

    def origin(self, at: At) -> Origin:
        return (
            Origin(*at.place, self.caller.role)
            if at.place
            else LibraryOrigin.of(self.caller, self.caller.role, at.site)
        )

    def binding(self, values: Mapping[Term, Term]) -> "_Context":
        return self._replace(values={**self.values, **values})


def _once(build: Callable[[_Key], Process]) -> Callable[[_Key], Process]:
    """Memoise `build`. `functools.cache` would use the C stack, which Python limits."""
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
        # This maps each test that comes from one argument of a `choice` to its side: 0 for left, 1 for right.
        self.only_on: dict[Test, int] = {}
        self.tags: dict[tuple[int, str], Origin] = {}  # the level and tag of each barrier, with its first `sync`
        self.precise: set[Origin] = set()  # the inputs and `get`s that are marked `[precise]`
        self._scope = scope
        self._values = values
        self._secrets = secrets
        self._calls: dict[Hashable, Process] = {}
        self._first_wait: forms.Phase | forms.Sync | None = None

    def process(self, form: Form, origin: Origin) -> Process:
        try:
            return self._run(form, _Context(self._secrets, origin), _stop)
        except RecursionError:
            raise form.at.site.source.too_deep(form.at.site.offset, "this process") from None

    def _run(self, form: Form, context: _Context, follows: _Continuation) -> Process:
        self._scope.spend(form.at.site, 1 + len(context.values) // 64)
        match form:
            case forms.Plain():
                return follows(self._values.instance(form.at.site, form.term, context.values))
            case forms.Apply():
                return self._apply(form, context, follows)
            case forms.Choice():
                return self._choice(form, context, follows)
            case forms.Compare(at, left, right, negated):
                return self._all(
                    (left, right), context, follows, lambda pair: self._compare(at, context, pair, negated, follows)
                )
            case forms.If():
                then = self._later(form.then, context, follows)
                otherwise = self._later(form.otherwise, context, follows)
                return self._test(form.condition, context, then, otherwise, lambda: follows(FAIL))
            case forms.Let():
                return self._let_in(form, context, follows)
            case forms.New():
                if context.in_test:
                    raise unsupported(form.at.site, "`new` in the test of a `get`", "make the name before the `get`")
                name = self._renamed(form.variable)
                return processes.New(name, self._run(form.then, context.binding({form.variable: name}), follows))
            case forms.Get():
                return self._get(form, context, follows)
            case forms.Event(channel=Term() as channel):
                return self._event(form, channel, context, follows)
            case forms.Event(at, arguments):
                rest = self._later(form.then, context, follows)
                return self._evaluated(at, arguments, context, follows, lambda _: rest())
            case forms.Refused():
                raise form.error
            case forms.Insert():
                return self._insert(form, context, follows)
            case forms.Order(at, larger, smaller, is_strict):
                return self._evaluated(
                    at,
                    (larger, smaller),
                    context,
                    follows,
                    lambda two: self._order(at, context, two, is_strict, follows),
                )
            case forms.IsNumber(at, value):
                return self._evaluated(
                    at,
                    [value],
                    context,
                    follows,
                    lambda one: self._at_least(at, context, one[0], ZERO, follows(TRUE), follows(FALSE)),
                )
            case forms.Input() | forms.Output() | forms.Phase() | forms.Sync() | forms.Replicate() | forms.Parallel():
                return self._act(form, context)
            case _:
                assert_never(form)

    def _later(self, form: Form, context: _Context, follows: _Continuation) -> _Later:
        """A function that gives the translation of `form`.

        A process is translated at once, which keeps Python's stack short. A term is translated only if it is reached.
        """
        if follows is _stop:
            process = self._run(form, context, follows)
            return lambda: process
        return _lazy(lambda: self._run(form, context, follows))

    def _all(
        self,
        parts: Sequence[Form],
        context: _Context,
        failed: _Continuation | None,
        then: Callable[[tuple[Term, ...]], Process],
        known: tuple[Term, ...] = (),
    ) -> Process:
        """Translate `parts` in order, and give `then` their values. If one is `FAIL`, go to `failed`, if given.

        The parts after a failed one are still evaluated. That can only be seen if a term holds an `insert`.
        """
        values = list(known)
        while len(values) < len(parts) and isinstance(part := parts[len(values)], forms.Plain):
            values.append(self._values.instance(part.at.site, part.term, context.values))
        if failed and FAIL in values and (len(values) == len(parts) or not self._scope.has_inserting_terms):
            return failed(FAIL)
        if len(values) == len(parts):
            return then(tuple(values))
        self._scope.spend(parts[0].at.site, len(values) // 16)
        rest: _Continuation = _once(lambda value: self._all(parts, context, failed, then, (*values, value)))
        return self._run(parts[len(values)], context, rest)

    def _force(
        self,
        at: At,
        context: _Context,
        values: Sequence[Term],
        names: Sequence[str | None],
        failed: _Continuation,
        then: Callable[[tuple[Term, ...]], Process],
    ) -> Process:
        """Bind each value that may fail to a new variable, and pass the results to `then`. `failed` is the else branch.

        `names` gives the names of the variables. A value whose name is None is passed on as it is.
        """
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

    def _evaluated(
        self,
        at: At,
        parts: Sequence[Form],
        context: _Context,
        failed: _Continuation,
        then: Callable[[tuple[Term, ...]], Process],
    ) -> Process:
        """Translate `parts`, and give `then` their values as terms that cannot fail."""
        names = ["argument"] * len(parts)
        return self._all(parts, context, failed, lambda values: self._force(at, context, values, names, failed, then))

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
                self.only_on[test_of(then)] = context.side
        return then

    def _one_sided(self, at: At, side: int, pattern: processes.Pattern) -> _Step:
        """A pattern that is `pattern` on `side` and trivial on the other side, and a term that matches it there."""
        if isinstance(pattern, Parts):
            steps = [self._one_sided(at, side, part) for part in pattern.parts]
            return Parts(tuple([part for part, _ in steps])), _tuple([term for _, term in steps])
        return Equal(self._only(at, side, pattern.term, TRUE)) if isinstance(pattern, Equal) else pattern, TRUE

    def _only(self, at: At, side: int, term: Term, other: Term) -> Term:
        return self._values.apply(at.site, CHOICE, (other, term) if side else (term, other))

    def _choice(self, form: forms.Choice, context: _Context, follows: _Continuation) -> Process:
        """Translate `choice[M, N]`, where M and N may contain tests.

        Both projections get the `Let`s of both M and N, so that they keep the same structure. In the left projection,
        those that come from N always succeed, and likewise on the right.
        """
        at, left, right = form
        if context.side is not None:
            return self._run((left, right)[context.side], context, follows)
        if isinstance(left, forms.Apply) and isinstance(right, forms.Apply) and left.head is right.head:
            pairs = [forms.Choice(at, *pair) for pair in zip(left.arguments, right.arguments, strict=True)]
            return self._run(left._replace(arguments=tuple(pairs)), context, follows)

        def second(one: Term) -> Process:
            both: _Continuation = _once(lambda two: follows(self._values.apply(at.site, CHOICE, (one, two))))
            return self._run(right, context._replace(side=1), both)

        return self._run(left, context._replace(side=0), _once(second))

    def _apply(self, form: forms.Apply, context: _Context, follows: _Continuation) -> Process:
        at, head, arguments, prefix = form

        def applied(values: tuple[Term, ...]) -> Process:
            if isinstance(head, Symbol):
                return follows(self._values.apply(at.site, head, values))
            if isinstance(head, SplitDestructor):
                return self._by_cases(at, context, head, values, head.or_fail, follows)
            pairs = zip(head.parameters, head.or_fail, strict=True)
            names = [None if or_fail else parameter.symbol.name for parameter, or_fail in pairs]
            return self._force(
                at, context, values, names, follows, lambda safe: self._call(at, inside, head, safe, follows)
            )

        inside = context._replace(prefix=context.prefix + prefix) if prefix else context
        is_strict = isinstance(head, Symbol) or (isinstance(head, Definition) and not any(head.or_fail))
        return self._all(arguments, context, follows if is_strict else None, applied)

    def _call(
        self, at: At, context: _Context, callee: Definition, values: tuple[Term, ...], follows: _Continuation
    ) -> Process:
        caller = context.origin(at) if at.place else context.caller
        if context.calls >= MAX_CALL_DEPTH:
            raise too_many_calls(at.site)
        arguments = dict(zip(callee.parameters, values, strict=True))
        inside = context._replace(values={**self._secrets, **arguments}, calls=context.calls + 1)
        if not callee.is_process:
            return self._run(callee.body, inside._replace(caller=caller), follows)
        barriers = (context.prefix, context.level, context.is_replicated) if callee.has_barrier else None
        key = (callee, values, context.phase, barriers, None if callee.body.at.place else caller)
        if key not in self._calls:
            self._calls[key] = self._run(callee.body, inside._replace(caller=caller._replace(role=callee.name)), _stop)
        return self._calls[key]

    def _by_cases(
        self,
        at: At,
        context: _Context,
        head: SplitDestructor,
        values: tuple[Term, ...],
        open_: tuple[int, ...],
        follows: _Continuation,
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

    def _compare(
        self, at: At, context: _Context, pair: tuple[Term, ...], negated: bool, follows: _Continuation
    ) -> Process:
        equal, unequal = (follows(FALSE), follows(TRUE)) if negated else (follows(TRUE), follows(FALSE))

        def test(safe: tuple[Term, ...]) -> Process:
            return self._lets(at, context, [(Equal(safe[0]), safe[1])], equal, unequal, negated)

        if any(map(self._values.may_fail, pair)) and follows(FAIL) is not unequal:
            return self._force(at, context, pair, ("u", "v"), follows, test)
        return test(pair)

    def _order(
        self, at: At, context: _Context, pair: tuple[Term, ...], is_strict: bool, follows: _Continuation
    ) -> Process:
        """`m >= n`, or `m > n`. It is false if the opposite comparison is true, and fails if neither is."""
        larger, smaller = pair
        least = self._values.apply(at.site, SUCCESSOR, (smaller,)) if is_strict else smaller
        otherwise = follows(FALSE)
        if otherwise is not follows(FAIL):
            above = larger if is_strict else self._values.apply(at.site, SUCCESSOR, (larger,))
            opposite = self._at_least(at, context, smaller, above, otherwise, follows(FAIL))
            otherwise = replace(opposite, is_idle=True)  # A report shows the first test, and need not show this one.
        return self._at_least(at, context, larger, least, follows(TRUE), otherwise)

    def _at_least(self, at: At, context: _Context, larger: Term, smaller: Term, then: Process, no: Process) -> Let:
        step = Equal(ZERO), self._values.apply(at.site, AT_LEAST, (larger, smaller))
        test = self._lets(at, context, [step], then, no)
        assert isinstance(test, Let)
        return test

    def _test(self, condition: Form, context: _Context, then: _Later, otherwise: _Later, failed: _Later) -> Process:
        """Branch on `condition`: `true` leads to `then`, a failure to `failed`, and any other value to `otherwise`."""

        def branch(value: Term) -> Process:
            if value in (TRUE, FALSE, FAIL):
                return then() if value is TRUE else otherwise() if value is FALSE else failed()
            return self._compare(condition.at, context, (value, TRUE), False, follows)

        follows: _Continuation = _once(branch)
        return self._run(condition, context, follows)

    def _let_in(self, form: forms.Let, context: _Context, follows: _Continuation) -> Process:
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
    ) -> _Continuation:
        """The continuation that matches a value against `pattern`, with its variables renamed by `names`."""
        compared = [leaf.value for leaf in _leaves(pattern) if isinstance(leaf, forms.Equal)]

        def match(value: Term, expected: Iterator[Term]) -> Process:
            if value is FAIL:
                return otherwise()
            self._scope.spend(at.site, len(names) + len(compared))
            steps = self._steps(at, pattern, value, names, expected)
            is_sure = isinstance(pattern, forms.Variable) and not self._values.may_fail(value)
            return self._lets(at, context, steps, then(), NIL if is_sure else otherwise())

        def follows(value: Term) -> Process:
            if value is FAIL and not self._scope.has_inserting_terms:
                return otherwise()
            return self._all(compared, context, lambda _: otherwise(), lambda expected: match(value, iter(expected)))

        return follows

    def _steps(
        self, at: At, pattern: forms.Pattern, value: Term, names: Mapping[Term, Term], expected: Iterator[Term]
    ) -> list[_Step]:
        """The `Let`s that match `value` against `pattern`, each as a pattern and a term.

        Our patterns only take tuples apart. So a term under a data constructor is first bound to a variable, and a
        later `Let` applies the constructor's projections to it.
        """

        def convert(part: forms.Pattern, later: list[_Step], whole: Term | None = None) -> _Step:
            if isinstance(part, forms.Variable):
                return Bind(names[part.variable]), value
            if isinstance(part, forms.Equal):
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

    def _get(self, form: forms.Get, context: _Context, follows: _Continuation) -> Process:
        if context.in_test or context.side is not None:
            where = "the test of a `get`" if context.in_test else "a `choice`"
            raise unsupported(form.at.site, f"`get` inside {where}", "look the row up first, and bind it with `let`")

        if form.is_precise:
            self.precise.add(context.origin(form.at))
        names, row = self._names(form.pattern), self._scope.new_variable("row")
        testing = context._replace(in_test=True)
        then = self._later(form.then, context.binding(names), follows)
        fitting = _lazy(lambda: self._test(form.condition, testing.binding(names), then, _miss, _miss))
        test = self._matcher(form.at, form.pattern, testing, names, fitting, _miss)(row)
        return processes.Get(
            form.table, row, test, self._run(form.otherwise, context, follows), context.origin(form.at)
        )

    def _insert(self, form: forms.Insert, context: _Context, follows: _Continuation) -> Process:
        if context.in_test or context.side is not None:
            where = "the test of a `get`" if context.in_test else "a `choice`"
            raise unsupported(form.at.site, f"`insert` inside {where}", "insert the row before it, in the process")
        then = self._later(form.then, context, follows)

        def inserted(row: tuple[Term, ...]) -> Process:
            return processes.Insert(form.table, row[0], then(), context.origin(form.at))

        def evaluated(row: tuple[Term, ...]) -> Process:
            # An `Insert` stops its thread if the row fails, so a `Let` is needed only if something handles the failure.
            is_handled = self._values.may_fail(row[0]) and follows(FAIL) is not NIL
            return self._force(form.at, context, row, ["row" if is_handled else None], follows, inserted)

        return self._all([form.row], context, follows, evaluated)

    def _event(self, form: forms.Event, channel: Term, context: _Context, follows: _Continuation) -> Process:
        if context.in_test or context.side is not None:
            where = "the test of a `get`" if context.in_test else "a `choice`"
            what = "an event" if form.name else "a variable that a query names,"
            raise unsupported(form.at.site, f"{what} inside {where}", "move it to the process")
        then = self._later(form.then, context, follows)

        def sent(message: tuple[Term, ...]) -> Process:
            return processes.Output(channel, message[0], then(), context.origin(form.at))

        def evaluated(message: tuple[Term, ...]) -> Process:
            # As with an `Insert`, a `Let` is needed only if something handles the failure of an argument.
            is_handled = self._values.may_fail(message[0]) and follows(FAIL) is not NIL
            return self._force(form.at, context, message, ["argument" if is_handled else None], follows, sent)

        return self._all(form.arguments, context, follows, evaluated)

    def _act(self, form: forms.Action, context: _Context) -> Process:
        origin = context.origin(form.at)
        if isinstance(form, forms.Parallel):
            branches: list[Process] = []
            for branch in form.branches:
                built = self._run(branch, context, _stop)
                branches += built.branches if isinstance(built, Parallel) else [built]
                self._scope.spend(form.at.site, len(built.branches) if isinstance(built, Parallel) else 0)
            return Parallel(tuple(branches))
        match form:
            case forms.Input(_, channel, pattern):
                name = pattern.variable.symbol.name if isinstance(pattern, forms.Variable) else "received"
                variable = self._scope.new_variable(name)
                if form.is_precise:
                    self.precise.add(origin)
                then = self._received(form, context, variable)
                return self._all([channel], context, _stop, lambda on: processes.Input(on[0], variable, then, origin))
            case forms.Output(_, channel, message):
                then = self._run(form.then, context, _stop)
                return self._all(
                    (channel, message), context, _stop, lambda two: processes.Output(two[0], two[1], then, origin)
                )
            case forms.Sync():
                return self._barrier(form, context)
            case forms.Phase(at, phase):
                self._note_wait(form)
                if phase <= context.phase:
                    hint = "a thread starts in phase 0, and its phases only go up"
                    raise at.site.error(f"phase {phase} does not come after phase {context.phase}", hint)
                return processes.Phase(phase, self._run(form.then, context._replace(phase=phase), _stop), origin)
            case forms.Replicate():
                return processes.Replicate(self._run(form.then, context._replace(is_replicated=True), _stop), origin)
            case _:
                assert_never(form)

    def _barrier(self, form: forms.Sync, context: _Context) -> Process:
        from twintrace.syntax.proverif.barriers import Barrier

        site, level, origin, tag = form.at.site, form.level, context.origin(form.at), context.prefix + form.tag
        self._note_wait(form)
        if context.is_replicated:
            raise site.error("a `sync` cannot stand under a `!`", "it would wait for all the copies: use a `phase`")
        if level <= context.level:
            raise site.error(f"sync {level} does not come after sync {context.level}", "a thread's barriers only go up")
        self.tags.setdefault((level, tag), origin)
        return Barrier(level, self._run(form.then, context._replace(level=level), _stop), origin, tag, site)

    def _note_wait(self, form: forms.Phase | forms.Sync) -> None:
        self._first_wait = self._first_wait or form
        if type(form) is not type(self._first_wait):
            raise form.at.site.error("a process cannot have both `phase` and `sync`", "use only one of the two")

    def _received(self, form: forms.Input, context: _Context, message: Term) -> Process:
        if isinstance(form.pattern, forms.Variable):
            return self._run(form.then, context.binding({form.pattern.variable: message}), _stop)
        names = self._names(form.pattern)
        then = self._later(form.then, context.binding(names), _stop)
        return self._matcher(form.at, form.pattern, context, names, then, lambda: NIL)(message)

    def _renamed(self, variable: Term) -> Term:
        """A fresh copy of `variable`. Each expansion needs its own, since one thread may call a `letfun` twice."""
        return self._scope.new_variable(variable.symbol.name)


def _tuple(parts: list[Term]) -> Term:
    return Term(tuple_symbol(len(parts)), tuple(parts)) if parts[1:] else parts[0]


def _leaves(pattern: forms.Pattern) -> Iterator[forms.Variable | forms.Equal]:
    stack = [pattern]
    while stack:
        top = stack.pop()
        if isinstance(top, forms.Parts):
            stack += reversed(top.parts)
        else:
            yield top
