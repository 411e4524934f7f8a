"""Theories that are not subterm convergent.

They have commutation equations, blind signatures, rules that build new terms, or ordered rules. Each starts with a
cipher, as those of `theories.py` do.
"""

from typing import NamedTuple

from tests.support.generated.cases import Rule
from tests.support.generated.theories import CIPHERS, VARIABLES, X, Y, Z, random_rule, random_term, read_rules
from tests.support.generated.trees import Node, read, substitute, walk

GENERATORS = (("const", "base"), ("free", "point"))


class Group(NamedTuple):
    """A Diffie-Hellman-like key exchange: the public share of the exponent `x`, and the key made of `x` and a share
    `y`.

    In a process, `third` takes the place of the variable `z`.
    """

    share: Node
    key: Node
    third: Node = Z

    def share_of(self, exponent):
        return substitute(self.share, {X: exponent, Z: self.third})

    def key_of(self, exponent, share):
        return substitute(self.key, {X: exponent, Y: share, Z: self.third})

    @property
    def swap(self):
        law = self._replace(third=Z)
        return Rule("equation", law.key_of(Y, law.share_of(X)), law.key_of(X, law.share_of(Y)))


GROUPS = tuple(
    Group(read(share), read(key))
    for share, key in (
        ("exp(base,x)", "exp(y,x)"),
        ("exp(point,x)", "exp(y,x)"),
        ("pub(x)", "dh(x,y)"),
        ("smul(x,hidden)", "smul(x,y)"),  # a private generator
        ("x", "mix(x,y)"),
        ("x", "stamp(x,y)"),  # a private function
        ("pk(x)", "agree(x,(y,a))"),  # the keys of the cipher
    )
)
_WEIGHTS = (6, 2, 4, 1, 3, 1, 1)

RARE_GROUPS = tuple(
    Group(*map(read, texts))
    for texts in (
        ("inl(x)", "bond(inr(x),y)"),
        ("inl(x)", "bond(inl(x),y)"),
        ("inl(inl(x))", "bond(y,x)"),
        ("h(x)", "bond(x,y)"),
        ("(x,a)", "bond(x,y)"),
        ("x", "bond((x,y))"),
        ("x", "bond(x,inl(y))"),
        ("x", "bond(x,z,y)", "hidden"),
        ("inl(x)", "bond(x,y,z)", "buried"),
        ("power(z,x)", "bond(x,y)", "hidden"),
        ("power(z,x)", "bond(y,x)", "a"),
        ("pub(x)", "stamp(x,y)"),
        ("p(x)", "stamp(x,y)"),
    )
)
# These look into the parts of a rare commutation equation, or build one.
BESIDE_RARE_SWAPS = (
    "strip(inl(x)) -> x",
    "strip(inr(x),hidden) -> x",
    "same(x,x) -> a",
    "equal(x,x) = a",
    "turn(inl(x)) -> inr(x)",
    "mint(a,x) -> p(x)",
    "mint(x,y) -> stamp(x,y)",
    "generator(power(z,x)) -> z",
)

# Rules that suit any commutation equation. A repeated variable compares its values modulo those equations.
BESIDE_SWAPS = (
    "verify(sign(x,y),vk(y)) -> x",
    "same(x,x) -> a",
    "equal(x,x) = a",
    "inv(inv(x)) = x",
    "undo(redo(x,y),y) = x; redo(undo(x,y),y) = x",
    "alike(x,x) -> a otherwise alike(x,y) -> b",
    "member(exp(base,x)) -> a",
    "log(pub(x),hidden) -> x",
    "lift(wrap(x,y),z) -> exp(x,z)",
    "lift(wrap(x,y),y) -> exp(exp(base,y),x)",
    "ask(a) -> exp(exp(base,hidden),buried)",
)

SIGNATURES = "verify(sign(x,y),vk(y)) -> x"
UNBLINDINGS = (
    "unblind(sign(blind(x,z),y),z) -> sign(x,y)",
    "unblind(sign(blind(x,z),y),z) -> sign(x,y); unblind(blind(x,z),z) -> x",
    "unblind(sign(blind(x,z),y),z) -> sign(x,y); unblind(blind(x,z),z) -> x",
    "unblind(sign(blind(x,z),y),z) -> sign(x,y) otherwise unblind(x,z) -> x",
)

BUILDING = (
    "unbox(box(x,z,y),y) -> (z,x)",
    "unbox(box(x,z,y),y) -> (h(z),(x,a))",
    "digest(wrap(x,y)) -> h(x)",
    "digest(wrap(x,y),y) -> p(x)",
    "flipped(cons(x,y)) -> cons(y,x)",
    "double(x) -> (x,x)",
    "mint(a,x) -> p(x)",
    "mint(hidden,x) -> p(x)",
    "mint(wrap(x,y),z) -> stamp(x,z)",
    "mint(h(x)) -> stamp(x,x); read(stamp(x,y),y) -> x",
    "pair(wrap(x,y),z) -> (x,z)",
    "rewrap(wrap(x,y),y,z) -> wrap(x,z)",
    "convert(wrap(x,y),token(y,z)) -> wrap(x,z); unwrap(wrap(x,y),y) -> x",
    "inner(wrap(cons(x,z),y)) -> wrap(x,y); unwrap(wrap(x,y),y) -> x",
    "meet(inl(x),inr(y)) -> h((x,y))",
    "sum(wrap(x,y),wrap(z,y)) -> cell((x,z),y)",
    "step(f(x)) -> f(h(x))",
)

BUILDING_EQUATIONS = (
    "decap(wrap(h(x),y),x) -> cell(h(x),y)",
    "decap(inl(wrap(h(x),y)),x) -> inr(wrap(h(x),y))",
    "unbox(box(x,z,y),y) -> (z,x)",
    "digest(wrap(x,y)) -> h(x)",
    "digest(wrap(x,y),y) -> p(x)",
    "flipped(cons(x,y)) -> cons(y,x)",
    "double(x) -> (x,x)",
    "mint(a,x) -> p(x)",
    "mint(hidden,x) -> p(x)",
    "mint(wrap(x,y),z) -> stamp(x,z)",
    "unstamp(x,y) -> wrap(x,wrap(x,y))",
    "unstamp(wrap(x,y),y) -> cell(x,x)",
    "pair(wrap(x,y),z) -> (x,z)",
    "append(wrap(x,y),z) -> wrap(x,(y,z))",
    "convert(wrap(x,y),token(y,z)) -> wrap(x,z); unwrap(wrap(x,y),y) -> x",
    "inner(wrap(cons(x,z),y)) -> wrap(x,y); unwrap(wrap(x,y),y) -> x",
    "inner(wrap(x,y),y) -> unwrap(h(x),y); unwrap(wrap(x,y),y) -> x",
    "meet(inl(x),inr(y)) -> h((x,y))",
    "sum(wrap(x,y),wrap(z,y)) -> cell((x,z),y)",
    "step(f(x)) -> f(h(x))",
    "unblind(sign(blind(x,z),y),z) -> sign(x,y)",
)

ORDERED = (
    "alike(x,x) -> a otherwise alike(x,y) -> b",
    "attempt(wrap(x,y),y) -> x otherwise attempt(x,y) -> a",
    "attempt(wrap(x,y),y) -> x otherwise attempt(x,y) -> x",
    "attempt(wrap(x,y),y) -> x otherwise attempt(x,y) -> h((x,y))",
    "attempt(wrap(x,y),y) -> x otherwise attempt(x,y) -> p(y)",
    "guarded(wrap(x,a)) -> a otherwise guarded(wrap(x,y)) -> x",
    "guarded(wrap(x,x)) -> b otherwise guarded(wrap(x,y)) -> y",
    "guarded(wrap(x,y),y) -> a otherwise guarded(wrap(x,y),z) -> x",
    "guarded(wrap(x,h(y))) -> y otherwise guarded(wrap(x,y)) -> x",
    "apart(wrap(x,y),wrap(z,y)) -> a otherwise apart(wrap(x,y),z) -> y",
    "kind(inl(x)) -> a; kind(inr(x)) -> b otherwise kind((x,y)) -> x otherwise kind(x) -> hidden",
    "ask(h(x)) -> a otherwise ask(x) -> hidden",
    "ask(x) -> a otherwise ask(h(x)) -> hidden",
)

TRANSPARENT = (
    "choose(a,x,y) -> x otherwise choose(z,x,y) -> y",
    "choose(x,x,y) -> y otherwise choose(x,z,y) -> h((z,y))",
    "both(a,a) -> a otherwise both(x,y) -> b",
    "front((x,y)) -> x otherwise front((x,y,z)) -> z otherwise front(x) -> x",
    "untag((a,x),y) -> x; untag((b,x),y) -> y otherwise untag((z,x),z) -> (x,x)",
)


def with_commutations(rng, equations):
    groups = dict.fromkeys(rng.choices(GROUPS, _WEIGHTS, k=rng.choice((1, 1, 1, 2))))
    beside = _read(rng.choice(BESIDE_SWAPS)) if rng.random() < 0.4 else []
    return (*_cipher(rng, equations), *beside, *(group.swap for group in groups))


def with_a_rare_commutation(rng, equations):
    beside = _read(rng.choice(BESIDE_RARE_SWAPS)) if rng.random() < 0.4 else []
    return (*_cipher(rng, equations), *beside, rng.choice(RARE_GROUPS).swap)


def with_blinding(rng, equations):
    return (*_cipher(rng, equations), *_read(SIGNATURES), *_read(rng.choice(UNBLINDINGS)))


def with_building(rng, equations):
    rules = _read(rng.choice(BUILDING)) if rng.random() < 0.7 else [_building_rule(rng, rng.choice((1, 2)), "reduc")]
    return (*_cipher(rng, equations), *rules)


def with_building_equations(rng, equations):
    if rng.random() < 0.7:
        rules = read_rules(rng.choice(BUILDING_EQUATIONS), "equation")
    else:
        rules = [_building_rule(rng, rng.choice((1, 2)), "equation")]
    return (*_cipher(rng, equations), *rules)


def with_order(rng, equations):
    """A theory with ordered rules, of the kinds for which the search is complete.

    Those are private rules, rules that only test, and rules that look at nothing hidden.
    """
    rules = rng.choice((_any_order, _any_order, _private_order, _private_order, _test, _test, _transparent))(rng)
    return (*_cipher(rng, equations), *rules)


def _any_order(rng):
    if rng.random() < 0.6:
        return _read(rng.choice(ORDERED))
    arity, keywords = rng.choice((1, 2, 2)), ("reduc", *["otherwise"] * rng.choice((1, 1, 2)))
    return [
        _building_rule(rng, arity, keyword) if rng.random() < 0.15 else random_rule(rng, "d", arity, keyword)
        for keyword in keywords
    ]


def _private_order(rng):
    return [rule._replace(left=Node("unstamp", rule.left.parts)) for rule in _any_order(rng)]


def _test(rng):
    arity = rng.choice((1, 2, 2, 3))
    tests = [random_rule(rng, "d", arity, "reduc")._replace(right=Node("a")) for _ in range(rng.choice((1, 1, 2)))]
    return [*tests, Rule("otherwise", Node("d", VARIABLES[:arity]), Node("b"))]


def _transparent(rng):
    return _read(rng.choice(TRANSPARENT))


def _cipher(rng, equations):
    return read_rules(rng.choice(CIPHERS), "equation" if rng.random() < equations else "reduc")


def _read(text):
    rules = []
    for number, tier in enumerate(text.split("otherwise")):
        first, *others = read_rules(tier, "reduc")
        rules += [first._replace(keyword="otherwise") if number else first, *others]
    return rules


def _building_rule(rng, arity, keyword):
    while True:
        rule, right = random_rule(rng, "d", arity, keyword), random_term(rng, rng.choice((1, 1, 2)), leaf=0)
        variables, parts = set(walk(right)) & set(VARIABLES), set(walk(rule.left))
        if variables and variables <= parts and right not in parts:
            return rule._replace(right=right)
