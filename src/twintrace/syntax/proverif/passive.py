"""Lowers `set attacker = passive`: the attacker hears what is sent on a public channel, but sends nothing.

On a public channel c, the two actions become

    in(c, x); Q     new r; out(listening, r); in(r, x); Q
    out(c, M); P    in(listening, r); out(c, M); out(r, M); P

where `listening` is a private channel for c. No input is left on c, so the attacker sends nothing. The sender picks a
receiver that waits, and neither goes on until the attacker has heard M.

Beside each output runs one more `in(c, x)`, lowered likewise, which stands for the attacker. So a message that no
thread receives is heard too, and does not block its sender. Models rely on that to publish their keys.
"""

from twintrace.analysis.determinacy import is_public_constant
from twintrace.analysis.sessions import channel_obstacle
from twintrace.model.channels import LISTENER, delivery_name, listening_channel
from twintrace.model.limits import remembering
from twintrace.model.processes import (
    NIL,
    Bind,
    Input,
    Let,
    New,
    Origin,
    Output,
    Parallel,
    Process,
    nodes,
    with_children,
)
from twintrace.model.queries import Problem, Query
from twintrace.model.terms import Term
from twintrace.model.theory import Theory
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.source import Site

_Aliases = tuple[tuple[Term, Term], ...]  # the variables that a `let` has bound to a public name, with that name


def overheard(scope: Scope, theory: Theory, process: Process, setting: Site) -> Process:
    """`process` under a passive attacker. It is refused unless its text shows which channels the attacker knows."""
    query = Query(0, "trace_equiv", process, NIL, Origin(0, 0), ("", ""))
    if obstacle := channel_obstacle(Problem(theory, query, "private")):
        hint = f"{obstacle}: as channels, use public names, or private names that occur in no message"
        raise unsupported(setting, "`set attacker = passive` with a channel that is sent or computed", hint)
    inputs = {node.channel for node in nodes(process) if isinstance(node, Input)}
    aliased = {node.term for node in nodes(process) if isinstance(node, Let)}

    def public(term: Term, aliases: _Aliases) -> Term | None:
        term = dict(aliases).get(term, term)
        return term if is_public_constant(theory, term) else None

    def receiver(channel: Term, variable: Term, then: Process, origin: Origin) -> Process:
        delivery = scope.new_variable(delivery_name(channel))
        received = Input(delivery, variable, then, origin)
        return New(delivery, Output(listening_channel(channel), delivery, received, origin))

    def lower(state: tuple[Process, _Aliases]) -> Process:
        written, aliases = state
        match written:
            case Let(Bind(alias), term) if name := public(term, aliases):
                aliases = (*aliases, (alias, name))
        node = with_children(written, lambda child: lowered((child, aliases)))
        if not isinstance(node, Input | Output) or not (channel := public(node.channel, aliases)):
            return node
        origin = node.origin
        if isinstance(node, Input):
            return receiver(channel, node.variable, node.then, origin)
        if channel not in inputs and channel not in aliased:
            return node  # Only the attacker can receive this message.
        delivery = scope.new_variable(delivery_name(channel))
        sent = Output(channel, node.message, Output(delivery, node.message, node.then, origin), origin)
        attacker = receiver(channel, scope.new_variable("heard"), NIL, Origin(origin.line, origin.column, LISTENER))
        return Parallel((Input(listening_channel(channel), delivery, sent, origin), attacker))

    lowered = remembering(lower)
    return lowered((process, ()))
