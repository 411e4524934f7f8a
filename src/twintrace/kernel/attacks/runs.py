"""The semantics: the steps that a run can take, and where each leads.

The private semantics allows an internal communication only on a channel that the attacker cannot deduce. The kernel
does no deduction, so it allows the communication unless it has a recipe for the channel. The kernel thus considers
every real run, and perhaps more. A run records its internal communications, and `is_surely_real` tests whether their
channels were certainly secret.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, assert_never, cast

from twintrace.kernel.attacks.frames import Evaluator, Frame, handles_needed
from twintrace.kernel.attacks.threads import Interpreter, Threads
from twintrace.model.processes import Choice, Get, Input, Insert, Output, Replicate, Table
from twintrace.model.properties import EVENTS
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Term
from twintrace.model.traces import Action, Trace
from twintrace.model.witnesses import Step


class Run(NamedTuple):
    """The state of one side after some steps."""

    threads: Threads
    frame: Frame
    done: int = 0  # The number of actions of the trace that it has performed.
    phase: int = 0
    rows: tuple[tuple[Table, Term], ...] = ()
    assumed_secret: tuple[tuple[Term, Frame], ...] = ()  # Each internal communication's channel and frame.
    copies: int = 0  # The number of copies that it has started, of any `!`.

    def is_surely_real(self) -> bool:
        return all(frame.surely_hides(channel) for channel, frame in self.assumed_secret)


class Machine:
    """The semantics of one problem, along a well-formed `trace`."""

    def __init__(self, problem: Problem, trace: Trace) -> None:
        self.problem = problem
        self.trace = trace
        # The check of a claim follows a single run, so it needs no limit on its work.
        self.evaluator = Evaluator(problem.theory, math.inf if problem.query.claim else None)
        self.interpreter = Interpreter(self.evaluator)
        self._channels: list[tuple[Term, int]] = []

    def add_channel(self, recipe: Term) -> None:
        """From now on, a channel counts as known to the attacker wherever `recipe` computes it."""
        self._channels.append((recipe, handles_needed(self.evaluator, recipe)))

    def start(self, side: Side) -> Run:
        return Run(self.interpreter.start(self.problem.query.process(side)), Frame(self.evaluator, (), {}))

    def steps(self, run: Run) -> Iterator[Step]:
        """Each step that `run` can take: the next action of the trace, or a silent step."""
        self.evaluator.spend(2 + len(run.threads))
        last_phase = run.phase
        if run.done < len(self.trace):
            action = self.trace[run.done]
            yield from self._visible_steps(run, action)
            if action.phase is not None:  # The attacker passes through the earlier phases, with silent steps in each.
                last_phase = action.phase - 1
        for position, thread in enumerate(run.threads):
            if thread.phase <= last_phase or isinstance(thread.process, Replicate):
                yield from self._silent_steps(run, position)

    def _visible_steps(self, run: Run, action: Action) -> Iterator[Step]:
        channel = None if action.kind == "phase" else run.frame.value(action.channel)
        match action.kind:
            case "phase":
                yield Step("phase")
            case "in":
                if action.recipe is not None and run.frame.value(action.recipe) is not None:
                    yield from [Step("in", (receiver,)) for receiver in self._ready(run, Input, channel, run.phase)]
            case "out":
                yield from [Step("out", (sender,)) for sender in self._ready(run, Output, channel, run.phase)]
            case "eavesdrop":
                for sender in self._ready(run, Output, channel, run.phase):
                    for receiver in self._ready(run, Input, channel, run.phase):
                        yield Step("eavesdrop", (sender, receiver))
            case _:
                assert_never(action.kind)

    def _silent_steps(self, run: Run, position: int) -> Iterator[Step]:
        thread = run.threads[position]
        match process := thread.process:
            case Input():
                pass  # A communication is listed with its sender.
            case Output() if process.channel is EVENTS:
                yield Step("event", (position,))
            case Replicate():
                yield Step("copy", (position,))
            case Output():
                if self.problem.semantics == "classic" or not self._is_known(thread.terms[0], run.frame):
                    for receiver in self._ready(run, Input, thread.terms[0], thread.phase):
                        yield Step("communicate", (position, receiver))
            case Choice():
                yield from [Step("choose", (position,), branch) for branch in range(len(process.branches))]
            case Insert():
                yield Step("insert", (position,))
            case Get():
                fitting = [
                    Step("get", (position,), index)
                    for index, (table, row) in enumerate(run.rows)
                    if table == process.table and self.interpreter.fits(process, thread.values, row)
                ]
                yield from fitting or [Step("get", (position,), None)]
            case _:
                assert_never(process)

    def _ready(self, run: Run, direction: type[Input | Output], channel: Term | None, phase: int) -> list[int]:
        """The positions of the threads that can read, or write, on `channel` in `phase`."""
        self.evaluator.spend(1 + len(run.threads) // 5)
        return [
            position
            for position, thread in enumerate(run.threads)
            if isinstance(thread.process, direction) and thread.terms[0] is channel and thread.phase == phase
        ]

    def _is_known(self, channel: Term, frame: Frame) -> bool:
        usable = (recipe for recipe, needed in self._channels if needed <= len(frame.messages))
        return not self.evaluator.private_symbols(channel) or channel in map(frame.value, usable)

    def after(self, run: Run, step: Step) -> Run:
        """The run after `step`, which must be one of `steps(run)`."""
        self.evaluator.spend(8 + len(run.threads) // 5)
        threads, frame, done, phase, rows, assumed_secret, copies = run
        actors = [threads[position] for position in step.threads]
        branch, received = 0, None
        match step.kind:
            case "phase":
                done, phase = done + 1, cast(int, self.trace[done].phase)
            case "in":
                done, received = done + 1, frame.value(cast(Term, self.trace[done].recipe))
            case "out" | "eavesdrop":
                done, received, frame = done + 1, actors[0].terms[1], frame.extended(actors[0].terms[1])
            case "communicate":
                channel, received = actors[0].terms
                if self.problem.semantics != "classic":
                    assumed_secret += ((channel, frame),)
            case "insert":
                row = (cast(Insert, actors[0].process).table, actors[0].terms[0])
                rows = rows if row in rows else (*rows, row)
            case "get":
                branch, received = (1, None) if step.option is None else (0, rows[step.option][1])
            case "choose":
                branch = cast(int, step.option)
            case "event":
                pass
            case "copy":  # The `!` stays, after its copy. Nobody sees this step, so it may come before its phase.
                (position,), copy = step.threads, self.interpreter.copy(actors[0], copies)
                return run._replace(threads=threads[:position] + copy + threads[position:], copies=copies + 1)
            case _:
                assert_never(step.kind)

        # The later position is replaced first, so that the earlier one stays valid.
        for position in sorted(step.threads, reverse=True):
            actor = run.threads[position]
            threads = threads[:position] + self.interpreter.resume(actor, branch, received) + threads[position + 1 :]
            phase = actor.phase
        if phase > run.phase:
            threads = tuple([thread for thread in threads if thread.phase >= phase])
        return Run(threads, frame, done, phase, rows, assumed_secret, copies)
