"""Protocols with exclusive or. Their sums share a few factors, so that much cancels, or would for the right input."""

from functools import reduce

from tests.support.generated.drafts import A, B
from tests.support.generated.theories import CIPHERS, read_rules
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
    places,
    receive,
    replace_at,
    send,
    sequence,
    substitute,
)

ZERO = Node("zero")
BESIDE_SUMS = (
    "same(x,x) -> a",
    "empty(zero) -> a",
    "verify(sign(x,y),vk(y)) -> x",
    "read(stamp(x,y),y) -> x",
    "inv(inv(x)) = x",
)


def rules(rng, equations):
    """A cipher, and sometimes another rule."""
    cipher = read_rules(rng.choice(CIPHERS[:1] * 2 + CIPHERS[1:2]), "equation" if rng.random() < equations else "reduc")
    return (*cipher, *(read_rules(rng.choice(BESIDE_SUMS), "reduc") if rng.random() < 0.25 else ()))


def total(*terms):
    return reduce(lambda one, other: node("xor", one, other), terms)


class _Scope:
    """Makes terms over the names of a role. Later terms repeat the `factors` so far, and what any role has `sent`."""

    def __init__(self, draft, keys, shared=None):
        self.draft, self.keys = draft, keys
        self.names, self.inputs = list(keys), []
        self.factors, self.sent = (list(shared.factors), shared.sent) if shared else ([], [])

    def send(self, message, *channel):
        self.sent.append((message, self.inputs + self.names[len(self.keys) :]))
        return send(message, *channel)

    def echo(self):
        """The sum of one or two messages that were sent, perhaps for other inputs. Failing that, any factor."""
        if not self.sent or self.draft.chance(0.1):
            return self.factor(0)
        echoes = []
        for message, bound in self.draft.rng.sample(self.sent, min(len(self.sent), self.draft.pick(1, 1, 2))):
            kept = self.names + (self.inputs if self.draft.chance(0.5) else [])
            values = {each: self.draft.pick(A, self.leaf(), self.sum(-1)) for each in bound if each not in kept}
            echoes.append(substitute(message, values))
        return total(*echoes)

    def receive(self, *channel):
        self.inputs.append(self.draft.variable())
        return receive(self.inputs[-1], *channel)

    def new(self):
        self.names.append(self.draft.variable("n"))
        return new(self.names[-1])

    def leaf(self):
        return self.draft.pick(A, self.draft.pick(B, ZERO), *self.names * 2, *self.inputs * 2, *self.inputs[-1:] * 2)

    def factor(self, depth=1):
        draft = self.draft
        if self.factors and draft.chance(0.3):
            old = draft.pick(*self.factors)
            return draft.blur(old, self.leaf()) if draft.chance(0.5) else old
        if depth < 0 or draft.chance(0.5):
            return self.leaf()
        inner = self.sum(depth - 1) if draft.chance(0.35) else self.leaf()
        key = draft.pick(*self.keys)
        forms = [node("h", inner)] * 3 + [node("p", inner), draft.hash(key, inner), pack(inner, self.leaf())]
        self.factors.append(draft.pick(*forms, draft.lock().seal(*draft.rng.sample([inner, self.leaf()], 2))))
        return self.factors[-1]

    def sum(self, depth=1):
        return total(*[self.factor(depth) for _ in range(self.draft.pick(2, 2, 2, 3))])

    def message(self):
        draft, lock = self.draft, self.draft.lock()
        return draft.pick(
            *[self.sum] * 4,
            self.factor,
            lambda: pack(self.sum(), self.factor()),
            lambda: node(draft.pick("h", "p"), self.sum()),
            lambda: lock.seal(self.leaf(), self.sum(0)),
        )()

    def test(self):
        """A step that tests a sum which holds one or two of the inputs."""
        draft = self.draft
        other = sequence(send(draft.pick(A, self.message()))) if draft.chance(0.3) else NIL
        used = draft.rng.sample(self.inputs, min(len(self.inputs), draft.pick(1, 1, 2)))
        used = [each if draft.chance(0.85) else node("h", total(each, self.leaf())) for each in used]
        value, x, y = total(*used, self.echo()), draft.variable(), draft.variable()
        if draft.chance(0.6):
            branches = (NEXT, other) if draft.chance(0.85) else (other, NEXT)
            return check(value, draft.pick(self.factor(), self.echo(), self.echo(), B, B), *branches)
        pattern, value, bound = draft.pick(
            (pack(x, y), value, [x, y]),
            (pack(node("=", self.leaf()), x), value, [x]),
            (x, draft.lock().open(value, draft.pick(A, A, self.keys[0])), [x]),
            (x, draft.lock().open(self.inputs[-1], self.echo()), [x]),
        )
        self.inputs += bound
        return let(pattern, value, NEXT, other)

    def channel(self):
        """Mostly the role's own channel, and sometimes a sum."""
        return [self.draft.pick(self.sum(0), self.echo())] if self.draft.general and self.draft.chance(0.2) else []


def _opened(draft):
    """The scope after an opening that sends a few sums."""
    scope = _Scope(draft, [draft.secret() for _ in range(draft.pick(2, 2, 3))])
    draft.opening += [scope.send(scope.message()) for _ in range(draft.pick(0, 1, 1, 2, 2))]
    return scope


def write_masks(draft):
    """A few random roles."""
    shared = _opened(draft)
    for _ in range(draft.pick(1, 2, 2, 2, 3)):
        scope, role = _Scope(draft, shared.keys, shared), []
        for _ in range(draft.pick(1, 1, 2)):
            role += [scope.receive(*scope.channel()) for _ in range(draft.pick(0, 1, 1, 1, 2))]
            role += [scope.test() for _ in range(draft.pick(0, 1) if scope.inputs else 0)]
            role += [scope.new()] if draft.chance(0.3) else []
            role += [scope.send(scope.message(), *scope.channel()) for _ in range(draft.pick(1, 1, 1, 2))]
        draft.roles.append(role)
    if scope.inputs and draft.chance(0.8):
        role += [scope.test(), send(diff(A, B))]


def write_puzzle(draft):
    """One role shows its side if its inputs, which come between its outputs, solve an equation. Another may help."""
    shared = _opened(draft)
    if draft.chance(0.5):
        oracle = _Scope(draft, shared.keys, shared)
        draft.roles.append([oracle.receive(), oracle.send(oracle.message())])
    scope, role = _Scope(draft, shared.keys, shared), []
    for _ in range(draft.pick(1, 2, 2, 3)):
        role.append(scope.receive())
        role += [scope.send(scope.message())] if draft.chance(0.5) else []
    role += [scope.test() for _ in range(draft.pick(1, 1, 1, 2))]
    draft.roles.append([*role, send(diff(A, B), *scope.channel())])


def write_pad(draft):
    """A vote under a mask or a key that an input, or the other outputs, may help to remove."""
    scope, vote = _opened(draft), diff(A, B)
    role = [scope.receive() for _ in range(draft.pick(1, 1, 2))]
    mask = draft.pick(scope.sum, lambda: node(draft.pick("h", "p"), scope.sum()))()
    hidden = draft.pick(total(vote, mask), total(vote, mask), draft.lock().seal(vote, mask), draft.hash(vote, mask))
    part = draft.pick(*[at for at in places(mask, "term") if at.path])
    other = draft.pick(scope.leaf(), *scope.inputs, *[total(scope.inputs[0], scope.echo(), part.node)] * 2)
    like = replace_at(mask, part.path, other)
    outputs = [send(hidden), send(draft.pick(like, total(like, scope.factor())))]
    outputs += [send(scope.message())] if draft.chance(0.3) else []
    draft.rng.shuffle(outputs)
    draft.roles.append(role + outputs + ([scope.test(), send(scope.message())] if draft.chance(0.3) else []))


def write_tags(draft):
    """Two sessions of one tag against two tags. A tag answers a challenge, and may check a reply."""
    keys = [draft.secret(), draft.secret()]
    seed = draft.rng.getstate()
    for own in (keys, [diff(key, draft.secret()) for key in keys]):
        draft.rng.setstate(seed)
        scope = _Scope(draft, own)
        role = [scope.receive(), scope.new()]
        nonce = scope.names[-1]
        masked = total(draft.hash(own[0], draft.pick(nonce, total(nonce, *scope.inputs))), scope.leaf())
        role.append(scope.send(pack(draft.pick(nonce, scope.sum(0)), draft.pick(masked, scope.sum()))))
        if draft.chance(0.3):
            role += [scope.receive(), scope.test(), send(A)]
        draft.roles.append(role)


WRITERS = (write_masks, write_masks, write_puzzle, write_puzzle, write_pad, write_tags)
