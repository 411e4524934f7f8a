"""Guesses a run of a query from a run of a like process, such as its paired form or a bounded instance.

The guess may repeat some of the steps in new copies. It is only a candidate for replay.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from twintrace.concrete.attacker.recipes import leaves
from twintrace.concrete.replay import Replayer
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import Ready, descends
from twintrace.model.processes import Output, nodes
from twintrace.model.queries import Side
from twintrace.model.terms import Kind, Term, handle, substitute
from twintrace.model.traces import Action, Trace, phase_action, recipes_of


class Move(NamedTuple):
    """An input, an output or an eavesdropping, and the `thread` that performs it in the run to imitate."""

    action: Action
    thread: Ready


def moves_of(trace: Trace, run: Run) -> list[Move]:
    steps = [step for step in run.steps() if step.visible]
    return [Move(action, step.actors[0]) for action, step in zip(trace, steps, strict=True) if step.actors]


class Imitation:
    """A late `run` of `trace` on one side, which grows by imitating moves.

    A move may be imitated in several *rounds*. Round 0 follows the whole run, and each later round repeats some of its
    moves. A round uses its own messages, names and threads where it has some, and otherwise those of round 0.
    """

    def __init__(self, replayer: Replayer, side: Side) -> None:
        self.run = replayer.machine.initial(side)
        self.trace: Trace = ()
        self._successors = replayer.successors
        # For each round, what stands for a handle or a fresh name of the imitated run, and for one of its threads.
        self._terms: dict[int, dict[Term, Term]] = {}
        self._threads: dict[int, dict[Ready, Ready]] = {}

    def follow(self, moves: Sequence[Move], repeated: Iterable[int] = (), times: int = 0) -> None:
        """Imitate `moves`, and then those at the indices `repeated` that many more `times`, each within its phase.

        A move that no thread can imitate is left out.
        """
        outputs = [index for index, move in enumerate(moves) if move.action.is_heard]
        handles = {index: handle(number) for number, index in enumerate(outputs, 1)}
        plan = [(0, index) for index in range(len(moves))]
        plan += [(round_, index) for index in sorted(repeated) for round_ in range(1, times + 1)]
        for round_, index in sorted(plan, key=lambda item: (moves[item[1]].thread.phase, item)):
            if self._imitate(moves[index], round_) and index in handles:
                self._terms[round_][handles[index]] = handle(len(self.run.frame.messages))

    def finish(self) -> None:
        """Add the outputs that the last thread to act goes on to make, each at most once."""
        last = self.run.last
        if not (last and last.actors):
            return
        [thread, *_] = last.actors
        unused = [node for node in nodes(thread.process) if isinstance(node, Output)]
        channels = [action.channel for action in self.trace if not action.phase]
        channels += [node.channel for node in unused if _is_constant(node.channel)]
        while offered := [
            (run, Action("out", channel))
            for channel in dict.fromkeys(channels)
            for run in self._successors(self.run, Action("out", channel))
            if _actor(run).process in unused and descends(_actor(run), thread)
        ]:
            self.run, action = offered[0]
            self.trace += (action,)
            unused = [node for node in unused if node is not _actor(self.run).process]

    def _imitate(self, move: Move, round_: int) -> bool:
        """Let a thread at the same position in the model perform `move`, and say whether there was one."""
        (old, model), own_terms = move, self._terms.setdefault(round_, {})
        terms = self._terms.get(0, {}) | own_terms
        threads = self._threads.get(0, {}) | self._threads.setdefault(round_, {})
        if not all(used in terms for used in leaves(Kind.HANDLE, *recipes_of([old]))):
            return False
        if model.phase > self.run.phase:
            self.trace += (phase_action(model.phase),)
            [self.run] = self._successors(self.run, self.trace[-1])
        action = Action(old.kind, substitute(old.channel, terms), old.recipe and substitute(old.recipe, terms))
        parent = model.parent
        while parent and parent not in threads:
            parent = parent.parent
        taken = {name for known in self._terms.values() for name in known.values()}

        def likeness(run: Run) -> tuple[bool, int]:
            """Whether the thread continues the right one, and how many of its names are as expected."""
            thread = _actor(run)
            agreeing = [terms[old] is new if old in terms else new not in taken for old, new in _names(model, thread)]
            return parent is None or descends(thread, threads[parent]), sum(agreeing)

        runs = self._successors(self.run, action)
        best = max(
            [run for run in runs if _actor(run).process.origin == model.process.origin], key=likeness, default=None
        )
        if best is None:
            return False
        self.run, self.trace = best, (*self.trace, action)
        self._threads[round_][model] = _actor(best)
        own_terms.update(dict(_names(model, _actor(best))) | own_terms)
        return True


def _actor(run: Run) -> Ready:
    assert run.last
    return run.last.actors[0]


def _is_constant(term: Term) -> bool:
    return term.symbol.kind in (Kind.NAME, Kind.CONSTRUCTOR) and not (term.arguments or term.symbol.private)


def _names(model: Ready, thread: Ready) -> list[tuple[Term, Term]]:
    """For each variable that holds a fresh name in `model`, that name and what the variable holds in `thread`."""
    return [
        (old, new)
        for variable, old in model.values.items()
        if variable.symbol.kind is Kind.VARIABLE and old and old.symbol.kind is Kind.FRESH
        if (new := thread.values.get(variable))
    ]
