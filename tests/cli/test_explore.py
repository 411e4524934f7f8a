import json
import subprocess
from pathlib import Path

import pytest

from tests.support.running import ENDLESS, INVALID, as_json, invoke, spawn, write
from twintrace.cli import exploring

TWO_ROLES = """free a, b, ok.
let R(c) = in(c, x); if x = ok then new n; out(c, n).
query trace_equiv(0, 0).
query trace_equiv(R(a), R(a) | R(b))."""
SECOND = ["--query", "2", "--side", "right"]


def test_one_rule_set():
    answer = as_json("explore", *write(TWO_ROLES), *SECOND, "--rules", "compressed")
    assert list(answer) == ["format", "rules", "traces"]
    assert (answer["format"], answer["rules"], answer["traces"]["4"]) == (1, "compressed", 2)


def test_all_four_side_by_side():
    answer = as_json("explore", *write(TWO_ROLES), *SECOND)
    assert (answer["rules"], answer["traces"]["4"]) == ("first-order", 1)
    assert {rules: counts["4"] for rules, counts in answer["other_rules"].items()} == {
        "plain": 6,
        "compressed": 2,
        "second-order": 2,
    }
    rows = [line.split() for line in invoke("explore", "m1.dps", *SECOND).stdout.splitlines()]
    assert ["actions", "plain", "compressed", "second-order", "first-order"] in rows
    assert rows[-1] == ["4", "6", "2", "2", "1"]


def test_a_listing_shows_constraints_and_pruning():
    text = invoke("explore", *write(TWO_ROLES), *SECOND, "--list").stdout
    assert "[in(b,X1).out(b,w1)] [in(a,X2).out(a,w2)]  pruned" in text
    assert "X2 must use w1" in text
    assert any(system["pruned"] for system in as_json("explore", "m1.dps", *SECOND, "--list")["systems"])


def test_graphviz_draws_the_tree():
    assert invoke("explore", *write(TWO_ROLES), *SECOND, "--dot", "tree.dot").exit_code == 0
    drawing = subprocess.run(["dot", "-Tsvg", "tree.dot"], capture_output=True, text=True, check=True).stdout
    assert "in(a,X2)" in drawing
    assert "stroke-dasharray" in drawing


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_an_unwritable_drawing_loses_no_count():
    done = invoke("explore", *write(TWO_ROLES), "--dot", "/dev/full")
    assert done.exit_code == 2
    assert "first-order" in done.stdout


def test_running_out_of_time_gives_no_count():
    arguments = ["explore", *write(ENDLESS), "--rules", "plain", "--timeout", "0.2"]
    assert invoke(*arguments).exit_code == 3
    assert as_json(*arguments)["traces"] is None


def test_a_set_that_is_only_compared_cannot_hold_up_the_rest(monkeypatch):
    monkeypatch.setattr(exploring, "COMPARISON_SECONDS", 0.1)
    roles = " | ".join(f"R(c{number})" for number in range(7))
    model = f"free ok, {', '.join(f'c{number}' for number in range(7))}.\n{TWO_ROLES.splitlines()[1]}"
    done = invoke("explore", *write(f"{model}\nquery trace_equiv({roles}, 0)."))
    assert done.exit_code == 0
    assert "Not finished: plain" in done.stdout


@pytest.mark.parametrize(
    ("model", "flags"),
    [(INVALID, []), (TWO_ROLES, ["--query", "0"]), (TWO_ROLES, ["--query", "3"]), (TWO_ROLES, ["--timeout", "-1"])],
)
def test_bad_input(model, flags):
    assert invoke("explore", *write(model), *flags).exit_code == 2
    assert list(as_json("explore", "m1.dps", *flags)) == ["format", "errors"]


def test_at_the_memory_limit_the_counts_so_far_are_shown():
    command, env = ["explore", "--rules", "plain", *write(ENDLESS)], {"TWINTRACE_STACK_MB": "4"}
    text, record = spawn(*command, env=env), json.loads(spawn(*command, "--json", env=env).stdout)
    assert text.returncode == 3 and b"the memory ran out" in text.stdout
    assert record["traces"] is None and record["out_of_memory"]["plain"]["28"] > 100
