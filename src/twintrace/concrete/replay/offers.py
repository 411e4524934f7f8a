"""Over-approximates the channels on which a thread may come to send or receive by silent steps alone.

`LateSteps` uses this to skip the threads that cannot contribute to an action.
"""

from collections.abc import Callable
from functools import lru_cache

from twintrace.algebra.rewriting import evaluate
from twintrace.analysis.determinacy import is_public_constant
from twintrace.concrete.semantics.threads import Ready, is_table_channel, table_channel
from twintrace.model.processes import Bind, Input, Insert, Let, New, Output, Process, bound_by, children
from twintrace.model.properties import is_event_step
from twintrace.model.queries import Problem
from twintrace.model.terms import Term, fresh, substitute, subterms

_Offers = frozenset[tuple[Term | None, bool]]
"""An *offer* is a pair of a channel, or None for any channel, and whether the thread sends on it.

An `insert` counts as sending on its `table_channel`.
"""


class Offers:
    """`is_late` picks out the inputs, events and outputs of new nonces that count as silent steps on any channel."""

    def __init__(self, problem: Problem, is_late: Callable[[Process], bool] = lambda _: False) -> None:
        self._problem = problem
        self._is_late = is_late
        self._below: dict[Process, _Offers] = {}
        self._of_thread = lru_cache(1 << 14)(self._evaluated)

    def may_lead_to(self, thread: Ready, channel: Term, sending: bool) -> bool:
        """Whether silent steps, starting with one of `thread`, may lead to a thread that makes the given offer."""
        if self._is_visible(thread.process, thread.channel):
            return False
        offers = self._of_thread(thread)
        return (channel, sending) in offers or ((None, sending) in offers and not is_table_channel(channel))

    def _is_visible(self, step: Process, channel: Term) -> bool:
        """Whether `step`, which is on `channel`, always involves the attacker, and so is not silent."""
        if self._is_late(step):
            return False
        return self._problem.semantics != "classic" and is_public_constant(self._problem.theory, channel)

    def _evaluated(self, thread: Ready) -> _Offers:
        theory, values = self._problem.theory, thread.values.copy()
        return frozenset(
            (channel, sending)
            for term, sending in self._after(thread.process)
            if (channel := term and evaluate(theory, term, values)) or not term
        )

    def _reached(self, process: Process) -> _Offers:
        if isinstance(process, Input | Output):
            own = frozenset([(process.channel, isinstance(process, Output))])
            return own if self._is_visible(process, process.channel) else own | self._after(process)
        if isinstance(process, Insert):
            return self._after(process) | {(table_channel(process.table, inserting=True), True)}
        return self._after(process)

    def _after(self, process: Process) -> _Offers:
        """The offers that may follow the first step of `process`, as terms over the variables bound above it."""
        if process not in self._below:
            below = [self._reached(child) for child in dict.fromkeys(children(process))]
            offers = {(term and _outside(process, term), sending) for each in below for term, sending in each}
            if isinstance(process, Output) and self._is_late(process) and not is_event_step(process):
                # The nonce is replaced by one that the attacker has already seen.
                offers = {
                    (None if term and process.message in subterms(term) else term, sending) for term, sending in offers
                }
            self._below[process] = frozenset(offers)
        return self._below[process]


def _outside(binder: Process, term: Term) -> Term | None:
    """The channel `term`, written without the variables that `binder` binds. None if it may be any channel.

    A variable of a `new` becomes a name that differs from all existing ones, since that `new` has not run yet.
    """
    if isinstance(binder, New):
        symbol = binder.variable.symbol
        return substitute(term, {binder.variable: fresh(symbol.name, -1 - symbol.number)})
    if isinstance(binder, Let) and isinstance(binder.pattern, Bind):
        return substitute(term, {binder.pattern.variable: binder.term})
    return term if set(bound_by(binder)).isdisjoint(subterms(term)) else None
