"""Lowers `set attacker = passive`: threads communicate directly, and the attacker only overhears.

On a public channel c, the two actions become

    in(c, x); Q     new r; out(listening, r); in(r, x); Q
    out(c, M); P    in(listening, r); out(c, M); out(r, M); P

where `listening` is a private channel for c. No input is left on c, so the attacker sends nothing. It hears M only if
a receiver waits, and neither thread goes on before it has. So the visible outputs are the communications, in order.
"""

from collections import Counter
from collections.abc import Iterator

from twintrace.analysis.determinacy import is_public_constant
from twintrace.analysis.sessions import channel_obstacle
from twintrace.model.channels import delivery_name, listening_channel, purpose_of
from twintrace.model.limits import remembering
from twintrace.model.processes import (
    NIL,
    Bind,
    Input,
    Let,
    New,
    Origin,
    Output,
    Process,
    Replicate,
    children,
    with_children,
)
from twintrace.model.queries import Problem, Query
from twintrace.model.terms import Term
from twintrace.model.theory import Theory
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.source import Site, quote

_Aliases = tuple[tuple[Term, Term], ...]  # the variables that a `let` has bound to a public name, with that name


class PassiveAttacker:
    """`site` is that of the setting. Refuses `process` unless it is fixed which of its channels the attacker knows."""

    def __init__(self, scope: Scope, theory: Theory, process: Process, site: Site) -> None:
        query = Query(0, "trace_equiv", process, NIL, Origin(0, 0), ("", ""))
        if obstacle := channel_obstacle(Problem(theory, query, "private")):
            hint = f"{obstacle}: as channels, use public names, or private names that occur in no message"
            raise unsupported(site, "`set attacker = passive` with a channel that is sent or computed", hint)
        self._scope = scope
        self._theory = theory
        self._lowered = remembering(self._lower)
        self.process = self._lowered((process, ()))

    def warnings(self) -> Iterator[str]:
        """A warning for each public channel with more outputs than inputs, since some of those are never heard."""
        outputs: Counter[Term] = Counter()
        listeners: Counter[Term] = Counter()
        unbounded: set[Term] = set()
        pending = [(self.process, False)]
        while pending:
            node, repeats = pending.pop()
            if isinstance(node, Output):
                (listeners if purpose_of(node.channel) else outputs)[node.channel] += 1
                unbounded.update([node.channel] * repeats)
            pending += [(child, repeats or isinstance(node, Replicate)) for child in dict.fromkeys(children(node))]
        for channel, count in outputs.items():
            listening = listening_channel(channel)
            if (
                is_public_constant(self._theory, channel)
                and listening not in unbounded
                and count > listeners[listening]
            ):
                yield (
                    f"the channel {quote(str(channel))} has more outputs than inputs. A passive attacker overhears "
                    f"only what a thread receives: to let it hear all, add the thread `!in({channel}, x: bitstring)`."
                )

    def _lower(self, state: tuple[Process, _Aliases]) -> Process:
        process, aliases = state
        match process:
            case Let(Bind(alias), term) if name := self._public(term, aliases):
                aliases = (*aliases, (alias, name))
        node = with_children(process, lambda child: self._lowered((child, aliases)))
        if not isinstance(node, Input | Output) or not (channel := self._public(node.channel, aliases)):
            return node
        listening, origin = listening_channel(channel), node.origin
        delivery = self._scope.new_variable(delivery_name(channel))
        if isinstance(node, Input):
            return New(delivery, Output(listening, delivery, Input(delivery, node.variable, node.then, origin), origin))
        delivered = Output(delivery, node.message, node.then, origin)
        return Input(listening, delivery, Output(channel, node.message, delivered, origin), origin)

    def _public(self, term: Term, aliases: _Aliases) -> Term | None:
        """The public name that `term` stands for, if there is one."""
        term = dict(aliases).get(term, term)
        return term if is_public_constant(self._theory, term) else None
