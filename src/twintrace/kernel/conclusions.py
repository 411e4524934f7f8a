"""Tells whether the solved clauses for the goals of a claim meet its conclusion. See `docs/internals/claims.md`.

Each way in which a run satisfies a premise is an instance of such a clause, whose marks are all true by then. Whatever
is not seen to follow from a clause counts as unmet.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, assert_never, cast

from twintrace.algebra.horn.messages import Bindings, Substitution, variables
from twintrace.algebra.horn.unification import matchers, matches, unifiers
from twintrace.clock import tick
from twintrace.kernel.forms import Copier
from twintrace.kernel.premises import PAST, Premises, steps, variables_of
from twintrace.kernel.reach import is_violated
from twintrace.kernel.restrictions import MOST_WAYS, Lists, Restrictions
from twintrace.kernel.signature import Signature
from twintrace.model.horn import Clause, Fact, Mark, Message, Negative, Translation
from twintrace.model.properties import AllOf, AnyOf, Compares, Formula, Happens, Knows, Nested, Premise, Property
from twintrace.model.terms import Kind, Term, subterms

_MOST_SPLITS = 8
_MOST_RESOLUTIONS = 6
_NO_CONDITION = Clause((), (), (), None)


class Unmet(NamedTuple):
    """The number of a clause that does not meet a conclusion, or those of two that may share a witness at `place`.

    If there is an `event`, the clause may yet meet it once the translation asks about the past of that event.
    """

    clauses: tuple[int, ...]
    place: str = ""
    event: Message | None = None


class _Case(NamedTuple):
    """An instance of the solved clause with this `number`, for the goal of `premise`.

    A *position* from 0 names one of its marks, and a negative one names a step of the premise, from the end. For some
    positions, `pasts` has those of further marks, which are true by the step of that event. `resolutions` counts the
    hypotheses that were replaced by one way to derive them. Only the runs that satisfy the `restrictions` count.
    `ways` is the product of the numbers of ways into which their disjunctions have split it.
    """

    number: int
    premise: Premise
    restrictions: Restrictions
    clause: Clause
    pasts: Mapping[int, range]
    resolutions: int = 0
    ways: int = 1

    @property
    def goal(self) -> Message:
        return cast(Fact, self.clause.conclusion)[0]

    def occurrence(self, position: int) -> tuple[Message, ...]:
        """The key and the event at `position`."""
        return self.goal.arguments[position].arguments if position < 0 else self.clause.marks[position][:2]

    def steps(self) -> list[tuple[Knows | Happens, int]]:
        facts = steps(self.premise)
        return list(zip(facts, range(-len(facts), 0), strict=True))

    def is_event(self, position: int) -> bool:
        return position >= 0 or isinstance(steps(self.premise)[position], Happens)


class _Solution(NamedTuple):
    """The values of a claim's variables, and the positions of what each `@` names and of each injective witness."""

    values: Bindings
    times: Mapping[Term, int]
    witnesses: tuple[tuple[Happens, int], ...]


_Chosen = tuple[_Case, tuple[tuple[Happens, int], ...]]


class Conclusions:
    """`solved` holds all the solved clauses of a saturation of `translation`, or just those that conclude a goal.

    With any other part of them, a hypothesis could seem to have no way to be derived, and its case would count as met.
    """

    def __init__(
        self, signature: Signature, premises: Premises, translation: Translation, solved: Mapping[int, Clause]
    ) -> None:
        self._signature = signature
        self._algebra = signature.algebra
        self._goals, self._counted = premises.goals, premises.counted
        self._terms: dict[Term, Message] = {}
        self._arities: dict[str, int] = {}
        heads = [clause.conclusion[0] for clause in translation.clauses if clause.conclusion]
        self._asked = [head.arguments[1] for head in heads if head.functor == PAST]
        self._tuples = translation.tuples
        self._solved: dict[str, dict[int, Clause]] = {goal: {} for goal in translation.goals}
        for number, clause in solved.items():
            self._solved.setdefault(cast(Fact, clause.conclusion)[0].functor, {})[number] = clause
        self._has_only_goals = self._solved.keys() == translation.goals

    def is_vacuous(self, claim: Property) -> bool:
        return next(self._cases(claim, MOST_WAYS), None) is None

    def unmet(self, claim: Property) -> Iterator[Unmet]:
        """Nothing, if `claim` follows."""
        chosen: list[_Chosen] = []
        for case in self._cases(claim):
            is_listed = all(case.occurrence(position)[1:] for _, position in case.steps())
            yield from self._unmet(claim.conclusion, case, chosen) if is_listed else [Unmet((case.number,))]

    def _cases(self, claim: Property, most: int = 1) -> Iterator[_Case]:
        """The instances of the solved clauses for the goals of `claim` that its restrictions allow, in `most` ways."""
        restrictions = Restrictions(claim, self._signature, self._message)
        for premise in claim.premises:
            for number, clause in self._solved[self._goals[premise]].items():
                case = _Case(number, premise, restrictions, self._copy(clause), {})
                yield from self._joined(case, _NO_CONDITION, ((), ()), most)

    def _unmet(self, conclusion: Formula, case: _Case, chosen: list[_Chosen]) -> Iterator[Unmet]:
        """Gives `case` the first witnesses that it shares with no case `chosen` before, or else splits it."""
        values = dict(zip(map(self._message, variables_of(*case.premise)), case.goal.arguments, strict=False))
        start = _Solution(values, {fact.time: position for fact, position in case.steps() if fact.time}, ())
        failure, wanted = Unmet((case.number,)), list[int]()
        for solution in self._solutions(conclusion, case, range(len(case.clause.marks)), start, wanted):
            own = case, solution.witnesses
            if not (shared := next((one for other in (own, *chosen) for one in self._shared(own, other)), None)):
                chosen += [own] * bool(solution.witnesses)
                return
            failure = shared
        if not wanted or len(case.pasts) == _MOST_SPLITS:
            if (parts := self._narrowed(case)) is None and (parts := self._resolved(case)) is None:
                yield failure
            else:
                yield from islice((one for part in parts for one in self._unmet(conclusion, part, chosen)), 1)
        elif not any(matches([asked], case.occurrence(wanted[0])[1:]) for asked in self._asked):
            yield failure._replace(event=case.occurrence(wanted[0])[1])
        else:
            for part in self._split(case, wanted[0]):
                yield from self._unmet(conclusion, part, chosen)

    def _split(self, case: _Case, position: int) -> Iterator[_Case]:
        """The instances of `case` in each way in which the event at `position` happens, with the marks of that way."""
        key, event = case.occurrence(position)
        # Other keys name no occurrence.
        has_key = case.is_event(position) if position < 0 else self._signature.symbol(event) in self._counted
        for past in map(self._copy, self._solved[PAST].values()):
            occurrence = cast(Fact, past.conclusion)[0].arguments
            for part in self._joined(case, past, (occurrence, [key if has_key else occurrence[0], event])):
                marks = range(len(case.clause.marks), len(part.clause.marks))
                yield part._replace(pasts={**case.pasts, position: marks})

    def _narrowed(self, case: _Case) -> list[_Case] | None:
        """The instances of `case` in each way to meet one disjunction of a restriction. None if none is left."""
        if (ways := case.restrictions.first_needed(case.clause.marks, MOST_WAYS // case.ways)) is None:
            return None
        case = case._replace(ways=case.ways * len(ways))
        return [part for way in ways for part in self._joined(case, _NO_CONDITION, way)]

    def _resolved(self, case: _Case) -> list[_Case] | None:
        """The instances of `case` in each way to derive one hypothesis that is more than a variable.

        None if there is none to try. Any choice is sound. A secret has few ways that bring no new mark, so it comes
        before the public parts of a transcript, which would use up the resolutions.
        """
        if case.resolutions == _MOST_RESOLUTIONS or self._has_only_goals:
            return None
        ways = [list(self._deriving(case, fact)) for fact in case.clause.hypotheses if fact[0].functor]
        if not ways:
            return None
        best = min(ways, key=lambda parts: (sum(_gains_nothing(case.clause, one.clause) for one in parts), len(parts)))
        return [one._replace(resolutions=case.resolutions + 1) for one in best]

    def _deriving(self, case: _Case, fact: Fact) -> Iterator[_Case]:
        """`case` with its hypothesis `fact` replaced by those of each solved clause that may give it, or by parts."""
        message, _, phase = fact
        rest = case.clause._replace(hypotheses=tuple([other for other in case.clause.hypotheses if other != fact]))
        if message.functor in self._tuples:
            parts = [(part, part, phase) for part in message.arguments]
            yield case._replace(clause=rest._replace(hypotheses=(*rest.hypotheses, *parts)))
        for solved in map(self._copy, self._solved.get(message.functor, {}).values()):
            given, _, since = cast(Fact, solved.conclusion)
            if since <= phase:
                yield from self._joined(case._replace(clause=rest), solved, ([given], [message]))

    def _joined(self, case: _Case, other: Clause, lists: Lists, most: int = 1) -> Iterator[_Case]:
        """`case` with all the conditions of `other` too, under each consistent unifier that no negative forbids."""
        one = case.clause
        negatives, marks = one.negatives + other.negatives, one.marks + other.marks
        for unifier in self._consistent(case.restrictions, marks, lists, None, most):
            if not is_violated(negatives, unifier):
                clause = Clause(
                    tuple([unifier.fact(fact) for fact in one.hypotheses + other.hypotheses]),
                    tuple([Negative(unifier.all(terms), patterns) for terms, patterns in negatives]),
                    tuple([cast(Mark, unifier.all(mark)) for mark in marks]),
                    unifier.fact(cast(Fact, one.conclusion)),
                )
                yield case._replace(clause=clause)

    def _solutions(
        self, formula: Formula, case: _Case, marks: range, start: _Solution, wanted: list[int]
    ) -> Iterator[_Solution]:
        """The ways in which these `marks` meet `formula`. `wanted` gains the positions whose past would help."""
        tick()
        match formula:
            case AnyOf():
                for part in formula.parts:
                    yield from self._solutions(part, case, marks, start, wanted)
            case AllOf(parts=()):
                yield start
            case AllOf():
                first, *rest = sorted(formula.parts, key=lambda part: isinstance(part, Compares))
                for solution in self._solutions(first, case, marks, start, wanted):
                    yield from self._solutions(AllOf(tuple(rest)), case, marks, solution, wanted)
            case Happens():
                yield from (solution for _, solution in self._witnesses(formula, case, marks, start))
            case Nested():
                for position, solution in self._witnesses(formula.witness, case, marks, start):
                    wanted += [position] * (position not in case.pasts)
                    yield from self._solutions(formula.then, case, case.pasts.get(position, range(0)), solution, wanted)
            case Compares(on_times=True):
                if formula.left in start.times and formula.right in start.times:
                    earlier, later = start.times[formula.left], start.times[formula.right]
                    wanted += [later] * (formula.relation in ("<", "<=") and later not in case.pasts)
                    yield from [start] * _is_in_order(case, earlier, formula.relation, later)
            case Compares():
                yield from (start._replace(values=values) for values in self._compared(formula, case, start.values))
            case Knows():
                return  # The clauses give what the attacker may know, and not what it must.
            case _:
                assert_never(formula)

    def _witnesses(self, fact: Happens, case: _Case, marks: range, start: _Solution) -> Iterator[tuple[int, _Solution]]:
        if fact.time and (fact.time in start.times or any(other.time is fact.time for other in case.premise)):
            return
        for position in marks:
            for values in matchers([self._message(fact.event)], case.occurrence(position)[1:], start.values):
                times = {**start.times, fact.time: position} if fact.time else start.times
                witnesses = (*start.witnesses, (fact, position)) if fact.injective else start.witnesses
                yield position, _Solution(values, times, witnesses)

    def _compared(self, comparison: Compares, case: _Case, values: Bindings) -> Iterator[Bindings]:
        sides = self._message(comparison.left), self._message(comparison.right)
        known = [self._algebra.instance(one, dict(values)) for one in sides if values.keys() >= {*variables([one])}]
        rewrites = any(self._signature.rewrites(part.symbol) for part in subterms(comparison.left, comparison.right))
        if comparison.relation == "=" and len(known) == 2:
            yield from [values] * (known[0] is known[1])
        elif comparison.relation == "=" and known and not rewrites:
            yield from matchers(sides, known * 2, values)
        elif comparison.relation == "<>" and len(known) == 2 and not rewrites:
            equal = (Substitution(self._algebra, one) for one in unifiers(self._algebra, known[:1], known[1:]))
            yield from [values] * all(is_violated(case.clause.negatives, unifier) for unifier in equal)

    def _shared(self, one: _Chosen, other: _Chosen) -> Iterator[Unmet]:
        """The witnesses that an instance of each case may share, though their premises are different occurrences."""
        (first, own), (second, theirs) = one, other
        for mine, yours in [(mine, yours) for fact, mine in own for their, yours in theirs if fact is their]:
            if len({first.occurrence(mine)[0].functor, second.occurrence(yours)[0].functor} - {""}) == 2:
                continue  # These are events at different places.
            apart = second._replace(clause=self._copy(second.clause))
            keys = first.occurrence(mine)[:1], apart.occurrence(yours)[:1]
            marks = first.clause.marks + apart.clause.marks
            for unifier in self._consistent(first.restrictions, marks, keys, None, 1):
                instances = self._consistent(first.restrictions, marks, ((), ()), unifier, MOST_WAYS)
                if _may_differ(first, apart, unifier) and any(_may_differ(first, apart, one) for one in instances):
                    yield Unmet((first.number, second.number), keys[0][0].functor)

    def _consistent(
        self, restrictions: Restrictions, marks: Sequence[Mark], lists: Lists, earlier: Substitution | None, most: int
    ) -> Iterator[Substitution]:
        """The unifiers of the two `lists`, extended until `marks` with one key are equal and meet the restrictions.

        The disjunctions of those may split a unifier in `most` ways, and the rest of them are left out.
        """
        for bindings in unifiers(self._algebra, *lists):
            unifier = Substitution(self._algebra, bindings, earlier)
            instances = [unifier.all(mark) for mark in marks]
            by_key: dict[Message, tuple[Message, ...]] = {}
            pairs = ((mark, by_key.setdefault(mark[0], mark)) for mark in instances)
            different = next((pair for pair in pairs if pair[0] != pair[1]), None)
            ways = [different] if different else restrictions.first_needed(instances, most)
            if ways is None:
                yield unifier
            else:
                for way in ways:
                    yield from self._consistent(restrictions, marks, way, unifier, most // len(ways))

    def _copy(self, clause: Clause) -> Clause:
        return Copier(self._algebra, self._arities).clause(clause)

    def _message(self, term: Term) -> Message:
        """`term` as it is written, with no rule applied. Two messages that are written alike are equal all the same."""
        for part in subterms(term, skip=self._terms):
            if part.symbol.kind is Kind.VARIABLE:
                self._terms[part] = self._algebra.variable()
            else:
                self._terms[part] = self._signature.applied(part.symbol, tuple(map(self._message, part.arguments)))
        return self._terms[term]


def _gains_nothing(before: Clause, after: Clause) -> bool:
    """Whether the marks that `after` has beyond those of `before` only repeat their events and inputs."""
    messages = [mark[1] for mark in after.marks]
    return set(messages) == set(messages[: len(before.marks)])


def _may_differ(one: _Case, other: _Case, unifier: Substitution) -> bool:
    """Whether the premises of the two cases may be different occurrences, in an instance of `unifier`."""
    own, theirs = (unifier.all(_labels(case)) for case in (one, other))
    return not ((own and own == theirs) or is_violated(one.clause.negatives + other.clause.negatives, unifier))


def _labels(case: _Case) -> Iterable[Message]:
    """The occurrences of those events of the premise that a witness must tell apart."""
    events = [(fact, position) for fact, position in case.steps() if isinstance(fact, Happens)]
    marked = [(event, position) for event, position in events if event.injective]
    return [case.occurrence(position)[0] for _, position in marked or events]


def _is_in_order(case: _Case, earlier: int, relation: str, later: int) -> bool:
    """No mark comes after a premise that is one fact, and none in the past of a step comes after that step.

    A step at which the attacker knows a message may be that of an event. An event teaches it nothing, so the past of
    its knowing is taken to end before that event.
    """
    (first, one), (second, other) = case.occurrence(earlier), case.occurrence(later)
    if not case.is_event(earlier):
        return earlier == later and relation in ("=", "<=")
    differ = bool(one.functor and other.functor) and one.functor != other.functor
    is_past = any(case.occurrence(position)[0] is first for position in case.pasts.get(later, ()))
    is_no_later = is_past or (later < 0 and len(case.premise) == 1)
    if not case.is_event(later):
        return is_no_later and relation != "="
    is_no_later |= first is second
    return {"=": first is second, "<>": differ, "<=": is_no_later, "<": is_no_later and differ}[relation]
