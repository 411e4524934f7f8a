"""Lowers `set attacker = passive`: the attacker hears what is sent on a public channel, but sends nothing.

On a public channel c, the two actions become

    in(c, x); Q     new r; out(listening, r); in(r, x); Q
    out(c, M); P    in(listening, r); out(c, M); out(r, M); P

where `listening` is a private channel for c. No input is left on c, so the attacker sends nothing. The sender picks a
receiver that waits, and neither goes on until the attacker has heard M.

Beside each output runs one more `in(c, x)`, lowered likewise, which stands for the attacker. So a message that no
thread receives is heard too, and does not block its sender. Models rely on that to publish their keys.

A private name counts as public below an output that sends it on a public channel, if no action uses it anywhere else.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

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
from twintrace.model.terms import Kind, Term
from twintrace.model.theory import Theory
from twintrace.syntax.proverif.forms import TRUE
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.source import Site


class _Path(NamedTuple):
    """What the steps above a node show of its channels."""

    aliases: tuple[tuple[Term, Term], ...] = ()  # the variables that a `let` has bound to a name, with that name
    made: frozenset[Term] = frozenset()  # the channels that a `new` has made, and that some output sends
    published: frozenset[Term] = frozenset()  # the private names that an output has given to the attacker

    def name(self, term: Term) -> Term:
        return dict(self.aliases).get(term, term)


_Rewrite = Callable[[Process, _Path], Process]


def overheard(scope: Scope, theory: Theory, process: Process, setting: Site, picks: Sequence[Output] = ()) -> Process:
    """`process` under a passive attacker. It is refused unless its text shows which channels the attacker knows.

    The messages of `picks` are the values that a `noninterf` lists for its secrets, which `process` may send too.
    """
    lowering = _Lowering(scope, theory, process)
    checked = Parallel((lowering.rewritten(lowering.on_one_channel), *picks))
    query = Query(0, "trace_equiv", checked, NIL, Origin(0, 0), ("", ""))
    if obstacle := channel_obstacle(Problem(theory, query, "private")):
        hint = (
            f"{obstacle}: as channels, use public names, private names that occur in no message, "
            "or names that are sent on a public channel before their first use"
        )
        raise unsupported(setting, "`set attacker = passive` with a channel that is sent or computed", hint)
    return lowering.rewritten(lowering.lowered)


class _Lowering:
    def __init__(self, scope: Scope, theory: Theory, process: Process) -> None:
        self._scope = scope
        self._theory = theory
        self._process = process
        everything = list(nodes(process))
        aliased = {node.term for node in everything if isinstance(node, Let)}
        self._read = aliased | {node.channel for node in everything if isinstance(node, Input)}
        outputs = [node for node in everything if isinstance(node, Output)]
        channels = self._read | {node.channel for node in outputs}
        self._sent = {node.message for node in outputs if node.message in channels}
        # Each run of a `new` makes another channel, which needs a listening channel of its own.
        self._listening = {
            node.variable: scope.new_variable(listening_channel(node.variable).symbol.name)
            for node in everything
            if isinstance(node, New) and node.variable in self._sent
        }
        self._waited_on: set[Term] = set()  # the listening channels that the lowering has used so far

    def rewritten(self, rewrite: _Rewrite) -> Process:
        """The process with `rewrite` applied to each node, after its children."""

        def walk(state: tuple[Process, _Path]) -> Process:
            written, path = state
            below = self._below(written, path)
            return rewrite(with_children(written, lambda child: walked((child, below))), path)

        walked = remembering(walk)
        return walked((self._process, _Path()))

    def _below(self, node: Process, path: _Path) -> _Path:
        match node:
            case Let(Bind(alias), term) if self._public(term, path) or path.name(term) in self._sent:
                return path._replace(aliases=(*path.aliases, (alias, path.name(term))))
            case New(name) if name in self._sent:
                return path._replace(made=path.made | {name})
            case Output(channel, name) if name in self._sent and self._public(channel, path):
                if name in path.made or name.symbol.kind is Kind.NAME:
                    return path._replace(published=path.published | {name})
        return path

    def _public(self, term: Term, path: _Path) -> Term | None:
        """The name that `term` is, if the attacker surely knows it at the end of `path`."""
        name = path.name(term)
        return name if name in path.published or is_public_constant(self._theory, name) else None

    def on_one_channel(self, node: Process, path: _Path) -> Process:
        """`node` with a public constant for a channel that the attacker surely knows, so that the others remain."""
        if isinstance(node, Input | Output) and self._public(node.channel, path):
            return replace(node, channel=TRUE)
        return node

    def lowered(self, node: Process, path: _Path) -> Process:
        if isinstance(node, New) and self._listening.get(node.variable) in self._waited_on:
            return New(self._listening[node.variable], node)
        if not isinstance(node, Input | Output) or not (channel := self._public(node.channel, path)):
            return node
        origin = node.origin
        if isinstance(node, Input):
            return self._receiver(channel, node.variable, node.then, origin)
        if channel not in self._read:
            return node  # Only the attacker can receive this message.
        delivery = self._scope.new_variable(delivery_name(channel))
        sent = Output(channel, node.message, Output(delivery, node.message, node.then, origin), origin)
        heard, listener = self._scope.new_variable("heard"), Origin(origin.line, origin.column, LISTENER)
        sender = Input(self._listening_on(channel), delivery, sent, origin)
        return Parallel((sender, self._receiver(channel, heard, NIL, listener)))

    def _receiver(self, channel: Term, variable: Term, then: Process, origin: Origin) -> Process:
        delivery = self._scope.new_variable(delivery_name(channel))
        received = Input(delivery, variable, then, origin)
        return New(delivery, Output(self._listening_on(channel), delivery, received, origin))

    def _listening_on(self, channel: Term) -> Term:
        listening = self._listening.get(channel) or listening_channel(channel)
        self._waited_on.add(listening)
        return listening
