"""Theories for generated models: a cipher, and beside it rules that are rare, or drawn at random."""

from itertools import combinations

from tests.support.generated.cases import Rule
from tests.support.generated.trees import TUPLE, Node, node, read, substitute, walk

VARIABLES = X, Y, Z = Node("x"), Node("y"), Node("z")
CONSTANTS = ("a", "b", "hidden", "buried")
PRIVATE = frozenset({"hidden", "buried", "stamp", "unstamp", "p"})

CIPHERS = (
    "sdec(senc(x,y),y) -> x",
    "adec(aenc(x,pk(y)),y) -> x",
    "rdec(renc(x,z,pk(y)),y) -> x",
    "tdec(y,tenc(y,z,x)) -> x",
)

# These are convergent both as destructors and as equations.
RARE = (
    "verify(sign(x,y),vk(y)) -> x",
    "valid(sign(x,y),x,vk(y)) -> a",
    "rdec(renc(x,z,pk(y)),y) -> x; recipient(renc(x,z,pk(y))) -> pk(y)",
    "adec(aenc(x,pk(y)),y) -> x; samekey(aenc(x,y),aenc(z,y)) -> a",
    "either(both(x,y,z),y) -> x; either(both(x,y,z),z) -> x",
    "pick(inl(x),y) -> x; pick(inr(x),y) -> y",
    "first(cons(x,y)) -> x; second(cons(x,y)) -> y",
    "join(share(x,y),rest(x,y)) -> x",
    "peel(wrap(wrap(x,y),y)) -> x",
    "unblind(sign(blind(x,z),y),z) -> x",
    "twice(cons(x,x),wrap(y,x)) -> y",
    "same(x,x) -> a",
    "spare(wrap(x,y),y,z) -> x",
    "inside(h(wrap(x,y)),y) -> x",
    "untuple(wrap((x,y),z),y) -> x",
    "tagged(wrap(x,a)) -> x; tagged(wrap(x,b)) -> a",
    "read(stamp(x,y),y) -> x",
    "unstamp(stamp(x,y),y) -> x",
    "master(wrap(x,y),hidden) -> x",
    "ask(a) -> hidden",
    "ask(x) -> h(hidden)",
    "ask(h(x)) -> hidden; dig(hidden) -> buried",
    "dig(stamp(x,x)) -> buried",
    "dig(hidden,x) -> (buried,a)",
)

# Hard cases that only equations have. Their symbols may occur below the head of a rule. Such a symbol never fails, so
# the only sign that its rule applied may be that the result does not depend on one of the arguments.
TOTAL = (
    "loose(cell(x,y),z) = x",
    "loose(cell(x,x),y,z) = hidden",
    "inv(inv(x)) = x",
    "undo(redo(x,y),y) = x; redo(undo(x,y),y) = x",
    "flip(flip(x,y),y) = x",
    "undo(redo(x,y),y) = x; stuck(undo(h(x),y),y) -> x",
    "norm(norm(x)) = norm(x)",
    "inv(inv(x)) = x; cancel(wrap(x,y),inv(h(y))) = x",
)

RANDOM_CONSTRUCTORS = (("f", 1), ("f", 1), ("g", 2), ("g", 2), ("g", 2), ("t", 3), ("p", 1), ("h", 1), (TUPLE, 2))


def theory(rng, equations):
    """Rules that start with a cipher's. Each group of them is made of equations with the chance `equations`."""

    def keyword():
        return "equation" if rng.random() < equations else "reduc"

    rules = read_rules(rng.choice(CIPHERS), keyword())
    for number in range(rng.choice((0, 1, 1, 1, 2))):
        if rng.random() < equations / 2:
            more = read_rules(rng.choice(TOTAL), "reduc")
        elif rng.random() < 0.5:
            more = read_rules(rng.choice(RARE), keyword())
        else:
            more = _random_rules(rng, f"d{number + 1}", keyword())
        taken = {rule.left.head for rule in rules}
        rules += [rule for rule in more if rule.left.head not in taken]
    return tuple(rules)


def read_rules(text, keyword):
    return [
        Rule("equation", *map(read, rule.split("="))) if "=" in rule else Rule(keyword, *map(read, rule.split("->")))
        for rule in text.split(";")
    ]


def _random_rules(rng, head, keyword):
    arity, count = rng.choice((1, 2, 2, 3)), rng.choice((1, 1, 2, 3))
    while True:
        rules = [random_rule(rng, head, arity, keyword) for _ in range(count)]
        if all(agree(one, other) for one, other in combinations(rules, 2)):
            return rules


def random_rule(rng, head, arity, keyword):
    arguments = [random_term(rng, rng.choice((1, 2, 2, 3)), leaf=0)]
    arguments += [random_term(rng, rng.choice((0, 0, 1, 2))) for _ in range(arity - 1)]
    rights = [part for part in walk(arguments[0]) if part in VARIABLES]
    rng.shuffle(arguments)
    if not rights or rng.random() < 0.2:
        rights = [read(text) for text in ("a", "b", "hidden", "buried", "f(hidden)", "p(a)")]
    elif rng.random() < 0.25:
        rights = [part for argument in arguments for part in walk(argument)]
    return Rule(keyword, node(head, *arguments), rng.choice(rights))


def random_term(rng, depth, leaf=0.45):
    if depth == 0 or rng.random() < leaf:
        return rng.choice((X, X, X, Y, Y, Y, Z, Z, Node("a"), Node(rng.choice(CONSTANTS))))
    head, arity = rng.choice(RANDOM_CONSTRUCTORS)
    return node(head, *(random_term(rng, depth - 1) for _ in range(arity)))


def agree(one, other):
    """Whether two rules give the same result wherever both apply at the root."""
    apart = {variable: Node(variable.head + "'") for variable in VARIABLES}
    variables = {*apart, *apart.values()}
    results = node("", one.right, substitute(other.right, apart))
    pending = [node("", one.left, substitute(other.left, apart))]
    while pending:
        left, right = sorted(pending.pop().parts, key=lambda term: term not in variables)
        if left == right:
            continue
        if left in variables and left not in walk(right):
            results, *pending = (substitute(pair, {left: right}) for pair in (results, *pending))
        elif left.head == right.head and len(left.parts) == len(right.parts):
            pending += [node("", *pair) for pair in zip(left.parts, right.parts, strict=True)]
        else:
            return True
    return results.parts[0] == results.parts[1]
