"""Puts the roles of a draft on channels and in parallel, as a simple, a determinate or a general process."""

from math import comb

from tests.support.generated.drafts import A, B
from tests.support.generated.trees import (
    HERE,
    NEXT,
    NIL,
    Node,
    diff,
    new,
    node,
    parallel,
    places,
    receive,
    replace_at,
    send,
    sequence,
    substitute,
)

CHANNELS = tuple(Node(f"c{number}") for number in range(1, 10))


def simple(draft):
    """A channel per role, in an order that has nothing to do with the order in which an attack needs them."""
    return assemble(draft, tune(draft, _channels(draft)), nesting=0)


def determinate(draft):
    """Also copies of a role, decoys, roles that answer on another's channel, and roles that start others."""
    if draft.chance(0.3):
        draft.roles.append(list(draft.pick(*draft.roles)))
    if draft.chance(0.3):
        add_decoys(draft)
    channels = _channels(draft)
    return assemble(draft, tune(draft, channels, channels[::-1] if draft.chance(0.25) else None), nesting=0.4)


def general(draft):
    """Also shared and secret channels, choice and replication."""
    if draft.chance(0.2):
        add_decoys(draft)
    if draft.chance(0.2):
        add_mix(draft)
    pool = draft.pick(CHANNELS[:1], CHANNELS[:1], CHANNELS[:2], CHANNELS)
    roles = tune(draft, [draft.pick(*pool) for _ in draft.roles])
    for role in roles:
        at = draft.rng.randrange(len(role) + 1)
        if draft.chance(0.15):
            role.insert(0, node("!^2", NEXT))
        elif draft.chance(0.15):
            role.insert(at, node("+", NEXT, draft.pick(NIL, sequence(send(A, pool[0])), sequence(*draft.pick(*roles)))))
        elif draft.chance(0.15):
            wire, x = draft.variable("n"), draft.variable()
            role[at:at] = [new(wire), parallel(sequence(send(A, wire)), receive(x, wire))]
    return assemble(draft, roles, nesting=0.15)


def add_decoys(draft):
    role = draft.pick(*draft.roles)
    for index, step in enumerate(role):
        if step.head in ("if", "let") and step.parts[3] == NIL:
            nonce = draft.variable("n")
            role[index] = replace_at(step, (3,), sequence(new(nonce), send(nonce)))


def add_mix(draft):
    """Send two votes, exchanged on the right, through a private channel. That hides their order, but for leaks."""
    wire, x, y = draft.secret(), draft.variable(), draft.variable()
    for vote in (diff(A, B), diff(B, A)):
        if draft.chance(0.3):
            draft.pick(*draft.roles).append(send(vote, wire))
        else:
            draft.roles.append([send(vote, wire)])
    draft.roles.append([receive(x, wire), receive(y, wire), send(draft.hash(x, y))])


def _channels(draft):
    return draft.rng.sample(CHANNELS[: len(draft.roles)], len(draft.roles))


def tune(draft, inward, outward=None):
    return [
        [_on_channels(step, reads, writes) for step in role]
        for role, reads, writes in zip(draft.roles, inward, outward or inward, strict=True)
    ]


def _on_channels(step, reads, writes):
    for at in places(step):
        if at.node.head == "in" and at.node.parts[0] == HERE:
            step = replace_at(step, (*at.path, 0), reads)
    return substitute(step, {HERE: writes})


def assemble(draft, roles, nesting):
    """Run the roles in parallel after the opening. With the chance `nesting`, a role is started by an earlier one."""
    threads = []
    while roles:
        role = sequence(*roles.pop())
        if roles and draft.chance(nesting):
            host = draft.pick(*roles)
            host.insert(draft.rng.randint(min(1, len(host)), len(host)), parallel(NEXT, role))
        else:
            threads.append(role)
    draft.rng.shuffle(threads)
    return sequence(*(substitute(step, {HERE: CHANNELS[0]}) for step in draft.opening), then=parallel(*threads))


def interleavings(process):
    """An estimate of the longest run's length, and of how many ways there are to schedule it. A `!` is one copy."""
    below = [interleavings(part) for part in process.parts if part.head in PROCESSES]
    if process.head in ("|", "!^2"):
        total, ways = 0, 1
        for length, count in below * (2 if process.head == "!^2" else 1):
            total += length
            ways *= count * comb(total, length)
        return total, ways
    length, ways = max(below, default=(0, 1))
    return length + (process.head in ("in", "out", "insert", "get")), ways


PROCESSES = ("new", "in", "out", "if", "let", "|", "+", "!^2", "diff", "unless", "phase", "insert", "get", "!")
