"""The drawing of blocks, as Graphviz reads it."""

import json
import subprocess

from twintrace import Dependency, Exploration, SymbolicTrace
from twintrace.report.dot import render_dot

A, B, C = ((f"in({channel},X{number})", f"out({channel},w{number})") for number, channel in enumerate("abc", 1))


def system(moves, dependency=None, pruned=False):
    return SymbolicTrace(tuple(moves), (), (), (*[None] * (len(moves) - 1), dependency), pruned)


def drawn(*traces, rules="first-order"):
    source = render_dot(Exploration(rules, "left", {}, traces))
    done = subprocess.run(["dot", "-Tjson"], input=source, capture_output=True, text=True, check=True)
    assert not done.stderr
    return json.loads(done.stdout)


def texts(item):
    return tuple(part["text"] for part in item.get("_ldraw_", ()) if part["op"] == "T")


def arrows(graph):
    nodes = graph["objects"]
    found = [edge for edge in graph["edges"] if edge["arrowhead"] == "normal"]
    return {(texts(nodes[edge["tail"]]), texts(nodes[edge["head"]]), edge.get("style")) for edge in found}


def test_a_branch_is_pruned_only_when_all_its_systems_are():
    graph = drawn(system([A]), system([A, B], pruned=True), system([A, B]), system([A, C], pruned=True))
    assert [(texts(node), "dashed" in node["style"]) for node in graph["objects"][1:]] == [
        (A, False),
        (B, False),
        (C, True),
    ]


def test_a_dependency_points_at_each_block_that_can_meet_it():
    assert arrows(drawn(system([C, B, A], Dependency(("X1",), ("w2",), 2)))) == {(A, B, None)}
    several = system([C, A, B], Dependency(("X2",), ("w3", "w1"), 1))
    assert arrows(drawn(several)) == {(B, C, "dashed"), (B, A, "dashed")}


def test_the_name_of_a_rule_file_stays_text():
    name = 'my "rules" \\N &amp; }.pl'
    assert f"Rules: {name}" in texts(drawn(system([A]), rules=name))
