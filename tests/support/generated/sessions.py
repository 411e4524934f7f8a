"""Models for queries by session, on which it matters which thread of one side is matched with which of the other."""

from tests.support.generated import layouts
from tests.support.generated.drafts import A, B
from tests.support.generated.trees import (
    NEXT,
    NIL,
    Node,
    check,
    diff,
    new,
    node,
    pack,
    parallel,
    places,
    receive,
    replace_at,
    send,
    sequence,
    side,
    substitute,
    walk,
)


def write_crowd(draft):
    """Short roles that start alike and output little, so that the attacker cannot tell at once which is which."""
    key = draft.secret()
    wires = [draft.secret() for _ in range(draft.pick(0, 1, 1, 2))]
    start = _steps(draft, [key], wires, draft.pick(0, 1, 1, 2))
    for _ in range(draft.pick(2, 2, 3)):
        scope = [key, *(step.parts[1] for step in start if step.head == "in")]
        draft.roles.append(start + _steps(draft, scope, wires, draft.pick(1, 1, 2)))
    for wire in wires:
        if draft.chance(0.6):
            draft.roles.append(
                draft.pick([send(draft.pick(A, B), wire)], [receive(x := draft.variable(), wire), send(x)])
            )


def _steps(draft, scope, wires, count):
    steps = []
    for _ in range(count):
        channel = [draft.pick(*wires)] if wires and draft.chance(0.35) else []
        if draft.chance(0.55):
            scope.append(draft.variable())
            steps.append(receive(scope[-1], *channel))
            if draft.chance(0.6):
                other = draft.pick(NIL, NIL, sequence(send(A)), sequence(receive(draft.variable())))
                steps.append(check(scope[-1], _word(draft, scope[:-1]), NEXT, other))
        else:
            steps.append(send(_word(draft, scope), *channel))
    return steps


def _word(draft, scope):
    return draft.pick(A, A, B, scope[-1], draft.hash(scope[0], draft.pick(A, B, scope[-1])), pack(A, scope[-1]))


def layout(draft):
    """Lay the roles out with shared channels, copies, internal communications, forks, and inputs that end a role."""
    if draft.chance(0.2):
        layouts.add_decoys(draft)
    if draft.chance(0.15):
        layouts.add_mix(draft)
    pool = draft.pick(layouts.CHANNELS[:1], layouts.CHANNELS[:1], layouts.CHANNELS[:2])
    for role in draft.roles:
        if draft.chance(0.2):
            role.append(receive(draft.variable()))
    if draft.chance(0.3):
        _add_wire(draft)
    roles = layouts.tune(draft, [draft.pick(*pool) for _ in draft.roles])
    for role in roles:
        if draft.chance(0.2):
            role.insert(0, node("!^2", NEXT))
        elif draft.chance(0.15):
            role.insert(draft.rng.randrange(len(role) + 1), _detour(draft))
    pair = layouts.assemble(draft, roles, nesting=0.3)
    return _regroup(draft, pair) if draft.chance(0.65) else pair


def _add_wire(draft):
    """Move some outputs and inputs to one private channel, where they compete."""
    wire = draft.secret()
    for head in ("out", "in", draft.pick("out", "in")):
        steps = [(role, at) for role in draft.roles for at, step in enumerate(role) if step.head == head]
        if steps:
            role, at = draft.pick(*steps)
            role[at] = replace_at(role[at], (0,), wire)


def _detour(draft):
    """An internal communication that the attacker cannot see."""
    wire = draft.variable("n")
    return sequence(new(wire), then=parallel(sequence(send(A, wire)), receive(draft.variable(), wire)))


def _regroup(draft, pair):
    """Change which threads the right has, in a way that often keeps its traces."""
    options = {}
    for at in places(pair):
        if at.sort == "process" and not any(part.head == "diff" for part in walk(at.node)):
            for law, variant in _laws(draft, at.node):
                options.setdefault(law, []).append((at, variant))
    if not options:
        return pair
    at, variant = draft.pick(*draft.pick(*options.values()))
    return replace_at(pair, at.path, diff(at.node, variant))


def _laws(draft, process):
    match process:
        case Node("out", (channel, message, then)) if then != NIL:
            yield "fork", parallel(node("out", channel, message, NIL), then)
        case Node("in", (channel, variable, Node("out", (other, message, then)))) if then == NIL:
            talk = sequence(_detour(draft), then=node("out", other, message, NIL))
            yield "detour", node("in", channel, variable, talk)
        case Node("!^2", (body,)) if body.head in ("in", "out"):
            yield "in turn", _forking(draft, body, body)
        case Node("|", (first, second, *rest)) if first.head == second.head in ("in", "out"):
            yield "in turn", parallel(_forking(draft, first, second), *rest)
            if first.parts[:2] == second.parts[:2] and first.head == "in":
                variable, one, other = first.parts[1], first.parts[2], second.parts[2]
                both = [replace_at(first, (2,), check(variable, A, *ways)) for ways in ((one, other), (other, one))]
                yield "the attacker picks", parallel(*both, *rest)
            if first.parts[0] == second.parts[0] and (first.head == "out" or first.parts[1] == second.parts[1]):
                swapped = replace_at(first, (2,), second.parts[2]), replace_at(second, (2,), first.parts[2])
                yield "crossed", parallel(*swapped, *rest)


def _forking(draft, first, second):
    """`second` starts only after the first action of `first`."""
    bound = {at.node for at in places(second) if at.sort in ("binder", "pattern") and at.node.head[0] in "vn"}
    second = substitute(second, {variable: draft.variable(variable.head[0]) for variable in sorted(bound)})
    return replace_at(first, (2,), parallel(first.parts[2], second))


def is_accepted(pair):
    """Whether no channel is a variable, or a private name that is also data."""
    for process in (side(pair, 0), side(pair, 1)):
        found = list(places(process))
        private = {at.node for at in found if at.sort == "channel"} - set(layouts.CHANNELS)
        if any(name.head[0] not in "kn" for name in private) or private & {a.node for a in found if a.sort == "term"}:
            return False
    return True
