"""Decides a finite query by running concrete traces and refining them, with no symbolic state and no reduction.

The decider keeps a queue of traces whose recipes have *holes*: invented names that stand for messages not yet chosen.
It runs each trace, and extends it by every enabled action. It also refines the trace at each *near miss*: a match that
failed, but would succeed if the holes were filled suitably. `docs/internals/reference.md` says why that misses no
attack.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from heapq import heappop, heappush
from typing import NamedTuple, TypeVar

from twintrace.algebra.rewriting import Mismatch, rewrite
from twintrace.clock import check_deadline, limited_to
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.attacker.recipes import leaves, renumbered
from twintrace.concrete.replay import Replayer
from twintrace.concrete.replay.classes import RunClass, first_class, next_classes, unmatched
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.sessions import machine_for
from twintrace.concrete.semantics.threads import ready_threads
from twintrace.model.errors import IncompleteError
from twintrace.model.processes import Input, Output
from twintrace.model.queries import SIDES, Problem, Side
from twintrace.model.terms import Kind, Term, invented, subterms
from twintrace.model.theory import Rule
from twintrace.model.traces import Action, Attack, Trace, phase_action, recipes_of
from twintrace.reference import misses
from twintrace.reference.refinement import endless, refinements
from twintrace.reference.sessions import by_session
from twintrace.reference.unification import Unifier, binds_hole, unifiers

_Found = TypeVar("_Found")
_Failures = list[tuple[Frame, Mismatch]]
NearMiss = tuple[Frame, Unifier, Rule | None]
"""A near miss: the frame at that moment, and the values of the holes that turn it into a match.

If the match would apply a rule to the result of a rule that builds a new term, the third item is that building rule.
"""

# If a rule builds new terms, a trace can be refined for ever. So each trace then has a budget. An ordinary refinement
# costs 1, and one that lets a rule apply to a term that a rule has built costs `_REBUILD_COST`.
_REBUILD_COST = 40
_BUDGET = 3 * _REBUILD_COST - 1


class _Outcome(NamedTuple):
    """The result of running a trace on both sides."""

    classes: list[RunClass]
    failures: _Failures  # These matches failed in some thread during the last step.
    times: dict[Term, int]  # This maps each hole to the number of outputs before its first use.

    def runs(self, sides: tuple[Side, ...] = SIDES) -> list[Run]:
        return [run for group in self.classes for side in sides for run in group.runs[side]]


def decide(
    problem: Problem, deadline: float | None = None, reached: set[Input | Output] | None = None
) -> Attack | None:
    """An attack on the query, or None if it holds. The query must have no `!`.

    Each input and output at which a thread has waited is added to `reached`. Raises TimeoutError once
    `time.monotonic()` is past `deadline`, and IncompleteError if no attack is found but a rewrite rule may hide one.
    """
    if problem.query.is_unbounded:
        raise ValueError("the reference decides finite queries only")
    with limited_to(deadline):
        search = Search(problem, set() if reached is None else reached)
        return first_attack(search, search.attack)


def first_attack(search: "Search", attack_in: Callable[[Trace], _Found | None]) -> _Found | None:
    """Extend and refine traces until `attack_in` finds an attack in one. Returns and raises as `decide` does."""
    problem = search.problem
    queue: list[tuple[int, int, Trace, int]] = [(0, 0, (), 0)]
    seen: set[Trace] = set()
    left_out: dict[Trace, Rule] = {}
    building = next((rule for rules in problem.theory.rules.values() for rule in rules if rule.builds), None)
    while queue:
        check_deadline()
        _, _, trace, spent = heappop(queue)
        if attack := attack_in(trace):
            return attack
        costs = [
            (each, rule, _REBUILD_COST if rule else int(bool(building))) for each, rule in search.refinements(trace)
        ]
        for successor, rule, cost in (*costs, *[(each, None, 0) for each in search.extensions(trace)]):
            if successor in seen:
                continue
            if building and spent + cost > _BUDGET:
                left_out[successor] = rule or building
            else:
                seen.add(successor)
                priority = _priority(successor) + 2 * ((spent + cost) // _REBUILD_COST)
                heappush(queue, (priority, len(seen), successor, spent + cost))
    reasons = [endless(rule) for trace, rule in left_out.items() if trace not in seen]
    if doubt := search.doubt or next(iter(reasons), None):
        raise IncompleteError(doubt)
    return None


def _priority(trace: Trace) -> int:
    """The place of `trace` in the queue, lowest first: traces with many outputs and few inputs come early.

    The order affects only how soon an attack is found.
    """
    return sum([-1 if action.is_heard else 1 for action in trace])


class Search:
    """The traces of a query about two processes: which is an attack, and which to try next."""

    def __init__(self, problem: Problem, reached: set[Input | Output]) -> None:
        self.problem = problem
        self._reached = reached
        self._machine = machine_for(problem)
        self._executed = lru_cache(1 << 13)(self._execute)
        self._knowledge_misses = lru_cache(1 << 11)(self._find_knowledge_misses)

    @property
    def doubt(self) -> str | None:
        """Why a test or a deducible message may have been missed so far, if one may."""
        return self._machine.doubt

    def attack(self, trace: Trace) -> Attack | None:
        if unmatched(self._machine, self._executed(trace).classes):
            with suppress(IncompleteError):
                if attack := Replayer(self.problem).verdict(trace):
                    return attack
            assert self.doubt, "a trace that was an attack is one when it is replayed"
        return None

    def extensions(self, trace: Trace) -> Iterator[Trace]:
        """`trace` followed by each action that some run of an attacking side can do. An input gets a new hole."""
        outcome = self._executed(trace)
        hole = invented(len(outcome.times) + 1)
        actions: dict[Action, None] = {}
        for run in outcome.runs(self._machine.problem.query.attacking_sides):
            check_deadline()
            ready = run.active_threads()
            if self._machine.phases and any(thread.phase > run.phase for thread in ready_threads(run.threads)):
                actions[phase_action(min(phase for phase in self._machine.phases if phase > run.phase))] = None
            receiving = {thread.channel for thread in ready if not thread.message}
            for thread in ready:
                if isinstance(thread.process, Input | Output):
                    self._reached.add(thread.process)
                channel = run.frame.deduce(thread.channel)
                if channel is None:
                    self._note(run.frame.doubt_about(thread.channel))
                    continue
                actions[Action("out", channel) if thread.message else Action("in", channel, hole)] = None
                if self.problem.semantics == "eavesdrop" and thread.message and thread.channel in receiving:
                    actions[Action("eavesdrop", channel)] = None
        for action in actions:  # The recipe for a compound channel may hold new holes, which need numbers.
            yield renumbered((*trace, action)) if action.channel.arguments else (*trace, action)

    def refinements(self, trace: Trace) -> Iterator[tuple[Trace, Rule | None]]:
        """The instances of `trace` that turn one near miss of its last step into a match.

        Each comes with the third item of its `NearMiss`: the rule that built a term which the match uses, or None.
        """
        outcome = self._executed(trace)
        if not outcome.times:
            return
        if self.problem.theory.xor and self.problem.theory.commutations:
            self._note("the model has both exclusive or and a commutation equation")
        for run in () if self._machine.is_exact else outcome.runs():
            self._note(run.frame.doubt)
        for frame, unifier, rule in self._near_misses(trace):
            for found in refinements(trace, outcome.times, frame, unifier):
                if isinstance(found, str):
                    self._note(found)
                elif not self._has_redundant_recipe(found):
                    yield found, rule

    def _note(self, doubt: str | None) -> None:
        self._machine.doubt = self._machine.doubt or doubt

    def _has_redundant_recipe(self, trace: Trace) -> bool:
        """Whether a recipe rewrites to one of its own subterms, as `inv(inv(#1))` does, and so adds nothing."""
        theory = self.problem.theory
        return any(
            part.symbol in theory.rules
            and not theory.is_ordered(part.symbol)
            and rewrite(theory, part) in set(subterms(*part.arguments))
            for part in subterms(*recipes_of(trace))
        )

    def _near_misses(self, trace: Trace) -> Iterator[NearMiss]:
        before, after = self._executed(trace[:-1]).runs(), self._executed(trace).runs()
        yield from self._unifiable(dict.fromkeys(self._executed(trace).failures))
        yield from self._unifiable(
            (run.frame, pair) for run in before for pair in misses.against_action(run, trace[-1])
        )
        yield from self._unifiable((run.frame, pair) for run in after for pair in misses.among_channels(run))
        if trace[-1].is_heard:
            for frame in dict.fromkeys(run.frame for run in after):
                yield from self._knowledge_misses(frame)

    def _find_knowledge_misses(self, frame: Frame) -> list[NearMiss]:
        found = list(self._unifiable((frame, pair) for pair in misses.among_entries(frame)))
        return found + [(frame, *cover) for cover in misses.rule_covers(frame)]

    def _unifiable(self, failures: Iterable[tuple[Frame, Mismatch]]) -> Iterator[NearMiss]:
        """The near misses among `failures`: the pairs of terms that unify if some hole is filled."""
        for frame, (one, other) in failures:
            check_deadline()
            for unifier in filter(binds_hole, unifiers(self.problem.theory, one, other, {})):
                yield frame, unifier, None

    def _first_classes(self) -> list[RunClass]:
        return self._split_by_session([first_class(self._machine)])

    def _next_classes(self, classes: list[RunClass], action: Action) -> list[RunClass]:
        return self._split_by_session(next_classes(self._machine, classes, action))

    def _split_by_session(self, classes: list[RunClass]) -> list[RunClass]:
        return by_session(self._machine, classes) if self.problem.query.by_session else classes

    def _execute(self, trace: Trace) -> _Outcome:
        if not trace:
            return _Outcome(self._first_classes(), [], {})
        before = self._executed(trace[:-1])
        failures: _Failures = []
        self._machine.failures = failures
        classes = self._next_classes(before.classes, trace[-1])
        self._machine.failures = None
        time = sum([action.is_heard for action in trace[:-1]])
        new = {hole: time for hole in leaves(Kind.INVENTED, *recipes_of(trace[-1:])) if hole not in before.times}
        return _Outcome(classes, failures, before.times | new)
