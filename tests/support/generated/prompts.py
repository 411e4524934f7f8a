"""Queries by session whose roles start by waiting for a prompt, or by something that nearly is one."""

import random

_DECLARATIONS = "free c, d, a, b, no. free k, s [private]. fun h/2."
_TESTS = ("", "if x = a then", "if x = a then", "if x = a then", "if b = x then", "if x = k then", "if x = (a,a) then")
_REFUSALS = ("0", "0", "out(c,no)", "out(c,no)", "out(d,no)", "out(c,a)", "out(c,k)", "out(c,no); out(c,a)", "out(s,a)")
_BODIES = (
    "0",
    "out(c,a)",
    "out(c,k)",
    "out(c,h(x,k))",
    "new n; out(c,n); in(c,y); if y = n then out(c,a)",
    "new n; out(c,h(n,k)); in(c,y)",
    "in(c,y); if y = k then out(c,b)",
    "in(s,y); out(d,y)",
    "out(s,b) | out(c,a)",
    "phase 1; in(c,y); if y = k then out(c,a)",
)
_PARTS = (_TESTS, _BODIES, _REFUSALS)


def prompts(seed):
    """The text of a model with one query. The right side has the roles of the left, with one part of one changed."""
    chance = random.Random(seed)
    left = [[chance.choice(options) for options in _PARTS] for _ in range(chance.randint(1, 2))]
    left.append(chance.choice(left))
    right = [list(role) for role in chance.sample(left, len(left))]
    part = chance.choice([0, 1, 2, 2])
    right[0][part] = chance.choice(_PARTS[part])
    return f"{_DECLARATIONS}\nquery session_incl(\n  {_parallel(left)},\n  {_parallel(right)})."


def _parallel(roles):
    return " | ".join(
        f"(in(c,x); {test} ({body}) else ({refusal}))" if test else f"(in(c,x); ({body}))"
        for test, body, refusal in roles
    )
