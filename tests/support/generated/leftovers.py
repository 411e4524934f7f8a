"""Processes whose sides have the same threads, and differ in which of their first outputs share a name.

They aim at spent entries. The first output hides a name under a lock. A difference shows only if what follows has the
means to open that lock: a name that it kept, or a private symbol.
"""

import random

_DECLARATIONS = """free c, a. const s [private]. fun h/1. fun senc/2. fun aenc/2. fun pk/1. fun tag/1 [private].
reduc sdec(senc(x,y),y) -> x. reduc adec(aenc(x,pk(y)),y) -> x. table t/1."""
# Each lock: the rule that it needs, the message that hides a name, and a process that opens it.
_LOCKS = (
    ("", "senc({},k)", "in(c,y); out(c,k)"),
    ("", "senc(({},a),k)", "in(c,y); out(c,sdec(y,k))"),
    ("", "senc({},k)", "phase 1; out(c,k)"),
    ("", "senc({},k)", "insert t(k); in(c,y); get t(v) in out(c,v)"),
    ("", "senc({},s)", "in(c,y); out(c,sdec(y,s))"),
    ("", "tag({})", "in(c,y); out(c,tag(y))"),
    ("", "aenc({},x)", "in(c,y); if x = pk(k) then out(c,k)"),
    ("reduc open(pk(x)) -> x [private].", "pk({})", "in(c,y); out(c,open(y))"),
    ("reduc open(pk(x),s) -> x.", "pk({})", "in(c,y); out(c,open(y,s))"),
    ("fun peel/2. equation peel(senc(x,y),y) = x.", "senc({},k)", "in(c,y); out(c,peel(y,k))"),
)
_HARMLESS = (
    "in(c,y); out(c,h(y))",
    "in(c,y); new f; out(c,senc(y,f))",
    "in(c,y); out(c,senc(y,s))",
    "in(c,y); out(c,l)",
    "in(c,y); in(c,z); let v = sdec(y,z) in out(c,v) else out(c,a)",
)
_OTHER_OUTPUTS = ("{}", "h({})", "h({})", "senc({},l)")


def leftovers(seed):
    """The text of a model with one query."""
    chance = random.Random(seed)
    rule, locked, opener = chance.choice(_LOCKS)
    messages = [locked, *chance.choices(_OTHER_OUTPUTS, k=chance.randint(1, 2))]
    start = "new k; new l; new n; new m; " + "out(c,pk(k)); in(c,x); " * ("x" in locked)
    endings = [opener if chance.random() < 0.5 else chance.choice(_HARMLESS) for _ in range(chance.choice([1, 1, 2]))]

    def branch(ending):
        outputs = " ".join(f"out(c,{message.format(chance.choice('nm'))});" for message in messages)
        return f"({outputs} {ending})"

    left, right = (start + f"({' + '.join(map(branch, endings))})" for _ in range(2))
    kind = chance.choice(["trace_equiv", "trace_equiv", "trace_incl"])
    return f"{_DECLARATIONS} {rule}\nquery {kind}(\n  {left},\n  {right})."
