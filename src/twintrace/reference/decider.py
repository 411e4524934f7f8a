"""Refine and replay: an exact decision procedure with no symbolic state and no reduction.

It keeps a queue of traces whose recipes have holes, which are invented names. Each trace is run concretely, extended by
every action that is enabled, and refined wherever a match failed only because a hole was empty. `docs/reference.md`
says why that misses no attack.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from heapq import heappop, heappush
from itertools import filterfalse
from typing import NamedTuple

from twintrace.concrete.classes import SIDES, RunClass, attacking_sides, first_class, next_classes, unmatched
from twintrace.concrete.frames import Frame
from twintrace.concrete.recipes import leaves, recipes_of, renumbered
from twintrace.concrete.replay import confirm
from twintrace.concrete.rewriting import Mismatch, rewrite
from twintrace.concrete.runs import Run
from twintrace.concrete.sessions import machine_for
from twintrace.concrete.threads import ready_threads
from twintrace.model.clock import check_deadline
from twintrace.model.processes import Input, Output
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Kind, Term, invented, subterms
from twintrace.model.traces import Action, Attack, Trace, phase_action
from twintrace.reference import misses
from twintrace.reference.refinement import refinements
from twintrace.reference.sessions import by_session
from twintrace.reference.unification import Unifier, binds_hole, unify

_Failures = list[tuple[Frame, Mismatch]]


class _Outcome(NamedTuple):
    """What running a trace gives."""

    classes: list[RunClass]
    failures: _Failures  # the matches that failed in a thread during the last step
    times: dict[Term, int]  # for each hole, the number of messages seen at its first use

    def runs(self, sides: tuple[Side, ...] = SIDES) -> list[Run]:
        return [run for group in self.classes for side in sides for run in group.runs[side]]


def decide(
    problem: Problem, deadline: float | None = None, reached: set[Input | Output] | None = None
) -> Attack | None:
    """An attack on the query, or None if it holds. Raises TimeoutError once `time.monotonic()` is past `deadline`.

    `reached` receives the actions at which a thread has waited. The query must have no `!`.
    """
    if problem.query.is_unbounded:
        raise ValueError("the reference decides finite queries only")
    search = _Search(problem, deadline, set() if reached is None else reached)
    queue: list[tuple[int, int, Trace]] = [(0, 0, ())]
    seen: set[Trace] = set()
    while queue:
        check_deadline(deadline)
        _, _, trace = heappop(queue)
        if search.is_attack(trace):
            attack = confirm(problem, trace, deadline)
            assert attack, "a trace that was an attack is one when it is replayed"
            return attack
        for successor in (*search.refinements(trace), *search.extensions(trace)):
            if successor not in seen:
                seen.add(successor)
                heappush(queue, (_priority(successor), len(seen), successor))
    return None


def _priority(trace: Trace) -> int:
    """Low for a trace that makes the processes say much for little. It only decides how soon an attack is found."""
    return sum([-1 if action.is_heard else 1 for action in trace])


class _Search:
    def __init__(self, problem: Problem, deadline: float | None, reached: set[Input | Output]) -> None:
        self._problem = problem
        self._reached = reached
        self._deadline = deadline
        self._machine = machine_for(problem, deadline)
        self._executed = lru_cache(1 << 13)(self._execute)
        self._knowledge_misses = lru_cache(1 << 11)(self._find_knowledge_misses)

    def is_attack(self, trace: Trace) -> bool:
        return unmatched(self._machine, self._executed(trace).classes) is not None

    def extensions(self, trace: Trace) -> Iterator[Trace]:
        """`trace` followed by each action that a run in need of a match can do. An input gets a new hole."""
        outcome = self._executed(trace)
        hole = invented(len(outcome.times) + 1)
        actions: dict[Action, None] = {}
        for run in outcome.runs(attacking_sides(self._machine)):
            check_deadline(self._deadline)
            ready = run.awake()
            if self._machine.phases and any(thread.phase > run.phase for thread in ready_threads(run.threads)):
                actions[phase_action(min(phase for phase in self._machine.phases if phase > run.phase))] = None
            receiving = {thread.channel for thread in ready if not thread.message}
            for thread in ready:
                if isinstance(thread.process, Input | Output):
                    self._reached.add(thread.process)
                channel = run.frame.deduce(thread.channel)
                if channel is None:
                    continue
                actions[Action("out", channel) if thread.message else Action("in", channel, hole)] = None
                if self._problem.semantics == "eavesdrop" and thread.message and thread.channel in receiving:
                    actions[Action("eavesdrop", channel)] = None
        for action in actions:  # a compound channel recipe may bring holes of its own
            yield renumbered((*trace, action)) if action.channel.arguments else (*trace, action)

    def refinements(self, trace: Trace) -> Iterator[Trace]:
        """The instances of `trace` in which one near miss of its last step is a match."""
        times = self._executed(trace).times
        if times:
            for frame, unifier in self._near_misses(trace):
                yield from filterfalse(self._is_roundabout, refinements(trace, times, frame, unifier, self._deadline))

    def _is_roundabout(self, trace: Trace) -> bool:
        """Whether a recipe rewrites to a part of itself, as `inv(inv(#1))` does, and so adds nothing."""
        theory = self._problem.theory
        return any(
            part.symbol in theory.rules and rewrite(theory, part) in set(subterms(*part.arguments))
            for part in subterms(*recipes_of(trace))
        )

    def _near_misses(self, trace: Trace) -> Iterator[tuple[Frame, Unifier]]:
        before, after = self._executed(trace[:-1]).runs(), self._executed(trace).runs()
        yield from self._unifiable(dict.fromkeys(self._executed(trace).failures))
        yield from self._unifiable(
            (run.frame, pair) for run in before for pair in misses.against_action(run, trace[-1])
        )
        yield from self._unifiable((run.frame, pair) for run in after for pair in misses.among_channels(run))
        if trace[-1].is_heard:
            for frame in dict.fromkeys(run.frame for run in after):
                yield from self._knowledge_misses(frame)

    def _find_knowledge_misses(self, frame: Frame) -> list[tuple[Frame, Unifier]]:
        found = list(self._unifiable((frame, pair) for pair in misses.among_entries(frame)))
        return found + [(frame, cover) for cover in misses.rule_covers(self._problem.theory, frame, self._deadline)]

    def _unifiable(self, failures: Iterable[tuple[Frame, Mismatch]]) -> Iterator[tuple[Frame, Unifier]]:
        for frame, (one, other) in failures:
            check_deadline(self._deadline)
            unifier = unify(one, other, {})
            if unifier and binds_hole(unifier):
                yield frame, unifier

    def _settled(self, classes: list[RunClass]) -> list[RunClass]:
        return by_session(self._machine, classes) if self._problem.query.by_session else classes

    def _execute(self, trace: Trace) -> _Outcome:
        if not trace:
            return _Outcome(self._settled([first_class(self._machine)]), [], {})
        before = self._executed(trace[:-1])
        failures: _Failures = []
        self._machine.failures = failures
        classes = self._settled(next_classes(self._machine, before.classes, trace[-1]))
        self._machine.failures = None
        time = sum([action.is_heard for action in trace[:-1]])
        new = {hole: time for hole in leaves(Kind.INVENTED, *recipes_of(trace[-1:])) if hole not in before.times}
        return _Outcome(classes, failures, before.times | new)
