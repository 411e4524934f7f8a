"""The paper's counts, figures and pruning, as `explore` computes them."""

import random
from math import comb, factorial
from pathlib import Path

import pytest

import twintrace
from tests.support.families import roles
from twintrace.model.terms import handle
from twintrace.paper.blocks import Block, deps

EXAMPLES = Path(__file__).parents[2] / "examples"
STEP = "in(c,x); if x = ok then new n; out(c,n)"


def paper(name):
    return twintrace.load(EXAMPLES / "paper" / f"{name}.dps")


def counts(model, length):
    sets = ("plain", "compressed", "first-order")
    return [twintrace.explore(model, rules=rules).counts[length] for rules in sets]


def channels(trace):
    return [move[0].partition("(")[2].partition(",")[0] for move in trace.moves]


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_the_family_of_n_roles(n):
    assert counts(twintrace.parse(roles(n, STEP)), 2 * n) == [factorial(2 * n) // 2**n, factorial(n), 1]


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_family_of_two_long_roles(n):
    assert counts(twintrace.parse(roles(2, "; ".join([STEP] * n))), 4 * n) == [comb(4 * n, 2 * n), comb(2 * n, n), 1]


def test_padding_meets_every_second_order_constraint():
    model = paper("many-roles")
    assert twintrace.explore(model, rules="second-order").counts == twintrace.explore(model, rules="compressed").counts


def test_improper_blocks_end_the_trace():
    traces = twintrace.explore(paper("improper-blocks"), rules="compressed", listing=True).traces
    assert {trace.moves for trace in traces} == {(("in(c,X1)", "in(c,X2)"),), (("in(c',X1)",),)}


def test_the_three_channel_figure():
    traces = twintrace.explore(paper("three-channels"), listing=True).traces
    last = {"".join(channels(trace)): trace.dependencies[-1].handles for trace in traces if trace.dependencies[-1]}
    assert last == {"acb": ("w2",), "ba": ("w1",), "bca": ("w2",), "ca": ("w1",), "cb": ("w1",)} | {
        "cab": ("w1", "w2"),
        "cba": ("w2",),
    }


def test_the_running_example_prunes_p_after_q():
    traces = twintrace.explore(paper("pruning"), listing=True).traces
    proper = {" ".join(channels(trace)[1:]): trace.pruned for trace in traces if len(trace.moves[-1]) == 2}
    assert proper == {"ca": False, "ca cb": False, "cb": False, "cb ca": True}
    assert {trace.dependencies[-1].handles for trace in traces if channels(trace) == ["c", "ca", "cb", "ca"]} == {
        ("w5",)
    }


def test_the_constraint_system_of_the_responder():
    traces = twintrace.explore(paper("private-authentication-no-decoy"), listing=True).traces
    [system] = [trace for trace in traces if trace.moves[-1] == ("in(cb,X1)", "out(cb,w4)")]
    assert system.frame[-1] == "w4 ▷ aenc(pair(fst(adec(x1,skb)),pair(nb,pk(skb))),pk(ska))"
    assert system.constraints == ("{w1,w2,w3} ⊢?_X1 x1", "snd(adec(x1,skb)) =? pk(ska)")


def test_nothing_depends_on_an_output_that_was_known():
    traces = twintrace.explore(paper("iteration"), listing=True).traces
    pruned = {tuple(channels(trace)[1:]): trace.pruned for trace in traces}
    assert pruned["c2", "c1"] and not pruned["c3", "c1"]


@pytest.mark.parametrize("seed", range(12))
def test_prologs_dependencies_are_the_references(seed):
    chance = random.Random(seed)
    names = chance.sample("abcd", 4)
    threads = []
    for name in "abcd"[: chance.randint(2, 4)]:
        shapes = [
            (chance.randint(1, 2), chance.randint(1, 2)) for _ in range(chance.randint(1, 2) if name < "c" else 1)
        ]
        actions = [action for i, o in shapes for action in [f"in({name},x)"] * i + [f"new n; out({name},n)"] * o]
        threads.append(f"({'; '.join(actions)})")
    model = twintrace.parse(f"free {', '.join(names)}. query trace_equiv({' | '.join(threads)}, 0).")
    constants = {symbol.name: symbol() for symbol in model.theory.symbols}
    traces = twintrace.explore(model, rules="second-order", listing=True).traces
    assert any(any(trace.dependencies) for trace in traces)
    for trace in traces:
        outputs = [[int(action.rpartition("w")[2][:-1]) for action in move if action[0] == "o"] for move in trace.moves]
        blocks = [
            Block(constants[c], (), tuple(map(handle, ws))) for c, ws in zip(channels(trace), outputs, strict=True)
        ]
        expected = [tuple(str(name)[1:] for name in handles) for handles in deps(model.theory, blocks)]
        assert [found.handles if found else () for found in trace.dependencies] == expected


@pytest.mark.parametrize("n", [2, 3])
def test_threads_that_share_a_channel_count_as_if_each_had_its_own(n):
    model = twintrace.parse(f"free c. const ok. query trace_equiv(!^{n} ({STEP}), 0).")
    assert counts(model, 2 * n) == [factorial(2 * n) // 2**n, factorial(n), 1]


def test_a_talk_is_listed_and_is_not_counted_as_an_action():
    model = twintrace.parse(
        "free c. free s [private]. query trace_equiv((in(c,x); out(s,x)) | (in(s,y); out(c,y)), 0)."
    )
    found = twintrace.explore(model, listing=True)
    assert found.counts == {1: 1, 2: 1}
    assert (found.traces[-1].moves, found.traces[-1].frame) == (
        (("1:in(c,X1)",), ("talk(1,2)", "2:out(c,w1)")),
        ("w1 ▷ x1",),
    )


def test_a_process_with_a_choice_is_not_explored():
    with pytest.raises(twintrace.InputError, match="there is a choice"):
        twintrace.explore(twintrace.parse("free c. query trace_equiv(in(c,x) + in(c,y), 0)."))
