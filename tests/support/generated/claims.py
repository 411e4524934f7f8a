"""Seeded models in ProVerif's language, each with one secrecy, reachability or correspondence query.

Roles pass messages under a few keys, so that a later role mostly accepts what an earlier one sent. Events are strewn
among their steps, and the query is drawn from the events that the roles have.
"""

from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

PROFILES = ("claims", "claims-copies", "sums-claims")
MOST_ACTIONS = 11

_DECLARATIONS = """\
free c: channel. free d: channel [private].
free a, b: bitstring. free k1, k2, s: bitstring [private].
fun h(bitstring): bitstring. fun mac(bitstring, bitstring): bitstring. fun senc(bitstring, bitstring): bitstring.
reduc forall m: bitstring, k: bitstring; sdec(senc(m, k), k) = m.
fun wrap(channel): bitstring [data]. fun line(bitstring): channel. fun number(nat): bitstring [data].
table t(bitstring).
event begin(bitstring). event middle(bitstring, bitstring). event end(bitstring). event leak.
"""
_THEORIES = {
    "commuting": """\
const g: bitstring. fun exp(bitstring, bitstring): bitstring.
equation forall x: bitstring, y: bitstring; exp(exp(g, x), y) = exp(exp(g, y), x).
""",
    "equation": """\
fun enc(bitstring, bitstring): bitstring. fun dec(bitstring, bitstring): bitstring.
equation forall m: bitstring, k: bitstring; dec(enc(m, k), k) = m.
""",
}
_SUMS = """\
const zero: bitstring. fun xor(bitstring, bitstring): bitstring.
equation forall x: bitstring, y: bitstring; xor(x, y) = xor(y, x).
equation forall x: bitstring, y: bitstring, z: bitstring; xor(x, xor(y, z)) = xor(xor(x, y), z).
equation forall x: bitstring; xor(x, x) = zero.
equation forall x: bitstring; xor(x, zero) = x.
"""
_VARIABLES = "x: bitstring, y: bitstring, z: bitstring, m: nat, i: time, j: time, l: time"

_BEGIN, _MIDDLE, _END = "event(begin(x))", "event(middle(x, y))", "event(end(x))"
_QUERIES = {
    "secrecy": (
        "attacker(s)",
        "attacker(s) phase 0",
        "attacker(k1)",
        "attacker(mac(a, k1))",
        "attacker(senc((x, y), k1))",
        "attacker(mac(h(x), k1))",
        "secret n1",
        "secret v1",
    ),
    "reachability": (
        _END,
        "event(end(a))",
        "event(end(s))",
        "event(middle(x, x))",
        "event(end(h(x)))",
        f"{_END} && attacker(x)",
        f"{_BEGIN} && {_END}",
        f"{_END} && event(end(h(x)))",
        f"{_MIDDLE} && attacker(mac(y, k1))",
        "mess(d, a)",
        "mess(c, senc(s, x))",
        "table(t(b))",
    ),
    "plain": (
        f"{_END} ==> {_BEGIN}",
        f"{_END} ==> {_BEGIN}",
        f"{_END} ==> {_MIDDLE}",
        f"{_END} ==> {_BEGIN} || event(leak)",
        f"{_END} ==> {_BEGIN} || x = a",
        f"{_END} ==> event(middle(y, x)) && event(begin(y))",
        f"{_END} ==> x <> a",
        f"{_END} ==> event(begin(y)) && x <> y",
        f"{_END} && event(end(y)) ==> x = y",
        f"{_END} && event(begin(y)) ==> x <> y || event(leak)",
        f"{_END} && attacker(x) ==> {_BEGIN}",
        "attacker(s) ==> event(leak)",
        f"attacker(mac(x, k1)) ==> {_BEGIN}",
        f"table(t(x)) ==> {_BEGIN}",
        "event(end(number(m))) ==> m >= 2",
    ),
    "injective": (
        f"inj-{_END} ==> inj-{_BEGIN}",
        f"inj-{_END} ==> inj-{_BEGIN}",
        f"inj-{_END} ==> inj-event(begin(y))",
        f"inj-{_END} ==> inj-{_BEGIN} || event(leak)",
        f"inj-{_END} ==> inj-{_BEGIN} && inj-{_MIDDLE}",
        f"inj-{_END} ==> inj-event(begin(y)) && event(middle(y, z))",
        f"inj-{_END} ==> inj-event(begin(y)) && x <> y",
        f"inj-{_END} && event(leak) ==> inj-{_BEGIN}",
        f"inj-{_END} && attacker(x) ==> inj-{_BEGIN}",
    ),
    "nested": (
        f"{_END} ==> ({_MIDDLE} ==> {_BEGIN})",
        f"{_END} ==> (event(middle(y, z)) ==> event(begin(y)))",
        f"{_END} ==> (event(begin(y)) ==> event(leak))",
        f"inj-{_END} ==> (inj-event(middle(y, z)) ==> inj-event(begin(y)))",
        f"{_END} ==> event(leak) || (event(middle(y, z)) ==> {_BEGIN})",
    ),
    "timed": (
        f"{_END}@i && {_END}@j ==> i = j",
        f"{_END}@i && event(begin(y))@j ==> j < i",
        f"{_END}@i && {_BEGIN}@j ==> j <= i",
        f"{_END}@i && attacker(s)@j ==> i < j",
        f"{_END}@i && attacker(s)@j ==> event(leak)@l && l < i",
        f"{_END}@i ==> event(begin(y))@j && event(leak)@l && j < l",
        f"{_END}@i ==> event(end(y))@j && i <> j",
        f"{_END}@i && attacker(x)@j ==> i <> j",
        f"{_END} && attacker(x)@j ==> event(leak)@l && l < j",
    ),
    "known": (
        f"{_END} ==> attacker(x)",
        f"{_END} ==> attacker(k1) || {_BEGIN}",
        f"{_END} ==> attacker(mac(x, k1))",
        "attacker(s) ==> attacker(k1)",
        "event(leak) ==> attacker(s)",
    ),
}
KINDS = tuple(_QUERIES)
_RESTRICTIONS = (
    "x: bitstring, y: bitstring; event(middle(x, y)) ==> x = y",
    "x: bitstring; event(begin(x)) ==> x <> a",
    "x: bitstring; event(end(x)) ==> event(leak)",
    "x: bitstring, y: bitstring; event(begin(x)) && event(begin(y)) ==> x = y",
    "x: bitstring, i: time, j: time; event(end(x))@i && event(end(x))@j ==> i = j",
)


class Step(NamedTuple):
    """The text of a step is `before`, then the rest of its thread, then `after`. It takes that many `actions`."""

    before: str
    after: str = ""
    actions: int = 1


class Role(NamedTuple):
    steps: tuple
    copies: str = ""  # `!`, or empty

    def text(self):
        ends = "".join(step.after for step in reversed(self.steps))
        return f"({self.copies}({' '.join(step.before for step in self.steps)} 0{ends}))"


@dataclass(frozen=True)
class Claimed:
    """A model with one query."""

    name: str
    kind: str
    preamble: tuple
    query: str
    roles: tuple

    suffix = ".pv"

    def text(self):
        query = f"query {self.query}." if self.query.startswith("secret") else f"query {_VARIABLES};\n  {self.query}."
        process = "\n  | ".join(role.text() for role in self.roles)
        return f"(* {self.name} *)\n{_DECLARATIONS}{''.join(self.preamble)}{query}\nprocess\n    {process}\n"

    def smaller(self):
        """The model without one declaration, role, `!` or step. Some of those are no valid models."""
        yield from (replace(self, preamble=rest) for rest in _without_one(self.preamble))
        yield from (replace(self, roles=rest) for rest in _without_one(self.roles))
        for place, role in enumerate(self.roles):
            for less in (role._replace(copies=""), *(role._replace(steps=rest) for rest in _without_one(role.steps))):
                if less != role:
                    yield replace(self, roles=(*self.roles[:place], less, *self.roles[place + 1 :]))


def _without_one(items):
    return (items[:place] + items[place + 1 :] for place in range(len(items)))


def generate(profile, seed):
    """The model of that seed. The profile `claims-copies` has `!`, and `sums-claims` has exclusive or."""
    name = f"{profile}-{seed}"
    rng, kind = Random(name), KINDS[seed % len(KINDS)]
    query = rng.choice(_QUERIES[kind])
    while True:
        writer = (_SumWriter if profile == "sums-claims" else _Writer)(rng, query)
        roles = [writer.role(place) for place in range(rng.choice((2, 2, 3)))]
        if profile == "claims-copies":
            roles = [role._replace(copies="!" * (rng.random() < 0.7)) for role in roles]
        elif rng.random() < 0.35 and not query.startswith("secret"):
            roles.append(rng.choice(roles))
        body = " ".join(role.text() for role in roles)
        actions = sum(step.actions for role in roles for step in role.steps)
        needed = [text for word, text in _NEEDS.items() if word in query]
        if actions <= MOST_ACTIONS and all(text in body for text in needed) and ("!" in body) == ("copies" in profile):
            return Claimed(name, kind, writer.preamble(), query, tuple(roles))


# What the process must hold, if the query holds that word.
_NEEDS = {
    "begin(": "event begin",
    "middle(": "event middle",
    "end(": "event end",
    "leak": "event leak",
    "table(": "insert",
    "mess(d": "out(d",
    "n1": "new n1",
    "v1": "v1:",
    "number(": "end(number",
}


class _Writer:
    """Writes the roles of one model. Each model has a few of the features, so that their steps meet."""

    def __init__(self, rng, query):
        self._rng = rng
        self._count = dict.fromkeys("nvwe", 0)
        self._sent = []  # How each message so far was protected: its channel, its form and its key.
        self._theory = rng.choice((None, None, None, None, *_THEORIES))
        self._has_tables = "table" in query or self._chance(0.25)
        self._has_phases = "phase" in query or self._chance(0.15)
        self._has_numbers = "number" in query or self._chance(0.04)
        self._channels = ["c"] * 3 + ["d"] * 2 * ("mess(d" in query or self._chance(0.35))
        self._passes_channels = self._chance(0.15)

    def preamble(self):
        lines = [_THEORIES[self._theory]] if self._theory else []
        lines += ["set privateCommOnPublicTerms = false.\n"] * self._chance(0.3)
        lines += [f"restriction {self._rng.choice(_RESTRICTIONS)}.\n"] * self._chance(0.06)
        return tuple(lines)

    def role(self, place):
        """The first role tends to begin and to send, and the others to receive and to end."""
        self._values, self._own_channels, self._phase = [], [], 0
        if place == 0:
            plan = [self._rng.choice((self._new, self._new, self._receive)), self._begin, self._send]
        else:
            last = self._rng.choice((self._end, self._end, self._end, self._middle, self._begin, self._leak))
            plan = [self._receive, last, *[self._send] * self._chance(0.45)]
        extras = [self._new, self._send, self._receive, self._test, self._test, self._middle, self._leak, self._end]
        extras += [self._begin, self._fork]
        extras += [self._insert, self._get] * 4 * self._has_tables + [self._next_phase] * 6 * self._has_phases
        extras += [self._pass_channel] * 8 * self._passes_channels + [self._compare] * 6 * self._has_numbers
        for _ in range(self._rng.choice((0, 1, 1, 2, 2, 3))):
            plan.insert(self._rng.randint(0, len(plan)), self._rng.choice(extras))
        return Role(tuple(step for write in plan for step in write()))

    def _chance(self, share):
        return self._rng.random() < share

    def _fresh(self, letter):
        self._count[letter] += 1
        return f"{letter}{self._count[letter]}"

    def _bind(self, letter="v"):
        self._values.append(name := self._fresh(letter))
        return name

    def _value(self):
        if self._values and self._chance(0.8):
            return self._values[-1] if self._chance(0.7) else self._rng.choice(self._values)
        return self._rng.choice(("a", "a", "b", "s"))

    def _term(self):
        value = self._value()
        return value if self._chance(0.85) else self._rng.choice((f"h({value})", f"({value}, {self._value()})"))

    def _channel(self):
        return self._rng.choice(self._channels + self._own_channels * 4)

    def _new(self):
        return [Step(f"new {self._bind('n')}: bitstring;", actions=0)]

    def _begin(self):
        return [Step(f"event begin({self._term()});")]

    def _middle(self):
        return [Step(f"event middle({self._term()}, {self._term()});")]

    def _end(self):
        return [Step(f"event end({self._term()});")]

    def _leak(self):
        steps = [Step("event leak;"), Step(f"out(c, {self._rng.choice(('k1', 'k1', 'k2', 's'))});")]
        return steps[:: 1 if self._chance(0.8) else -1][: 2 if self._chance(0.8) else 1]

    def _send(self):
        form = self._rng.choice(("clear", "mac", "mac", "senc", "senc", *[self._theory] * 4 * bool(self._theory)))
        channel, key, term = self._channel(), self._rng.choice(("k1", "k1", "k1", "k2")), self._term()
        self._sent.append((channel if channel in "cd" else "c", form, key))
        message = {
            "clear": term,
            "mac": f"({term}, mac({term}, {key}))",
            "senc": f"senc({term}, {key})" if self._chance(0.8) else f"senc(s, {term})",
            "equation": f"enc({term}, {key})",
            "commuting": f"(exp(g, {key}), exp(g, {term}), senc(s, exp({self._value()}, k2)))",
        }[form]
        return [Step(f"out({channel}, {message});")]

    def _receive(self):
        follows = self._sent and self._chance(0.85)
        channel, form, key = self._rng.choice(self._sent) if follows else (self._channel(), "clear", "")
        whole, known = self._fresh("w"), self._value()
        value = self._bind()
        if form == "clear":
            return [Step(f"in({channel}, {value}: bitstring);")]
        if form == "mac":
            received = Step(f"in({channel}, ({value}: bitstring, {whole}: bitstring));")
            return [received, self._branch(f"if {whole} = mac({value}, {key}) then", known)]
        opened = {"senc": "sdec", "equation": "dec", "commuting": "exp"}[form]
        opening = self._branch(f"let {value}: bitstring = {opened}({whole}, {key}) in", known)
        return [Step(f"in({channel}, {whole}: bitstring);"), opening]

    def _branch(self, test, value, chance=0.15, actions=0):
        """A test, whose else branch sometimes does something with `value`."""
        if not self._chance(chance):
            return Step(f"{test} (", ")", actions)
        other = self._rng.choice((f"event end({value})", f"event begin({value})", "out(c, s)", "out(c, k1)"))
        return Step(f"{test} (", f") else ({other})", actions)

    def _test(self):
        one, other = self._value(), self._rng.choice(("a", "b", "h(a)", *self._values[:-1]))
        return [self._branch(f"if {one} {self._rng.choice(('=', '<>'))} {other} then", one, 0.4)]

    def _compare(self):
        number = self._fresh("w")
        test = f"if {number} {self._rng.choice(('>', '>=', '<', '<='))} {self._rng.randint(0, 2)} then"
        self._values.append(f"number({number})")
        return [Step(f"in(c, {number}: nat);"), self._branch(test, self._values[-1], 0.3)]

    def _fork(self):
        (aside,) = self._rng.choice((self._begin, self._end, self._send))()
        return [Step(f"(({aside.before} 0) | (", "))")]

    def _insert(self):
        return [Step(f"insert t({self._term()});")]

    def _get(self):
        known = self._value()
        if self._chance(0.3):
            return [Step(f"get t(={known}) in 0 else (", ")"), Step(f"insert t({known});")]
        pattern = f"={known}" if self._chance(0.5) else f"{self._bind()}: bitstring"
        return [self._branch(f"get t({pattern}) in", known, 0.5, actions=1)]

    def _next_phase(self):
        self._phase += 1
        return [Step(f"phase {self._phase};", actions=0)]

    def _pass_channel(self):
        how, name = self._rng.randrange(4), self._fresh("e")
        if how == 0:
            return [Step(f"out(c, senc(wrap(d), {self._rng.choice(('a', 'k1'))}));")]
        self._own_channels.append(name)
        if how == 1:
            return [Step(f"in({self._rng.choice(self._channels)}, wrap({name}));")]
        if how == 2:
            return [Step(f"let {name} = line({self._value()}) in", actions=0)]
        return [Step(f"new {name}: channel; out({self._rng.choice(self._channels)}, wrap({name}));")]


class _SumWriter(_Writer):
    """Writes roles that mask their messages, and have sums in their events and tests."""

    def __init__(self, rng, query):
        super().__init__(rng, query)
        self._theory = None if self._theory == "commuting" else self._theory
        self._masks = []

    def preamble(self):
        return (_SUMS, *super().preamble())

    def _term(self):
        term = super()._term()
        return f"xor({term}, {self._rng.choice(('a', 'k2', self._value()))})" if self._chance(0.25) else term

    def _send(self):
        if self._chance(0.3):
            return super()._send()
        self._masks.append(mask := self._rng.choice(("k1", "k1", "h(k1)", "xor(k1, k2)")))
        term = self._term()
        message = self._rng.choice((term, f"({term}, a)", f"mac({term}, k2)", f"xor(s, h({term}))"))
        return [Step(f"out(c, xor({message}, {mask}));")]

    def _receive(self):
        if not self._masks or self._chance(0.3):
            return super()._receive()
        whole, known, mask = self._fresh("w"), self._value(), self._rng.choice(self._masks)
        value, bare = self._bind(), f"xor({whole}, {mask})"
        received, test = self._rng.choice(
            (
                (f"{whole}: bitstring", f"let {value}: bitstring = {bare} in"),
                (f"{whole}: bitstring", f"let ({value}: bitstring, =a) = {bare} in"),
                (f"({value}: bitstring, {whole}: bitstring)", f"if {bare} = mac({value}, k2) then"),
                (f"({value}: bitstring, {whole}: bitstring)", f"if {bare} = xor(s, h({value})) then"),
            )
        )
        return [Step(f"in(c, {received});"), self._branch(test, known)]
