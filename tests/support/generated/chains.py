"""Protocols built around a plan of attack, which may or may not work.

The plan is a chain of links. Each link has a *gate*, which the attacker passes only with a secret *token*, and then
hands over the next token. Only the last token shows how the two processes differ. So an engine finds the attack only if
it keeps one particular order of the roles and solves every link. Some links are broken in ways that a careless solver
or a coarse abstraction overlooks.

A *box* is a term, such as a ciphertext, from which a rule can take the content.
"""

from tests.support.generated.drafts import A, B
from tests.support.generated.theories import PRIVATE, VARIABLES
from tests.support.generated.trees import (
    NEXT,
    NIL,
    check,
    diff,
    let,
    new,
    node,
    pack,
    parallel,
    receive,
    send,
    sequence,
    walk,
)


def write_chain(draft):
    gifts = [right for _, _, right in draft.rules if not right.parts and right.head in PRIVATE]
    token = draft.pick(*gifts) if gifts and draft.chance(0.7) else A
    for _ in range(draft.pick(1, 2, 2, 2, 3) - (token != A)):
        secret = draft.secret()
        handover = draft.pick(*HANDOVERS, *(GENERAL_HANDOVERS if draft.general else ()), *draft.extras.handovers)
        _place(draft, gate(draft, token) + handover(draft, secret))
        token = secret
    draft.pick(*ENDINGS, *(GENERAL_ENDINGS if draft.general else ()), *draft.extras.endings)(draft, token)


def _place(draft, steps):
    """Make the steps a role of their own, or part of one that exists."""
    if draft.roles and draft.chance(0.2):
        role = draft.pick(*draft.roles)
        at = draft.pick(0, len(role), len(role), len(role))
        role[at:at] = steps
    else:
        draft.roles.append(steps)


def _publish(draft, message):
    """Output a message at the start, or at the end of a role."""
    draft.pick(draft.opening, draft.opening, *draft.roles).append(send(message))


def gate(draft, token):
    x = draft.variable()
    if token == A and draft.chance(0.7):
        return [receive(x)] if draft.chance(0.6) else []
    gates = BROKEN_GATES if draft.chance(0.15) else GATES + (GENERAL_GATES if draft.general else ())
    return draft.pick(*gates, *draft.extras.gates)(draft, token, x, draft.variable())


# Gates: steps that the attacker passes if it has the token. `x` and `y` are unused variables.


def compares(draft, token, x, y):
    return [receive(x), check(x, draft.disguise(token))]


def matches(draft, token, x, y):
    return [receive(x), let(draft.pick(pack(node("=", token), y), pack(y, node("=", draft.disguise(token)))), x)]


def decrypts(draft, token, x, y):
    lock = draft.lock()
    return [receive(x), let(y, lock.open(x, token)), *draft.pick([], [check(y, A)], [check(y, token)])]


def reads_twice(draft, token, x, y):
    test = draft.pick(check(x, token), check(y, token), check(x, pack(y, token)), check(pack(x, y), pack(y, token)))
    return [receive(x), receive(y), test]


def checks_later(draft, token, x, y):
    """The first input is tested only in a later block, perhaps by way of the second."""
    tests = draft.pick([check(x, token)], [check(x, y), check(y, token)], [check(x, pack(y, token))])
    return [receive(x), send(draft.pick(A, x, draft.secret())), receive(y), *tests]


def trusts_a_stamp(draft, token, x, y):
    """Another role applies a secret function, the stamp, to any input. This role accepts only the stamped token."""
    lock, key = draft.lock(), draft.secret()
    draft.roles.append([receive(y), send(lock.seal(y, key))])
    return [receive(x), draft.pick(check(x, lock.seal(token, key)), check(lock.open(x, key), token))]


def wants_two_stamps(draft, token, x, y):
    """The gate needs an answer from both copies of a role, though neither copy depends on the other."""
    key = draft.secret()
    draft.roles += [[receive(y), send(draft.hash(y, key))] for _ in range(2)]
    return [receive(x), check(x, pack(draft.hash(token, key), draft.hash(B, key)))]


def predicts_a_result(draft, token, x, y):
    """One input is a rule applied to the other. Only a later test says whether the rule reduced."""
    lock = draft.lock()
    last = draft.pick(check(x, token), check(x, token, NIL, NEXT), check(x, lock.open(y, A), NIL, NEXT))
    return [receive(y), receive(x), check(x, lock.open(y, A)), send(A), check(y, lock.seal(token, A)), last]


def wants_a_failure(draft, token, x, y):
    z = draft.variable()
    denial = draft.pick(
        check(x, pack(token, A), NIL, NEXT),
        check(x, pack(token, token), NIL, NEXT),
        let(pack(z, node("=", token)), x, NIL, NEXT),
        let(z, draft.lock().open(x, token), NIL, NEXT),
    )
    wish = draft.pick(let(pack(node("=", token), y), x), let(pack(node("=", token), y), x), check(x, pack(token, B)))
    return [receive(x), denial, wish]


def listens_on_the_token(draft, token, x, y):
    channel = draft.pick(token, token, node("h", token), pack(A, token))
    return [draft.pick(receive(x, channel), send(A, channel))]


def computes_a_channel(draft, token, x, y):
    """Two threads meet on a private channel if the attacker names it with the token."""
    key = draft.secret()
    draft.roles.append([send(A, draft.hash(token, key))])
    return [receive(x), receive(y, draft.hash(x, key))]


def is_cyclic(draft, token, x, y):
    lock, key = draft.lock(), draft.secret()
    tests = draft.pick(
        [check(x, draft.pick(node("h", x), pack(x, token), lock.seal(x, token)))],
        [let(y, lock.open(x, token)), check(y, x)],
        [receive(y), check(pack(x, y), pack(node("h", y), node("h", x)))],
        [send(lock.seal(x, key)), receive(y), check(y, lock.seal(node("h", x), key))],
    )
    return [receive(x), *tests]


def asks_too_early(draft, token, x, y):
    """The first input would have to be a name that is revealed after it."""
    late = draft.secret()
    merged = [receive(y), check(x, draft.pick(y, pack(y, token))), send(A), check(y, late)]
    tests = draft.pick([check(x, late)], [check(x, pack(token, late))], merged, merged)
    return [receive(x), send(late), *tests]


def contradicts_itself(draft, token, x, y):
    return [receive(x), receive(y), check(x, y, NIL, NEXT), check(pack(x, y), pack(token, token))]


GATES = (
    *(compares, compares, matches, decrypts, reads_twice),
    *(checks_later, checks_later, trusts_a_stamp, trusts_a_stamp, wants_a_failure),
    *(wants_two_stamps, predicts_a_result),
)
GENERAL_GATES = (listens_on_the_token,) * 8 + (computes_a_channel,) * 2
BROKEN_GATES = (is_cyclic, is_cyclic, asks_too_early, asks_too_early, contradicts_itself)


# Handovers: steps after which the attacker can get the secret.


def in_the_clear(draft, secret):
    return [send(draft.pick(secret, secret, pack(A, secret), pack(pack(secret, B), draft.secret())))]


def as_an_old_key(draft, secret):
    """The box comes first, and the means to open it later."""
    key = draft.secret()
    _publish(draft, draft.lock().seal(secret, draft.disguise(key)))
    return [send(key)]


def under_a_chosen_key(draft, secret):
    x = draft.variable()
    box = draft.pick(draft.lock().seal(secret, x), draft.blur(draft.lock().seal(secret, draft.secret()), x, secret))
    return [receive(x), send(box)]


def under_a_key_checked_later(draft, secret):
    """The box goes out with an input in it. A later test says what that was, and then comes the means to open it."""
    key = draft.secret()
    return [*draft.send_then_check(draft.lock().seal(secret, key), draft.variable(), secret), send(key)]


def through_an_oracle(draft, secret):
    """An oracle removes one layer. With two layers, it takes two oracles."""
    lock, key, x, y = draft.lock(), draft.secret(), draft.variable(), draft.variable()
    layers, oracles = draft.pick((1, 1), (1, 1), (1, 1), (2, 1), (2, 2))
    oracle = (
        [receive(x), send(lock.open(x, key))] if draft.chance(0.3) else [receive(x), let(y, lock.open(x, key)), send(y)]
    )
    draft.roles += [list(oracle) for _ in range(oracles)]
    for _ in range(layers):
        secret = lock.seal(secret, key)
    return [send(secret)]


def under_a_derived_key(draft, secret):
    """No test ties the two roles: the box opens only if the other role was given the right input."""
    key, seed, x, y = draft.secret(), draft.secret(), draft.variable(), draft.variable()
    draft.roles.append([receive(y), send(draft.hash(y, key))])
    lock = draft.lock()
    if draft.chance(0.5):
        return [receive(x), send(lock.seal(secret, draft.hash(x, key)))]
    return [send(pack(seed, lock.seal(secret, draft.hash(seed, key))))]


def on_failure(draft, secret):
    x, y, decoy = draft.variable(), draft.variable(), sequence(send(draft.secret()))
    test = draft.pick(check(x, A, decoy, NEXT), let(y, draft.lock().open(x, A), decoy, NEXT))
    return [receive(x), test, send(secret)]


def by_any_rule(draft, secret):
    """The arguments of a rule that yields the secret, one of them perhaps with an input in it."""
    _, left, right = draft.pick(*draft.rules)
    x = draft.variable()
    values = [secret if variable in walk(right) else draft.pick(draft.secret(), A, x) for variable in VARIABLES]
    arguments = [draft.assign(argument, values) for argument in left.parts]
    arguments[0] = draft.blur(arguments[0], x, secret) if draft.chance(0.5) else arguments[0]
    draft.rng.shuffle(arguments)
    return [receive(x), *map(send, arguments)]


def over_a_private_channel(draft, secret):
    channel, x = draft.secret(), draft.variable()
    draft.roles.append(draft.pick([receive(x, channel), send(x)], [receive(x, channel), send(x)], [send(channel)]))
    return [send(secret, channel)]


def by_chance(draft, secret):
    return [node("+", NEXT, draft.pick(NIL, sequence(send(draft.secret())))), send(secret)]


HANDOVERS = (
    *(in_the_clear, in_the_clear, in_the_clear, as_an_old_key, under_a_chosen_key, under_a_chosen_key),
    *(through_an_oracle, under_a_derived_key, under_a_key_checked_later, on_failure, by_any_rule),
)
GENERAL_HANDOVERS = (over_a_private_channel, over_a_private_channel, over_a_private_channel, by_chance)


# Endings: they add the difference between the two processes.


def says_it(draft, token):
    _place(draft, [*gate(draft, token), send(diff(A, draft.pick(B, draft.secret())))])


def acts_on_one_side(draft, token):
    """One side has an action more, which may be an input that leads nowhere."""
    action = draft.pick(send(A), receive(draft.variable()))
    before = draft.pick([], [], [send(B)])
    _place(draft, [*gate(draft, token), *before, diff(action, NEXT)])


def was_there_all_along(draft, token):
    """The sides differ in an early message, which the attacker can test only once it has the token."""
    lock, noise = draft.lock(), draft.secret()
    message = draft.pick(
        diff(node("h", token), noise),
        draft.hash(diff(A, B), token),
        node("h", draft.hash(token, diff(A, B))),
        lock.seal(diff(A, B), token),
        lock.seal(token, diff(A, noise)),
        lock.seal(noise, diff(token, draft.secret())),
    )
    _publish(draft, message)


def collides(draft, token):
    """Two outputs are equal on the left only, and only for the right inputs."""
    key, x, y = draft.secret(), draft.variable(), draft.variable()
    mac = draft.pick(draft.hash, draft.lock().seal)
    other = diff(key, draft.secret())
    _place(draft, [receive(x), send(mac(x, key))])
    if draft.chance(0.4):
        _publish(draft, mac(draft.disguise(token), other))
    else:
        _place(draft, [receive(y), send(mac(draft.pick(y, y, pack(y, token), node("h", y)), other))])


def has_a_decoy(draft, token):
    """Only the left process accepts the token. The other answers with a decoy, which may be good enough."""
    lock, key, x, nonce = draft.lock(), draft.secret(), draft.variable(), draft.variable("n")
    decoy = draft.pick(lock.seal(nonce, key), nonce, lock.seal(nonce, token), lock.seal(A, key), node("h", x))
    answer = lock.seal(pack(x, nonce), draft.pick(key, key, token))
    test = check(x, diff(token, draft.secret()), send(answer), sequence(send(decoy)))
    _place(draft, [receive(x), new(nonce), test])


def stays_hidden(draft, token):
    """The difference is under a key that is never revealed. It shows only if the theory leaks it."""
    lock, key = draft.lock(), draft.secret()
    message = draft.pick(lock.seal(diff(A, B), key), lock.seal(token, diff(key, draft.secret())))
    _place(draft, [*gate(draft, token), send(message)])


def fails_in_two_ways(draft, token):
    """The sides have else branches that differ at most in a name, which a rule may have used before them."""
    x, y, z = (draft.variable() for _ in range(3))
    used, unused = draft.variable("n"), draft.variable("n")
    inner, outer = draft.pick((diff(unused, used), used), (used, diff(unused, used)), (unused, diff(unused, used)))
    second = check(z, token, NIL, sequence(send(pack(y, inner))))
    tests = let(pack(z, draft.variable()), x, second, sequence(send(pack(y, outer))))
    draft.roles.append([receive(x), new(used), new(unused), let(y, draft.rewritten(used)), tests])


def spells_out_a_fork(draft, token):
    """Two threads against the sum of their interleavings. Only an internal communication tells them apart."""
    x, message = draft.variable(), draft.pick(A, token, draft.secret())
    speaker, reply = sequence(send(message)), draft.pick(NIL, sequence(check(x, message), send(B)))
    listener = sequence(receive(x), then=reply)
    orders = node("+", sequence(send(message), then=listener), sequence(receive(x), then=parallel(speaker, reply)))
    draft.roles.append([*gate(draft, token), diff(parallel(speaker, listener), orders)])


GENERAL_ENDINGS = (spells_out_a_fork,) * 3
ENDINGS = (
    *(says_it, says_it, says_it, acts_on_one_side, acts_on_one_side, was_there_all_along, was_there_all_along),
    *(collides, collides, has_a_decoy, has_a_decoy, stays_hidden, fails_in_two_ways),
)
