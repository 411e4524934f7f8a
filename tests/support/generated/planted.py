"""Models with sums that are built around an attack, so that no second decider is needed to know their verdict.

A model is written along one run. Each input gets a message that the attacker can make at that point, and each later
test compares two terms that this run makes equal. The last step gives the side away, but only after such a run.

`python -m tests.support.generated.planted FIRST LAST` counts the verdicts on those seeds, and prints each wrong one.
"""

import random
import re
import sys
from collections import Counter

import twintrace

_HEADER = """builtins xor.
free c0, c1, c2, a, b.
free k, l, m, n, s [private].
fun h/1. fun f/2. fun senc/2. fun aenc/2. fun pk/1.
reduc sdec(senc(x, y), y) -> x.
reduc adec(aenc(x, pk(y)), y) -> x.
"""
_SHAPES = (*["xor({},{})"] * 5, "h({})", "h({})", "f({},{})", "({},{})", "senc({},{})")
_INPUT = re.compile(r"x\d+")


class _Run:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.threads = [[] for _ in range(self.random.randint(1, 3))]
        self.inputs = [[] for _ in self.threads]
        self.values = {}
        self.known = []

    def term(self, leaves, depth):
        if not depth or self.random.random() < 0.2:
            return self.random.choice(leaves)
        shape = self.random.choice(_SHAPES)
        return shape.format(*[self.term(leaves, depth - 1) for _ in range(shape.count("{}"))])

    def own_term(self, thread, depth=2):
        return self.term([*"klmna", *self.inputs[thread] * 3], depth)

    def deducible(self, depth):
        return self.term(["a", "b", *self.known * 2], depth)

    def disguised(self, term, thread):
        """A term of `thread` that equals `term` in this run. Some inputs are replaced by their values."""

        def replace(name):
            stays = name[0] in self.inputs[thread] and self.random.random() < 0.6
            return name[0] if stays else self.disguised(self.values[name[0]], thread)

        return _INPUT.sub(replace, term)

    def twins(self, thread):
        """Two terms of `thread` that are equal in this run."""
        inputs = self.inputs[thread]
        term = self.random.choice(inputs) if inputs and self.random.random() < 0.3 else self.own_term(thread)
        return self.disguised(term, thread), self.disguised(term, thread)

    def send(self, thread, message):
        self.threads[thread].append(f"out(c{thread}, {message});")
        self.known.append(message)

    def receive(self, thread):
        name = f"x{len(self.values)}"
        self.threads[thread].append(f"in(c{thread}, {name});")
        self.values[name] = self.deducible(self.random.randint(0, 2))
        self.inputs[thread].append(name)
        self.known.append(name)

    def test(self, thread):
        one, other = self.twins(thread)
        mask = self.own_term(thread, 1)
        self.threads[thread].append(
            self.random.choice(
                [
                    f"if {one} = {other} then",
                    f"if xor({one}, {mask}) = xor({mask}, {other}) then",
                    f"let y = sdec(senc(a, {one}), {other}) in",
                    f"let (y, z) = xor(xor({one}, (k, {mask})), {other}) in",
                    f"if {one} = xor({other}, a) then 0 else",
                ]
            )
        )

    def give_away(self, thread):
        """Outputs from which the attacker gets the parameter `v`, in this run."""
        one, other = self.twins(thread)
        second = self.random.randrange(len(self.threads))
        made = self.disguised(self.deducible(2), thread)
        elsewhere = f"f(s, {self.disguised(one, second)})"
        first, last = self.random.choice(
            [
                ("a", "v"),
                ("a", f"xor(v, xor(f(s, {one}), f(s, {other})))"),
                ("a", f"xor((v, s), h({made}))"),
                ("a", f"senc((v, s), {made})"),
                ("a", f"aenc((v, s), xor({one}, xor({other}, pk({made}))))"),
                (elsewhere, f"xor(v, f(s, {other}))"),
                (elsewhere, f"xor((v, s), h(xor(f(s, {other}), {made})))"),
                (f"xor(h(s), {elsewhere})", f"senc((v, s), xor(h(s), f(s, {other})))"),
                (f"xor(h(s), {elsewhere})", f"xor(xor(v, h(s)), f(s, {other}))"),
            ]
        )
        self.send(second, first)
        self.send(thread, last)


def model(seed):
    run = _Run(seed)
    for _ in range(run.random.randint(2, 4)):
        thread = run.random.randrange(len(run.threads))
        if run.random.random() < 0.7:
            run.send(thread, run.own_term(thread))
        if len(run.values) < 3:
            run.receive(thread)
        if run.random.random() < 0.5:
            run.test(thread)
    run.give_away(thread)
    threads = " |\n  ".join(f"({' '.join(steps)} 0)" for steps in run.threads)
    return f"{_HEADER}let P(v) =\n  {threads}.\nquery trace_equiv(P(a), P(b)).\n"


def searched(seed, timeout):
    [result] = twintrace.verify(twintrace.parse(model(seed)), engine="search", check=False, jobs=1, timeout=timeout)
    return result


if __name__ == "__main__":
    counts = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        result = searched(seed, timeout=10)
        counts[result.reason or result.verdict] += 1
        if result.verdict != "attack":
            print(seed, result.verdict, result.reason, *result.notes, flush=True)
    print(dict(counts))
