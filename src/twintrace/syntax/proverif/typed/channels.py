"""Gives each type of message a channel of its own, so that an input takes only messages of its type.

The resolver writes the channel of each action as `channel_for(T)(c)`. The attacker can build that exactly if it has c,
so this is already exact. But a computed channel makes most procedures slower, and so it is removed where possible:

- If every channel is a public constant, or a private name that occurs in no message, the attacker knows the same
  channels throughout. Each then becomes one name for each of its types, as private as it was itself.
- Otherwise, if all messages have one type, the channels stay as the model writes them.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from twintrace.analysis.sessions import channel_obstacle
from twintrace.model.limits import remembering
from twintrace.model.processes import NIL, Bind, Input, Let, New, Origin, Output, Process, nodes, with_children
from twintrace.model.queries import Problem, Query
from twintrace.model.terms import Kind, Term
from twintrace.model.theory import Theory
from twintrace.model.typed import named_channel, type_on, written_channel
from twintrace.syntax.proverif.scope import Scope


class TypedChannels:
    """Chooses one form for the channels of all the `processes` of a model.

    With `has_secrets`, the model has a `noninterf`, whose values may put any private name or constant in a message.
    """

    def __init__(self, scope: Scope, theory: Theory, processes: Sequence[Process], has_secrets: bool) -> None:
        self._scope = scope
        channels = [node.channel for node in nodes(*processes) if isinstance(node, Input | Output)]
        self._has_one_type = len(set(filter(None, map(type_on, channels)))) <= 1
        left, *right = map(_untyped, processes)
        query = Query(0, "trace_equiv", left, right[0] if right else NIL, Origin(0, 0), ("", ""))
        is_private = any(atom.symbol.private for process in processes for atom in _types_of_atoms(process))
        self._are_names = not (has_secrets and is_private) and not channel_obstacle(Problem(theory, query, "private"))

    def is_unreachable(self, channel: Term, names: set[Term]) -> bool:
        """Whether the attacker surely never knows `channel`, as the resolver wrote it. A `new` makes the `names`."""
        atom = written_channel(channel)
        return self._are_names and (atom.symbol.private or atom in names)

    def lowered(self, process: Process) -> Process:
        if self._are_names:
            process = _with_names(process)
        elif self._has_one_type:
            process = _untyped(process)
        channels = [node.channel for node in nodes(process) if isinstance(node, Input | Output)]
        channels += [node.term for node in nodes(process) if isinstance(node, Let)]
        added = [term.symbol for term in channels if type_on(term) and term.symbol.kind is not Kind.VARIABLE]
        declared = set(self._scope.symbols)
        self._scope.symbols += [symbol for symbol in dict.fromkeys(added) if symbol not in declared]
        return process


def _untyped(process: Process) -> Process:
    def lower(written: Process) -> Process:
        node = with_children(written, lowered)
        return replace(node, channel=written_channel(node.channel)) if isinstance(node, Input | Output) else node

    lowered = remembering(lower)
    return lowered(process)


def _types_of_atoms(process: Process) -> dict[Term, dict[str, None]]:
    """For each term that is a channel, directly or through the `let`s that rename it, the types of its messages."""
    renamed: dict[Term, list[Term]] = defaultdict(list)
    pending: list[tuple[Term, str]] = []
    for node in nodes(process):
        if isinstance(node, Input | Output) and (type_name := type_on(node.channel)):
            pending.append((written_channel(node.channel), type_name))
        elif isinstance(node, Let) and isinstance(node.pattern, Bind):
            renamed[node.pattern.variable].append(node.term)
    types: dict[Term, dict[str, None]] = defaultdict(dict)
    for atom, type_name in pending:
        if type_name not in types[atom]:
            types[atom][type_name] = None
            pending += [(term, type_name) for term in renamed[atom]]
    return dict(types)


def _with_names(process: Process) -> Process:
    """`process` with a name for each channel and type. Each channel must be a name, or a variable that holds one."""
    types = _types_of_atoms(process)

    def typed(atom: Term, type_name: str) -> Term:
        return named_channel(atom.symbol, type_name)()

    def lower(written: Process) -> Process:
        node = with_children(written, lowered)
        match node:
            case Input(channel) | Output(channel) if type_name := type_on(channel):
                return replace(node, channel=typed(written_channel(channel), type_name))
            case New(name, then) if name in types:
                # The name itself may still be renamed by a `let`.
                for each in types[name]:
                    then = New(typed(name, each), then)
                return replace(node, then=then)
            case Let(Bind(alias), term, then) if alias in types:
                for each in types[alias]:
                    then = Let(Bind(typed(alias, each)), typed(term, each), then, NIL, node.origin, is_idle=True)
                return replace(node, then=then)
        return node

    lowered = remembering(lower)
    return lowered(process)
