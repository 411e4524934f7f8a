"""Models with barriers and with common threads. Half have a *flaw*, which breaks one condition of the rewiring.

`python -m tests.support.generated.barriers FIRST LAST` has the reference decide each, before and after each rewiring.
"""

import sys
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from random import Random

from tests.support.certificates import problem_of
from tests.support.work import decide_within
from twintrace.kernel.goals import Goal, RefusedError

HEADER = """free c, d, a, b. const r, g, k [private]. table t/1.
fun senc/2. reduc sdec(senc(x, y), y) -> x. fun h/1.
"""
LOOKS = 20_000
_OF_SIGNALS = ["count", "leak", "rule", "thief", "alias", "extra", "failing", "tested"]
_FLAWS = {
    "forked": [*_OF_SIGNALS, "releases", "waiter", "hasty", "reused", "phase", "late", "twice"],
    "phase": [*_OF_SIGNALS, "bystander", "goes-on", "forks", "insert"],
    "common": ["private", "bound", "table", "one-sided", "later", "passed"],
}


class _Side:
    """Two sides with one `seed` make the same choices, apart from their `secrets` and their `flaw`."""

    def __init__(self, seed, secrets, flaw):
        self.random, self.secrets, self.flaw = Random(seed), secrets, flaw

    def pick(self, *options):
        return self.random.choice(options)

    def flawed(self, usual, **instead):
        return instead.get(self.flaw.replace("-", "_"), usual)

    def prefix(self, secret):
        """The start of a role, with a hole for the rest. It binds `n` and `z`."""
        return "new n; " + self.pick(
            "let z = a in {}",
            f"out(c, senc({secret}, n)); let z = h(n) in {{}}",
            f"out(c, senc({secret}, k)); let z = n in {{}}",
            "in(d, z); {}",
            "in(d, z); if z = a then {}",
            "in(d, w); let z = sdec(w, a) in {}",
            "let z = b in ({} + out(d, b))",
            f"insert t({secret}); get t(z) in {{}}",
        )

    def counting(self, signal, senders):
        """The counter's inputs."""
        count = self.flawed(senders, count=senders + (self.pick(-1, 1) if senders > 1 else 1))
        patterns = [self.pick(f"x{i}", f"x{i}", "=a" if signal == "a" else f"x{i}") for i in range(3)] + ["x3"]
        return "".join(f"in(r, {self.flawed(pattern, tested='=b')}); " for pattern in patterns[:count])

    def bystanders(self):
        return self.flawed(
            [],
            leak=["out(d, r)"],
            thief=["in(r, x); out(d, a)"],
            alias=["let p = r in in(p, x); out(d, a)"],
            extra=["out(r, a)"],
            waiter=["in(g, x); out(d, a)"],
            hasty=["out(g, a)"],
            bystander=["in(c, x); if x = k then out(c, b)"],
            insert=["insert t(b)"],
        )

    def whole(self, threads):
        joined = " | ".join(f"({thread})" for thread in threads)
        return self.pick("{}", "{}", "new r; new g; ({})", "out(d, a); ({})").format(joined)

    def forked(self):
        signal, voters = self.pick("a", "a", "n", "k"), []
        prefix, then = self.prefix("{0}"), self.pick("{0}", "{0}", "n", "({0}, z)", "senc({0}, z)", "({0}, n)")
        for number, secret in enumerate(self.secrets):
            rest = f"out({self.flawed('c', twice='r')}, {then.format(secret)})"
            rest = self.flawed(rest, late=f"phase 1; {rest}")
            sender = f"out(r, {signal}); in({self.flawed('g', reused='r')}, y); {rest}"
            if number:
                sender = self.flawed(
                    sender, phase=f"phase 1; {sender}", failing=f"out(r, sdec(z, a)); in(g, y); {rest}"
                )
            voters.append(prefix.replace("{0}", secret).format(f"({sender})"))
        releases = [f"out({self.flawed('g', reused='r')}, a)"] * self.flawed(2, releases=self.pick(1, 3))
        opening = self.pick(" | ", "; ").join(releases + self.pick([], [], ["out(d, b)"]))
        if self.pick(False, False, False, True):  # The two meet without a counter.
            voters = [voters[0].replace("in(g, y); ", ""), voters[1].replace(f"out(r, {signal}); in(g,", "in(r,")]
            return self.whole(voters + self.bystanders())
        return self.whole([*voters, f"{self.counting(signal, 2)}({opening})", *self.bystanders()])

    def phase(self):
        signal, oracle = self.pick("a", "a", "n"), "in(c, x); if x = k then out(c, b)"
        end = f"out(r, {signal})"
        ends = [self.flawed(end, goes_on=f"{end}; {oracle}", forks=f"{end} | {oracle}", failing="out(r, sdec(z, a))")]
        ends += self.pick([], [end], [f"in(c, x); if x = k then out(c, b); {end} else {end}"])
        roles = [self.prefix(self.pick("a", self.secrets[0])).format(f"({one})") for one in ends]
        guess = {"a": "k", "b": "h(k)"}[self.secrets[0]]
        then = self.pick(f"out(d, {guess})", f"out(d, {guess})", "out(d, a)", "get t(x) in out(d, x) else out(d, d)")
        return self.whole([*roles, self.counting(signal, len(roles)) + then, *self.bystanders()])

    def common(self):
        key = self.flawed("m", private="k", bound="s")
        shared = self.pick(
            f"new m; in(c, x); out(c, senc(x, {key}))",
            f"new m; in(c, x); out(c, sdec(x, {key}))",
            f"new m; (out(c, {key}) | in(c, x); if x = {key} then out(d, a))",
            f"new m; (out(c, a) + phase 1; out(c, {key}))",
            f"new m; new p; (out(p, {key}) | in(p, x); out(c, h(x)))",
        )
        shared = self.flawed(shared, table="get t(x) in out(c, x)", one_sided="0", later=f"out(d, a); {shared}")
        hidden = self.pick("k", "s", "h(s)")
        own = self.pick(
            f"out(c, senc({self.secrets[0]}, {hidden}))",
            f"in(c, x); out(c, senc((x, {self.secrets[0]}), {hidden}))",
            f"insert t({self.secrets[0]}); out(c, s)",
            f"out(c, senc({self.secrets[0]}, {hidden})) | out(c, {self.secrets[1]})",
        )
        own = self.flawed(own, passed=f"in(c, x); (out(x, a) | in(x, y); {own})")
        return f"new s; (({own}) | !^{self.pick(1, 1, 2)} ({shared}))"


def generate(seed):
    """The seeds take the three rewirings in turn. A flaw is on one side, or on both."""
    random, family = Random(seed), list(_FLAWS)[seed % 3]
    flaw = random.choice(_FLAWS[family]) if random.random() < 0.5 else ""
    flaws = random.choice([(flaw, flaw), (flaw, ""), ("", flaw)])
    secrets = ("ab", random.choice(["ab", "ba", "ba"]))
    sides = [getattr(_Side(f"side {seed}", *given), family)() for given in zip(secrets, flaws, strict=True)]
    kinds = ["trace_equiv", "trace_equiv", "trace_incl"]
    if family == "common" and not any(word in side for side in sides for word in (" t(", "+", "out(x")):
        kinds += ["session_equiv", "session_incl"]
    kind = random.choice(kinds)
    semantics = "private" if "session" in kind else random.choice(["private", "private", "classic", "eavesdrop"])
    rule = "reduc leak(h(x)) -> r.\n" * (flaw == "rule")
    return f"set semantics = {semantics}.\n{HEADER}{rule}query {kind}(\n  {sides[0]},\n  {sides[1]}).\n"


def _rewirings(goal):
    steps = {
        "forked": goal.with_barriers_forked,
        "forked apart": lambda: goal.with_barriers_forked(apart=True),
        "phase": goal.with_barrier_as_phase,
        "common": lambda: goal.without_common_threads(0),
        "common, sparing one": lambda: goal.without_common_threads(1),
    }
    for name, step in steps.items():
        with suppress(RefusedError):
            if rewired := step():
                yield name, rewired.problem


def compare(seeds):
    """Counts the outcomes. Fails if a rewiring loses an attack, or if forking changes the traces of a side."""
    outcomes = Counter()
    for seed in seeds:
        text = generate(seed)
        problem = problem_of(text)
        try:
            attack = decide_within(problem, LOOKS)
            outcomes["attack" if attack else "holds"] += 1
            for name, rewired in _rewirings(Goal(problem)):
                is_proved = decide_within(rewired, LOOKS) is None
                assert not (is_proved and attack), f"seed {seed}: {name} loses an attack on\n{text}"
                outcomes[
                    f"{name} {'proves' if is_proved else 'keeps the attack' if attack else 'loses the proof'}"
                ] += 1
                for side in ("left", "right") * name.startswith("forked"):
                    left, right = problem.query.process(side), rewired.query.process(side)
                    same = replace(problem, query=replace(problem.query, kind="trace_equiv", left=left, right=right))
                    assert decide_within(same, LOOKS) is None, f"seed {seed}: forking changes the {side} of\n{text}"
        except TimeoutError:
            outcomes["too hard"] += 1
    return outcomes


if __name__ == "__main__":
    for outcome, count in sorted(compare(range(int(sys.argv[1]), int(sys.argv[2]) + 1)).items()):
        print(f"{count:6} {outcome}")
