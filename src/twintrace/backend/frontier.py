"""The unexplored part of one search, spread over as many workers as the query may use."""

from collections import Counter
from time import monotonic
from typing import Any, NamedTuple

from twintrace.backend.answers import Found, blame, checked, read_trace
from twintrace.backend.compiler import Program
from twintrace.backend.effort import MAX_DEATHS, Effort
from twintrace.backend.pool import Job, PrologRequest
from twintrace.backend.rules import RuleSet
from twintrace.backend.units import Path, Unit
from twintrace.backend.worker import WorkerDiedError

UNBOUNDED = 1 << 40
# A slice is the time for which a worker searches one unit before it reports back. A slice normally lasts at most this
# many seconds, which is also how long a cancelled search may go on in a cluster.
_LONGEST_SLICE = 1.0
# Slices are this short while some workers are idle, so that the busy ones soon hand back branches to share.
_SHORTEST_SLICE = 0.05
# To resume a unit, a worker first repeats the moves from the root down to it. The time that this takes is called the
# travel. A slice is at least this many times as long as the travel.
_TRAVEL_FACTOR = 4
_TRAVEL_FACTOR_IF_STOCKED = 10  # This applies while a unit is in reserve for each worker, so that none need wait.
_RESERVE = 4  # Units are no longer split once this many are waiting for each worker.
_LONGEST_STRIDE = 16
_ESTIMATED_LEVELS = 8


class Tree(NamedTuple):
    """A search tree. `mode` is as for `start/2` in `prolog/nodes/nodes.pl`."""

    program: Program
    mode: str
    rules: RuleSet


class Frontier:
    """The units of a search that are waiting or running.

    The search makes at most `depth` moves on a branch. `cut` says whether that bound has cut off some branch.
    """

    def __init__(self, effort: Effort, tree: Tree, depth: int) -> None:
        self.depth = depth
        self.cut = False
        self.reached: set[str] = set()
        # Each gap that the search has met, as its kind and a functor. See `prolog/attacker/gaps.pl`.
        self.gaps: set[tuple[str, str]] = set()
        self._effort = effort
        self._tree = tree
        self._waiting = [Unit()]
        self._running: dict[Job, tuple[Unit, float]] = {}
        self._least_slices: dict[Unit, float] = {}
        self._travel = 0.0
        self._spent = 0.0
        self._stride = 1  # A unit that is split off has the later siblings at this many levels.
        self._deaths: Counter[Unit] = Counter()

    def units_left(self) -> int:
        return len(self._waiting) + len(self._running)

    def is_finished(self) -> bool:
        return not self.units_left()

    def advance(self, seconds: float) -> Found | None:
        """Search for about `seconds`, or up to the next candidate attack. Nothing is running afterwards."""
        until = monotonic() + seconds
        try:
            self._dispatch(seconds)
            while self._running:
                for job in self._effort.wait(self._running):
                    if (candidate := self._collect(job)) is not None:
                        return candidate
                if (left := until - monotonic()) > _SHORTEST_SLICE / 2:
                    self._dispatch(left)
        finally:
            while self._running:
                job, (unit, _) = self._running.popitem()
                job.cancel()
                self._waiting.append(unit)
        return None

    def share_done(self) -> float | None:
        """Estimate the fraction of the tree that is done, assuming that sibling subtrees are equally large."""
        if not self._waiting:
            return 1.0
        tree, path = self._tree, min(self._waiting).path[:_ESTIMATED_LEVELS]
        request = f"widths({tree.mode},{tree.rules.term},{list(path)},{self._effort.within(0.1):f})"
        match self._effort.perform(PrologRequest(tree.program.text, request)):
            case ["widths", widths]:
                return _share(path, widths)
        return None

    def _dispatch(self, seconds: float) -> None:
        width = self._effort.width()
        # The units nearest the root are the largest, so they are sent out first.
        self._waiting.sort(key=lambda unit: -unit.fixed)
        wanted = min(seconds, self._slice(width))
        while self._waiting and len(self._running) < width:
            unit = self._waiting[-1]
            factor = _TRAVEL_FACTOR_IF_STOCKED if len(self._waiting) > width else _TRAVEL_FACTOR
            budget = self._effort.within(max(wanted, factor * self._travel, self._least_slices.get(unit, 0)))
            tree = self._tree
            request = f"search({tree.mode},{tree.rules.term},{unit},{self.depth},{budget:f})"
            self._running[self._effort.pool.submit(PrologRequest(tree.program.text, request))] = (unit, budget)
            self._waiting.pop()

    def _slice(self, width: int) -> float:
        """The length of the next slice, in seconds.

        An idle worker gets new work only when the slice of another ends. So a slice is kept short compared with the
        time that the search has taken so far.
        """
        if self._effort.pool.size == 1:
            return _LONGEST_SLICE
        if len(self._waiting) + len(self._running) < width:
            return _SHORTEST_SLICE
        return min(_LONGEST_SLICE, _SHORTEST_SLICE + self._spent / width / 30)

    def _collect(self, job: Job) -> Found | None:
        """Process the answer of `job`, and return its candidate attack if it has one.

        The unit first goes back on the waiting list. If anything then fails, the unit is not mistaken for finished.
        """
        unit, budget = self._running.pop(job)
        self._waiting.append(unit)
        try:
            _, end, nodes, cut, travel, reached, gaps = checked(job.result(), self._tree.rules)
        except WorkerDiedError as error:
            blame(error, self._tree.rules)
            self._deaths[unit] += 1
            if self._deaths[unit] == MAX_DEATHS:
                raise
            return None
        self._effort.nodes += nodes
        self.cut |= cut == "true"
        self.reached.update(reached)
        self.gaps.update([(kind, functor) for kind, functor in gaps])
        self._adapt_stride(unit, is_empty=end[0] == "finished" and not nodes, has_states=nodes > 0)
        if nodes and end[0] == "suspended":
            self._spent += budget
            # Estimate the next travel time: resuming must also repeat the moves by which this slice went deeper.
            self._travel = travel + (budget - travel) * min(1, max(0, len(end[1]) - len(unit.path)) / nodes)
        return self._hand_back(unit, budget, end)

    def _adapt_stride(self, unit: Unit, is_empty: bool, has_states: bool) -> None:
        """Where states have one child, the later siblings make an empty unit. Later units then take in more levels."""
        if is_empty:
            self._stride = min(3 * self._stride, _LONGEST_STRIDE)
        elif has_states and len(unit.path) - unit.fixed <= self._stride:
            self._stride = max(1, self._stride // 2)

    def _hand_back(self, unit: Unit, budget: float, end: list[Any]) -> Found | None:
        """Replace `unit`, which is last on the waiting list, by its unsearched parts. Return any candidate found."""
        candidate = read_trace(end[2], self._tree.program.functors) if end[0] == "candidate" else None
        rest = None
        if end[0] != "finished":
            rest = unit.resumed_at(tuple(end[1])) if candidate is None else unit.after(tuple(end[1]))
        if rest == unit:  # The slice ended before the worker reached the unit, or within its first move.
            self._least_slices[unit] = 2 * budget
        else:
            self._waiting.pop()
            self._waiting += rest.split(self._units_to_split_off(), self._stride) if rest is not None else []
        return candidate

    def _units_to_split_off(self) -> int:
        """How many new units to split off the rest of a unit.

        The answer is one for each idle worker. With no idle worker it is at most one, since a deep unit often
        costs more to reach than to search.
        """
        width, waiting = self._effort.width(), len(self._waiting)
        if width == 1 or waiting >= _RESERVE * width:
            return 0
        return max(1, width - waiting - len(self._running))


def _share(path: Path, widths: list[int]) -> float:
    done, weight = 0.0, 1.0
    for step, width in zip(path, widths, strict=False):
        weight /= max(width, 1)
        done += (step - 1) * weight
    return min(done, 1.0)
