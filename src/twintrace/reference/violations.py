"""Judges one run against a `Property`, and finds the fillings of its holes that could change the judgement.

Filling a hole never undoes an event, an equality or a deduction. So it can break a property in three ways only: by
making a premise true, by making a `<>` of the conclusion false, or by giving the hole a value that the attacker did not
yet have at the step where the conclusion needs it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from operator import eq, le, lt, ne
from typing import NamedTuple, assert_never

from twintrace.algebra.rewriting import evaluate
from twintrace.algebra.sums import factors, sum_of
from twintrace.analysis.claims import facts_of, rewriting_gap
from twintrace.clock import check_deadline
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.attacker.recipes import leaves
from twintrace.model.numbers import value_of
from twintrace.model.properties import (
    AllOf,
    AnyOf,
    Compares,
    Formula,
    Happens,
    Knows,
    Nested,
    Premise,
    Property,
    is_event,
)
from twintrace.model.terms import Kind, Term, invented, substitute, subterms
from twintrace.reference import misses
from twintrace.reference.unification import (
    Unifier,
    binds_hole,
    commuted,
    instance,
    is_unknown,
    opened,
    resolve,
    unifiers,
)

_RELATIONS = {"=": eq, "<>": ne, "<": lt, "<=": le}
_FIRST_SPARE_NAME = 1 << 20  # No trace has this many holes.

_Witnesses = tuple[tuple[tuple[int, ...], int], ...]
"""For each injective event that a match uses: its place in the formula, and the step of its occurrence."""

_Demand = tuple[tuple[int, ...], frozenset[_Witnesses]]
"""An occurrence of a premise, and the witnesses of each way to meet the conclusion for it."""


class Moment(NamedTuple):
    """The state of a run after one step, and the `event` of that step if it is one.

    A moment `is_optional` if the attacker may do without it. A conclusion counts on one only if its premise names it.
    """

    frame: Frame
    phase: int
    event: Term | None = None
    is_optional: bool = False


class _Match(NamedTuple):
    """A way to satisfy a formula, whose `Knows` and comparisons may still have to be checked."""

    unifier: Unifier
    times: dict[Term, int]
    steps: tuple[int, ...] = ()  # The step of each fact so far.
    witnesses: _Witnesses = ()
    known: tuple[tuple[Term, Frame], ...] = ()
    comparisons: tuple[Compares, ...] = ()


class Finding(NamedTuple):
    """Whether a run satisfies the restrictions and violates the property.

    If it does not, each filling of its holes under which it does is an instance of one of the `fillings`, unless there
    is a `doubt`.
    """

    is_violated: bool
    fillings: list[Unifier]
    doubt: str | None
    meets_premise: bool = True


@dataclass
class _Risks:
    """The fillings that may make a property false, and those that may make its conclusion true."""

    breaking: list[Unifier] = field(default_factory=list)
    mending: list[Unifier] = field(default_factory=list)
    doubt: str | None = None
    meets_premise: bool = False


class Judge:
    """Judges the run whose states are `moments`. `holes` maps each hole to the number of outputs before its use."""

    def __init__(self, moments: Sequence[Moment], holes: dict[Term, int]) -> None:
        self._moments = moments
        self._holes = dict(holes)
        self._frame = moments[-1].frame
        self._theory = self._frame.theory
        self._names = map(invented, count(_FIRST_SPARE_NAME))
        self._chosen: set[Term] = set()  # These names stand for values that a premise leaves to the attacker.
        self._doubt: str | None = None

    def finding(self, claim: Property) -> Finding:
        risks = _Risks(doubt=rewriting_gap(self._theory, claim))
        holds = self._holds(claim, risks)
        risks.doubt = risks.doubt or self._doubt
        if holds:
            return Finding(False, risks.breaking, risks.doubt, risks.meets_premise)
        for restriction in claim.restrictions:
            own = _Risks()
            if not self._holds(restriction, own):
                is_sure = _is_mended_by_matching(restriction) and not rewriting_gap(self._theory, restriction)
                doubt = None if is_sure else "other inputs may let a run that violates the query meet a restriction"
                return Finding(False, own.mending, risks.doubt or doubt)
        return Finding(True, [], risks.doubt)

    def _holds(self, claim: Property, found: _Risks) -> bool:
        demands: dict[_Demand, None] = {}
        for premise in claim.premises:
            for match in self._matches(AllOf(premise), _Match({}, {}), len(self._moments) - 1):
                if binds_hole(match.unifier):
                    found.breaking.append(match.unifier)
                else:
                    demands[_occurrence(premise, match), self._witnesses(claim, match, found)] = None
        found.meets_premise = bool(demands)
        return _can_share_out(sorted(demands, key=lambda demand: len(demand[1])), {})

    def _witnesses(self, claim: Property, premise: _Match, found: _Risks) -> frozenset[_Witnesses]:
        """The injective witnesses of each way to meet the conclusion. What could change them is added to `found`."""
        values, names = self._grounded(premise.unifier, [message for message, _ in premise.known])
        self._chosen.update(names)
        self._holes |= dict.fromkeys(names, len(self._frame.messages))
        ways, risks = set(), _Risks()
        for match in self._matches(claim.conclusion, _Match(values, premise.times), max(premise.steps, default=0)):
            if any(self._moments[step].is_optional for step in {*match.steps} - {*premise.steps}):
                continue
            own = _Risks()
            if binds_hole(match.unifier):
                found.mending.append(match.unifier)
            elif self._passes(match, own):
                if not (match.witnesses or own.breaking or own.doubt):
                    return frozenset({()})
                ways.add(match.witnesses)
                risks.breaking += own.breaking
                risks.doubt = risks.doubt or own.doubt
        found.breaking += risks.breaking
        found.doubt = found.doubt or risks.doubt
        return frozenset(ways)

    def _matches(self, formula: Formula, start: _Match, last: int) -> Iterator[_Match]:
        """The most general ways to satisfy `formula` by the step `last`, apart from its `<>`, `<` and `<=`."""
        for match in self._facts(formula, start, last, ()):
            for unifier in self._deductions(match.known, match.unifier):
                yield match._replace(unifier=unifier)

    def _facts(self, formula: Formula, match: _Match, last: int, place: tuple[int, ...]) -> Iterator[_Match]:
        check_deadline()
        match formula:
            case Happens():
                yield from self._occurrences(formula, match, last, place)
            case Nested():
                for after in self._occurrences(formula.witness, match, last, place):
                    yield from self._facts(formula.then, after, after.steps[-1], (*place, 0))
            case Knows():
                for step in self._steps_of(formula, last):
                    known = (*match.known, (formula.message, self._moments[step].frame))
                    yield from _at(step, formula.time, match._replace(known=known))
            case Compares() if formula.relation == "=" and not formula.on_times:
                for unifier in unifiers(self._theory, formula.left, formula.right, match.unifier):
                    yield match._replace(unifier=unifier)
            case Compares():
                yield match._replace(comparisons=(*match.comparisons, formula))
            case AnyOf():
                for number, part in enumerate(formula.parts):
                    yield from self._facts(part, match, last, (*place, number))
            case AllOf():
                matches = [match]
                for number, part in enumerate(formula.parts):
                    matches = [after for each in matches for after in self._facts(part, each, last, (*place, number))]
                yield from matches
            case _:
                assert_never(formula)

    def _occurrences(self, fact: Happens, match: _Match, last: int, place: tuple[int, ...]) -> Iterator[_Match]:
        for step, moment in enumerate(self._moments[: last + 1]):
            if moment.event and moment.event.symbol == fact.event.symbol:
                witnesses = (*match.witnesses, (place, step)) if fact.injective else match.witnesses
                for unifier in unifiers(self._theory, fact.event, moment.event, match.unifier):
                    yield from _at(step, fact.time, match._replace(unifier=unifier, witnesses=witnesses))

    def _steps_of(self, fact: Knows, last: int) -> list[int]:
        """The steps at which to try `fact`. Without an `@`, only those at which the attacker has just heard more."""
        steps = [step for step, moment in enumerate(self._moments[: last + 1]) if moment.phase <= fact.phase]
        return steps if fact.time else [step for step in reversed(steps) if self._is_news(step)]

    def _is_news(self, step: int) -> bool:
        moment = self._moments[step]
        return step == 0 or (moment.event is None and moment.frame is not self._moments[step - 1].frame)

    def _deductions(self, goals: tuple[tuple[Term, Frame], ...], unifier: Unifier) -> Iterator[Unifier]:
        """The most general extensions of `unifier` under which each message of `goals` is deducible in its frame."""
        check_deadline()
        place = next((at for at, goal in enumerate(goals) if not is_unknown(resolve(goal[0], unifier))), None)
        if place is None:
            yield unifier
            return
        message, frame = instance(self._theory, goals[place][0], unifier), goals[place][1]
        rest = goals[:place] + goals[place + 1 :]
        if not leaves(Kind.VARIABLE, message) and frame.deduce(self._normal(message)):
            yield from self._deductions(rest, unifier)
            return
        if frame.span and message.symbol == frame.span.xor.plus:
            for extended in self._towards_sum(message, frame, unifier):
                yield from self._deductions(rest, extended)
            return
        if not message.symbol.private:
            for form, extended in [(message, unifier), *commuted(self._theory, message, unifier)]:
                yield from self._deductions((*[(part, frame) for part in form.arguments], *rest), extended)
        for entry in frame.entries.get(message.symbol, ()):
            shape, choices = opened(entry)
            for extended in unifiers(self._theory, message, shape, unifier):
                yield from self._deductions((*[(choice, frame) for choice in choices.values()], *rest), extended)

    def _towards_sum(self, total: Term, frame: Frame, unifier: Unifier) -> Iterator[Unifier]:
        """Extensions of `unifier` that may help to deduce the sum `total`.

        One that fills a hole need not go all the way, since the refined trace is judged again.
        """
        assert frame.span
        if binds_hole(unifier):
            yield unifier
            return
        zero = frame.span.xor.zero()
        holes = [part for part in factors(frame.span.xor, total) if part in self._holes]
        if any(self._holes[hole] > len(frame.messages) for hole in holes):
            self._doubt = "the query asks whether the attacker knew a sum before it sent one of its factors"
        yield from unifiers(self._theory, total, zero, unifier)
        for pair in misses.against_entries(frame, [total]):
            yield from filter(binds_hole, unifiers(self._theory, *pair, unifier))

    def _passes(self, match: _Match, risks: _Risks) -> bool:
        """Whether the comparisons of `match` hold. The fillings that would undo `match` are added to `risks`."""
        sides = [side for each in match.comparisons if not each.on_times for side in (each.left, each.right)]
        values, free = self._grounded(match.unifier, [*sides, *[message for message, _ in match.known]])
        for each in match.comparisons:
            if each.on_times:
                one, other = match.times.get(each.left), match.times.get(each.right)
                if one is None or other is None or not _RELATIONS[each.relation](one, other):
                    return False
                continue
            left, right = (self._normal(substitute(side, values)) for side in (each.left, each.right))
            if each.relation == "<>":
                if left is right:
                    return False
                self._note_meetings(left, right, free, risks)
            elif not free.isdisjoint(leaves(Kind.INVENTED, left, right)):
                risks.doubt = "the conclusion compares a number that none of its events gives"
            else:
                one, other = value_of(left), value_of(right)
                if one is None or other is None or not _RELATIONS[each.relation](one, other):
                    return False
        for message, frame in match.known:
            self._note_late_holes(self._normal(substitute(message, values)), frame, risks)
        return True

    def _note_meetings(self, left: Term, right: Term, free: set[Term], risks: _Risks) -> None:
        """Note the fillings that make two messages equal. One that involves a `free` name is met by another name."""
        for unifier in unifiers(self._theory, left, right, {}):
            involved = leaves(Kind.INVENTED, *unifier, *unifier.values())
            if not self._chosen.isdisjoint(involved):
                risks.doubt = "a `<>` of the conclusion depends on a value that the premise leaves to the attacker"
            if free.isdisjoint(involved):
                risks.breaking.append(unifier)
            elif (xor := self._theory.xor) and any(part.symbol == xor.plus for part in subterms(left, right)):
                risks.doubt = "a `<>` of the conclusion compares a sum with a value that no event gives"

    def _note_late_holes(self, message: Term, frame: Frame, risks: _Risks) -> None:
        """Note the holes in the recipe for `message` that may be filled with something learnt after `frame`."""
        for hole in leaves(Kind.INVENTED, frame.deduce(message) or message):
            for learnt in self._learnt(frame, self._holes.get(hole, 0)):
                risks.doubt = "the conclusion asks whether the attacker knew a message before it sent it"
                risks.breaking += unifiers(self._theory, hole, learnt, {})

    def _learnt(self, since: Frame, time: int) -> Iterator[Term]:
        """The entries and rows that the attacker has after `time` outputs, and did not have with the frame `since`."""
        entries = [entry for head, each in self._frame.entries.items() if not is_event(head) for entry in each]
        yield from (opened(entry)[0] for entry in entries if len(since.messages) < entry.time <= time)
        if since.span and (span := self._frame.at(time).span):
            totals = [sum_of(span.xor, row.factors) for row in span.rows.values()]
            yield from (total for total in totals if not since.deduce(total))

    def _grounded(self, unifier: Unifier, terms: list[Term]) -> tuple[Unifier, set[Term]]:
        """The value of each variable of `unifier` and `terms`, with a new name for each open one, and those names."""
        values = {each: instance(self._theory, each, unifier) for each in (*unifier, *leaves(Kind.VARIABLE, *terms))}
        names = dict(zip(leaves(Kind.VARIABLE, *values.values()), self._names, strict=False))
        return {each: substitute(value, names) for each, value in values.items()}, set(names.values())

    def _normal(self, message: Term) -> Term:
        return evaluate(self._theory, message, {}) or message


def _is_mended_by_matching(restriction: Property) -> bool:
    """Whether a filling can make a false `restriction` true only by a new match of its conclusion."""
    facts = facts_of(restriction)
    orders = [fact for fact in facts if isinstance(fact, Compares) and fact.relation in ("<", "<=")]
    return all(order.on_times for order in orders) and not any(isinstance(fact, Knows) for fact in facts)


def _at(step: int, time: Term | None, match: _Match) -> Iterator[_Match]:
    """`match` with one more fact at `step`, unless the fact's `@` already names another step."""
    if time is None or match.times.get(time, step) == step:
        yield match._replace(steps=(*match.steps, step), times=match.times | ({time: step} if time else {}))


def _occurrence(premise: Premise, match: _Match) -> tuple[int, ...]:
    """The steps of the events that tell one occurrence of `premise` from another."""
    events = [(fact, step) for fact, step in zip(premise, match.steps, strict=True) if isinstance(fact, Happens)]
    return tuple([step for fact, step in events if fact.injective] or [step for _, step in events])


def _can_share_out(demands: Sequence[_Demand], owners: dict[tuple[tuple[int, ...], int], tuple[int, ...]]) -> bool:
    """Whether each demand can get one of its sets of witnesses, so that no witness has two owners."""
    check_deadline()
    pending = [(owner, ways) for owner, ways in demands if () not in ways]
    if not pending:
        return True
    (owner, ways), *rest = pending
    available = (way for way in ways if all(owners.get(witness, owner) == owner for witness in way))
    return any(_can_share_out(rest, owners | dict.fromkeys(way, owner)) for way in available)
