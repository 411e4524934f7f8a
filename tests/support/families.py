"""Models that grow with a number."""

import twintrace


def roles(count, role, other=None, declarations=""):
    """`count` threads, each on a channel of its own. `role` is a process over the channel `c`."""
    channels = [f"c{number}" for number in range(count)]
    sides = [" | ".join(f"{name}({channel})" for channel in channels) for name in ("L", "R")]
    return (
        f"free {', '.join(channels)}. const ok. {declarations}\n"
        f"let L(c) = {role}.\nlet R(c) = {other or role}.\nquery trace_equiv({sides[0]}, {sides[1]})."
    )


def wide_proof(count):
    """Equivalent, with (2 count)! / 2^count traces under the plain rules."""
    return twintrace.parse(roles(count, "in(c,x); new n; out(c,n)"))


def late_attack(count):
    """Its attacks need the last channel before the first, so a depth-first search meets them late."""
    channels = [f"c{number}" for number in range(count)]
    return twintrace.parse(
        f"free first, {', '.join(channels)}, last, a, b. free s [private].\n"
        "let R(c) = in(c,x); new n; out(c,n).\n"
        "let Gate(v) = in(first,x); if x = s then out(first,v) else out(first,a).\n"
        f"let P(v) = Gate(v) | {' | '.join(f'R({channel})' for channel in channels)} | (in(last,y); out(last,s)).\n"
        "query trace_equiv(P(a), P(b))."
    )


def key_schedule(length, secret, ending):
    """A chain of `length` lets, each of which doubles the size of the key as a tree."""
    lets = " ".join(f"let k{number + 1} = h(k{number},k{number}) in" for number in range(length))
    start = "new k0;" if secret else "in(c,k0);"
    return twintrace.parse(
        "free c, d, a, b. fun h/2. fun senc/2. reduc sdec(senc(x,y),y) -> x.\n"
        f"let P(v) = {start} {lets} let k = k{length} in {ending}.\n"
        "query trace_equiv(P(a), P(b))."
    )
