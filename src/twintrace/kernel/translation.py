"""Translates a determinate query to Horn clauses that cover all its runs. See `docs/internals/saturation.md`.

Both sides run in lockstep, and the order of actions is forgotten: what a thread does depends only on its earlier
inputs. Each copy of a `!` starts with the input of a new name of the attacker's, which is its session identifier.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Literal, NamedTuple

from twintrace.algebra.horn.messages import Substitution, variables
from twintrace.analysis.determinacy import obstacle
from twintrace.analysis.features import Feature
from twintrace.analysis.parting import Joined, joined
from twintrace.analysis.shapes import Shapes
from twintrace.clock import check_deadline, tick
from twintrace.kernel.branches import Branch, Step, branches, compatible, limited
from twintrace.kernel.merging import Merging
from twintrace.kernel.offers import Carries, Evaluator, Thread
from twintrace.kernel.premises import KNOWS, PAST, Premises, variables_of
from twintrace.kernel.signature import Signature
from twintrace.model.horn import Action, Alias, Clause, Fact, Mark, Message, Negative, Path, Translation
from twintrace.model.limits import MAX_DEPTH, TooLargeError, allow_deep_recursion
from twintrace.model.processes import NIL, Get, Input, Origin, Output, Replicate, nodes
from twintrace.model.properties import Knows, Premise, Property, is_event
from twintrace.model.queries import SIDES, Problem
from twintrace.model.terms import Kind, Symbol, Term, subterms

if TYPE_CHECKING:
    from twintrace.kernel.conclusions import Conclusions

_MAX_CLAUSES = 100_000
_MAX_HYPOTHESES = 1_000_000  # The most in all clauses together, which bounds the memory of a translation.
_MAX_SYMBOLS = 200_000  # The most in one message, written as a tree.

_KINDS: dict[type, Literal["input", "output", "copy"]] = {Input: "input", Output: "output", Replicate: "copy"}


class _Partners(NamedTuple):
    """A thread of each side, after the actions of `path`. Where the sides are one process, `left` is `right`."""

    left: Thread
    right: Thread
    phase: int = 0
    path: Path = ()
    marks: tuple[Mark, ...] = ()  # For those events among the actions that a conclusion names.


class Translator:
    """Translates one query to clauses. Raises `Obstacle` if the query is not determinate.

    Each input whose origin is `marked` puts a mark on the clauses that come after it. The clauses of a query about one
    process also have the goals of the `claims`.
    """

    SUPPORTS = frozenset(
        {
            Feature.LOOKUPS,
            Feature.TRACE_PROPERTY,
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

    def __init__(
        self, problem: Problem, carrying: Carries, marked: Container[Origin] = (), claims: Sequence[Property] = ()
    ) -> None:
        if found := obstacle(problem):
            raise found
        self.problem = problem
        self.claims = claims
        self._premises = Premises(claims)
        self._marked = marked
        self._translation: Translation | None = None
        self._merging: Merging | None = None
        self._signature = Signature(problem.theory)
        self._algebra = self._signature.algebra
        # A restriction may put these symbols into a hypothesis, so the attacker needs its clauses for them too.
        for part in subterms(*self._premises.compared):
            if part.symbol.kind is not Kind.VARIABLE:
                self._signature.applied(part.symbol, tuple([self._algebra.variable() for _ in part.arguments]))
        shapes = Shapes()
        self._looks_up = any(isinstance(node, Get) for node in nodes(problem.query.left, problem.query.right))
        # Even where the sides are written alike, each may find another row.
        self._joined = (not self._looks_up and joined(problem.query, shapes)) or Joined(0, NIL, {}, {})
        self._evaluator = Evaluator(self._signature, carrying, shapes, self._joined.partings)
        self._clauses: list[tuple[Clause, Path]] = []
        self._hypotheses = 0
        self._reached: dict[Origin, list[_Partners]] = {}
        self._places: dict[tuple[type, Term, int, int, int], str] = {}
        knowing = [fact for premise in self._premises.goals for fact in premise if isinstance(fact, Knows)]
        self._phases = {0, *[fact.phase for fact in knowing]}
        self._start = Branch((), (), Substitution(self._algebra, {}))
        left, right = (Thread(problem.query.process(side), {}, self._start) for side in SIDES)
        if self._joined.phase:
            left = right = left._replace(process=self._joined.process)
        self._pending = [_Partners(left, right)]

    def finish(self) -> Translation:
        """Translate the rest of the query, and return all its clauses.

        Raises `TooLargeError` or `TimeoutError`. After a timeout, another call resumes the work.
        """
        allow_deep_recursion()
        while self._translation is None:
            clauses, hypotheses = len(self._clauses), self._hypotheses
            try:
                if self._pending:
                    self._pending[-1:] = reversed(list(self._lockstep(self._pending[-1])))
                    if len(self._clauses) + len(self._pending) > _MAX_CLAUSES:
                        raise TooLargeError("its tests have too many branches")
                else:
                    self._translation = self._with_attacker()
            except TimeoutError:
                # Drop the clauses of the unfinished step. The next call repeats it with new names, which would
                # conflict.
                del self._clauses[clauses:]
                self._hypotheses = hypotheses
                raise
        return self._translation

    def merge(self, aliases: Mapping[str, Alias]) -> None:
        """From now on, give the clauses with their names renamed by `aliases`."""
        merging = Merging(self._algebra, aliases, self._with_attacker() if self._merging else self.finish())
        self._translation, self._merging = merging.translation(), merging

    def reaching(self, origin: Origin) -> list[Clause]:
        """A clause for each pair of branches that gets to the action at `origin`. Call `finish` first.

        These clauses serve only to warn about a role that never runs to its end.
        """
        found = [self._clause(one.left.branch, one.right.branch, one) for one in self._reached.get(origin, ())]
        return [self._merging.clause(clause) for clause in found] if self._merging else found

    def ask_about(self, events: Iterable[Message]) -> None:
        """From now on, give a clause to the goal that asks about the past of each of `events`, or step of knowing."""
        translation, phase, clauses = self.finish(), max(self._phases), []
        for event in events:
            occurrence = self._algebra.variable(), event
            fact, goal = self._algebra.message("at", occurrence), self._algebra.message(PAST, occurrence)
            if (head := self._signature.symbol(event)) and head in self._premises.facts:
                clauses.append(Clause(((fact, fact, phase),), (), (), (goal, goal, phase)))
            elif event.functor.startswith(KNOWS):
                [known], goal = event.arguments, self._algebra.message(PAST, (event, event))
                by_phase = int(event.functor.removeprefix(KNOWS))
                clauses.append(Clause(((known, known, by_phase),), (), (), (goal, goal, phase)))
        sources = translation.sources + ((),) * len(clauses)
        self._translation = replace(translation, clauses=(*translation.clauses, *clauses), sources=sources)

    def conclusions(self, solved: Mapping[int, Clause]) -> Conclusions:
        from twintrace.kernel.conclusions import Conclusions

        return Conclusions(self._signature, self._premises, self.finish(), solved)

    def _with_attacker(self) -> Translation:
        """The clauses of the attacker in each phase, and those of the processes."""
        signature, phases = self._signature, sorted(self._phases, reverse=True)
        goals = [clause for premise in self._premises.goals for clause in self._reaching_goal(premise, phases[0])]
        rewriting = [head for head in signature.theory.rules if not (head.private or signature.is_projection(head))]
        own = [(clause, head) for head in rewriting for clause in self._applying(head, phases)]
        public = {symbol: functor for symbol, functor in signature.functors.items() if not symbol.private}
        tuples = {functor for symbol, functor in public.items() if symbol.arity and functor in signature.transparent}
        free = [
            symbol for symbol, functor in public.items() if functor not in tuples and not signature.rewrites(symbol)
        ]
        sources: dict[Clause, Symbol | Path] = {}
        for symbol in free:
            sources |= dict.fromkeys(self._applying(symbol, phases if symbol.arity else [0]), symbol)
        sources |= own
        sources |= self._clauses
        sources |= dict.fromkeys(goals, ())
        return Translation(
            tuple(sources),
            {functor: symbol.arity for symbol, functor in public.items()},
            frozenset(tuples),
            frozenset([public[symbol] for symbol in free if not symbol.arity]),
            signature.commutations,
            frozenset([*self._evaluator.names, *self._places.values()]),
            tuple(sources.values()),
            {functor: symbol for symbol, functor in public.items()},
            frozenset([functor for symbol, functor in signature.functors.items() if symbol in self._premises.marks]),
            frozenset([*self._premises.goals.values(), PAST]),
        )

    def _reaching_goal(self, premise: Premise, last_phase: int) -> Iterator[Clause]:
        """The clauses from the facts of `premise` to its goal, one for each way in which its terms may be rewritten."""
        algebra, steps = self._algebra, list[Step]()
        values = {name: algebra.variable() for name in variables_of(*premise)}
        unknowns, inputs, events = list(values.values()), [], []
        universal = tuple(unknowns)
        for number, fact in enumerate(premise):
            if isinstance(fact, Knows):
                inputs.append(self._evaluator.value(fact.message, values, self._start, steps))
                knowing = algebra.message(f"step{number}"), algebra.message(f"{KNOWS}{fact.phase}", (inputs[-1],))
                events += [algebra.message("at", knowing)] if fact.time else []
            else:
                unknowns.append(algebra.variable())
                event = self._evaluator.value(fact.event, values, self._start, steps)
                inputs.append(algebra.message("at", (unknowns[-1], event)))
                events.append(inputs[-1])
        goal = algebra.message(self._premises.goals[premise], (*universal, *events))
        phases = [fact.phase if isinstance(fact, Knows) else last_phase for fact in premise]
        start = self._start._replace(inputs=tuple(inputs), unknowns=tuple(unknowns))
        for passed, branch in branches(algebra, steps, start):
            if passed:
                yield self._instance(branch, branch, phases, (), (goal, goal, last_phase))

    def _applying(self, symbol: Symbol, phases: list[int]) -> Iterator[Clause]:
        """The clauses by which the attacker applies `symbol` in both frames, in each of `phases`.

        Where the application fails in one frame only, the clause concludes `bad`.
        """
        lefts, rights = self._outcomes(symbol), self._outcomes(symbol)
        for phase in phases:
            pairs = zip(lefts, lefts, strict=True) if phase < self._joined.phase else product(lefts, rights)
            for (one, left), (other, right) in pairs:
                if one or other:
                    conclusion = (one, other, phase) if one and other else None
                    yield self._instance(left, right, [phase] * symbol.arity, (), conclusion)

    def _outcomes(self, symbol: Symbol) -> list[tuple[Message | None, Branch]]:
        """The branches of applying `symbol` to any messages, each with the result, or None where it fails."""
        tick()
        arguments = tuple([self._algebra.variable() for _ in range(symbol.arity)])
        branch = self._start._replace(inputs=arguments, unknowns=arguments)
        if not self._signature.rewrites(symbol):
            return [(self._signature.applied(symbol, arguments), branch)]
        step = self._signature.step(symbol, arguments)
        return [(step.result if passed else None, after) for passed, after in branches(self._algebra, [step], branch)]

    def _lockstep(self, partners: _Partners) -> Iterator[_Partners]:
        """Adds the clauses for the next actions of two partners, and yields their continuations.

        If only one side offers an action, the clause concludes `bad`.
        """
        left, right, phase, path, marks = partners
        lefts = self._evaluator.offers(*left)
        rights = lefts if left is right else self._evaluator.offers(*right)
        for label in lefts | rights:
            ones, others = lefts.get(label, [left.branch]), rights.get(label, [right.branch])
            pairs = zip(ones, ones, strict=True) if left is right else product(ones, others)
            for one, other in limited(pair for pair in pairs if self._needs_clause(*pair)):
                if isinstance(one, Thread) and isinstance(other, Thread):
                    yield self._act(_Partners(one, other, label.phase or phase, path, marks))
                else:
                    action = self._action(one, other, label.phase or phase, path)
                    self._add(self._clause(_branch_of(one), _branch_of(other), partners), (*path, action))

    def _needs_clause(self, one: Thread | Branch, other: Thread | Branch) -> bool:
        check_deadline()
        if not (isinstance(one, Thread) or isinstance(other, Thread)):
            return False
        return one is other or compatible(
            self._algebra, _branch_of(one), _branch_of(other), self._signature.transparent
        )

    def _act(self, partners: _Partners) -> _Partners:
        left, right, phase, path, _ = partners
        if parting := self._joined.partings.get(left.process):
            values = {own: left.values[theirs] for own, theirs in parting.variables.items()}
            return _Partners(
                left._replace(process=parting.left), Thread(parting.right, values, left.branch), phase, path
            )
        self._phases.add(phase)
        action = self._action(left, right, phase, path)
        twins = self._joined.twins.get(action.origin, ()) if left is right else [_origin_of(right)]
        for origin in {action.origin, *twins}:
            self._reached.setdefault(origin, []).append(partners)
        identifier = self._algebra.variable()  # If this starts a copy, the attacker sends one name to both sides.
        after_left, sent_left = self._after(left, identifier)
        after_right, sent_right = (after_left, sent_left) if left is right else self._after(right, identifier)
        if sent_left and (head := self._signature.symbol(left.branch.unifier.of(sent_left))) and is_event(head):
            partners, sent_left = self._happening(partners, action, head, sent_left)
            sent_right = sent_left
        # The attacker has each public constant already.
        if sent_left and sent_right and not (sent_left is sent_right and self._is_constant(sent_left)):
            clause = self._clause(left.branch, right.branch, partners, (sent_left, sent_right, phase))
            self._add(clause, (*path, action))
        return _Partners(after_left, after_right, phase, (*path, action), partners.marks)

    def _happening(
        self, partners: _Partners, action: Action, head: Symbol, event: Message
    ) -> tuple[_Partners, Message | None]:
        """`partners` with the mark of an event if a conclusion names it, and the event's fact if a premise does.

        The mark of an occurrence has the inputs before it too. Any other mark has the event itself as its key.
        """
        assert partners.left is partners.right
        algebra, premises, inputs = self._algebra, self._premises, partners.left.branch.inputs
        copies = tuple([one for one in inputs if one in self._evaluator.identifiers])
        occurrence = algebra.message(action.place, copies)
        if head in premises.marks:
            received = algebra.message(f"i{len(inputs)}", inputs)
            mark = (occurrence, event, received) if head in premises.counted else (event, event, event)
            partners = partners._replace(marks=(*partners.marks, mark))
        return partners, algebra.message("at", (occurrence, event)) if head in premises.facts else None

    def _is_constant(self, message: Message) -> bool:
        return not message.arguments and message.functor in self._signature.transparent

    def _after(self, thread: Thread, identifier: Message) -> tuple[Thread, Message | None]:
        """`thread` after its action, and the message if that is an output."""
        action, values, branch = thread.process, dict(thread.values), thread.branch
        assert isinstance(action, Input | Output | Replicate)
        if isinstance(action, Output):
            return Thread(action.then, values, branch), self._evaluator.value(action.message, values, branch, [])
        if isinstance(action, Input):
            received = values[action.variable] = self._algebra.variable()
        else:
            self._evaluator.identifiers.add(received := identifier)
        return Thread(action.then, values, branch.receiving(received)), None

    def _action(self, one: Thread | Branch, other: Thread | Branch, phase: int, path: Path) -> Action:
        """The action that follows `path`, of those among `one` and `other` that are threads.

        Parallel threads share no channel in a phase. So within one copy, two inputs or outputs on a channel that both
        run in a phase come one after the other, and have paths of different lengths. That makes their places differ.
        """
        node = next(offer.process for offer in (one, other) if isinstance(offer, Thread))
        assert isinstance(node, Input | Output | Replicate) and node.channel
        key = type(node), node.channel, phase, len(path), sum([earlier.kind == "copy" for earlier in path])
        place = self._places.setdefault(key, f"p{len(self._places)}")
        return Action(_KINDS[type(node)], node.channel, phase, node.origin, place)

    def _add(self, clause: Clause, path: Path) -> None:
        self._hypotheses += len(clause.hypotheses) + len(clause.negatives)
        if self._hypotheses > _MAX_HYPOTHESES:
            raise TooLargeError("its clauses are too large")
        self._clauses.append((clause, path))

    def _clause(self, left: Branch, right: Branch, partners: _Partners, conclusion: Fact | None = None) -> Clause:
        """The clause which says that a run of the path of `partners` on these branches gives `conclusion`."""
        inputs = [action for action in partners.path if action.kind != "output"]
        copies: list[Message] = []
        marks = list(partners.marks)
        for position, action in enumerate(inputs):
            if action.kind == "copy":
                copies.append(left.inputs[position])
            elif action.origin in self._marked:
                marks.append(
                    (self._algebra.message(action.place, tuple(copies)), left.inputs[position], right.inputs[position])
                )
        return self._instance(left, right, [action.phase for action in inputs], marks, conclusion)

    def _instance(
        self,
        left: Branch,
        right: Branch,
        phases: list[int],
        marks: Iterable[Mark],
        conclusion: Fact | None,
    ) -> Clause:
        """The clause for two branches, whose inputs have those `phases`."""
        check_deadline()
        facts = tuple(zip(left.unifier.all(left.inputs), right.unifier.all(right.inputs), phases, strict=True))
        negatives = [
            Negative(side.unifier.all(terms), patterns) for side in (left, right) for terms, patterns in side.negatives
        ]
        if self._looks_up:
            # A negative may test only what the inputs determine, and a row can have other parts.
            received = set(variables([message for fact in facts for message in fact[:2]]))
            negatives = [negative for negative in negatives if received.issuperset(variables(negative.terms))]
        if conclusion:
            conclusion = left.unifier.of(conclusion[0]), right.unifier.of(conclusion[1]), conclusion[2]
        rows = [*[fact[:2] for fact in (*facts, conclusion) if fact], *[row for one in negatives for row in one]]
        if any(message.size > _MAX_SYMBOLS or message.depth > MAX_DEPTH for row in rows for message in row):
            raise TooLargeError("its messages are too large")
        marked = tuple(
            [(left.unifier.of(key), left.unifier.of(one), right.unifier.of(other)) for key, one, other in marks]
        )
        return Clause(facts, tuple(dict.fromkeys(negatives)), marked, conclusion)


def _branch_of(offer: Thread | Branch) -> Branch:
    return offer.branch if isinstance(offer, Thread) else offer


def _origin_of(thread: Thread) -> Origin:
    assert isinstance(thread.process, Input | Output | Replicate)
    return thread.process.origin
