"""Late runs that also put off choosing the thread of an input, or of the output of a new nonce.

The frame after such an action is the same whichever thread performs it. So the action is only noted as *postponed*, and
a thread *claims* it when a later output needs that thread to have moved on. That output is compared with the other side
at once, so most ways to share the actions among the copies of a `!` are never tried.

An action is postponed only if a new copy could always perform it, since no thread may ever claim it.
`docs/internals/replay.md` has the argument.
"""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from twintrace.analysis.determinacy import is_public_constant
from twintrace.analysis.shapes import Shapes
from twintrace.concrete.replay.late_steps import LateSteps, Need, Path, UnsettledError, joined
from twintrace.concrete.replay.offers import Offers
from twintrace.concrete.replay.schedule import Schedule
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Postponed, Run, Step
from twintrace.concrete.semantics.threads import Past, Ready, Replicated, Row
from twintrace.model.processes import Input, New, Output, Process, bound_by, children, nodes
from twintrace.model.queries import Side
from twintrace.model.terms import Kind, Term, fresh, subterms
from twintrace.model.traces import Action


class PostponingSteps(LateSteps):
    """Computes the late runs of one `side` of a query without phases. `in_order` turns one into a plain late run."""

    def __init__(self, machine: Machine, side: Side) -> None:
        super().__init__(machine)
        self._nonce_outputs = nonce_outputs(machine.problem.query.process(side))
        self._offers = Offers(machine.problem, self._may_claim)
        self._plain = LateSteps(machine)
        self._initial = machine.initial(side)
        self._is_postponed = cache(self._has_spare_copy)

    def paths(self, run: Run, action: Action) -> Iterator[Path]:
        channel, sending = run.frame.evaluate(action.channel), action.kind == "out"
        if action.kind not in ("in", "out") or not channel or not self._is_postponed(channel, sending):
            yield from self._without_wasteful(run, list(super().paths(run, action)))
        elif action.recipe:
            if message := run.frame.evaluate(action.recipe):
                yield run, self._postponing(run, action, channel, message)
        else:
            # The names that a process makes have positive numbers, so this one is new.
            yield run, self._postponing(run, action, channel, fresh("nonce~", -1 - len(run.frame.messages)))
            others = [path for path in super().paths(run, action) if _actor(path).process not in self._nonce_outputs]
            yield from self._without_wasteful(run, others)

    def in_order(self, run: Run) -> Run:
        """The late run in which each action comes at its place in the trace. New copies do the unclaimed actions."""
        for action in run.postponed:
            copies = [thread for thread in run.threads if self._is_outermost(thread)]
            others = [thread for thread in run.threads if thread not in copies]
            spare = self._spare_copy(run._replace(threads=tuple(copies)), action.channel, action.is_output)
            assert spare
            run = self._claimed(spare[0][-1], spare[1], action)
            run = run._replace(threads=(*others, *run.threads))
        # A step without actors only held the place of a postponed action, and the step that claims it takes that place.
        claims = {step.claims: replace(step, visible=True) for step in run.steps() if step.claims is not None}
        actions = [claims.get(index, step) for index, step in enumerate([s for s in run.steps() if s.visible])]
        silent = [step for step in run.steps() if not step.visible and step.claims is None]
        unordered = _with_steps(run, [*actions, *silent])
        steps = unordered.steps()
        return _with_steps(run, Schedule(unordered).ordered(steps[: len(actions)], steps))

    def _may_claim(self, process: Process) -> bool:
        return isinstance(process, Input) or process in self._nonce_outputs

    def _is_outermost(self, thread: object) -> bool:
        """Whether `thread` is what is left of a `!` that the process starts with. Such a `!` is in every run."""
        return isinstance(thread, Replicated) and any(
            isinstance(first, Replicated) and first.another is thread.another for first in self._initial.threads
        )

    def _has_spare_copy(self, channel: Term, sending: bool) -> bool:
        """Whether new copies alone can always receive, or send a new nonce, on `channel`."""
        copies = self._initial._replace(threads=tuple(filter(self._is_outermost, self._initial.threads)))
        with suppress(UnsettledError):
            if is_public_constant(self._machine.problem.theory, channel):
                return self._spare_copy(copies, channel, sending) is not None
        return False

    def _spare_copy(self, copies: Run, channel: Term, sending: bool) -> tuple[Path, Ready] | None:
        """A thread of `copies` that can receive, or send a new nonce, on `channel`, and the silent steps to it."""
        ready = self._plain.ready_for((copies,), channel, sending)
        return next(((path, thread) for path, thread in ready if self._may_claim(thread.process)), None)

    def _postponing(self, run: Run, action: Action, channel: Term, message: Term) -> Run:
        self._machine.spend()
        past = self._past_after(run, action)
        postponed = Postponed(past.actions - 1, channel, message, action.is_heard, past)
        return run._replace(
            frame=run.frame.extended(message) if action.is_heard else run.frame,
            last=Step(run.last, (), message, True, run.phase),
            postponed=(*run.postponed, postponed),
        )

    def _past_after(self, run: Run, action: Action) -> Past:
        return super()._past_after(run, action)._replace(actions=sum([step.visible for step in run.steps()]) + 1)

    def _silent_steps(self, path: Path, thread: Ready, need: Need) -> Iterator[Path]:
        """The silent steps of `thread`, and its claims of the postponed actions that came after it was started."""
        yield from super()._silent_steps(path, thread, need)
        for action in path[-1].postponed if self._may_claim(thread.process) else ():
            if action.position >= thread.past.actions and thread.offers(action.channel, action.is_output):
                yield *path, self._claimed(path[-1], thread, action)

    def _claimed(self, run: Run, thread: Ready, action: Postponed) -> Run:
        """`run` after `thread` has performed `action`. For an output, the thread's nonce becomes that of the frame."""
        after = self._machine.after(run, (thread,), action.message, False, past=joined(thread.past, action.past))
        assert after.last
        after.last.claims = action.position
        return after._replace(postponed=tuple([other for other in run.postponed if other is not action]))

    def _without_wasteful(self, run: Run, paths: list[Path]) -> list[Path]:
        """`paths`, which perform one action, without those that use up threads for what new copies do as well.

        Think of the sessions that could answer an input with an error and stop. If a new session can, then that answer
        leaves the run able to do all that the other answers do.
        """
        alike: dict[Hashable, list[Path]] = {}
        kept: list[Path] = []
        for path in paths:
            last = path[-1]
            assert last.last
            is_final = all(thread in run.threads or not thread.past.actions for thread in last.threads)
            if is_final and all(part.symbol.kind is not Kind.FRESH for part in subterms(last.last.message)):
                alike.setdefault((last.last.message, *[each.position for each in last.postponed]), []).append(path)
            else:
                kept.append(path)
        for group in alike.values():
            thrifty = next((path for path in group if self._loses_nothing(run, path[-1])), None)
            kept += [(*thrifty[:-1], _without_new_threads(run, thrifty[-1]))] if thrifty else group
        return kept

    def _loses_nothing(self, before: Run, after: Run) -> bool:
        """Whether `after` has all the threads of `before`, and no further row that could prevent an `else`."""
        new_rows = [row for row in after.threads if isinstance(row, Row) and row not in before.threads]
        return not self._rows_seen_by_else(new_rows) and all(
            isinstance(thread, Replicated) or thread in after.threads for thread in before.threads
        )


def nonce_outputs(process: Process) -> set[Process]:
    """The outputs `new n; out(c,n)`, where only other `new`s may stand between the two. No other thread holds that n.

    A node may be shared. It counts only if each way to it makes its nonce like that. Replay lets a thread stand for any
    other of the same shape, so an output also counts only if every output of its shape does.
    """
    every = list(nodes(process))
    above: dict[Process, list[Process]] = {}
    for node in every:
        for child in children(node):
            above.setdefault(child, []).append(node)

    def is_new(output: Output) -> bool:
        ways: list[Process] = [output]
        for node in ways:
            parents = above.get(node, [])
            if not parents or not all(isinstance(parent, New) for parent in parents):
                return False
            ways += [parent for parent in parents if output.message not in bound_by(parent)]
        return True

    outputs = {node for node in every if isinstance(node, Output)}
    nonces = {node for node in outputs if node.message not in subterms(node.channel) and is_new(node)}
    if not nonces:
        return set()
    shapes = Shapes()
    other_shapes = {shapes.of(node).number for node in outputs - nonces}
    return {node for node in nonces if shapes.of(node).number not in other_shapes}


def _without_new_threads(before: Run, after: Run) -> Run:
    """`after` with only what is left of the threads of `before`. Further copies can start the others again."""
    replications = [thread.another for thread in before.threads if isinstance(thread, Replicated)]
    kept = [
        thread
        for thread in after.threads
        if thread in before.threads or (isinstance(thread, Replicated) and thread.another in replications)
    ]
    return after._replace(threads=tuple(kept))


def _actor(path: Path) -> Ready:
    assert path[-1].last
    return path[-1].last.actors[0]


def _with_steps(run: Run, steps: list[Step]) -> Run:
    last = None
    for step in steps:
        last = replace(step, previous=last, claims=None)
    return run._replace(last=last)
