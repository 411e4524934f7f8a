"""Small ProVerif models whose attacker respects types, and their meaning worked out directly.

`sides_differ` runs both sides on typed values, with no code of twintrace. Its attacker sends only small terms, so an
attack that it finds is real, but it may miss one.

    python -m tests.support.generated.typed FIRST LAST [PROVERIF]

runs the seeds from FIRST to LAST. With the path of a ProVerif binary, it also asks that. An odd seed gives a model of
`counting.py`, with numbers and barriers, under the typed attacker.
"""

import random
import sys
from collections import Counter
from itertools import count, product

import twintrace
from tests.support.generated import counting

HEADER = """set ignoreTypes = false.
type key. type nonce.
free c: channel. free d: channel [private]. free a, b: bitstring.
fun senc(bitstring, key): bitstring.
reduc forall m: bitstring, k: key; sdec(senc(m, k), k) = m.
fun h(key): nonce.
fun bits(key): bitstring [typeConverter].
process new k1: key; new k2: key; new n1: nonce; new s1: bitstring; let same = choice[a, a] in
  """
NAMES = {"a": "bitstring", "b": "bitstring", "k1": "key", "k2": "key", "n1": "nonce", "s1": "bitstring"}
TYPES = ["bitstring", "bitstring", "key", "key", "nonce", "nat"]
PAIRS = [("key", "bitstring"), ("nonce", "bitstring"), ("key", "nat")]
NIL = ("0",)
# A value is its type, its head and its arguments. The head of a number is that number.
PUBLIC = [("bitstring", "a"), ("bitstring", "b"), ("bitstring", "#"), ("key", "#"), ("nonce", "#")]


def model(seed):
    """The threads of a model."""
    generator = _Generator(random.Random(seed))
    return tuple(
        [generator.process(generator.chance.choice([3, 4]), NAMES) for _ in range(generator.chance.choice([1, 2, 2]))]
    )


def text_of(threads):
    return HEADER + "\n| ".join(f"({_written(thread)})" for thread in threads) + "\n"


class _Generator:
    def __init__(self, chance):
        self.chance = chance
        self.numbers = count(1)
        self.inputs = ["any", "atom"]  # the public inputs that may still be written
        self.pairs = chance.sample(PAIRS, chance.choice([1, 2, 3]))

    def term(self, kind, known, depth=2):
        roll = self.chance.random()
        if depth and roll < 0.2:
            return "choice", self.term(kind, known, depth - 1), self.term(kind, known, depth - 1)
        if depth and kind == "bitstring" and roll < 0.75:
            head, *kinds = self.chance.choice(
                [("senc", "bitstring", "key"), ("bits", "key"), ("", *self.chance.choice(self.pairs))] * 2
                + [("sdec", "bitstring", "key")]
            )
            return head, *[self.term(each, known, depth - 1) for each in kinds]
        if depth and kind == "nonce" and roll < 0.5:
            return "h", self.term("key", known, depth - 1)
        names = [name for name, its in known.items() if its == kind] + ["0", "1"] * (kind == "nat")
        return "name", self.chance.choice(names + [name for name in names if name[0] == "x"] * 2)

    def process(self, depth, known):
        if not depth:
            is_shown = self.chance.random() < 0.35
            return ("out", "c", ("choice", ("name", "a"), ("name", "b")), "bitstring", NIL) if is_shown else NIL
        step = self.chance.choice(["out"] * 4 + ["in"] * 3 + ["let", "let", "if"])
        kind, channel, name = self.chance.choice(TYPES), self.chance.choice("ccd"), f"x{next(self.numbers)}"

        def rest(**bound):
            return self.process(depth - 1, known | bound)

        def otherwise():
            return rest() if self.chance.random() < 0.5 else NIL

        if step == "in" and channel == "c":
            usable = [each for each in self.inputs if each == "any" or kind != "bitstring"]
            if usable:
                self.inputs.remove(usable[-1])
            else:
                step = "out"
        if step == "in":
            return "in", channel, name, kind, rest(**{name: kind})
        if step == "out":
            return "out", channel, self.term(kind, known), kind, rest()
        if step == "if":
            return "if", self.term(kind, known, 1), self.term(kind, known, 1), rest(), otherwise()
        head, kinds = self.chance.choice([("bits", ("key",)), *[("", pair) for pair in self.pairs] * 2])
        bound = {f"{name}_{place}": each for place, each in enumerate(kinds)}
        value = self.term("bitstring", known, 1)
        if self.chance.random() < 0.4:
            value = "sdec", value, self.term("key", known, 0)
        return "let", (head, *bound.items()), value, rest(**bound), otherwise()


def _written(tree):
    match tree:
        case ("0",):
            return "0"
        case ("name", word):
            return word
        case ("choice", left, right):
            return f"choice[{_written(left)}, {_written(right)}]"
        case ("out", channel, term, _, then):
            return f"out({channel}, {_written(term)}); {_written(then)}"
        case ("in", channel, name, kind, then):
            return f"in({channel}, {name}: {kind}); {_written(then)}"
        case ("if", one, other, then, otherwise):
            return f"if {_written(one)} = {_written(other)} then ({_written(then)}) else ({_written(otherwise)})"
        case ("let", (head, *bound), term, then, otherwise):
            pattern = head + "(" + ", ".join(f"{name}: {kind}" for name, kind in bound) + ")"
            return f"let {pattern} = {_written(term)} in ({_written(then)}) else ({_written(otherwise)})"
    return tree[0] + "(" + ", ".join(map(_written, tree[1:])) + ")"


def _applied(head, *arguments):
    """The value of a function on these values, or None if it fails."""
    if None in arguments:
        return None
    if head == "sdec":
        return arguments[0][2] if arguments[0][1] == "senc" and arguments[0][3] == arguments[1] else None
    return "nonce" if head == "h" else "bitstring", head, *arguments


def _value(tree, values, side):
    match tree:
        case ("name", word):
            return ("nat", int(word)) if word.isdigit() else dict(values).get(word) or (NAMES[word], word)
        case ("choice", *both):
            return _value(both[side], values, side)
    return _applied(tree[0], *[_value(part, values, side) for part in tree[1:]])


def _settled(process, values, side):
    """The thread after its tests."""
    match process:
        case ("if", one, other, then, otherwise):
            one, other = _value(one, values, side), _value(other, values, side)
            return _settled(NIL if None in (one, other) else then if one == other else otherwise, values, side)
        case ("let", (head, *bound), term, then, otherwise):
            found = _value(term, values, side)
            if found and found[1] == head and [part[0] for part in found[2:]] == [kind for _, kind in bound]:
                return _settled(then, (*values, *zip([name for name, _ in bound], found[2:], strict=True)), side)
            return _settled(otherwise, values, side)
        case ("out", _, term, _, _) if _value(term, values, side) is None:
            return NIL, ()
    return (process, values) if process != NIL else (NIL, ())


def _analysed(frame):
    """All that the attacker can take out of `frame`, and what its tests show. Both depend only on those tests."""
    known, opened, view = [*PUBLIC, *frame], set(), []
    while True:
        for place, (_, head, *parts) in enumerate(known):
            if place not in opened and (head in ("", "bits") or (head == "senc" and parts[1] in known)):
                view.append((place, head, head == "senc" and known.index(parts[1])))
                opened.add(place)
                known += parts[:1] if head == "senc" else parts
                break
        else:
            break
    for each in known:
        is_hash = each[1] == "h" and each[2] in known
        view.append((each[0], each[1] if each[0] == "nat" else known.index(each), is_hash and known.index(each[2])))
    return known, tuple(view)


def _recipes(known, kind, depth=2):
    """Small recipes for messages of the type `kind`: places in `known`, numbers, and functions of those."""
    if kind == "nat":
        return [("nat", number) for number in range(3)]
    found = [place for place, each in enumerate(known) if each[0] == kind and known.index(each) == place]
    if kind == "nonce":
        found += [("h", key) for key in _recipes(known, "key")]
    if kind == "bitstring" and depth:
        for head, *kinds in [("bits", "key"), *[("", *pair) for pair in PAIRS]]:
            found += [(head, *parts) for parts in product(*[_recipes(known, each, 0) for each in kinds])]
        if depth > 1:
            found += [("senc", *two) for two in product(_recipes(known, kind, 1), _recipes(known, "key"))]
    return found


def _computed(recipe, known):
    if isinstance(recipe, int):
        return known[recipe]
    return recipe if recipe[0] == "nat" else _applied(recipe[0], *[_computed(part, known) for part in recipe[1:]])


def _steps(state, kinds):
    """Each step of a state, which is a side, its threads and a frame: what the attacker sees, and the next state.

    The attacker sends messages of the types `kinds`. An input stops at a message of another type than its own.
    """
    side, threads, frame = state

    def after(*moves, heard=()):
        moved = list(threads)
        for place, *bound in moves:
            top, values = threads[place]
            fits = all(value[0] == top[3] for _, value in bound)
            moved[place] = _settled(top[4] if fits else NIL, (*values, *bound), side)
        return side, tuple(moved), (*frame, *heard)

    for place, (top, values) in enumerate(threads):
        match top:
            case ("out", "c", term, _, _):
                following = after((place,), heard=[_value(term, values, side)])
                yield ("out", _analysed(following[2])[1]), following
            case ("out", "d", term, _, _):
                for other, (receiver, _) in enumerate(threads):
                    if receiver[:2] == ("in", "d"):
                        yield None, after((place,), (other, (receiver[2], _value(term, values, side))))
            case ("in", "c", name, _, _):
                known = _analysed(frame)[0]
                yield ("in", "bool"), after((place, (name, ("bool", "#"))))
                for recipe in [recipe for kind in kinds for recipe in _recipes(known, kind)]:
                    yield ("in", recipe), after((place, (name, _computed(recipe, known))))


def _input_types(tree):
    own = {tree[3]} if tree[:2] == ("in", "c") else set()
    return own.union(*[_input_types(part) for part in tree if isinstance(part, tuple)])


def sides_differ(threads):
    """Whether some trace leads to a frame on one side that no run of the other side matches."""
    pending = [{(side, tuple([_settled(thread, (), side) for thread in threads]), ()) for side in (0, 1)}]
    met, kinds = set(), _input_types(threads)
    while pending:
        states = pending.pop()
        if len({side for side, _, _ in states}) == 1:
            return True
        moves, unseen = {}, list(states)
        while unseen:
            for seen, following in _steps(unseen.pop(), kinds):
                if seen:
                    moves.setdefault(seen, set()).add(following)
                else:
                    unseen.append(following)
        new = set(map(frozenset, moves.values())) - met
        met |= new
        pending += new
    return False


def case(seed):
    """The text of a model, and its verdict by the direct meaning."""
    if seed % 2:
        generated = counting.model(seed)._replace(is_typed=True)
        return generated.text, "attack" if counting.sides_differ(generated) else "holds"
    threads = model(seed)
    return text_of(threads), "attack" if sides_differ(threads) else "holds"


def main(first, last, binary=None):
    totals = Counter()
    for seed in range(int(first), int(last) + 1):
        text, expected = case(seed)
        (result,) = twintrace.verify(twintrace.parse(text, "generated.pv"), timeout=3, jobs=1)
        proved = counting.proverif_proves(binary, text) if binary else None
        is_wrong = result.verdict not in (expected, "unknown") or (proved and "attack" in (result.verdict, expected))
        peer = {True: ", and ProVerif proves it", False: "", None: ", and ProVerif has no answer" * bool(binary)}
        totals[f"{result.verdict} where {expected} is expected{peer[proved]}"] += 1
        totals["wrong"] += bool(is_wrong)
        if is_wrong or result.verdict == "unknown" or (proved is False and result.verdict == "holds"):
            print(f"seed {seed}: {result.verdict} {result.reason or ''}, expected {expected}{peer[proved]}", flush=True)
    print(*[f"{number} {outcome}" for outcome, number in sorted(totals.items())], sep="\n")
    return 1 if totals["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
