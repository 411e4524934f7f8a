"""Puts phases into a draft. A chain then works only if its links still come in order."""

from tests.support.generated.chains import gate
from tests.support.generated.drafts import A, B, Extras
from tests.support.generated.trees import NEXT, NIL, Node, check, diff, node, parallel, phase, receive, send, sequence

HEADS = ("phase",)
LAST = 6  # no role is put in this phase, so a leak in it may share any channel


def season(draft):
    """Make most roles wait for a phase, at their start or later. Later roles tend to get later phases."""
    numbers = draft.pick((1,), (1,), (1, 2), (1, 2), (1, 3), (2, 4), (1, 2, 3))
    waits = [draft.pick(0, *numbers) for _ in draft.roles]
    for role, number in zip(draft.roles, sorted(waits) if draft.chance(0.6) else waits, strict=True):
        for each in (number, draft.pick(0, 0, 0, *numbers)):
            if each:
                role.insert(draft.pick(0, draft.rng.randint(0, len(role))), _wait(draft, each))
    if draft.secrets and draft.chance(0.35):
        leak = sequence(phase(LAST), send(draft.pick(*draft.secrets)))
        draft.opening.append(parallel(NEXT, leak))


def _wait(draft, number):
    if not draft.general or draft.chance(0.75):
        return phase(number)
    either = node("+", NEXT, draft.pick(NIL, sequence(send(A))))
    late = sequence(phase(number + 1), send(A))
    return draft.pick(node("+", phase(number), NIL), node("+", phase(number), late), phase(number, either))


def rising(tree, now=0):
    """`tree` without each `phase` that comes after the same or a later one."""
    if tree.head != "phase":
        return Node(tree.head, tuple(rising(part, now) for part in tree.parts))
    number, then = int(tree.parts[0].head), tree.parts[1]
    return phase(number, rising(then, number)) if number > now else rising(then, now)


def checks_in_a_later_phase(draft, token, x, y):
    """The input is tested in a later phase, but can use only what the attacker knew in its own."""
    tests = draft.pick([check(x, token)], [receive(y), check(x, y), check(y, token)], [send(x), check(x, token)])
    return [receive(x), phase(draft.pick(1, 2)), *tests]


def needs_an_earlier_block(draft, token, x, y):
    """Another role must get its input, and show nothing for it, before the phase starts."""
    key, number = draft.secret(), draft.pick(1, 2)
    draft.roles.append([receive(y), check(y, draft.pick(token, A)), phase(number), send(key)])
    return [phase(number), receive(x), check(x, key)]


def under_a_key_that_leaks(draft, secret):
    key = draft.secret()
    draft.roles.append([phase(draft.pick(1, 2)), send(key)])
    return [send(draft.lock().seal(secret, key))]


def by_communicating_in_a_phase(draft, secret):
    """The two threads can communicate only if they wait for the same phase."""
    wire, x = draft.secret(), draft.variable()
    ours, theirs = draft.pick((1, 1), (1, 1), (1, 1), (2, 2), (1, 2), (2, 1))
    if not draft.general:
        return [phase(ours), send(secret)]
    draft.roles.append([phase(theirs), receive(x, wire), *draft.pick([], [phase(3)]), send(x)])
    return [phase(ours), send(secret, wire)]


def can_be_guessed_later(draft, token):
    lock, number = draft.lock(), draft.pick(1, 2, 3)
    draft.opening.append(send(draft.pick(lock.seal(A, token), lock.seal(draft.secret(), token), node("h", token))))
    draft.roles.append([phase(number), send(diff(token, draft.secret()))])


def acts_in_another_phase(draft, token):
    early, late = sequence(phase(2), send(B)), sequence(phase(3), send(B))
    draft.roles.append([*gate(draft, token), diff(draft.pick(early, phase(1, late)), late)])


def changes(draft, process):
    """Variants of a process with other phases. Some keep its traces, since waiting for a phase is invisible."""
    match process:
        case Node("phase", (number, then)):
            yield phase(int(number.head) + 1, then)
            yield then
            yield phase(int(number.head) - 1, process)
            if then.head in ("|", "+", "!"):
                yield Node(then.head, tuple(node("phase", number, part) for part in then.parts))
            if then.head in ("if", "let"):
                yield Node(then.head, (*then.parts[:2], *(node("phase", number, part) for part in then.parts[2:])))
        case Node("in" | "out" | "insert" as head, (*parts, Node("phase", (number, then)))):
            yield node("phase", number, node(head, *parts, then))
        case Node("in" | "out" as head, (*parts, then)) if then == NIL:
            yield node(head, *parts, phase(draft.pick(1, 2), NIL))


EXTRAS = Extras(
    gates=(checks_in_a_later_phase,) * 3 + (needs_an_earlier_block,) * 2,
    handovers=(under_a_key_that_leaks, by_communicating_in_a_phase) * 2,
    endings=(can_be_guessed_later, acts_in_another_phase),
    changes=(changes,),
)
