"""The paper's examples about concrete definitions, under its labels.

The paper counts handles from w0, so its w1 is `~w2` here. Its initial frame is made by outputs on `c`.
"""

from itertools import permutations

import pytest

from tests.support.notation import frames_of, problem_of, runs_of, text_of, trace_of
from tests.support.replaying import confirm
from twintrace.concrete.attacker.equivalence import distinguish
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.semantics.thread_builder import ThreadBuilder
from twintrace.model.terms import handle, variable
from twintrace.paper.blocks import as_blocks, deps, minimum
from twintrace.paper.compression import compressed, focused, initial
from twintrace.paper.constraints import (
    ConstraintSystem,
    Deduction,
    first_order_solution,
    in_sol,
    in_sol1,
    in_sol2,
    system_of,
    well_formed,
)
from twintrace.reference.decider import decide
from twintrace.syntax.reader import parse_recipe

SIGNATURE = """
free c, ca, cb. const start. free ska, ska', skb, na, nb [private].
fun aenc/2. fun adec/2. fun pk/1. fun pair/2. fun fst/1. fun snd/1.
equation adec(aenc(x,pk(y)),y) = x.
equation fst(pair(x,y)) = x.
equation snd(pair(x,y)) = y.
"""
ROLES = """
let P = out(ca,aenc(pair(na,pk(ska)),pk(skb))); in(ca,x);
  if pair(fst(adec(x,ska)),snd(snd(adec(x,ska)))) = pair(na,pk(skb)) then 0.
let Pinit = in(ca,z); if z = start then P.
let Reply(y,pka) = out(cb,aenc(pair(fst(adec(y,skb)),pair(nb,pk(skb))),pka)).
let Q(pka) = in(cb,y); if snd(adec(y,skb)) = pka then Reply(y,pka) else out(cb,aenc(nb,pk(skb))).
let Q0(pka) = in(cb,y); if snd(adec(y,skb)) = pka then Reply(y,pka).
"""
PHI_0 = ["pk(ska')", "pk(ska)", "pk(skb)"]
PHI = [*PHI_0, "aenc(pair(na,pk(ska)),pk(skb))", "aenc(pair(na,pair(nb,pk(skb))),pk(ska))"]
PHI_PRIME = [*PHI_0, "aenc(pair(na,pk(ska')),pk(skb))", "aenc(nb,pk(skb))"]
ANSWERED = [*PHI_0, "aenc(pair(pk(ska),pair(nb,pk(skb))),pk(ska))"]
KEYS = "out c; out c; out c;"
PROBE = "in cb aenc(pair(~w2,~w2),~w3);"


def protocol(left, right="0"):
    keys = "".join(f"out(c,{key}); " for key in PHI_0)
    return problem_of(f"{SIGNATURE} {ROLES} query trace_equiv({keys} ({left}), {keys} ({right})).")


def spelled(frame):
    return [str(message) for message in frame.messages]


def compress(problem, trace, side="left"):
    return compressed(problem.theory, problem.query.process(side), trace_of(problem, trace))


def test_signature():
    _, (message,) = frames_of(SIGNATURE, ["snd(adec(aenc(pair(na,pk(ska)),pk(skb)),skb))"])
    assert str(message) == "pk(ska)"


def test_semantics():
    problem = protocol("P | Q(pk(ska))")
    (run,) = runs_of(problem, "left", trace_of(problem, KEYS + "out ca; in cb ~w4; out cb; in ca ~w5"))
    assert (run.threads, spelled(run.frame)) == ((), PHI)


def test_static_equivalence_before_and_after_revealing_na():
    assert distinguish(*frames_of(SIGNATURE, PHI, PHI_PRIME)) is None
    theory, plus, plus_prime = frames_of(SIGNATURE, [*PHI, "na"], [*PHI_PRIME, "na"])
    test = distinguish(theory, plus, plus_prime)
    assert (test.side, str(test.recipe), str(test.other)) == ("left", "aenc(pair(~w6,~w2),~w3)", "~w4")


def test_anonymity_needs_the_decoy():
    assert decide(protocol("Q(pk(ska))", "Q(pk(ska'))")) is None
    problem = protocol("Q0(pk(ska))", "Q0(pk(ska'))")
    assert decide(problem)
    attack = confirm(problem, trace_of(problem, KEYS + PROBE + "out cb"))
    assert (attack.side, str(attack.events[-1].message)) == ("left", ANSWERED[-1])
    assert [(len(rival.events), rival.test) for rival in attack.rivals] == [(4, None)]


def test_initial_processes():
    assert compress(protocol("P | Q(pk(ska))"), KEYS) is None
    assert [str(channel) for channel in compress(protocol("Pinit | Q(pk(ska))"), KEYS).threads] == ["ca", "cb"]


def focus(role, actions):
    problem = protocol(role)
    builder = ThreadBuilder(problem.theory)
    threads, frame = initial(builder, problem.query.left, Frame.empty(problem.theory), trace_of(problem, KEYS))
    (thread,) = threads.values()
    return focused(builder, thread, frame, trace_of(problem, actions))


def test_focused_derivations():
    proper = focus("Q0(pk(ska))", PROBE + "out cb")
    assert (proper.thread, spelled(proper.frame), proper.improper) == (None, ANSWERED, False)
    improper = focus("Q0(pk(ska'))", PROBE)
    assert (spelled(improper.frame), improper.improper) == (PHI_0, True)
    # The paper writes ska in the second derivation. With it the test succeeds, and the block must go on.
    assert focus("Q0(pk(ska))", PROBE) is None


def test_block_and_failure():
    after = compress(protocol("Pinit | Q0(pk(ska))"), KEYS + PROBE + "out cb")
    assert ([str(channel) for channel in after.threads], spelled(after.frame)) == (["ca"], ANSWERED)
    after = compress(protocol("Pinit | Q0(pk(ska'))"), KEYS + PROBE)
    assert (after.threads, spelled(after.frame)) == ({}, PHI_0)


@pytest.mark.parametrize(
    ("trace", "runs"),
    [("in c #1; in c #2", True), ("in d #1", True), ("in c #1", False), ("in c #1; in c #2; in d #3", False)],
)
def test_improper_blocks_end_a_trace(trace, runs):
    problem = problem_of("free c, d. query trace_equiv(in(c,x); in(c,y) | in(d,z), 0).")
    assert runs_of(problem, "left", trace_of(problem, trace))
    assert (compress(problem, trace) is not None) == runs


def test_inclusion_is_not_compressed_inclusion():
    problem = problem_of("free c. free n [private]. query trace_incl(in(c,x), in(c,x); out(c,n)).")
    assert decide(problem) is None
    assert compress(problem, "in c #1", "left") is not None
    assert compress(problem, "in c #1", "right") is None


def responder_system(secret):
    """The system of `ex:cs`, with π1(N) in the output as in Q, where the paper has π2(N)."""
    theory = protocol("0").theory
    symbol = {symbol.name: symbol for symbol in theory.symbols}
    aenc, adec, pk, pair, fst, snd = (symbol[name] for name in ("aenc", "adec", "pk", "pair", "fst", "snd"))
    ska, ska_prime, skb, nb, caller = (symbol[name]() for name in ("ska", "ska'", "skb", "nb", secret))
    y = variable("y")
    terms = [pk(ska_prime), pk(ska), pk(skb), aenc(pair(fst(adec(y, skb)), pair(nb, pk(skb))), pk(caller))]
    frame = {handle(number): term for number, term in enumerate(terms, 1)}
    deduction = Deduction((handle(1), handle(2), handle(3)), "Y", y)
    return theory, ConstraintSystem(frame, (deduction,), equations=((snd(adec(y, skb)), pk(caller)),))


def test_the_constraint_system_and_its_solution():
    theory, system = responder_system("ska")
    theta = {"Y": parse_recipe("aenc(pair(~w2,~w2),~w3)", theory)}
    assert well_formed(system)
    solution = first_order_solution(theory, system, theta)
    assert {str(y): str(value) for y, value in solution.items()} == {"y": "aenc(pair(pk(ska),pk(ska)),pk(skb))"}
    assert not in_sol(theory, system, {"Y": parse_recipe("aenc(pair(~w4,~w2),~w3)", theory)})
    assert not in_sol(*responder_system("ska'"), theta)


def relays(*outputs):
    """`in(ci,x); out(ci,ui)` for i from 1, after the initial frame {w0 ↦ n0}."""
    roles = " | ".join(f"in(c{number},x); out(c{number},{term})" for number, term in enumerate(outputs, 1))
    return problem_of(
        f"free c, c1, c2, c3. const start. free n0, n1, n2 [private]. query trace_equiv(out(c,n0); ({roles}), 0)."
    )


def memberships(problem, text):
    """Whether the trace's own recipes are in Sol, Sol² and Sol¹."""
    trace = trace_of(problem, text)
    system, theta = system_of(problem.theory, trace, compress(problem, text).frame)
    return [member(problem.theory, system, theta) for member in (in_sol, in_sol2, in_sol1)]


def test_the_diamond():
    problem = relays("n1", "n2")
    assert memberships(problem, "out c; in c2 ~w1; out c2; in c1 ~w1; out c1") == [True, False, False]
    assert memberships(problem, "out c; in c2 ~w1; out c2; in c1 ~w2; out c1") == [True, True, True]


def test_the_constraints_of_three_channels():
    problem = relays("n1", "n1", "n1")
    channel = {"a": "c1", "b": "c2", "c": "c3"}
    found = {}
    for order in map("".join, permutations("abc")):
        trace = trace_of(problem, "out c;" + "".join(f"in {channel[role]} #1; out {channel[role]};" for role in order))
        needs = deps(problem.theory, as_blocks(problem.theory, trace).blocks)
        found[order] = ["".join(order[name.symbol.number - 2] for name in handles) for handles in needs]
    assert found == {
        "abc": ["", "", ""],
        "acb": ["", "", "c"],
        "bac": ["", "b", ""],
        "bca": ["", "", "c"],
        "cab": ["", "c", "ca"],
        "cba": ["", "c", "b"],
    }


def test_the_iteration_from_second_to_first_order():
    problem = relays("n1", "n0", "n1")

    def least(text):
        return text_of(minimum(problem.theory, as_blocks(problem.theory, trace_of(problem, text))).actions())

    first = "out c; in c3 start; out c3; in c2 ~w2; out c2; in c1 ~w3; out c1"
    assert memberships(problem, first) == [True, True, False]
    second = least(first.replace("in c1 ~w3", "in c1 ~w1"))
    assert second == "out c; in c1 ~w1; out c1; in c3 start; out c3; in c2 ~w3; out c2"
    assert memberships(problem, second) == [True, True, False]
    third = least(second.replace("in c2 ~w3", "in c2 ~w2"))
    assert third == "out c; in c1 ~w1; out c1; in c2 ~w2; out c2; in c3 start; out c3"
    assert memberships(problem, third) == [True, True, True]


def test_pruning_in_the_running_example():
    problem = protocol("Pinit | Q0(pk(ska))")
    honest = KEYS + "in ca start; out ca; in cb ~w4; out cb;"
    assert memberships(problem, honest + "in ca ~w5") == [True, True, True]
    assert memberships(problem, honest + "in ca start") == [True, False, False]
    responder_first = KEYS + PROBE + "out cb;"
    assert memberships(problem, responder_first + "in ca start; out ca") == [True, False, False]
    assert memberships(problem, responder_first + "in ca fst(pair(start,~w4)); out ca") == [True, True, False]
