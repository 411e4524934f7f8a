"""Seeded models with copies of roles that feed one another, which is where the saturation abstracts most.

The long run: `python -m tests.support.replicas COUNT [FIRST]`.
"""

import re
import sys
from collections import Counter
from itertools import count
from random import Random

import twintrace

HEADER = "free c, a, b. free k, l [private]. fun senc/2. fun h/1."
CIPHERS = ("reduc sdec(senc(x,y),y) -> x.",) * 2 + ("fun sdec/2. equation sdec(senc(x,y),y) = x.",)


class Writer:
    """Writes both sides at once: `<u~v>` is u on the left and v on the right, and `@` is a role's channel."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.numbers = count()

    def pick(self, *options):
        return self.random.choice(options)

    def vary(self, write, chance=0.12):
        return f"<{write()}~{write()}>" if self.random.random() < chance else write()

    def leaf(self, scope):
        """Mostly one of the latest values."""
        return self.vary(lambda: self.pick(*scope, *scope[-2:], *scope[-2:], "a", "b"))

    def message(self, scope, keys):
        inner = self.pick("{}", "{}", "{}", "h({})", "({},{})").format(self.leaf(scope), self.leaf(scope))
        return self.pick(*[f"senc({inner},{self.vary(lambda: self.pick(*keys))})"] * 5, f"h({inner})", "a")

    def role(self, scope, keys, actions):
        if not actions:
            return "0"
        name = f"v{next(self.numbers)}"
        step = self.pick("new", "out", "out", "in", "in")
        if step == "new":
            return f"new {name}; out(@,senc({name},{self.pick(*keys)})); {self.role([*scope, name], keys, actions - 1)}"
        if step == "out":
            return f"new {name}; out(@,{self.message([name, *scope], keys)}); {self.role(scope, keys, actions - 1)}"
        return f"in(@,{name}); {self.reaction(name, scope, keys, max(actions - 1, 1))}"

    def reaction(self, received, scope, keys, actions):
        plain = f"v{next(self.numbers)}"
        inner = [*scope, plain]
        then, otherwise = (
            self.pick("0", "out(@,a)", f"out(@,{self.message(inner, keys)}); {self.role(inner, keys, actions - 1)}")
            for _ in range(2)
        )
        expected = self.pick(*scope, scope[-1], scope[-1], "a")
        test = self.vary(lambda: self.pick(*[f"{plain} = {expected}"] * 2, "a = a", f"{plain} = {scope[0]}"), 0.4)
        failure = self.pick("0", "0", "out(@,a)")
        body = f"if {test} then ({then}) else ({otherwise})"
        return f"let {plain} = sdec({received},{self.pick(*keys)}) in ({body}) else {failure}"

    def system(self):
        """Two copies of a session. A session's name may be shared between the copies, on one side or on both."""
        keys = self.pick(["k"], ["k"], ["k", "l"], ["k", "s"], ["s"])
        roles = [self.role(["l", "s"], keys, actions) for actions in self.pick((2,), (3,), (2, 1), (2, 1), (1, 1))]
        sessions = [
            " | ".join(f"({role.replace('@', f'c{copy}{number}')})" for number, role in enumerate(roles))
            for copy in range(2)
        ]
        own = self.vary(lambda: self.pick("new s;", "new s;", ""), 0.3)
        return f"new s; out(c,senc({self.leaf(['s', 'l'])},k)); (({own} ({sessions[0]})) | ({own} ({sessions[1]})))"


def model(seed):
    writer = Writer(seed)
    while "<" not in (system := writer.system()):
        pass
    left, right = (re.sub("<(.*?)~(.*?)>", side, system) for side in (r"\1", r"\2"))
    return f"{HEADER} free c00, c01, c10, c11. {writer.pick(*CIPHERS)}\nquery trace_equiv({left},\n{right})."


def outcomes(seeds, seconds):
    """How often the saturation and the exact search gave each pair of verdicts, and the seeds of false proofs."""
    tally, false = Counter(), []
    for seed in seeds:
        parsed = twintrace.parse(model(seed))
        pair = tuple(
            twintrace.verify(parsed, engine=engine, timeout=seconds, jobs=1)[0].verdict
            for engine in ("saturation", "search")
        )
        tally[pair] += 1
        if pair == ("holds", "attack"):
            false.append(seed)
    return tally, false


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    counts, faults = outcomes(range(first, first + int(sys.argv[1])), seconds=2)
    for (proof, search), number in sorted(counts.items()):
        print(f"saturation {proof}, search {search}: {number}")
    sys.exit(f"False proofs at seeds {faults}" if faults else 0)
