"""Cutting an attack down to the steps that it needs, in a standard form. Every change is replayed before it is kept.

The work is counted and not timed, so that the load of the machine has no say in the outcome.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from twintrace.attacks.simpler import earlier_handles, simpler_inputs, simplest_recipes, unused_name, with_input
from twintrace.clock import limited_to
from twintrace.concrete.attacker.equivalence import recipes_in
from twintrace.concrete.attacker.recipes import check_trace, leaves, renumbered
from twintrace.concrete.replay import Confirmed, Replayer
from twintrace.concrete.replay.causes import Causes
from twintrace.concrete.semantics.machine import OutOfWorkError
from twintrace.model.hints import Hint
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, size, subterms
from twintrace.model.traces import Attack, Trace, recipes_of

# Work is counted in runs made and symbols of recipes replayed.
_EFFORT = 1_500  # what guesses may cost, after the first
_EFFORT_IF_SHORT = 3_000
_SYMBOLS_PER_UNIT = 25  # of a guess that is made, but is not worth replaying
_SHORT = 20  # actions, and threads that are left
_ALL_RUNS = 600  # what it may cost to follow a short trace in every way


def confirm_shortened(
    problem: Problem, candidate: Trace | Attack, deadline: float | None = None, hint: Hint | None = None
) -> Attack | None:
    """Replay `candidate` as `Replayer.confirm` does, and shorten the attack if it is one.

    Raises InputError if a recipe uses what the attacker does not have, and TimeoutError if `deadline` passes before the
    attack is confirmed. `deadline` does not limit the shortening. An enclosing `limited_to` does, and the attack is
    then returned as far as it was shortened.
    """
    check_trace(problem, candidate.trace if isinstance(candidate, Attack) else candidate)
    replayer = Replayer(problem)
    with limited_to(deadline):
        found = replayer.confirm(candidate if isinstance(candidate, Attack) else renumbered(candidate), hint)
    if found is None:
        return None
    guided = isinstance(candidate, Attack) or bool(hint) or problem.query.by_session or problem.query.is_unbounded
    search = _Search(replayer, found, guided)
    with suppress(TimeoutError):
        search.normalise()
    return replayer.completed(Confirmed(search.best, search.run))


class _Guess(NamedTuple):
    """The actions in `order` of the trace of `causes` may be an attack too."""

    causes: Causes
    order: Sequence[int]
    may_cost_the_same: bool = False


class _Search:
    """Holds the best attack so far, and the run that performs it."""

    def __init__(self, replayer: Replayer, found: Confirmed, guided: bool) -> None:
        self.best, self.run = found
        self.machine = replayer.machine
        self._replayer = replayer
        self._guided = guided
        self._tried: set[tuple[Trace, bool]] = set()
        self._effort = 0
        self._dearest_guess = max(_EFFORT, 2 * self.machine.work)

    def normalise(self) -> None:
        """First along the run at hand, which is cheap. Then, if the attack is short, among all runs of both sides."""
        while self.best.trace:
            if self._improve(self._guesses(), self._guided or self._is_short()):
                continue
            if not (self._is_short() and self._choose_run() and self._improve(self._drops(), guided=False)):
                break
        if self.best.trace and self._is_short():
            self._put_in_order()

    def _put_in_order(self) -> None:
        """Another run of the same trace may be out of order again. A new one_sided has no past to choose its rivals."""
        causes = Causes(self.best.trace, self.run)
        guess = _Guess(causes, causes.standard_order())
        self._replayer.forget_runs()
        if found := self._replay(renumbered(causes.trace_of(guess.order)), guess, guided=True):
            self.best, self.run = found

    def _is_short(self) -> bool:
        return len(self.best.trace) + len(self.run.threads) <= _SHORT

    def _choose_run(self) -> bool:
        """Whether the run now depends on the trace alone. If that is too much work, it depends on its lines too."""
        trace = self.best.trace
        if found := self._among_all_runs(trace):
            self.best, self.run = found
            return bool(self.best.trace)
        origins = [step.origins() for step in self.run.steps()]
        with suppress(OutOfWorkError), self.machine.allowing(_ALL_RUNS):
            if found := self._replayer.confirm_hinted(trace, Hint(self.best.side, tuple(origins))):
                self.best, self.run = found
        return False

    def _among_all_runs(self, trace: Trace) -> Confirmed | None:
        with suppress(OutOfWorkError), self.machine.allowing(_ALL_RUNS):
            return self._replayer.confirm(trace)
        return None

    def _improve(self, guesses: Iterator[_Guess], guided: bool) -> bool:
        """Whether one of `guesses` was a better attack."""
        cost = _cost(self.best.trace)
        for guess in guesses:
            if self._effort > (_EFFORT_IF_SHORT if self._is_short() else _EFFORT):
                break
            trace = renumbered(guess.causes.trace_of(guess.order))
            is_new = (trace, guided) not in self._tried and trace != self.best.trace
            if is_new and (guess.may_cost_the_same or _cost(trace) < cost):
                work = self.machine.work
                found = self._replay(trace, guess, guided)
                if self._tried:
                    self._effort += self.machine.work - work + len(list(subterms(*recipes_of(trace))))
                self._tried.add((trace, guided))
                if found:
                    self.best, self.run = found
                    return True
            else:
                self._effort += len(list(subterms(*recipes_of(trace)))) // _SYMBOLS_PER_UNIT
        return False

    def _replay(self, trace: Trace, guess: _Guess, guided: bool) -> Confirmed | None:
        """A shorter trace may cost more to replay: the steps that it drops may have used up threads of the rival."""
        keep_unused = self.machine.problem.query.by_session
        hint = Hint(self.best.side, guess.causes.places_of(guess.order, keep_unused))
        with suppress(OutOfWorkError), self.machine.allowing(self._dearest_guess):
            if guided:
                return self._replayer.confirm_hinted(trace, hint)
            return self._among_all_runs(trace) if self._is_short() else self._replayer.confirm(trace)
        with suppress(OutOfWorkError), self.machine.allowing(self._dearest_guess):
            return self._replayer.confirm_hinted(trace, hint, by_last_output=True)
        return None

    def _guesses(self) -> Iterator[_Guess]:
        """The most promising first."""
        trace = simplest_recipes(self.best.trace, self.run.frame, any_handle=False)
        causes, everything = Causes(trace, self.run), range(len(trace))
        tests = [recipe for rival in self.best.rivals if rival.test for recipe in recipes_in(rival.test)]
        essential = causes.with_needs(causes.last() + causes.sources(tests))
        yield _Guess(causes, essential)
        yield _Guess(causes, everything, may_cost_the_same=True)
        if self._is_short():
            yield _Guess(causes, causes.standard_order(), may_cost_the_same=True)
        unavoidable = set(causes.with_needs(causes.last()) if len(self.best.rivals) > 1 else essential)
        yield from (_Guess(causes, causes.without(index)) for index in reversed(everything) if index not in unavoidable)
        yield from (_Guess(Causes(simpler, self.run), everything) for simpler in simpler_inputs(trace))
        if self._is_short():
            yield from self._shortcuts(trace, causes)
        simplest = simplest_recipes(trace, self.run.frame, any_handle=True)
        yield _Guess(Causes(simplest, self.run), everything, may_cost_the_same=True)

    def _shortcuts(self, trace: Trace, causes: Causes) -> Iterator[_Guess]:
        """Changes to an input that pay only with the steps that they make needless."""
        for other in earlier_handles(trace, self.run.frame):
            changed = Causes(other, self.run)
            yield _Guess(changed, changed.with_needs(changed.last()))
        for index in reversed(range(len(trace))):
            if trace[index].recipe:
                changed = Causes(with_input(trace, index, unused_name(trace)), self.run)
                yield _Guess(changed, changed.without(*causes.started_by(index)))

    def _drops(self) -> Iterator[_Guess]:
        """What is left without an action may be an attack of another run, or of the other side."""
        causes = Causes(self.best.trace, self.run)
        unavoidable = causes.with_needs(causes.last())
        if len(unavoidable) < len(self.best.trace):
            yield _Guess(causes, unavoidable)
        indices = [index for index in reversed(range(len(self.best.trace))) if index not in unavoidable]
        yield from (_Guess(causes, causes.without(index)) for index in indices)


def _cost(trace: Trace) -> tuple[int, ...]:
    """An invented name is the simplest recipe of all: it shows that the message does not matter."""
    recipes = recipes_of(trace)
    handles = sum(len(leaves(Kind.HANDLE, recipe)) for recipe in recipes)
    return len(trace), size(*recipes), handles, -len(leaves(Kind.INVENTED, *recipes))
