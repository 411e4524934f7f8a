"""Small ProVerif models with numbers, barriers and a passive attacker, and their meaning worked out directly.

Every message is a number or a public name under some successors. So the sides are equivalent exactly if they have the
same traces of values, and `sides_differ` can compare those without any code of twintrace.

    python -m tests.support.generated.counting FIRST LAST [PROVERIF]

runs the seeds from FIRST to LAST. With the path of a ProVerif binary, it also asks that.
"""

import operator
import random
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import count, product
from typing import NamedTuple

import twintrace

ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# A value is a base, which is "0" or a name, and a number of successors. These are the attacker's inputs.
INPUTS = [("0", number) for number in range(10)] + [(name, number) for name in "ab" for number in range(4)]
NIL = ("0",)


class Model(NamedTuple):
    threads: tuple
    is_passive: bool
    is_typed: bool = False

    @property
    def text(self):
        header = "set attacker = passive.\n" * self.is_passive + "free c, d: channel.\nfree cell: channel [private].\n"
        header = "set ignoreTypes = false.\n" * self.is_typed + header
        threads = [f"({written(thread)})" for thread in self.threads]
        # ProVerif asks for an equivalence only if there is a `choice`.
        return f"{header}free a, b: bitstring.\nprocess let same = choice[a, a] in\n  " + "\n| ".join(threads) + "\n"


def model(seed):
    return _Generator(random.Random(seed)).model()


class _Generator:
    def __init__(self, chance):
        self.chance = chance
        self.names = count(1)
        self.is_passive = chance.random() < 0.15
        self.inputs = 4 if self.is_passive else 2  # how many public inputs may still be written
        self.levels = chance.choice([0, 0, 1, 1, 2])

    def model(self):
        size = self.chance.choice([2, 2, 3] if self.levels or self.is_passive else [1, 1, 2])
        return Model(tuple([self.process(4, (), 0, f"t{number}") for number in range(size)]), self.is_passive)

    def term(self, known, depth=1):
        roll = self.chance.random()
        if roll < 0.22 and depth:
            return "choice", self.term(known, 0), self.term(known, 0)
        if roll < 0.4 or not known:
            return "number", self.chance.randrange(4)
        name = "name", self.chance.choice(known)
        return name if roll < 0.75 else (self.chance.choice("++-"), name, self.chance.randrange(1, 3))

    def condition(self, known, depth=1):
        roll = self.chance.random()
        if roll < 0.2 and depth:
            return self.chance.choice(["&&", "||"]), self.condition(known, 0), self.condition(known, 0)
        if roll < 0.3:
            return "is_nat", self.term(known)
        return self.chance.choice([*ORDERS, *ORDERS, "="]), self.term(known), self.term(known)

    def process(self, depth, known, level, tag):
        """The barriers of one thread share `tag`, so that those in two branches of a test count once."""
        if not depth:
            return NIL
        kinds = ["out"] * 3 + ["in"] * (3 if known else 8) * bool(self.inputs) + ["cell"]
        kinds += ["if", "if", "if", "if", "let"] * bool(known) + ["sync"] * 5 * (level < self.levels)
        kind, name = self.chance.choice(kinds), f"x{next(self.names)}"
        channel = "cell" if kind == "cell" else self.chance.choice("ccd")
        kind = self.chance.choice(["in", "out"]) if kind == "cell" else kind

        def rest(known=known, level=level):
            return self.process(depth - 1, known, level, tag)

        def otherwise():
            return rest() if self.chance.random() < 0.5 else NIL

        if kind == "out":
            return "out", channel, self.term(known), rest()
        if kind == "in":
            self.inputs -= channel != "cell"
            return "in", channel, name, rest((*known, name))
        if kind == "sync":
            return "sync", level + 1, tag, rest(level=level + 1)
        if kind == "let":
            return "let", name, self.chance.randrange(3), self.term(known), rest((*known, name)), otherwise()
        return "if", self.condition(known), rest(), otherwise()


def written(tree):
    match tree:
        case ("0",):
            return "0"
        case ("number" | "name", word):
            return str(word)
        case ("choice", left, right):
            return f"choice[{written(left)}, {written(right)}]"
        case ("+" | "-" as sign, term, number):
            return f"{written(term)} {sign} {number}"
        case ("is_nat", term):
            return f"is_nat({written(term)})"
        case ("out", channel, term, then):
            return f"out({channel}, {written(term)}); {written(then)}"
        case ("in", channel, name, then):
            return f"in({channel}, {name}: nat); {written(then)}"
        case ("sync", level, tag, then):
            return f"sync {level} [{tag}]; {written(then)}"
        case ("let", name, number, term, then, otherwise):
            return f"let ({name}: nat) + {number} = {written(term)} in ({written(then)}) else ({written(otherwise)})"
        case ("if", condition, then, otherwise):
            return f"if {written(condition)} then ({written(then)}) else ({written(otherwise)})"
    sign, left, right = tree
    return f"({written(left)}) {sign} ({written(right)})"


def value(tree, values, side):
    """The value of a term or a condition, or None if it fails."""
    match tree:
        case ("number", number):
            return "0", number
        case ("name", name):
            return dict(values)[name]
        case ("choice", *both):
            return value(both[side], values, side)
        case ("+" | "-" as sign, term, number):
            base, above = value(term, values, side)
            above += number if sign == "+" else -number
            return (base, above) if above >= 0 else None
        case ("is_nat", term):
            found = value(term, values, side)
            return found and found[0] == "0"
        case ("&&" | "||" as sign, left, right):
            first = value(left, values, side)
            return value(right, values, side) if first is (sign == "&&") else first
    sign, *operands = tree
    one, other = (value(operand, values, side) for operand in operands)
    if one is None or other is None:
        return None
    if sign == "=":
        return one == other
    return ORDERS[sign](one[1], other[1]) if one[0] == other[0] == "0" else None


class _Side:
    """The runs of one side. A state is the level of the last barrier passed, and each thread with its values."""

    def __init__(self, generated, side):
        self.side, self.is_passive, self.tags = side, generated.is_passive, {}
        self.is_typed = generated.is_typed
        pending = list(generated.threads)
        while pending:
            tree = pending.pop()
            if tree[0] == "sync":
                self.tags.setdefault(tree[1], set()).add(tree[2])
            pending += [part for part in tree if isinstance(part, tuple)]
        self.start = self.closed({(0, tuple([self.settled(thread, ()) for thread in generated.threads]))})

    def settled(self, process, values):
        """The thread after its tests."""
        match process:
            case ("if", condition, then, otherwise):
                return self.settled(
                    {True: then, False: otherwise, None: NIL}[value(condition, values, self.side)], values
                )
            case ("let", name, number, term, then, otherwise):
                found = value(term, values, self.side)
                if found is None or found[1] < number:
                    return self.settled(otherwise, values)
                return self.settled(then, (*values, (name, (found[0], found[1] - number))))
            case ("out", _, term, _) if value(term, values, self.side) is None:
                return NIL, ()
        return (process, values) if process != NIL else (NIL, ())

    def steps(self, state):
        """Each step from `state`, as what the attacker sees of it, or None, and the next state."""
        passed, threads = state

        def after(*moves, level=passed):
            moved = list(threads)
            for index, *bound in moves:
                moved[index] = self.settled(threads[index][0][3], (*threads[index][1], *bound))
            return level, tuple(moved)

        at = {
            kind: [place for place, (top, _) in enumerate(threads) if top[0] == kind] for kind in ("in", "out", "sync")
        }
        sent = {place: value(threads[place][0][2], threads[place][1], self.side) for place in at["out"]}
        for sender, receiver in product(at["out"], at["in"]):
            _, channel, name, _ = threads[receiver][0]
            if threads[sender][0][1] == channel and (channel == "cell" or self.is_passive):
                seen = None if channel == "cell" else ("out", channel, sent[sender])
                yield seen, after((sender,), (receiver, (name, sent[sender])))
        for place in at["out"] + at["in"] * (not self.is_passive):
            kind, channel, name, _ = threads[place][0]
            if channel != "cell" and kind == "out":
                yield (kind, channel, sent[place]), after((place,))
            elif channel != "cell":
                yield from (((kind, channel, given), self.received(state, place, given)) for given in INPUTS)
        level = min([level for level in self.tags if level > passed], default=None)
        waiting = [place for place in at["sync"] if threads[place][0][1] == level]
        if level and len(waiting) == len(self.tags[level]):
            yield None, after(*[(place,) for place in waiting], level=level)

    def received(self, state, place, given):
        """`state` after an input from the attacker. Under a typed attacker, what is no number stops the thread."""
        passed, threads = state
        (_, _, name, then), values = threads[place]
        thread = self.settled(NIL if self.is_typed and given[0] != "0" else then, (*values, (name, given)))
        return passed, (*threads[:place], thread, *threads[place + 1 :])

    def closed(self, states):
        pending = list(states)
        while pending:
            new = {state for seen, state in self.steps(pending.pop()) if seen is None} - states
            states |= new
            pending += new
        return frozenset(states)

    def moves(self, states):
        found = {}
        for state in states:
            for seen, following in self.steps(state):
                if seen:
                    found.setdefault(seen, set()).add(following)
        return {seen: self.closed(following) for seen, following in found.items()}


def sides_differ(generated):
    """Whether one side has a trace that the other lacks, with inputs from `INPUTS`."""
    left, right = _Side(generated, 0), _Side(generated, 1)
    pending = [(left.start, right.start)]
    met = set(pending)
    while pending:
        one, other = pending.pop()
        moves, rivals = left.moves(one), right.moves(other)
        if moves.keys() != rivals.keys():
            return True
        new = {(moves[seen], rivals[seen]) for seen in moves} - met
        met |= new
        pending += new
    return False


def proverif_proves(binary, text):
    """True or False, or None if ProVerif refuses the model or runs out of time."""
    with tempfile.NamedTemporaryFile("w", suffix=".pv") as file:
        file.write(text)
        file.flush()
        try:
            output = subprocess.run([binary, file.name], capture_output=True, text=True, timeout=3).stdout
        except subprocess.TimeoutExpired:
            return None
    return "equivalence is true" in output if "RESULT" in output else None


def main(first, last, binary=None):
    totals = Counter()
    for seed in range(int(first), int(last) + 1):
        generated = model(seed)
        (result,) = twintrace.verify(twintrace.parse(generated.text, "generated.pv"), timeout=3, jobs=1)
        expected = "attack" if sides_differ(generated) else "holds"
        proved = proverif_proves(binary, generated.text) if binary else None
        is_wrong = result.verdict not in (expected, "unknown") or (proved and "attack" in (result.verdict, expected))
        totals[f"{result.verdict} where {expected} is expected" + ", and ProVerif proves it" * bool(proved)] += 1
        totals["wrong"] += bool(is_wrong)
        if is_wrong or result.verdict == "unknown":
            print(f"seed {seed}: {result.verdict} {result.reason or ''}, expected {expected}", flush=True)
    print(*[f"{number} {outcome}" for outcome, number in sorted(totals.items())], sep="\n")
    return 1 if totals["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
