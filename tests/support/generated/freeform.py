"""Protocols with random roles, for the faults that nobody thought of. Their terms are parts of the theory's rules."""

from tests.support.generated.drafts import A, B
from tests.support.generated.theories import CONSTANTS, VARIABLES
from tests.support.generated.trees import (
    NEXT,
    NIL,
    Node,
    check,
    diff,
    let,
    new,
    node,
    pack,
    receive,
    send,
    sequence,
    walk,
)


def write_roles(draft):
    """A few short roles over the same two keys, so that one's outputs often pass another's tests."""
    keys = [draft.secret(), draft.secret()]
    draft.opening += [send(message(draft, keys)) for _ in range(draft.pick(0, 1, 1, 2))]
    for _ in range(draft.pick(1, 2, 2, 2, 3, 3)):
        scope, role = list(keys), []
        for _ in range(draft.pick(1, 1, 1, 2)):
            role += _block(draft, scope)
        draft.roles.append(role)


def write_frame(draft):
    """One role that outputs the pieces of a rule's left side, with inputs in them. All the work is in the theory."""
    scope, role = [draft.secret(), draft.secret()], []
    left = draft.pick(*draft.rules, draft.rules[-1]).left
    values = [draft.secret() for _ in VARIABLES]
    pieces = [draft.assign(piece, values) for argument in left.parts for piece in _cut(draft, argument)]
    if draft.chance(0.5):  # Can the attacker tell the largest piece from noise, perhaps without the others?
        pieces.sort(key=_size, reverse=True)
        pieces[0] = diff(pieces[0], draft.pick(draft.secret(), draft.blur(pieces[0], draft.secret())))
        del pieces[draft.pick(1, len(pieces), len(pieces)) :]
    pieces += [message(draft, values) for _ in range(draft.pick(0, 0, 1, 1, 2))]
    draft.rng.shuffle(pieces)
    inputs = []
    for piece in pieces[:5]:
        if len(inputs) < 2 and piece.head != "diff" and draft.chance(0.15):
            inputs.append(draft.variable())
            role += draft.send_then_check(piece, inputs[-1])
            continue
        if len(inputs) < 2 and draft.chance(0.45):
            inputs.append(draft.variable())
            role.append(receive(inputs[-1]))
        role.append(send(draft.blur(piece, draft.pick(*inputs)) if inputs and draft.chance(0.6) else piece))
    draft.roles.append(role + (_block(draft, scope[:1] + values + inputs) if draft.chance(0.3) else []))


def write_late_test(draft):
    """The largest argument of a rule goes out with an input in it. The others follow a test that fixes that input."""
    _, left, right = draft.pick(*draft.rules, draft.rules[0])
    values = [draft.secret() for _ in VARIABLES]
    box, *others = sorted((draft.assign(argument, values) for argument in left.parts), key=_size, reverse=True)
    result, x = draft.assign(right, values), draft.variable()
    role = [*draft.send_then_check(box, draft.variable(), result), *map(send, others)]
    draft.roles.append(
        role + draft.pick([send(diff(node("h", result), draft.secret()))], [receive(x), check(x, result)])
    )


def _size(term):
    return sum(1 for _ in walk(term))


def _cut(draft, term):
    if term.parts and draft.chance(0.2):
        return [piece for part in term.parts for piece in _cut(draft, part)]
    return [term]


def message(draft, scope, depth=2):
    """A random term over `scope`, which prefers the variables that were bound last."""
    if depth == 0 or draft.chance(0.25):
        constant = Node(draft.pick(*CONSTANTS))
        return draft.pick(*scope, *scope, *scope[-1:] * 2, draft.pick(A, B, constant))
    parts = [message(draft, scope, draft.pick(0, 0, depth - 1)) for _ in VARIABLES]
    left = draft.pick(*draft.rules).left
    shapes = [part for argument in left.parts for part in walk(argument) if part.parts]
    shape = draft.pick(*shapes) if shapes and draft.chance(0.7) else None
    if shape is None:
        return draft.pick(node("h", parts[0]), node("h", parts[0]), pack(*parts[:2]), pack(*parts[:2]), pack(*parts))
    return draft.assign(shape, parts)


def _application(draft, scope, subject):
    """A symbol with rules, applied to `subject` and to what might suit it."""
    left = draft.pick(*draft.rules).left
    values = [message(draft, scope, 0) for _ in VARIABLES]
    arguments = [draft.assign(argument, values) for argument in left.parts]
    arguments[max(range(len(arguments)), key=lambda index: _size(left.parts[index]))] = subject
    return node(left.head, *arguments)


def _block(draft, scope):
    """Inputs, tests and outputs. What they bind is added to `scope`."""
    steps = []
    for _ in range(draft.pick(1, 1, 1, 1, 2)):
        steps.append(receive(draft.variable()))
        scope.append(steps[-1].parts[1])
    steps += [_test(draft, scope) for _ in range(draft.pick(0, 1, 1, 2))]
    if draft.chance(0.4):
        scope.append(draft.variable("n"))
        steps.append(new(scope[-1]))
        if draft.chance(0.3):
            scope.append(draft.variable())
            steps.append(let(scope[-1], draft.rewritten(scope[-2])))
    for _ in range(draft.pick(0, 1, 1, 1, 1, 1, 2)):
        steps.append(send(_application(draft, scope, scope[-1]) if draft.chance(0.15) else message(draft, scope)))
    if draft.chance(0.2):  # An input is tested after the outputs that may hold it.
        steps += [check(steps[0].parts[1], message(draft, scope[:2], 1)), send(draft.pick(*scope))]
    return steps


def _test(draft, scope):
    subject = draft.pick(scope[-1], scope[-1], *scope[2:])
    value = _application(draft, scope, subject) if draft.chance(0.55) else subject
    other = sequence(send(message(draft, scope))) if draft.chance(0.35) else NIL
    expected, x, y = message(draft, scope, 1), draft.variable(), draft.variable()
    if draft.chance(0.45):
        return check(value, expected, NEXT, other) if draft.chance(0.75) else check(value, expected, other, NEXT)
    pattern, bound = draft.pick((x, [x]), (pack(x, y), [x, y]), (pack(node("=", expected), x), [x]))
    scope += bound
    return let(pattern, value, NEXT, other)
