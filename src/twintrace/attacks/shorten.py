"""Cuts an attack down to the steps that it needs, and puts it in a standard form.

It does so by *guesses*: changed traces that may be attacks too. A guess is kept only if replay confirms it. The work is
counted and not timed, so that the result does not depend on the load of the machine.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from twintrace.attacks.shorter_sums import shorter_sums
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

# One unit of work is one step of a run, or one symbol of a recipe that is replayed.
_GUESS_WORK = 1_500  # All guesses together may cost this much, not counting the first.
_GUESS_WORK_IF_SHORT = 3_000
_SYMBOLS_PER_UNIT = 25  # A guess that is skipped without a replay costs one unit for this many symbols.
_SHORT = 20  # An attack counts as short if its actions and its remaining threads together are at most this many.
_FULL_REPLAY_WORK = 600  # Replaying every run of a short trace may cost this much.


def confirm_shortened(
    problem: Problem, candidate: Trace | Attack, deadline: float | None = None, hint: Hint | None = None
) -> Attack | None:
    """Replay `candidate` as `Replayer.confirm` does, and shorten the attack if it is one.

    Raises InputError if a recipe uses what the attacker does not have, and TimeoutError if `deadline` passes before the
    attack is confirmed. `deadline` does not limit the shortening. If an enclosing `limited_to` runs out during the
    shortening, the best attack so far is returned.
    """
    check_trace(problem, candidate.trace if isinstance(candidate, Attack) else candidate)
    replayer = Replayer(problem)
    with limited_to(deadline):
        found = replayer.confirm(candidate if isinstance(candidate, Attack) else renumbered(candidate), hint)
    if found is None:
        return None
    guided = isinstance(candidate, Attack) or bool(hint) or problem.query.by_session or problem.query.is_unbounded
    return shortened(replayer, found, guided)


def shortened(replayer: Replayer, found: Confirmed, guided: bool) -> Attack:
    """The attack that `replayer` has confirmed, in its standard form. `_Shortener` explains `guided`."""
    shortener = _Shortener(replayer, found, guided)
    with suppress(TimeoutError):
        shortener.normalise()
    return replayer.completed(Confirmed(shortener.best, shortener.run))


class _Guess(NamedTuple):
    """A trace that may be an attack too. It consists of the actions with the indices `order` in `causes`' trace.

    A guess is replayed only if its `_cost` is lower than the best attack's, or if `may_cost_the_same` is set.
    """

    causes: Causes
    order: Sequence[int]
    may_cost_the_same: bool = False


class _Shortener:
    """Shortens an attack. `best` is the best attack so far, and `run` is the run that performs it.

    A *guided* replay of a guess tries only the run that corresponds to `run`. An unguided replay tries every run.
    """

    def __init__(self, replayer: Replayer, found: Confirmed, guided: bool) -> None:
        self.best, self.run = found
        self.machine = replayer.machine
        self._replayer = replayer
        self._guided = guided
        self._tried: set[tuple[Trace, bool]] = set()
        self._spent = 0
        self._work_per_guess = max(_GUESS_WORK, 2 * self.machine.work)

    def normalise(self) -> None:
        """Improve the attack until no guess helps.

        Changes to the current run come first, since they are cheap to replay. If the attack is short, other runs of
        both sides are tried too.
        """
        while self.best.trace:
            if self._improve(self._guesses(), self._guided or self._is_short()):
                continue
            if not (self._is_short() and self._choose_run() and self._improve(self._drops(), guided=False)):
                break
        if self.best.trace and self._is_short():
            self._put_in_order()

    def _put_in_order(self) -> None:
        """Put the actions in `Causes.standard_order` once more.

        The order depends on which thread does each action, and `_choose_run` may have changed that.
        """
        causes = Causes(self.best.trace, self.run)
        guess = _Guess(causes, causes.standard_order())
        self._replayer.forget_runs()
        if found := self._replay(renumbered(causes.trace_of(guess.order)), guess, guided=True):
            self.best, self.run = found

    def _is_short(self) -> bool:
        return len(self.best.trace) + len(self.run.threads) <= _SHORT

    def _choose_run(self) -> bool:
        """Switch to the run that a full replay finds, so that the result depends on the trace alone.

        Returns whether the full replay gave an attack with at least one action. If it costs too much, the method
        switches instead to the first attacking run that acts at the same positions in the model, and returns False.
        """
        trace = self.best.trace
        if found := self._among_all_runs(trace):
            self.best, self.run = found
            return bool(self.best.trace)
        origins = [step.origins() for step in self.run.steps()]
        with suppress(OutOfWorkError), self.machine.allowing(_FULL_REPLAY_WORK):
            if found := self._replayer.confirm_hinted(trace, Hint(self.best.side, tuple(origins))):
                self.best, self.run = found
        return False

    def _among_all_runs(self, trace: Trace) -> Confirmed | None:
        with suppress(OutOfWorkError), self.machine.allowing(_FULL_REPLAY_WORK):
            return self._replayer.confirm(trace)
        return None

    def _improve(self, guesses: Iterator[_Guess], guided: bool) -> bool:
        """Keep the first of `guesses` that replays as an attack, and say whether there was one."""
        cost = _cost(self.best.trace)
        for guess in guesses:
            if self._spent > (_GUESS_WORK_IF_SHORT if self._is_short() else _GUESS_WORK):
                break
            trace = renumbered(guess.causes.trace_of(guess.order))
            is_new = (trace, guided) not in self._tried and trace != self.best.trace
            if is_new and (guess.may_cost_the_same or _cost(trace) < cost):
                work = self.machine.work
                found = self._replay(trace, guess, guided)
                if self._tried:
                    self._spent += self.machine.work - work + len(list(subterms(*recipes_of(trace))))
                self._tried.add((trace, guided))
                if found:
                    self.best, self.run = found
                    return True
            else:
                self._spent += len(list(subterms(*recipes_of(trace)))) // _SYMBOLS_PER_UNIT
        return False

    def _replay(self, trace: Trace, guess: _Guess, guided: bool) -> Confirmed | None:
        """Replay one guess with bounded work. If the work runs out, try to confirm the guess by its last output alone.

        A shorter trace can cost more to replay, because the dropped actions may have used up threads of the other side.
        """
        keep_unused = self.machine.problem.query.by_session
        hint = Hint(self.best.side, guess.causes.places_of(guess.order, keep_unused))
        with suppress(OutOfWorkError), self.machine.allowing(self._work_per_guess):
            if guided:
                return self._replayer.confirm_hinted(trace, hint)
            return self._among_all_runs(trace) if self._is_short() else self._replayer.confirm(trace)
        with suppress(OutOfWorkError), self.machine.allowing(self._work_per_guess):
            return self._replayer.confirm_hinted(trace, hint, by_last_output=True)
        return None

    def _guesses(self) -> Iterator[_Guess]:
        """Guesses that drop actions or simplify recipes, the most promising first."""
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
        variants = chain(shorter_sums(trace, self.machine.problem.theory.xor), simpler_inputs(trace))
        yield from (_Guess(Causes(simpler, self.run), everything) for simpler in variants)
        if self._is_short():
            yield from self._shortcuts(trace, causes)
        simplest = simplest_recipes(trace, self.run.frame, any_handle=True)
        yield _Guess(Causes(simplest, self.run), everything, may_cost_the_same=True)

    def _shortcuts(self, trace: Trace, causes: Causes) -> Iterator[_Guess]:
        """Guesses that change one input and also drop the actions that the change makes unnecessary."""
        for other in earlier_handles(trace, self.run.frame):
            changed = Causes(other, self.run)
            yield _Guess(changed, changed.with_needs(changed.last()))
        for index in reversed(range(len(trace))):
            if trace[index].recipe:
                changed = Causes(with_input(trace, index, unused_name(trace)), self.run)
                yield _Guess(changed, changed.without(*causes.started_by(index)))

    def _drops(self) -> Iterator[_Guess]:
        """Guesses that drop actions, for an unguided replay. What remains may be an attack by another run or side."""
        causes = Causes(self.best.trace, self.run)
        unavoidable = causes.with_needs(causes.last())
        if len(unavoidable) < len(self.best.trace):
            yield _Guess(causes, unavoidable)
        indices = [index for index in reversed(range(len(self.best.trace))) if index not in unavoidable]
        yield from (_Guess(causes, causes.without(index)) for index in indices)


def _cost(trace: Trace) -> tuple[int, ...]:
    """How complex `trace` is, as a key by which simpler traces sort first.

    An invented name counts as the simplest recipe, since it shows the reader that the message is irrelevant.
    """
    recipes = recipes_of(trace)
    handles = sum(len(leaves(Kind.HANDLE, recipe)) for recipe in recipes)
    return len(trace), size(*recipes), handles, -len(leaves(Kind.INVENTED, *recipes))
