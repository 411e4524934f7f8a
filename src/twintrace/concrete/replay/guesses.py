"""Confirms an attack that checks a guess, as one on a `weaksecret` or a `real_or_random` does, and lists no follower.

A *guess* is a message of the lead in whose place the other side can only send a fresh name, which neither that side nor
a recipe of the trace uses again. A follower's frame is then equivalent to the lead's on all the other messages, and has
names of their own for the guesses. So it is equivalent to the lead's frame with fresh names in those places. If the
attacker can tell that from the lead's frame, there is no follower.
"""

from functools import cache

from twintrace.concrete.attacker.equivalence import still_equivalent
from twintrace.concrete.attacker.recipes import leaves
from twintrace.concrete.replay.hints import described, hinted
from twintrace.concrete.replay.outputs import sends_only_fresh_names
from twintrace.concrete.replay.rivals import Confirmed, LostFollower, build_attack
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.model.hints import Hint
from twintrace.model.queries import Side, opposite
from twintrace.model.terms import Kind, Term, fresh, handle
from twintrace.model.traces import Trace, recipes_of


class Guesses:
    """Looks for such attacks by runs of `side`."""

    def __init__(self, machine: Machine, side: Side) -> None:
        theory, other = machine.problem.theory, machine.problem.query.process(opposite(side))
        self._machine = machine
        self._side = side
        self._has_only_guesses = cache(lambda channel, phase: sends_only_fresh_names(theory, other, channel, phase))

    def attack(self, run: Run, trace: Trace) -> Confirmed | None:
        """The attack that `run` of `trace` performs, if its last output lets the attacker check a guess.

        The attack's rival is the run in which the threads of the other side take the same steps. It must differ only by
        the guesses, or the report could show a test that has nothing to do with them.
        """
        machine, messages = self._machine, run.frame.messages
        if not (run.last and run.last.is_heard) or (wrong := self._with_wrong_guesses(run, trace)) == tuple(messages):
            return None
        frames = machine.frame_of(()), machine.frame_of(())
        for position, (message, other) in enumerate(zip(messages, wrong, strict=True), 1):
            frames = frames[0].extended(message), frames[1].extended(other)
            if bool(machine.failed_check(*frames)) != (position == len(messages)):
                return None
        *before, last = run.places()
        mirror = described(machine, trace[:-1], Hint(opposite(self._side), tuple(before)), messages[:-1])
        for rival, action in hinted(machine, mirror, trace[-1], last) if mirror and machine.is_real(run) else ():
            if action and machine.failed_check(run.frame, rival.frame) and still_equivalent(frames[1], rival.frame):
                return build_attack(machine, self._side, run, trace, [LostFollower("frame", rival, run)])
        return None

    def _with_wrong_guesses(self, run: Run, trace: Trace) -> tuple[Term, ...]:
        """The messages of `run`, with a name that no model can write for each guess."""
        used, phase, messages = set(leaves(Kind.HANDLE, *recipes_of(trace))), 0, list[Term]()
        for action, step in zip(trace, [step for step in run.steps() if step.visible], strict=True):
            phase = action.phase or phase
            if action.is_heard:
                is_spare = action.kind == "out" and handle(len(messages) + 1) not in used
                is_guess = is_spare and self._has_only_guesses(step.actors[0].channel, phase)
                messages.append(fresh("wrong guess", len(messages)) if is_guess else step.message)
        return tuple(messages)
