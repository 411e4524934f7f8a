"""Protocols whose keys can be computed in two forms, as in Diffie-Hellman: key exchanges, and random roles."""

from tests.support.generated.algebra import GROUPS, RARE_GROUPS
from tests.support.generated.drafts import A, B
from tests.support.generated.trees import NEXT, NIL, check, diff, let, new, node, pack, receive, send, sequence, walk


def write_handshake(draft):
    """Two parties exchange shares, more or less protected, and use the key. One may be left to the attacker."""
    group, master = draft.pick(*_groups(draft)), draft.secret()
    exponents = [draft.secret(), draft.secret()]
    protection = draft.pick("none", "none", "static", "static", "sealed", "sealed", "hashed", "late")
    lock, cipher, label = draft.lock(), draft.lock(), draft.secret()

    def offer(exponent):
        share = group.share_of(exponent)
        if share == exponent and protection != "sealed" and draft.chance(0.6):
            return []
        protected = {"sealed": lock.seal(share, master), "hashed": pack(share, draft.hash(share, master))}
        return [send(protected.get(protection, share))]

    def accept(share):
        heard, tag = draft.variable(), draft.variable()
        if protection == "sealed":
            return [receive(heard), let(share, lock.open(heard, master))]
        if protection == "hashed":
            return [receive(heard), let(pack(share, tag), heard), check(tag, draft.hash(share, master))]
        return [receive(share)]

    parties = draft.pick(1, 2, 2)
    for number, (own, other) in enumerate([exponents, exponents[::-1]][:parties]):
        if draft.chance(0.3):
            own = draft.variable("n")
            steps = [new(own), *offer(own)]
        else:
            steps = []
            (draft.opening if draft.chance(0.5) else steps).extend(offer(own))
        share = expected = group.share_of(other)
        if protection != "static":
            share, bases = draft.variable(), [part for part in group.share_of(own).parts if part != own]
            steps += accept(share)
            steps += [check(share, draft.pick(group.share_of(own), *bases, *bases), NIL, NEXT)] * draft.chance(0.3)
        key, agreed = group.key_of(own, share), group.key_of(other, group.share_of(own))
        steps += _use(draft, cipher, label, key, agreed, last=number == parties - 1)
        if protection == "late":
            steps += [check(share, expected), send(draft.pick(diff(A, B), own, diff(key, agreed), node("h", agreed)))]
        draft.roles.append(steps)
    if parties == 1:
        draft.opening += offer(exponents[1])
    if draft.chance(0.3):
        draft.pick(*draft.roles).append(send(draft.pick(*exponents, *exponents, master)))


def _groups(draft):
    return [group for group in (*GROUPS, *RARE_GROUPS) if group.swap in draft.rules]


def _use(draft, cipher, label, key, agreed, last):
    """Steps that use `key`. The peer's form of it is `agreed`, if the attacker has not meddled."""
    x, y = draft.variable(), draft.variable()
    if draft.chance(0.25):
        key, agreed = node("h", key), node("h", agreed)
    secret = diff(A, B) if last or draft.chance(0.3) else label
    refusal = draft.pick(NIL, NIL, sequence(send(A)), sequence(send(node("h", key))), sequence(send(secret)))
    options = [
        [send(cipher.seal(secret, key))],
        [send(cipher.seal(secret, key))],
        [send(node("h", key))],
        [send(diff(key, draft.secret()))],
        [send(diff(node("h", key), node("h", agreed)))],
        [send(cipher.seal(label, agreed)), send(diff(key, draft.secret()))],
        [receive(x), let(y, cipher.open(x, key), NEXT, refusal), send(draft.pick(y, secret, draft.hash(y, key)))],
        [receive(x), check(x, draft.pick(key, node("h", key)), NEXT, refusal), send(secret)],
        [check(key, agreed, NEXT, refusal), send(draft.pick(secret, cipher.seal(secret, key)))],
        [check(key, agreed, sequence(send(A)), NEXT), send(cipher.seal(secret, key))],
    ]
    if draft.general:
        options += 3 * [[send(secret, key)], [receive(x, key), send(draft.pick(x, secret, node("h", x)))]]
    return draft.pick(*options)


def write_keys(draft):
    """Random roles, over so few exponents that one key often comes in both forms."""
    exponents = [draft.secret(), draft.secret(), draft.pick(A, draft.secret())]
    group = draft.pick(*_groups(draft))
    if group.share_of(A) != A:
        draft.opening += [send(group.share_of(exponent)) for exponent in exponents[:2] if draft.chance(0.7)]
    for _ in range(draft.pick(1, 1, 2)):
        inputs, role = [], []
        for _ in range(draft.pick(2, 3, 3, 4)):
            terms = [_term(draft, exponents, inputs) for _ in range(3)]
            if len(inputs) < 2 and draft.chance(0.4 if inputs else 0.6):
                inputs.append(draft.variable())
                role.append(receive(inputs[-1]))
            elif inputs and draft.chance(0.4):
                role.append(_test(draft, terms, inputs))
            else:
                role.append(send(diff(*terms[:2]) if draft.chance(0.15) else terms[0]))
        draft.roles.append([*role, send(draft.pick(A, _term(draft, exponents, inputs), draft.pick(*exponents)))])


def _test(draft, terms, inputs):
    one, two, three = terms
    other, subject = draft.pick(NIL, sequence(send(three))), draft.pick(*inputs)
    if draft.chance(0.25):
        box = draft.pick(subject, (lock := draft.lock()).seal(A, one), lock.seal(A, one))
        return let(draft.variable(), lock.open(box, two), NEXT, other)
    return check(draft.pick(subject, one, one), two, *draft.pick((NEXT, other), (NEXT, other), (other, NEXT)))


def _term(draft, exponents, inputs, depth=1):
    group = draft.pick(*_groups(draft))
    one, two = (draft.pick(*exponents, *exponents[:2], *inputs) for _ in range(2))
    if depth and draft.chance(0.1):
        one = _term(draft, exponents, inputs, 0)
    share = draft.pick(*inputs) if inputs and draft.chance(0.5) else group.share_of(two)
    key = group.key_of(one, share)
    if not depth or draft.chance(0.45):
        return draft.pick(key, key, key, key, share, group.key_of(two, key))
    other = _term(draft, exponents, inputs, 0)
    left = draft.pick(*draft.rules).left
    shape = draft.pick(*(part for part in walk(left) if part.parts))
    return draft.pick(
        node("h", key),
        draft.hash(key, other),
        draft.lock().seal(draft.pick(A, other, *exponents), key),
        draft.assign(shape, [key, other, A]),
    )
