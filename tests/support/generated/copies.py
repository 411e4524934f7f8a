"""Puts `!` into a draft, and makes pairs that a law of `!` relates, or only seems to."""

from tests.support.generated.drafts import A, B, Extras
from tests.support.generated.trees import (
    NEXT,
    NIL,
    Node,
    bang,
    check,
    diff,
    let,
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
)
from tests.support.generated.twists import twist

HEADS = ("!",)


def season(draft):
    """Put `!` on most roles, at their start or after some steps. Some roles get two nested `!`s."""
    for role in draft.roles:
        if bang() not in role:
            for chance in (0.7, 0.12):
                if draft.chance(chance):
                    role.insert(draft.pick(0, 0, draft.rng.randrange(max(len(role), 1))), bang())


def write_tags(draft):
    """Roles with a key for all copies, for each tag or for each session, whose answers may show which it is."""
    master = draft.secret()
    for _ in range(draft.pick(1, 1, 2)):
        key, nonce, x = (draft.variable(stem) for stem in "nnv")
        start = draft.pick([bang(), new(key)], [bang(), new(key)], [new(key), bang()], [bang(), new(key), bang()])
        heard = draft.pick([], [receive(x)])
        salt, lock = draft.pick(nonce, nonce, *(x, pack(x, nonce)) * len(heard), A), draft.lock()
        answer = send(
            draft.pick(
                pack(salt, draft.hash(salt, key)),
                draft.hash(salt, draft.pick(key, master)),
                lock.seal(pack(key, salt), master),
                lock.seal(draft.pick(A, salt), key),
            )
        )
        if draft.chance(0.25):
            answer = parallel(sequence(answer), sequence(send(draft.pick(A, nonce, node("h", key)))))
        draft.roles.append([*start, *heard, new(nonce), answer])
    if draft.chance(0.4):
        x, y, z = (draft.variable() for _ in range(3))
        reply = draft.pick(A, z, draft.hash(z, master), node("h", y))
        draft.roles.append([receive(x), let(pack(y, z), draft.lock().open(x, master)), send(reply)])


def in_terms(draft, pair):
    """Make a biprocess, whose sides differ only in their terms.

    A pair that differs in more is made again from its left side.
    """
    if any(at.sort == "process" and at.node.head == "diff" for at in places(pair)):
        pair = side(pair, 0)
    if side(pair, 0) != side(pair, 1):
        return pair
    options = [at for at in places(pair) if at.sort == "term" and not at.node.parts]
    if not options:
        return pair
    at = draft.pick(*options)
    return replace_at(pair, at.path, diff(at.node, draft.pick(A, B, draft.secret(), *at.scope, *at.scope)))


def by_a_law(draft, pair):
    """The right is the left after a few changes to its `!`s."""
    left = right = side(pair, 0)
    for _ in range(draft.pick(1, 1, 2, 3)):
        change = draft.pick(_laws, _lookalikes)
        if options := [(at, variant) for at in places(right) for variant in change(draft, at.node)]:
            at, variant = draft.pick(*options)
            right = replace_at(right, at.path, variant)
    return twist(draft, diff(left, right)) if draft.chance(0.15) else diff(left, right)


def _laws(draft, process):
    if process.head == "!":
        (body,) = process.parts
        yield from (bang(process), parallel(process, process), parallel(process, body))
        if body.head in ("|", "+"):
            yield from [parallel(*map(bang, body.parts))] * 3


def _lookalikes(draft, process):
    """Changes that look like laws of `!`. Each keeps the traces of some roles only."""
    if process.head != "!":
        return
    (body,) = process.parts
    yield node("!^2", body)
    yield parallel(process, substitute(body, {A: B}))
    if body.head == "+":
        yield node("+", *map(bang, body.parts))
    if body.head in ("new", "in", "out", "insert"):
        step, then = Node(body.head, (*body.parts[:-1], NEXT)), body.parts[-1]
        yield from [sequence(step, then=bang(then)), bang(sequence(step, then=bang(then)))] * 2
        yield bang(sequence(step, then=parallel(then, then)))
        if then.head == "|":
            yield from [parallel(*(bang(sequence(step, then=part)) for part in then.parts))] * 2
        if then.head == "!":
            yield from [bang(sequence(step, then=then.parts[0])), parallel(process, sequence(step, then=then))] * 2
        if body.head == "new":
            yield sequence(step, then=parallel(bang(then), body))


def wants_two_sessions(draft, token, x, y):
    """Two stamps must differ. They do only if each copy of the stamper has a name of its own."""
    key, nonce, z, w = draft.secret(), draft.variable("n"), draft.variable(), draft.variable()
    start = draft.pick([bang(), new(nonce)], [bang(), new(nonce)], [new(nonce), bang()])
    lock = draft.lock()
    draft.roles.append([*start, receive(z), check(z, token), send(lock.seal(nonce, key))])
    return [receive(x), let(pack(y, w), x), node("unless", lock.open(y, key), lock.open(w, key), NEXT, NIL)]


def under_many_layers(draft, secret):
    lock, key, x = draft.lock(), draft.secret(), draft.variable()
    draft.roles.append([bang(), receive(x), send(lock.open(x, key))])
    for _ in range(draft.pick(2, 3)):
        secret = lock.seal(secret, key)
    return [send(secret)]


EXTRAS = Extras(gates=(wants_two_sessions,) * 3, handovers=(under_many_layers,) * 2, changes=(_laws, _lookalikes))
