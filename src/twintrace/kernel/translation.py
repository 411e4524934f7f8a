"""Translates a determinate query to Horn clauses that cover all its runs. See `docs/internals/saturation.md`.

Both sides run in lockstep, and the order of actions is forgotten: what a thread does depends only on its earlier
inputs. Each copy of a `!` starts with the input of a new name of the attacker's, which is its session identifier.

Functors are numbered: `s7` is a declared symbol, `t3` a triple, `n7` says which `new` made a name, and `i2` holds the
two inputs that a name carries.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import count, groupby, product
from typing import NamedTuple, assert_never, cast

from twintrace.algebra.horn.equality import Equality
from twintrace.algebra.horn.trees import TooLargeError, expanded, parts_of
from twintrace.analysis.determinacy import obstacle
from twintrace.analysis.features import Feature
from twintrace.analysis.shapes import Shapes
from twintrace.clock import check_deadline, tick
from twintrace.kernel.branches import Branch, Step, branches, compatible, limited, solutions
from twintrace.kernel.carrying import Carrying
from twintrace.model.horn import Clause, Fact, Message, Negative, Translation, in_phase
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import (
    NIL,
    Bind,
    Choice,
    Equal,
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
    Parts,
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
_MAX_SIZE = 8_000_000  # The most symbols in all clauses together, which bounds the memory of a translation.

Values = dict[Term, Message]
"""The terms evaluated so far. A variable of a `new` has no value until its name is first used."""

# In `Values`, this variable has a value that identifies the thread by its side and its place.
_PLACE = variable("place~")


class _Thread(NamedTuple):
    process: Process
    values: Values
    branch: Branch


class _Label(NamedTuple):
    """What the attacker sees of an action, apart from the message. A `phase` of 0 is the thread's current one."""

    kind: type
    channel: Term | None
    phase: int = 0


_Offers = dict[_Label, list[_Thread | Branch]]
"""Maps each action that a process may offer after its tests to a list that covers every outcome of those tests.

For an outcome in which the action is offered, the list has the waiting thread. For any other, it has just the `Branch`.
"""


def translate(problem: Problem) -> Translation:
    return Translator(problem, Carrying()).finish()


class Translator:
    """Translates one query to clauses. Raises `Obstacle` if the query is not determinate."""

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
        self._commutations = problem.theory.commutations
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
        self._identifiers: dict[Message, int] = {}  # Maps each session identifier to the number of its `!`.
        self._copies: dict[Clause, tuple[tuple[int, int], ...]] = {}
        self.replications: list[tuple[Process, Process]] = []  # Each left `!` and its partner, by number.
        commutations = [
            self._sides(commutation, {}) for commutations in self._commutations.values() for commutation in commutations
        ]
        self._equality = Equality(commutations, self._numbers.__next__)
        start = Branch((), {}, ())
        left, right = (_Thread(problem.query.process(side), {_PLACE: (side,)}, start) for side in ("left", "right"))
        self._pending = [(left, right, 0)]

    def finish(self) -> Translation:
        """Translate the rest of the query, and return all its clauses.

        Raises `TooLargeError` or `TimeoutError`. After a timeout, another call resumes the work.
        """
        allow_deep_recursion()
        while self._translation is None:
            clauses, size = len(self._clauses), self._size
            try:
                if self._pending:
                    self._pending[-1:] = reversed(list(self._lockstep(*self._pending[-1])))
                    if len(self._clauses) + len(self._pending) > _MAX_CLAUSES:
                        raise TooLargeError("its tests have too many branches")
                else:
                    self._translation = self._with_attacker()
            except TimeoutError:
                # Drop the clauses of the unfinished step. The next call repeats it with new names, which would
                # conflict.
                while len(self._clauses) > clauses:
                    self._copies.pop(self._clauses.popitem()[0], None)
                self._size = size
                raise
        return self._translation

    def _with_attacker(self) -> Translation:
        """The clauses of the processes, and those of the attacker in each phase."""
        attacker = [
            clause for symbol in (*self._rules, *self._commutations) for clause in self._attacker_clauses(symbol)
        ]
        public = {symbol: functor for symbol, functor in self._functors.items() if not symbol.private}
        tuples = {functor for symbol, functor in public.items() if symbol.kind == Kind.TUPLE}
        free = {f: symbol.arity for symbol, f in public.items() if f not in tuples and not self._rewrites(symbol)}
        own = [*[_constructor_clause(functor, arity) for functor, arity in free.items()], *attacker]
        return Translation(
            (
                *[_in_phase(phase, clause) for phase in sorted(self._phases, reverse=True) for clause in own],
                *self._clauses,
            ),
            {functor: symbol.arity for symbol, functor in public.items()},
            frozenset(tuples),
            frozenset([functor for functor, arity in free.items() if not arity]),
            tuple(self._equality.commutations),
            self._copies,
        )

    def reaching(self, origin: Origin) -> list[Clause]:
        """A clause for each pair of branches that gets to the action at `origin`. Call `finish` first.

        These clauses serve only to warn about a role that never runs to its end.
        """
        return [self._clause(*pair, None) for pair in self._reached.get(origin, ())]

    def _lockstep(self, left: _Thread, right: _Thread, phase: int) -> Iterator[tuple[_Thread, _Thread, int]]:
        """Adds the clauses for the next actions of two partners, and yields their continuations and phase.

        If only one side offers an action, the clause concludes `bad`.
        """
        lefts, rights = self._offers(*left), self._offers(*right)
        for label in lefts | rights:
            pairs = product(lefts.get(label, [left.branch]), rights.get(label, [right.branch]))
            for one, other in limited(pair for pair in pairs if self._needs_clause(*pair)):
                if isinstance(one, _Thread) and isinstance(other, _Thread):
                    yield self._act(one, other, label.phase or phase)
                else:
                    self._add(_branch_of(one), _branch_of(other), None)

    def _needs_clause(self, one: _Thread | Branch, other: _Thread | Branch) -> bool:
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
                    self._identifiers[received] = len(self.replications)
                    self.replications.append((left.process, right.process))
            after.append(_Thread(action.then, values, branch))
        if sent:
            self._add(left.branch, right.branch, (*sent, *in_phase(phase)))
        return after[0], after[1], phase

    def _add(self, left: Branch, right: Branch, conclusion: Fact | None) -> None:
        clause = self._clause(left, right, conclusion)
        self._clauses[clause] = None
        if copy := tuple([(self._identifiers[one], cast(int, one)) for one in left.inputs if one in self._identifiers]):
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
        """The actions that `process` may offer after its tests.

        No two parallel threads offer the same action, so the branches of their tests need not be combined.
        """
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
                return {label._replace(phase=label.phase or process.number): ends for label, ends in offers.items()}
            case Replicate():
                names = {
                    name: self._name(name, values, branch)
                    for name in self._shapes.of(process).free
                    if name not in values
                }
                return {_Label(Replicate, process.channel): [_Thread(process, values | names, branch)]}
            case Parallel():
                return self._forking(process, values, branch)
            case Choice() | Insert() | Get() | Miss():
                raise TypeError(f"a determinate process has no {type(process).__name__}")
            case _:
                assert_never(process)

    def _forking(self, process: Parallel, values: Values, branch: Branch) -> _Offers:
        """The actions that the parallel threads of `process` may offer.

        A name that several threads use is made before the fork, so that they all have the same term for it.
        """
        uses = Counter([name for thread in process.branches for name in self._shapes.of(thread).free])
        shared = [name for name in uses if uses[name] > 1 and name not in values]
        values = values | {name: self._name(name, values, branch) for name in shared}
        threads = [
            self._offers(thread, values | {_PLACE: self._number(values[_PLACE], position)}, branch)
            for position, thread in enumerate(process.branches)
        ]
        return {label: ends for offers in threads for label, ends in offers.items()}

    def _sending(self, output: Output, values: Values, branch: Branch) -> list[_Thread | Branch]:
        """The outcomes of evaluating an output's message: the waiting thread, or just the branch if the message fails.

        Each rewriting in the message is treated as a test, since an output whose message fails is not offered.
        """
        steps: list[Step] = []
        for part in subterms(output.message, skip=values):
            if self._rewrites(part.symbol):
                self._value(part, values, branch, steps)
        return [
            _Thread(output, values, after) if passed else after
            for passed, after in branches(steps, branch, self._equality)
        ]

    def _testing(self, let: Let, before: Values, branch: Branch) -> _Offers:
        lets, then, otherwise = self._merged_tests(let)
        values = dict(before)
        steps: list[Step] = []
        for test in lets:
            value = self._value(test.term, values, branch, steps)
            if isinstance(test.pattern, Bind):
                values[test.pattern.variable] = value
            else:
                steps.append(Step(value, self._pattern_term(test.pattern, values, branch, steps)))
        named = before | {name: values[name] for name in self._shapes.of(otherwise).free if name in values}
        outcomes = [
            (after, self._offers(then, values, after) if passed else self._offers(otherwise, named, after))
            for passed, after in branches(steps, branch, self._equality)
        ]
        labels = {label: None for _, offers in outcomes for label in offers}
        return {
            label: limited(end for after, offers in outcomes for end in offers.get(label, [after])) for label in labels
        }

    def _merged_tests(self, process: Process) -> tuple[list[Let], Process, Process]:
        """The leading `let`s of `process` that can be run as one test, then its then and else branches.

        They must have the same else branch, and that branch must not use a variable that one of them binds.
        """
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

    def _pattern_term(self, pattern: Pattern, values: Values, branch: Branch, steps: list[Step]) -> Message:
        match pattern:
            case Equal():
                return self._value(pattern.term, values, branch, steps)
            case Bind():
                values[pattern.variable] = next(self._numbers)
                return values[pattern.variable]
            case Parts():
                parts = [self._pattern_term(part, values, branch, steps) for part in pattern.parts]
                return (self._functor(tuple_symbol(len(parts))), *parts)
            case _:
                assert_never(pattern)

    def _value(self, term: Term, values: Values, branch: Branch, steps: list[Step]) -> Message:
        """The value that `term` has if all the `steps` pass.

        Each rewriting in `term` is appended to `steps`, and the value of each subterm is stored in `values`. The term
        for a fresh name is made here, when the name is first used.
        """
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
        """The term for the fresh name that the variable `name` stands for on `branch`.

        Normally each branch gives the name a number of its own. But with commutation equations one run can take several
        branches, one for each form of a message, so all the branches then use the same number.
        """
        identity = self._number(values[_PLACE], name) if self._commutations else next(self._numbers)
        bound = (value for term, value in values.items() if term.symbol.kind == Kind.VARIABLE and term is not _PLACE)
        inputs = self._carrying.carried(branch, bound, self._identifiers, self._equality)
        carried: Message = (f"i{len(inputs)}", *inputs)
        return ("name", (f"n{identity}",), carried)

    def _step(self, symbol: Symbol, application: Message) -> Step:
        result = next(self._numbers)
        if symbol in self._commutations:
            as_it_is: Message = (self._functor(symbol), *[next(self._numbers) for _ in range(symbol.arity)])
            forms = (
                (as_it_is, as_it_is),
                *[self._sides(commutation, {}) for commutation in self._commutations[symbol]],
            )
            return Step(application, result, forms, all_forms=True)
        rules = self._rules.get(symbol, ())
        by_tier = groupby(rules, key=lambda rule: rule.tier)
        tiers = [tuple([form for rule in tier for form in self._rule_forms(rule)]) for _, tier in by_tier] or [()]
        all_forms = sum(map(len, tiers)) > len(rules)
        return Step(application, result, tiers[0], symbol.kind != Kind.DESTRUCTOR, tuple(tiers[1:]), all_forms)

    def _sides(self, law: Rule | Commutation, parts: Values) -> tuple[Message, Message]:
        """The two sides of a rule or an equation as terms of a clause, with fresh variables."""
        for part in subterms(law.left, law.right):
            if part.symbol.kind == Kind.VARIABLE:
                parts[part] = next(self._numbers)
            else:
                parts[part] = (self._functor(part.symbol), *[parts[argument] for argument in part.arguments])
        return parts[law.left], parts[law.right]

    def _rule_forms(self, rule: Rule) -> list[tuple[Message, Message]]:
        """`rule`, once for each form that its right side has modulo the commutation equations."""
        parts: Values = {}
        left, right = self._sides(rule, parts)
        built = list(subterms(rule.right, skip=set(subterms(rule.left)))) if self._commutations else []
        steps: list[Step] = []
        for part in built:
            parts[part] = (self._functor(part.symbol), *[parts[argument] for argument in part.arguments])
            if part.symbol in self._commutations:
                steps.append(self._step(part.symbol, parts[part]))
                parts[part] = steps[-1].result
        if not steps:
            return [(left, right)]
        return [
            (expanded([left], unifier)[0], expanded([parts[rule.right]], unifier)[0])
            for unifier in solutions(steps, {})
        ]

    def _attacker_clauses(self, symbol: Symbol) -> Iterator[Clause]:
        """The clauses by which the attacker applies `symbol` in both frames.

        Where the application fails in one frame only, the clause concludes `bad`.
        """
        if symbol.private:
            return
        results, sides = [], []
        for _ in ("left", "right"):
            arguments = tuple([next(self._numbers) for _ in range(symbol.arity)])
            step = self._step(symbol, (self._functor(symbol), *arguments))
            results.append(step.result)
            sides.append(branches([step], Branch(arguments, {}, ()), self._equality))
        for (left_passed, left), (right_passed, right) in product(*sides):
            if left_passed or right_passed:
                yield self._clause(left, right, (results[0], results[1]) if left_passed and right_passed else None)

    def _rewrites(self, symbol: Symbol) -> bool:
        return symbol in self._rules or symbol in self._commutations or symbol.kind == Kind.DESTRUCTOR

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


def _constructor_clause(functor: str, arity: int) -> Clause:
    lefts, rights = range(arity), range(arity, 2 * arity)
    return Clause(tuple(zip(lefts, rights, strict=True)), (), ((functor, *lefts), (functor, *rights)))


def _in_phase(phase: int, clause: Clause) -> Clause:
    """The attacker's `clause`, with all its facts moved to `phase`."""
    tick()
    hypotheses = tuple([(*fact, *in_phase(phase)) for fact in clause.hypotheses])
    return Clause(hypotheses, clause.negatives, clause.conclusion and (*clause.conclusion, *in_phase(phase)))
