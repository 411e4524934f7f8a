"""Small random models with phases, tables and `!`. The two sides differ in one word."""

from dataclasses import dataclass
from random import Random

_HEAD = "free c, a, b. free k, l [private]. fun h/1. table t/1. table u/1."
_KINDRED = [("a", "b"), ("k", "l", "s"), ("t", "u"), ("!", "!^1", "!^2"), ("|", "+")]


@dataclass
class _Writer:
    rng: Random
    features: set

    def term(self, scope):
        atom = self.rng.choice(["a", "a", "b", *scope[1:], *scope[1:], *(["s"] if "choices" in self.features else [])])
        return f"h( {atom} )" if self.rng.random() < 0.15 else atom

    def channel(self, scope):
        computed = [scope[-1]] if "choices" in self.features else []
        return self.rng.choice(["c", "c", "c", "c", "k", "s", "s", *computed])

    def process(self, scope, phase, size):
        if size <= 0:
            return f"out(c, {self.term(scope)} )" if self.rng.random() < 0.6 else "0"
        rng, name, table = self.rng, f"x{len(scope)}", self.rng.choice("tttu")
        forms = ["out"] * 4 + ["in"] * 3 + ["new", "if", "fork"]
        forms += ["phase"] * 2 * ("phases" in self.features and phase < 2)
        forms += ["insert", "get"] * 3 * ("tables" in self.features) + ["!"] * 2 * ("!" in self.features)
        form = rng.choice(forms)
        if form == "phase":
            later = rng.choice([phase + 1, phase + 1, 2])
            return f"phase {later}; {self.process(scope, later, size)}"
        if form == "!":
            return f"( ! ({self.process(scope, phase, size - rng.randrange(2))}))"
        if form == "fork":
            sign = rng.choice("|+") if "choices" in self.features else "|"
            return f"(({self.process(scope, phase, size - 1)}) {sign} ({self.process(scope, phase, size // 2)}))"
        is_free = rng.random() < 0.5
        binds = form in ("in", "new") or (form == "get" and is_free)
        then = self.process([*scope, name] if binds else scope, phase, size - (form != "new"))
        if form in ("get", "if"):
            row = name if is_free else f"= {self.term(scope)}"
            test = f"get {table} ( {row} ) in" if form == "get" else f"if {self.term(scope)} = {self.term(scope)} then"
            return f"({test} ({then}) else ({self.process(scope, phase, rng.randrange(size))}))"
        return {
            "out": f"out( {self.channel(scope)} , {self.term(scope)} ); {then}",
            "in": f"in( {self.channel(scope)} ,{name}); {then}",
            "new": f"new {name}; {then}",
            "insert": f"insert {table} ( {self.term(scope)} ); {then}",
        }[form]


def staged_model(rng, *features):
    """`features` are among `phases`, `tables`, `!` and `choices`. With `phases` alone the query is by session."""
    writer = _Writer(rng, set(features))
    roles = [writer.process(["s"], 0, rng.choice([1, 2, 2, 3])) for _ in range(rng.choice([2, 3]))]
    roles = [f"( ! ({role}))" if "!" in features and rng.random() < 0.5 else f"({role})" for role in roles]
    left = f"new s; ({'|'.join(roles)})"
    words = left.split(" ")
    kindred = _KINDRED if "choices" in features else _KINDRED[:-1]
    changes = [(place, new) for place, old in enumerate(words) for kin in kindred if old in kin for new in kin]
    place, word = rng.choice([(place, new) for place, new in changes if new != words[place]] or [(0, "new")])
    words[place] = word
    sides = rng.sample([left, " ".join(words)], 2)
    if set(features) <= {"phases"}:
        return f"{_HEAD} query {rng.choice(['session_equiv', 'session_incl'])}({sides[0]}, {sides[1]})."
    semantics = rng.choice(["private", "private", "classic", "eavesdrop"])
    kind = rng.choice(["trace_equiv", "trace_incl"])
    return f"set semantics = {semantics}. {_HEAD} query {kind}({sides[0]}, {sides[1]})."


def _role(rng, scope, size):
    """A role that makes nonces, tests its inputs, and uses the table t and the private channel s."""
    if size <= 0:
        return "0"
    name, atom, other = f"x{len(scope)}", rng.choice(scope), rng.choice([*scope, "a"])
    binding, plain = _role(rng, [*scope, name], size - 1), _role(rng, scope, size - 1)
    message = rng.choice(["a", "b", f"h(( {atom} , {other} ))", f"h( {atom} )", other])
    return rng.choice(
        [
            *[f"new {name}; out(c,{name}); {binding}"] * 3,
            *[f"in(c,{name}); {binding}"] * 2,
            *[f"out(c, {message} ); {plain}"] * 3,
            *[f"in(c,{name}); (if {name} = {message} then (out(c, a ); {plain}) else out(c, b ))"] * 3,
            f"(get t({name}) in {binding})",
            f"(get t(= {atom} ) in out(c, a ) else {plain})",
            f"insert t( {atom} ); {plain}",
            f"new {name}; out(c,{name}); {rng.choice([f'in({name},y{name})', f'out({name}, {atom} )'])}; {binding}",
            rng.choice([f"out(s, {atom} ); {plain}", f"in(s,{name}); {binding}", f"out(c,s); {plain}"]),
            f"(({plain}) {rng.choice('|+')} ({_role(rng, scope, size // 2)}))",
        ]
    )


def sessions_model(rng):
    """Identities that come back, against the same with one `!` less or with another word."""
    tag, reader = _role(rng, ["key"], rng.choice([2, 3])), _role(rng, ["key"], 2)
    text = rng.choice(
        [
            f"!(new key; ! (({tag}) | ({reader})))",
            f"!(new key; insert t(key); ! ({tag})) | !(get t(key) in {reader})",
            f"new key; (({tag}) | ! ({reader}) | ! ({tag}))",
        ]
    )
    other = rng.choice([text.replace(" ! ", " ", 1), text.replace(" a ", " b ", 1), text.replace(" key ", " a ", 1)])
    left, right = rng.sample([text, other], 2)
    semantics = rng.choice(["private"] * 4 + ["classic", "eavesdrop"])
    return f"set semantics = {semantics}. {_HEAD} query trace_equiv(new s; ({left}), new s; ({right}))."
