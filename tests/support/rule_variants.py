"""Variants of the paper's rules, for the audit. Each is the body of move(S0, S), and any further clauses."""

from pathlib import Path

BLOCK = "compressed(S0, S1), blocks(S1, Bs)"
CHECK = "constrain(D, S1, S2), first_order(S2, S)"
# The paper's dep(tr,c), with a place for one slip in each case of the comparison.
OWN_DEP = (
    f"{BLOCK}, ( Bs = [B|Es] -> look(Es, B, D) ; D = none ), {CHECK}.\n"
    "look([], _, none).\n"
    "look([E|Es], B, D) :- block_channel(E, CE), block_channel(B, C),\n"
    "  ( {started} -> D = none ; CE @< C -> {smaller} ; CE == C -> {same} ; {greater} )"
)


def own_dep(started="block_started(E, B)", smaller="look(Es, B, D)", same="D = none", greater="D = since(E)"):
    return OWN_DEP.format(started=started, smaller=smaller, same=same, greater=greater)


def with_dep(change):
    """The paper's dependency is D0, and `change` makes D of it."""
    return f"{BLOCK}, dep(compare, Bs, D0), ( {change} ), {CHECK}"


def closing(condition, how="prune"):
    return f"{BLOCK}, ( {condition} -> {how}(S1, S) ; constrain_by_dep(S1, S2), first_order(S2, S) )"


OUTPUTS_FIRST = "enabled(S0, out(C)) -> step(out(C), S0, S)"
FLIP = "\nflip(O, A, B) :- compare(O, B, A)"
NEWEST = "Bs = [B|_], block_channel(B, C)"
RETURNS = "Bs = [B, L, E|_], block_channel(B, C), block_channel(E, C)"

# By the number of blocks in the smallest counterexample.
UNSOUND = {
    1: {
        "no-moves": "S0 = S, fail",
        "first-outcome-only": "enabled(S0, A), once(step(A, S0, S))",
        "forgets-phases": "( A = out(_) ; A = in(_) ), step(A, S0, S)",
        "fails-on-the-initial-outputs": f"{BLOCK}, Bs = [_|_], constrain_by_dep(S1, S2), first_order(S2, S)",
        "one-input-for-a-block": f"( {OUTPUTS_FIRST} ; step(A, S0, S1), "
        "( A = in(C), enabled(S1, in(C)) -> end(S1, S) ; S = S1 ) )",
        "fails-where-nothing-is-enabled": f"{BLOCK}, once(enabled(S1, _)), dep(compare, Bs, D), {CHECK}",
        "least-channel-only": f"{BLOCK}, \\+ ( {NEWEST}, enabled(S0, in(L)), L @< C ), S = S1",
    },
    2: {
        "inputs-before-outputs": "( enabled(S0, in(_)) -> step(in(_), S0, S) ; step(_, S0, S) )",
        "ends-when-a-thread-is-over": closing(f"{NEWEST}, C \\= phase(_), \\+ enabled(S1, in(C))", "end"),
        "stuck-at-two-outputs": "step(_, S0, S), \\+ ( enabled(S, out(C)), enabled(S, out(D)), C \\== D )",
        "ignores-forks": own_dep(started="fail"),
        "second-order-ignores-forks": own_dep(started="fail").replace("first_order", "second_order"),
    },
    3: {
        "depends-on-itself": with_dep("D0 = since(_), Bs = [B|_] -> D = since(B) ; D = D0"),
        "drops-what-is-out-of-order": closing("dep(compare, Bs, since(_))"),
        "always-needs-the-last-block": with_dep("Bs = [B, L|_], \\+ block_started(L, B) -> D = since(L) ; D = D0"),
        "both-orders": f"{BLOCK}, constrain_by_dep(S1, S3), dep(flip, Bs, D), constrain(D, S3, S2), "
        f"first_order(S2, S).{FLIP}",
        "own-block-is-greater": own_dep(started="CE \\== C, block_started(E, B)", same="D = since(E)"),
        "prunes-a-later-block": closing("Bs = [_, _, _|_], dep(compare, Bs, since(_))"),
        "never-returns-to-a-channel": closing(f"{RETURNS}, \\+ block_channel(L, C)"),
        "out-of-order-only-at-the-end": closing(f"dep(compare, Bs, since(_)), {NEWEST}, enabled(S1, in(C))"),
        "three-blocks-at-most": closing("Bs = [_, _, _|_]", "end"),
    },
    4: {
        "order-changes-with-depth": f"{BLOCK}, ( Bs = [_, _, _|_] -> dep(flip, Bs, D) ; dep(compare, Bs, D) ), "
        f"{CHECK}.{FLIP}",
        "past-its-own-block": with_dep(
            "Bs = [B, O, E], block_channel(B, C), block_channel(O, C), block_channel(E, G), G @> C, G \\= phase(_) "
            "-> D = since(E) ; D = D0"
        ),
        "last-block-only": with_dep("D0 = since(_), Bs = [_, L|_] -> D = since(L) ; D = D0"),
        "one-block-late": with_dep("D0 = since(E), append([_|_], [N, X|_], Bs), X == E -> D = since(N) ; D = D0"),
        "two-descents-in-a-row": closing("Bs = [_|Es], dep(compare, Bs, since(_)), dep(compare, Es, since(_))"),
        "returns-only-if-dependent": with_dep(
            f"D0 = none, {RETURNS}, \\+ block_started(L, B) -> D = since(L) ; D = D0"
        ),
    },
}

SOUND = {
    "own-dep": own_dep(),
    "stops-at-a-smaller-channel": own_dep(smaller="length(Es, _), D = none"),
    "any-older-output-will-do": with_dep("D0 = since(_) -> last(Bs, E), D = since(E) ; D = none"),
    "only-every-other-block": with_dep("length(Bs, N), N mod 2 =:= 0 -> D = D0 ; D = none"),
    "both-readings": f"{BLOCK}, dep(compare, Bs, D), constrain(D, S1, S2), first_order(S2, S3), second_order(S3, S)",
    "outputs-first": f"( {OUTPUTS_FIRST} ; step(_, S0, S) )",
}


def saved(body, name="mine.pl"):
    """Save a rule file in the current directory, and give its name."""
    head = ":- module(mine, [move/2]).\n:- use_module(twintrace(parts)).\n:- use_module(library(lists)).\n"
    Path(name).write_text(f"{head}move(S0, S) :- {body}.\n", encoding="utf-8")
    return name
