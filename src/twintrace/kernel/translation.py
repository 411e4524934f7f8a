"""From a determinate query to Horn clauses that cover all its runs. `docs/internals/saturation.md` has the argument.

Both sides run in lockstep, and the order of actions is forgotten: what a thread does depends only on the inputs before
it. Symbols are numbered: `s7` is a declared one, `t3` a tuple of three, `n7` the identity of a name, and `i2` holds
the two inputs that a name carries. A copy of a `!` starts with an input, of a name that the attacker makes for it.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import count, groupby, product
from typing import NamedTuple, cast

from twintrace.algebra.horn.equality import Equality
from twintrace.algebra.horn.trees import TooLargeError, expanded, parts_of
from twintrace.analysis.determinacy import obstacle
from twintrace.analysis.features import Feature
from twintrace.analysis.shapes import Shapes
from twintrace.clock import check_deadline, tick
from twintrace.kernel.branches import Branch, Step, branches, compatible, few, solutions
from twintrace.kernel.carrying import Carrying
from twintrace.model.horn import Clause, Fact, Message, Negative, Translation, in_phase
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import (
    NIL,
    Bind,
    Equal,
    Input,
    Let,
    New,
    Nil,
    Origin,
    Output,
    Parallel,
    Pattern,
    Phase,
    Process,
    Replicate,
    bound_by,
)
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Symbol, Term, subterms, tuple_symbol, variable
from twintrace.model.theory import Commutation, Rule

_MAX_CLAUSES = 100_000
_MAX_SIZE = 8_000_000  # symbols in all clauses together, which bounds the memory of a translation

Values = dict[Term, Message]
"""The terms evaluated so far. A variable in scope that has no value is that of a `new`, whose name is not made yet."""

_PLACE = variable("place~")  # its value tells the side of a thread, and its position under each fork


class _Thread(NamedTuple):
    process: Process
    values: Values
    branch: Branch


class _Label(NamedTuple):
    """`phase` is 0 for the phase that the thread is in."""

    kind: type
    channel: Term | None
    phase: int = 0


_Offers = dict[_Label, list[_Thread | Branch]]
"""For each label, covers every run of some silent steps: by the thread that then waits to do such an action, or by a
bare branch if none does."""


def translate(problem: Problem) -> Translation:
    return Translator(problem, Carrying()).finish()


class Translator:
    """Raises `Obstacle` if the query is not determinate."""

    SUPPORTS = frozenset(
        {
            Feature.PHASES,
            Feature.PAIRED_REPLICATION,
            Feature.EQUATIONS,
            Feature.COMMUTATIONS,
            Feature.BUILDING_RULES,
            Feature.ORDERED_RULES,
            Feature.BY_SESSION,
            Feature.CLASSIC,
            Feature.EAVESDROP,
        }
    )

    def __init__(self, problem: Problem, carrying: Carrying) -> None:
        if found := obstacle(problem):
            raise found
        self.problem = problem
        self._translation: Translation | None = None
        self._rules = problem.theory.rules
        self._swaps = problem.theory.commutations
        self._carrying = carrying
        self._shapes = Shapes()
        self._numbers = count()
        self._functors: dict[Symbol, str] = {}
        self._transparent: set[str] = set()
        self._clauses: dict[Clause, None] = {}
        self._size = 0
        self._reached: dict[Origin, list[tuple[Branch, Branch]]] = {}
        self._keyed: dict[tuple[Message | Term, ...], int] = {}
        self._phases = {0}
        self._input_phases: dict[Message, int] = {}
        self._identities: dict[Message, int] = {}  # the inputs that start a copy, with the number of their `!`
        self._copies: dict[Clause, tuple[tuple[int, int], ...]] = {}
        self.replications: list[tuple[Process, Process]] = []  # the partners, by their number
        commutations = [self._sides(swap, {}) for commutations in self._swaps.values() for swap in commutations]
        self._equality = Equality(commutations, self._numbers.__next__)
        start = Branch((), {}, ())
        left, right = (_Thread(problem.query.process(side), {_PLACE: (side,)}, start) for side in ("left", "right"))
        self._pending = [(left, right, 0)]

    def finish(self) -> Translation:
        """Raises `TooLargeError`, or `TimeoutError`, after which another call goes on with the work."""
        self._translation = self._translation or self._translated()
        return self._translation

    def _translated(self) -> Translation:
        allow_deep_recursion()
        while self._pending:
            self._pending[-1:] = reversed(list(self._lockstep(*self._pending[-1])))
            if len(self._clauses) + len(self._pending) > _MAX_CLAUSES:
                raise TooLargeError("its tests have too many branches")
        attacker = [clause for symbol in (*self._rules, *self._swaps) for clause in self._rewriting(symbol)]
        public = {symbol: functor for symbol, functor in self._functors.items() if not symbol.private}
        tuples = {functor for symbol, functor in public.items() if symbol.kind == Kind.TUPLE}
        free = {f: symbol.arity for symbol, f in public.items() if f not in tuples and not self._rewrites(symbol)}
        own = [*[_building(functor, arity) for functor, arity in free.items()], *attacker]
        return Translation(
            (*[_in(phase, clause) for phase in sorted(self._phases, reverse=True) for clause in own], *self._clauses),
            {functor: symbol.arity for symbol, functor in public.items()},
            frozenset(tuples),
            frozenset([functor for functor, arity in free.items() if not arity]),
            tuple(self._equality.commutations),
            self._copies,
        )

    def reaching(self, origin: Origin) -> list[Clause]:
        """After `finish`: a clause for each way to enable the action at `origin`. No proof rests on these."""
        return [self._clause(*pair, None) for pair in self._reached.get(origin, ())]

    def _lockstep(self, left: _Thread, right: _Thread, phase: int) -> Iterator[tuple[_Thread, _Thread, int]]:
        """Adds the clauses up to the next action of both, and yields the threads after it, with their phase."""
        lefts, rights = self._offers(*left), self._offers(*right)
        for label in lefts | rights:
            pairs = product(lefts.get(label, [left.branch]), rights.get(label, [right.branch]))
            for one, other in few(pair for pair in pairs if self._matters(*pair)):
                if isinstance(one, _Thread) and isinstance(other, _Thread):
                    yield self._act(one, other, label.phase or phase)
                else:
                    self._add(_branch_of(one), _branch_of(other), None)

    def _matters(self, one: _Thread | Branch, other: _Thread | Branch) -> bool:
        check_deadline()
        acts = isinstance(one, _Thread) or isinstance(other, _Thread)
        return acts and compatible(_branch_of(one), _branch_of(other), self._transparent)

    def _act(self, left: _Thread, right: _Thread, phase: int) -> tuple[_Thread, _Thread, int]:
        self._phases.add(phase)
        after, sent = [], []
        for action, values, branch in (left, right):
            assert isinstance(action, Input | Output | Replicate)
            self._reached.setdefault(action.origin, []).append((left.branch, right.branch))
            values = dict(values)
            if isinstance(action, Output):
                sent.append(self._value(action.message, values, branch, []))
            else:
                received = next(self._numbers)
                branch = branch._replace(inputs=(*branch.inputs, received))
                self._input_phases[received] = phase
                if isinstance(action, Input):
                    values[action.variable] = received
                else:
                    self._identities[received] = len(self.replications)
                    self.replications.append((left.process, right.process))
            after.append(_Thread(action.then, values, branch))
        if sent:
            self._add(left.branch, right.branch, (*sent, *in_phase(phase)))
        return after[0], after[1], phase

    def _add(self, left: Branch, right: Branch, conclusion: Fact | None) -> None:
        clause = self._clause(left, right, conclusion)
        self._clauses[clause] = None
        if copy := tuple([(self._identities[one], cast(int, one)) for one in left.inputs if one in self._identities]):
            self._copies[clause] = copy

    def _clause(self, left: Branch, right: Branch, conclusion: Fact | None) -> Clause:
        phases = [in_phase(self._input_phases.get(one, 0)) for one in left.inputs]
        inputs = zip(expanded(left.inputs, left.bindings), expanded(right.inputs, right.bindings), phases, strict=True)
        negatives = [
            Negative(expanded(terms, side.bindings), patterns)
            for side in (left, right)
            for terms, patterns in side.negatives
        ]
        if conclusion is not None:
            conclusion = expanded(conclusion[:1], left.bindings) + expanded(conclusion[1:], right.bindings)
        hypotheses = tuple([(one, other, *phase) for one, other, phase in inputs])
        rows = [*hypotheses, *[row for negative in negatives for row in negative], conclusion or ()]
        self._size += len(parts_of([term for row in rows for term in row]))
        if self._size > _MAX_SIZE:
            raise TooLargeError("its clauses are too large")
        return Clause(hypotheses, tuple(negatives), conclusion)

    def _offers(self, process: Process, values: Values, branch: Branch) -> _Offers:
        """No two threads of a fork offer the same action, so the tests of one have no bearing on the others."""
        tick()
        match process:
            case Nil():
                return {}
            case New():
                return self._offers(process.then, values, branch)
            case Input():
                return {_Label(Input, process.channel): [_Thread(process, values, branch)]}
            case Output():
                return {_Label(Output, process.channel): self._sending(process, dict(values), branch)}
            case Let():
                return self._testing(process, values, branch)
            case Phase():
                offers = self._offers(process.then, values, branch)
                return {label._replace(phase=label.phase or process.number): ways for label, ways in offers.items()}
            case Replicate():
                names = {
                    name: self._name(name, values, branch)
                    for name in self._shapes.of(process).free
                    if name not in values
                }
                return {_Label(Replicate, process.channel): [_Thread(process, values | names, branch)]}
        assert isinstance(process, Parallel)
        uses = Counter([name for thread in process.branches for name in self._shapes.of(thread).free])
        shared = [name for name in uses if uses[name] > 1 and name not in values]
        values = values | {name: self._name(name, values, branch) for name in shared}
        threads = [
            self._offers(thread, values | {_PLACE: self._number(values[_PLACE], position)}, branch)
            for position, thread in enumerate(process.branches)
        ]
        return {label: ways for offers in threads for label, ways in offers.items()}

    def _sending(self, output: Output, values: Values, branch: Branch) -> list[_Thread | Branch]:
        """Evaluates all that rules apply to, since an output whose message fails is not offered."""
        steps: list[Step] = []
        for part in subterms(output.message, skip=values):
            if self._rewrites(part.symbol):
                self._value(part, values, branch, steps)
        return [
            _Thread(output, values, way) if passed else way for passed, way in branches(steps, branch, self._equality)
        ]

    def _testing(self, let: Let, before: Values, branch: Branch) -> _Offers:
        lets, then, otherwise = self._run(let)
        values = dict(before)
        steps: list[Step] = []
        for test in lets:
            value = self._value(test.term, values, branch, steps)
            if isinstance(test.pattern, Bind):
                values[test.pattern.variable] = value
            else:
                steps.append(Step(value, self._expected(test.pattern, values, branch, steps)))
        named = before | {name: values[name] for name in self._shapes.of(otherwise).free if name in values}
        ways = [
            (way, self._offers(then, values, way) if passed else self._offers(otherwise, named, way))
            for passed, way in branches(steps, branch, self._equality)
        ]
        labels = {label: None for _, offers in ways for label in offers}
        return {label: few(end for way, offers in ways for end in offers.get(label, [way])) for label in labels}

    def _run(self, process: Process) -> tuple[list[Let], Process, Process]:
        """The `let`s in a row that fail to one else branch, what follows them, and that branch, which uses none."""
        lets: list[Let] = []
        otherwise: Process | None = None
        while isinstance(process, New | Let):
            if isinstance(process, Let) and _can_fail(process):
                otherwise = otherwise or process.otherwise
                if self._shapes.of(otherwise) != self._shapes.of(process.otherwise):
                    break
            lets += [process] if isinstance(process, Let) else []
            process = process.then
        needed = set(self._shapes.of(otherwise or NIL).free)
        for length, let in enumerate(lets, 1):
            if not _can_fail(let) and needed.intersection(bound_by(let)):
                return lets[:length], let.then, NIL
        return lets, process, otherwise or NIL

    def _expected(self, pattern: Pattern, values: Values, branch: Branch, steps: list[Step]) -> Message:
        if isinstance(pattern, Equal):
            return self._value(pattern.term, values, branch, steps)
        if isinstance(pattern, Bind):
            values[pattern.variable] = next(self._numbers)
            return values[pattern.variable]
        parts = [self._expected(part, values, branch, steps) for part in pattern.parts]
        return (self._functor(tuple_symbol(len(parts))), *parts)

    def _value(self, term: Term, values: Values, branch: Branch, steps: list[Step]) -> Message:
        """The value of `term` if `steps` pass. Extends both them and `values`. A name is made at its first use."""
        for part in subterms(term, skip=values):
            if part.symbol.kind == Kind.VARIABLE:
                values[part] = self._name(part, values, branch)
                continue
            values[part] = (self._functor(part.symbol), *[values[argument] for argument in part.arguments])
            if self._rewrites(part.symbol):
                steps.append(self._step(part.symbol, values[part]))
                values[part] = steps[-1].result
        return values[term]

    def _number(self, *key: Message | Term) -> int:
        return self._keyed.setdefault(key, next(self._numbers))

    def _name(self, name: Term, values: Values, branch: Branch) -> Message:
        """Branches for the forms of a message overlap, so with swaps all give a `new` of their thread one name."""
        identity = self._number(values[_PLACE], name) if self._swaps else next(self._numbers)
        bound = (value for term, value in values.items() if term.symbol.kind == Kind.VARIABLE and term is not _PLACE)
        inputs = self._carrying.carried(branch, bound, self._identities, self._equality)
        carried: Message = (f"i{len(inputs)}", *inputs)
        return ("name", (f"n{identity}",), carried)

    def _step(self, symbol: Symbol, application: Message) -> Step:
        result = next(self._numbers)
        if symbol in self._swaps:
            as_it_is: Message = (self._functor(symbol), *[next(self._numbers) for _ in range(symbol.arity)])
            forms = ((as_it_is, as_it_is), *[self._sides(swap, {}) for swap in self._swaps[symbol]])
            return Step(application, result, forms, every=True)
        rules = self._rules.get(symbol, ())
        by_tier = groupby(rules, key=lambda rule: rule.tier)
        tiers = [tuple([form for rule in tier for form in self._forms(rule)]) for _, tier in by_tier] or [()]
        every = sum(map(len, tiers)) > len(rules)
        return Step(application, result, tiers[0], symbol.kind != Kind.DESTRUCTOR, tuple(tiers[1:]), every)

    def _sides(self, law: Rule | Commutation, parts: Values) -> tuple[Message, Message]:
        """As they are written, with fresh variables."""
        for part in subterms(law.left, law.right):
            if part.symbol.kind == Kind.VARIABLE:
                parts[part] = next(self._numbers)
            else:
                parts[part] = (self._functor(part.symbol), *[parts[argument] for argument in part.arguments])
        return parts[law.left], parts[law.right]

    def _forms(self, rule: Rule) -> list[tuple[Message, Message]]:
        """`rule`, once for each form of its right side."""
        parts: Values = {}
        left, right = self._sides(rule, parts)
        built = list(subterms(rule.right, skip=set(subterms(rule.left)))) if self._swaps else []
        steps: list[Step] = []
        for part in built:
            parts[part] = (self._functor(part.symbol), *[parts[argument] for argument in part.arguments])
            if part.symbol in self._swaps:
                steps.append(self._step(part.symbol, parts[part]))
                parts[part] = steps[-1].result
        if not steps:
            return [(left, right)]
        return [(expanded([left], way)[0], expanded([parts[rule.right]], way)[0]) for way in solutions(steps, {})]

    def _rewriting(self, symbol: Symbol) -> Iterator[Clause]:
        """The attacker applies `symbol`, which has rules or swaps, on both sides."""
        if symbol.private:
            return
        results, ways = [], []
        for _ in ("left", "right"):
            arguments = tuple([next(self._numbers) for _ in range(symbol.arity)])
            step = self._step(symbol, (self._functor(symbol), *arguments))
            results.append(step.result)
            ways.append(branches([step], Branch(arguments, {}, ()), self._equality))
        for (left_passed, left), (right_passed, right) in product(*ways):
            if left_passed or right_passed:
                yield self._clause(left, right, (results[0], results[1]) if left_passed and right_passed else None)

    def _rewrites(self, symbol: Symbol) -> bool:
        return symbol in self._rules or symbol in self._swaps or symbol.kind == Kind.DESTRUCTOR

    def _functor(self, symbol: Symbol) -> str:
        if symbol not in self._functors:
            self._functors[symbol] = f"t{symbol.arity}" if symbol.kind == Kind.TUPLE else f"s{len(self._functors)}"
            if symbol.kind == Kind.TUPLE or not (symbol.arity or symbol.private or self._rewrites(symbol)):
                self._transparent.add(self._functors[symbol])
        return self._functors[symbol]


def _can_fail(let: Let) -> bool:
    return not isinstance(let.pattern, Bind) or any(part.symbol.kind == Kind.DESTRUCTOR for part in subterms(let.term))


def _branch_of(offer: _Thread | Branch) -> Branch:
    return offer.branch if isinstance(offer, _Thread) else offer


def _building(functor: str, arity: int) -> Clause:
    lefts, rights = range(arity), range(arity, 2 * arity)
    return Clause(tuple(zip(lefts, rights, strict=True)), (), ((functor, *lefts), (functor, *rights)))


def _in(phase: int, clause: Clause) -> Clause:
    """A clause of the attacker's, in `phase`."""
    tick()
    hypotheses = tuple([(*fact, *in_phase(phase)) for fact in clause.hypotheses])
    return Clause(hypotheses, clause.negatives, clause.conclusion and (*clause.conclusion, *in_phase(phase)))
