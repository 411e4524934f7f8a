"""Seeded models with tables under `!`, aimed at the condition under which a `get` cannot take its `else`.

Each has tags that insert rows and show their keys, and a reader that looks those up. The sides differ a little, mostly
in whether a row is there when the reader needs it.

The long run: `python -m tests.support.lookups COUNT [FIRST]`.
"""

import re
import sys
from collections import Counter
from random import Random
from typing import NamedTuple

import twintrace

HEADER = """free c, a, b, g, ok, ko. free d [private]. fun h/1. fun mac/2. table t/2. table u/2.
reduc same(x,x) -> a otherwise same(x,y) -> b [private]."""
EXPONENTS = "fun exp/2. equation exp(exp(g,x),y) = exp(exp(g,y),x)."


class Scheme(NamedTuple):
    """A tag sends `shown`, which the reader receives as `(y,w)`. With `lookup`, it then finds a row `(v,z)`.

    The row that the reader expects is `(k,second)`.
    """

    shown: str
    lookup: str
    second: str = "a"


SCHEMES = (
    *[Scheme("(n,mac(n,k))", "(v,z) suchthat w = mac(y,v)")] * 3,
    Scheme("(n,mac((n,l),k))", "(v,z) suchthat w = mac((y,z),v)", "l"),
    Scheme("(n,mac(n,k))", "(v,z) suchthat (w,z) = (mac(y,v),a)"),
    Scheme("(exp(g,n),exp(exp(g,n),k))", "(v,z) suchthat w = exp(y,v)"),
    Scheme("(k,n)", "(=y,z)"),
    Scheme("(k,l)", "(=y,=w)", "l"),
    Scheme("(k,x)", "(=y,=w)", "x"),
    Scheme("(k,a)", "(=y,=a)"),
    Scheme("(k,a)", "(=y,z) suchthat z <> w"),
    Scheme("(k,n)", "(=y,z) suchthat z <> b"),
    Scheme("(l,n)", "(v,=y)", "l"),
    Scheme("(n,n)", "(v,z)"),
)


class Writer:
    """Writes both sides at once: `[u~v]` is u on the left and v on the right."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.scheme = self.pick(*SCHEMES)
        self.has_phases = self.random.random() < 0.2

    def pick(self, *options):
        return self.random.choice(options)

    def vary(self, write, chance):
        return f"[{write()}~{write()}]" if self.random.random() < chance else write()

    def phase(self):
        return self.pick("", "phase 1; ") if self.has_phases else ""

    def insertion(self, as_expected):
        if self.random.random() < as_expected:
            return f"insert t(k,{self.scheme.second})"
        table = self.pick(*"tttttttu")
        return f"insert {table}({self.pick(*'kkkkkkkl')},{self.pick(*'aaalllxxb', 'h(k)', 'same(x,a)')})"

    def tag(self):
        """What follows the tag's names. It is mostly one insertion and then the sessions, and sometimes goes astray."""
        row, other = self.vary(lambda: self.insertion(0.65), 0.2), self.insertion(0.2)
        shown = f"new n; out(c,{self.scheme.shown})"
        session = self.pick("", "", "!", "[!~]" if "mac" in shown else "") + f"({self.phase()}{shown})"
        usual = f"{row}; {session}"
        odd = self.pick(
            f"{shown}; {row}",
            f"({row} | {session})",
            f"{row}; {other}; {session}",
            f"{other}; {row}; {session}",
            f"if x = a then ({row}; {session}) else ({other}; {session})",
            f"if x = a then ({row}; {session}) else ({session})",
            f"(({row}; {session}) + ({other}; {session}))",
            f"({session} | (phase 2; {row}))",
            f"(({row}; {session}) | {other})",
            f"(!(new l; {row}) | {session})",
            f"let j = h(k) in ({row}; {session})",
            f"(out(d,k) | (in(d,j); {row}; {session}))",
            f"{row}; !(new l; {session})",
            f"!(new l; {row}; {session})",
            f"get t(=k,j) in 0 else ({row}; {session})",
            f"({row}; {session}) | ({row}; {session})",
            f"new j; {row}; {session}",
        )
        return self.pick((usual, usual), (odd, odd), (usual, odd), (odd, usual))

    def reader(self):
        found = ["out(c,ok)"] * 6 + ["insert u(y,w); out(c,ok)", "get u(=y,j) in out(c,ko) else out(c,ok)"]
        if "z" in self.scheme.lookup:
            found += ["out(c,h(z))", "if z = a then out(c,ok) else out(c,ko)", "new m; out(c,(m,mac(m,z)))"]
        otherwise = self.pick(" else out(c,ko)", " else out(c,ko)", "")
        lookup = f"get t{self.scheme.lookup} in ({self.pick(*found)}){otherwise}"
        # Where the readers differ, one of them asks only whether the first column has the key.
        lookup = self.pick(*[lookup] * 5, f"[{lookup}~get t(=y,z) in out(c,ok){otherwise}]")
        return f"!({self.pick('{}in(c,(y,w)); ', 'in(c,(y,w)); {}').format(self.phase())}{lookup})"

    def sides(self):
        reader, tags = self.reader(), self.tag()
        start = self.pick("let x = a in ", "in(c,x); ")
        return [
            re.sub(r"\[(.*?)~(.*?)\]", side, f"{reader} | !({start}new k; new l; ({tag}))")
            for side, tag in zip((r"\1", r"\2"), tags, strict=True)
        ]


def model(seed):
    writer = Writer(seed)
    while len(set(sides := writer.sides())) == 1:
        pass
    kind = writer.pick(*["trace_equiv"] * 7, "trace_incl")
    return f"{HEADER} {EXPONENTS * ('exp' in sides[0])}\nquery {kind}(\n  {sides[0]},\n  {sides[1]})."


def outcome(seed, seconds):
    """What saturation says of a model. A proof is `refuted` if a bounded instance leads to an attack on the query."""
    parsed = twintrace.parse(model(seed))
    [proof] = twintrace.verify(parsed, engine="saturation", timeout=4 * seconds, jobs=1)
    if proof.verdict != "holds":
        return proof.reason
    how = "lookups" if "lookups" in proof.procedure else "pairing the rows"
    [search] = twintrace.verify(parsed, engine="search", timeout=seconds, jobs=1)
    if search.attack or search.reason == "error":
        return "refuted" if search.attack else "error"
    return f"proved by {how}, no attack up to {search.no_attack_up_to or 0}"


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    tally, faults = Counter(), []
    for seed in range(first, first + int(sys.argv[1])):
        tally[found := outcome(seed, seconds=1)] += 1
        if found in ("refuted", "error"):
            faults.append(seed)
            print(f"seed {seed}: {found}", flush=True)
    for found, number in sorted(tally.items()):
        print(f"{found}: {number}")
    sys.exit(f"Faults at seeds {faults}" if faults else 0)
