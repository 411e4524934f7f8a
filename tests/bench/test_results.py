"""From what the programs print to tables and plots, on made-up measurements."""

import json
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from bench.__main__ import main
from bench.campaign import Row, Subject, conflicts, find_models, run_all, write_families
from bench.contenders import Run, read_twintrace
from bench.meter import Limits, Usage
from bench.tables import Comparison, compare, markdown

HOLDS, ATTACK = ("holds",), ("attack",)


def usage(output, status=0, stopped=None):
    return Usage(1.0, stopped, status, output, "", megabytes=2.0)


def report(*answers):
    return json.dumps({"results": [{"verdict": verdict, "reason": reason, "nodes": 5} for verdict, reason in answers]})


def rows(**models):
    return [Row(Subject(name, Path(name)), who, run) for name, runs in models.items() for who, run in runs.items()]


@pytest.mark.parametrize(
    ("seen", "expected"),
    [
        (usage(report(("holds", None), ("attack", None)), 1), Run(1, 2, ("holds", "attack"), 10)),
        (usage(report(("unknown", "unsupported")), 3), Run(1, 2, ("unknown",), 5, "unsupported")),
        (usage("", -9, "timeout"), Run(1, 2, failure="timeout")),
        (usage(report(), 2), Run(1, 2, failure="refused")),
        (usage(report(("unknown", "error")), 4), Run(1, 2, failure="error")),
        (usage("", 1), Run(1, 2, failure="error")),
    ],
)
def test_reading_twintrace(seen, expected):
    assert read_twintrace(seen) == expected


def test_a_curve_stops_at_its_first_timeout(tmp_path):
    def slow(file, limits):
        return Run(1, 1, failure="timeout" if file.stem == "passports-3" else None)

    subjects = write_families(["passports", "key-server"], [4, 2, 3], tmp_path)
    made = list(run_all(subjects, {"slow": slow, "fast": lambda *_: Run(1, 1)}, Limits(1, 1, 0)))
    assert [row.subject.size for row in made if row.contender == "slow"] == [2, 3, 2, 3, 4]
    assert [row.subject.size for row in made if row.contender == "fast"] == [2, 3, 4, 2, 3, 4]
    assert len(list(run_all(find_models([tmp_path, subjects[0].file]), {"slow": slow}, Limits(1, 1, 0)))) == 6


def test_ratios_leave_out_and_count_what_one_side_did_not_decide():
    table = rows(
        a={"auto": Run(1, 30, HOLDS), "deepsec": Run(2, 10, HOLDS)},
        b={"auto": Run(1, 30, HOLDS), "deepsec": Run(8, 10, HOLDS)},
        quick={"auto": Run(1, 30, HOLDS), "deepsec": Run(0.01, 10, HOLDS)},
        lost={"auto": Run(9, 30, failure="timeout"), "deepsec": Run(3, 10, HOLDS)},
        won={"auto": Run(1, 30, HOLDS), "deepsec": Run(9, 10, failure="timeout")},
    )
    assert compare(table, "auto", "deepsec", 1) == Comparison(2, pytest.approx(0.25), pytest.approx(3), 1, 1)
    assert compare(table, "auto", "deepsec", 0).both == 3
    assert compare(table, "auto", "deepsec", 100) == Comparison(0, None, None, 0, 0)
    assert "| auto | 1 s | 2 | 0.25 | 3 | 1 | 1 |" in markdown(table, {}, "")


def test_conflicts():
    table = rows(
        same={"auto": Run(1, 1, ("unknown", "holds")), "deepsec": Run(1, 1, ATTACK + HOLDS)},
        other={"auto": Run(1, 1, HOLDS + HOLDS), "deepsec": Run(1, 1, HOLDS + ATTACK)},
        crash={"auto": Run(1, 1, failure="error")},
    )
    table.append(Row(Subject("member", Path(), "passports-flawed", 2), "auto", Run(1, 1, HOLDS)))
    assert list(conflicts(table)) == [
        "other: auto holds, holds; deepsec holds, attack",
        "crash: auto ended with an internal error",
        "member: auto holds; expected attack",
    ]


def test_plot(tmp_path):
    pytest.importorskip("matplotlib")
    from bench.plots import plot

    runs = {2: Run(0.2, 1, HOLDS), 3: Run(5, 1, failure="timeout")}
    table = [Row(Subject("", Path(), "passports", size), "plain", run) for size, run in runs.items()]
    plot(table, 5, [tmp_path / "plot.svg"])
    assert all(word in (tmp_path / "plot.svg").read_text() for word in ("passports", "plain"))


@pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")
@pytest.mark.parametrize(("denial", "status"), [("not ", 0), ("", 1)])
def test_the_command_compares_with_a_peer(tmp_path, denial, status):
    (tmp_path / "model.dps").write_text("free c, a, b. query trace_equiv(out(c,a), out(c,b)).")
    peer = tmp_path / "peer"
    answer = f"Result query 1: The two processes are {denial}trace equivalent. Verification complete."
    peer.write_text(f"#!/bin/sh\necho '{answer}'\n")
    peer.chmod(0o755)
    arguments = [tmp_path, "--deepsec", peer, "--no-start-up", "--timeout", "120", "--out", tmp_path / "out"]
    assert CliRunner().invoke(main, list(map(str, arguments))).exit_code == status
    lines = [line.split("\t") for line in (tmp_path / "out/results.tsv").read_text().splitlines()]
    assert [line[3:5] for line in lines[1:]] == [["auto", "attack"], ["deepsec", "attack" if denial else "holds"]]
