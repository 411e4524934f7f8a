"""Replay of a trace query without a hint: tries every late run of the trace as a lead, the most promising first."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from twintrace.analysis.copies import has_fewer_copies
from twintrace.concrete.replay.hints import hint_for
from twintrace.concrete.replay.late_steps import UnsettledError
from twintrace.concrete.replay.one_sided import Lead, OneSidedReplay
from twintrace.concrete.replay.promise import most_promising
from twintrace.concrete.replay.rivals import Confirmed
from twintrace.concrete.semantics.machine import Machine
from twintrace.model.queries import Side, opposite
from twintrace.model.traces import Trace

# With a `!`, the first pass keeps only this many leads of each prefix, the second the next number, and the last all.
_WIDTHS = (6, 24, 96)

_Leads = dict[Hashable, Lead]
"""Leads of one prefix, by a key that is the same for leads that are equally good."""


class LateLeads(OneSidedReplay):
    """Looks for an attack among the late runs of every prefix of `trace`."""

    def __init__(self, machine: Machine, trace: Trace, may_postpone: bool = True) -> None:
        super().__init__(machine, may_postpone=may_postpone)
        self._trace = trace
        self._doubts: list[UnsettledError] = []
        self._longer: dict[tuple[int, Hashable], _Leads] = {}
        self._was_cut = False

    def attack(self) -> Confirmed | None:
        """Raises UnsettledError if it finds no attack, but could not settle some run."""
        sides = self._sides()
        for width in (*_WIDTHS, None) if self._machine.problem.query.is_unbounded else (None,):
            self._was_cut = False
            for lead in self._pass(sides, width):
                with self._noting_doubts():
                    if found := self._late_attack(lead):
                        return found
            if not self._was_cut:
                break
        if self._doubts and self._postponing:
            return LateLeads(self._machine, self._trace, may_postpone=False).attack()
        if self._doubts:
            raise self._doubts[0]
        return None

    def _sides(self) -> list[Side]:
        """The attacking sides, except one whose every run is plainly a run of the other side too."""
        query = self._machine.problem.query
        return [
            side
            for side in query.attacking_sides
            if not (query.is_unbounded and has_fewer_copies(query.process(side), query.process(opposite(side))))
        ]

    def _pass(self, sides: list[Side], width: int | None) -> Iterator[Lead]:
        """The leads of each prefix, the shortest first. Only the `width` best of a prefix are kept and continued."""
        leads: _Leads = {side: self._start(side) for side in sides}
        for length in range(1, len(self._trace) + 1):
            shorter, leads = leads, {}
            for key, lead in shorter.items():
                if (length, key) not in self._longer:
                    self._longer[length, key] = self._continuations(lead)
                for own, after in self._longer[length, key].items():
                    leads.setdefault(own, after)
            if width and len(leads) > width and length < len(self._trace):
                rated = [(key, lead.side, lead.run) for key, lead in leads.items()]
                leads = {key: leads[key] for key in most_promising(rated, self._trace, length)[:width]}
                self._was_cut = True
            yield from leads.values()

    def _continuations(self, lead: Lead) -> _Leads:
        """The leads that continue `lead` by the next action.

        After the last action only the frame matters, provided that every late run is real.
        """
        machine, (action, *later) = self._machine, self._trace[len(lead.trace) :]
        by_frame = not later and machine.is_exact and not machine.tables_with_else
        leads: _Leads = {}
        with self._noting_doubts():
            for *_, run in self._postponing.get(lead.side, self._late_steps).paths(lead.run, action):
                after = self._then(lead, run, action)
                leads.setdefault(after.followers if by_frame else (lead.side, machine.key(run)), after)
        return leads

    def _late_attack(self, lead: Lead) -> Confirmed | None:
        """The attack that the late run `lead` gives, or None if it has a follower.

        A late run may not be real. So an attack needs a real run for the lead, and None needs a real run for the
        follower. Raises UnsettledError if that run is not found.
        """
        if self._follower(lead) is None:
            if found := self.try_hint(lead.trace, hint_for(lead.side, self._in_order(lead.side, lead.run))):
                return found
            if self._machine.doubt:
                return None
        elif self._has_real_follower(lead):
            return None
        raise UnsettledError("it depends on whether a `get` can take its `else` before some row is inserted")

    @contextmanager
    def _noting_doubts(self) -> Iterator[None]:
        """Catch an UnsettledError in the block and keep it, so that other runs can still be tried."""
        try:
            yield
        except UnsettledError as doubt:
            self._doubts.append(doubt)
