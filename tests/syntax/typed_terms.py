"""Random closed terms of ProVerif's language, each with its value on both sides, found without any translation.

A term is its text and a function from a side and the variables' values to a value. None is a failure.
"""

from itertools import count

DECLARATIONS = """free c: channel. const a, b, failed: bitstring.
fun h(bitstring): bitstring. fun box(bitstring, bitstring): bitstring [data].
type key. fun cast(bitstring): key [typeConverter]. fun back(key): bitstring [typeConverter].
reduc forall x: bitstring; unh(h(x)) = x.
fun rescue(bitstring, bitstring): bitstring
  reduc forall x: bitstring, y: bitstring or fail; rescue(x, y) = x
  otherwise forall y: bitstring or fail; rescue(fail, y) = y.
event seen(bitstring).
letfun strict(x: bitstring, y: bitstring) = x.
letfun lenient(x: bitstring, y: bitstring or fail) = if x = a then x else y.
letfun opened(x: bitstring) = let box(y, =a) = x in y else unh(x).
"""


def built(head, *values):
    return None if None in values else f"{head}({','.join(values)})"


def parts(head, value):
    """The arguments of `value`, if it applies `head`."""
    if value is None or not value.startswith(head + "("):
        return None
    found, depth = [""], 0
    for letter in value[len(head) + 1 : -1]:
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            found.append("")
        else:
            found[-1] += letter
    return found


def unh(x):
    return (parts("h", x) or [None])[0]


def opened(x):
    inside = parts("box", x)
    return inside[0] if inside and inside[1] == "a" else unh(x)


FUNCTIONS = [
    ("h({})", lambda x: built("h", x)),
    ("box({}, {})", lambda x, y: built("box", x, y)),
    ("({}, {})", lambda x, y: built("", x, y)),
    ("back(cast({}))", lambda x: x),
    ("unh({})", unh),
    ("unh(h({}))", lambda x: x),
    ("rescue({}, {})", lambda x, y: x or y),
    ("strict({}, {})", lambda x, y: y and x),
    ("lenient({}, {})", lambda x, y: x and (x if x == "a" else y)),
    ("opened({})", opened),
    ("(event seen({}); {})", lambda x, y: x and y),
    ("(new unused: bitstring; {})", lambda x: x),
]
RELATIONS = [
    ("({} = {})", lambda x, y: x and y and str(x == y).lower()),
    ("({} <> {})", lambda x, y: x and y and str(x != y).lower()),
]
CONNECTIVES = [
    ("({} && {})", lambda x, y: x and (y if x == "true" else "false")),
    ("({} || {})", lambda x, y: x and ("true" if x == "true" else y)),
    ("not({})", lambda x: x and str(x != "true").lower()),
]
ABSENT = ("", lambda side, values: None)


class Terms:
    def __init__(self, rng, with_choice=True):
        self.rng = rng
        self.with_choice = with_choice
        self.numbers = count()

    def applied(self, table, make):
        text, function = self.rng.choice(table)
        inner = [make() for _ in range(text.count("{}"))]
        return text.format(*[t for t, _ in inner]), lambda side, values: function(*[f(side, values) for _, f in inner])

    def condition(self, depth, scope):
        if depth > 0 and self.rng.random() < 0.5:
            return self.applied(CONNECTIVES, lambda: self.condition(depth - 1, scope))
        return self.applied(RELATIONS, lambda: self.term(depth - 1, scope))

    def term(self, depth, scope=()):
        kind = self.rng.choice(["leaf", "apply", "apply", "apply", "if", "let", "choice"]) if depth > 0 else "leaf"
        if kind == "leaf":
            name = self.rng.choice(["a", "a", "b", *scope])
            return name, lambda side, values: values.get(name, name)
        if kind == "choice" and self.with_choice:
            halves = self.term(depth - 1, scope), self.term(depth - 1, scope)
            return f"choice[{halves[0][0]}, {halves[1][0]}]", lambda side, values: halves[side][1](side, values)
        if kind in ("if", "let"):
            return self.branching(kind, depth, scope)
        return self.applied(FUNCTIONS, lambda: self.term(depth - 1, scope))

    def branching(self, kind, depth, scope):
        bound = []
        pattern, match = self.pattern(depth - 1, scope, bound) if kind == "let" else (None, None)
        text, tested = (self.term if match else self.condition)(depth - 1, scope)
        then_text, then = self.term(depth - 1, (*scope, *bound))
        else_text, otherwise = self.term(depth - 1, scope) if self.rng.random() < 0.8 else ABSENT

        def value(side, values):
            found, inside = tested(side, values), dict(values)
            if match:
                return then(side, inside) if found and match(side, values, found, inside) else otherwise(side, values)
            return found and (then if found == "true" else otherwise)(side, values)

        head = f"let {pattern} = {text} in" if match else f"if {text} then"
        return f"({head} {then_text}{else_text and ' else '}{else_text})", value

    def pattern(self, depth, scope, bound):
        kind = self.rng.choice(["bind", "bind", "equal", *(["", "box"] if depth > 0 else [])])
        if kind == "bind":
            bound.append(name := f"x{next(self.numbers)}")
            return f"{name}: bitstring", lambda side, outside, found, inside: inside.setdefault(name, found)
        if kind == "equal":
            text, value = self.term(depth, scope)
            return f"(={text})", lambda side, outside, found, inside: value(side, outside) == found
        inner = [self.pattern(depth - 1, scope, bound) for _ in range(2)]

        def match(side, outside, found, inside):
            pieces = parts(kind, found)
            return pieces and all(f(side, outside, piece, inside) for (_, f), piece in zip(inner, pieces, strict=True))

        return f"{kind}({inner[0][0]}, {inner[1][0]})", match
