"""`explore` over several models and rule sets, with its CSV and its plot."""

import csv
import math
from pathlib import Path

import pytest
from click.testing import CliRunner

import twintrace
from bench import paper
from tests.support.files import ROOT
from tests.support.rule_variants import saved
from tests.support.running import ENDLESS, INVALID, as_json, invoke, write
from twintrace import api
from twintrace.report import plots
from twintrace.report.explorations import by_model

TWO, THREE = (paper.FAMILIES["many-roles"].model(n) for n in (2, 3))
BOTH = ["--rules", "compressed", "--rules", "first-order"]


def _rows(file):
    return list(csv.reader(Path(file).read_text(encoding="utf-8").splitlines()))


def test_each_rule_set_has_a_column_and_the_last_leads_the_json():
    answer = as_json("explore", *write(THREE), "--rules", "first-order", "--rules", "compressed")
    assert (answer["rules"], answer["traces"]["6"], list(answer["other_rules"])) == ("compressed", 6, ["first-order"])
    rows = [line.split() for line in invoke("explore", "m1.dps", *BOTH).stdout.splitlines()]
    assert (rows[2], rows[-1]) == (["actions", "compressed", "first-order"], ["6", "6", "1"])


def test_several_models_end_with_a_summary_and_a_bad_one_stops_nothing():
    done = invoke("explore", *write(TWO, INVALID, THREE), *BOTH, "--csv", "c.csv")
    rows = [line.split() for line in done.stdout.splitlines()]
    assert (done.exit_code, rows[-2:]) == (2, [["m1.dps", "4", "2", "1"], ["m3.dps", "6", "6", "1"]])
    assert _rows("c.csv")[0] == ["model", "rules", "actions", "traces", "finished"]
    assert ["m3.dps", "compressed", "6", "6", "true"] in _rows("c.csv")


def test_a_folder_gives_a_list_even_of_one_model():
    write(TWO)
    [record] = as_json("explore", ".", *BOTH)["models"]
    assert (Path(record["file"]).name, list(record)) == ("m1.dps", ["file", "rules", "traces", "other_rules"])


def test_the_api_gives_the_same_csv():
    invoke("explore", *write(TWO, THREE), *BOTH, "--csv", "c.csv")
    found = [
        twintrace.explore(twintrace.load(file), rules=name) for file in ("m1.dps", "m2.dps") for name in BOTH[1::2]
    ]
    assert twintrace.to_csv(found) == Path("c.csv").read_text()
    for wrong in ([], found * 2, found[0]):
        with pytest.raises(twintrace.InputError):
            twintrace.to_csv(wrong)


def test_a_named_set_that_does_not_finish_has_no_count():
    done = invoke("explore", *write(ENDLESS), "--rules", "plain", "--timeout", "0.2", "--csv", "c.csv")
    assert (done.exit_code, _rows("c.csv")[1:]) == (3, [["m1.dps", "plain", "", "", "false"]])


def test_a_rule_file_is_blamed_and_warned_of_once():
    done = invoke("explore", *write(TWO, THREE), "--rules", saved("Unused = S, throw(S0)"), "--rules", "compressed")
    assert (done.exit_code, done.stderr.count("error:") - done.stderr.count("an error:")) == (2, 1)
    assert "compressed" in done.stdout
    done = invoke("explore", "m1.dps", "m2.dps", "--rules", saved("compressed(S0, S), Unused = S"))
    assert (done.exit_code, done.stderr.count("warning")) == (0, 1)


def test_an_interruption_keeps_the_counts_so_far(monkeypatch):
    real = api.explore

    def interrupted(model, **options):
        if model.file == "m2.dps":
            raise KeyboardInterrupt
        return real(model, **options)

    monkeypatch.setattr(api, "explore", interrupted)
    done = invoke("explore", *write(TWO, THREE, TWO), *BOTH, "--csv", "c.csv")
    assert (done.exit_code, {row[0] for row in _rows("c.csv")[1:]}) == (130, {"m1.dps"})


@pytest.mark.parametrize(
    "flags",
    [
        ["--dot", "t.dot"],
        ["--csv", "m2.dps"],
        ["--csv", "mine.pl", "--rules", "mine.pl", "--rules", "plain"],
        ["--csv", "p.png", "--plot", "p.png"],
        ["--plot", "p.txt"],
        ["--rules", "absent", "--rules", "plain"],
    ],
)
def test_bad_flags_are_refused_before_any_work(flags):
    saved("compressed(S0, S)")
    done = invoke("explore", *write(TWO, THREE), *flags)
    assert (done.exit_code, done.stdout) == (2, "")


def test_without_matplotlib_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(plots, "find_spec", lambda _: None)
    done = invoke("explore", *write(TWO), "--plot", "p.png")
    assert (done.exit_code, "twintrace[plot]" in done.stderr) == (2, True)


def test_a_file_name_stays_text_in_a_plot():
    Path(r"_$\x$.dps").write_text(TWO)
    assert invoke("explore", r"_$\x$.dps", *BOTH, "--plot", "p.SVG").exit_code == 0
    assert "<svg" in Path("p.SVG").read_text()


def test_the_plot_has_the_counts_and_a_gap_for_an_unfinished_one():
    models = [twintrace.parse(TWO, "a/2"), twintrace.parse(THREE, "a/3")]
    comparisons = by_model(twintrace.explore(model, rules=name) for model in models for name in BOTH[1::2])
    comparisons["a/3"]["first-order"] = None
    [panel] = plots.figure_of(comparisons).axes
    compressed, reduced = (list(line.get_ydata()) for line in panel.get_lines())
    assert (compressed, reduced[0], math.isnan(reduced[1])) == ([2, 6], 1, True)


def test_the_papers_table_is_the_one_in_the_docs():
    done = CliRunner().invoke(paper.main, ["--up-to", "3", "--into", "out"], catch_exceptions=False)
    rows = Path("out/table.md").read_text().splitlines()
    assert (done.exit_code, len(rows), Path("out/paper.png").read_bytes()[1:4]) == (0, 8, b"PNG")
    assert set(rows) <= set((ROOT / "docs" / "paper.md").read_text(encoding="utf-8").splitlines())


def test_a_count_that_is_not_the_papers_fails(monkeypatch):
    monkeypatch.setattr(paper, "FAMILIES", {"f": paper.FAMILIES["many-roles"]._replace(counts=lambda n: (9, 9, 9))})
    monkeypatch.setattr(twintrace, "to_plot", lambda _: b"", raising=False)
    assert CliRunner().invoke(paper.main, ["--up-to", "1"]).exit_code == 1


def test_a_library_in_a_folder_is_no_model_and_an_empty_folder_stops_nothing():
    Path("empty").mkdir()
    Path("lib.dps").write_text("free c.")
    write("query trace_equiv(in(c, x); out(c, x), 0).")
    answer = as_json("explore", "empty", ".", "--lib", "lib", *BOTH)
    assert [Path(record["file"]).name for record in answer["models"]] == ["m1.dps"]
    assert [error["file"] for error in answer["errors"]] == ["empty"]


def test_the_name_of_a_file_stays_text_in_the_csv_and_the_summary():
    names = ["=1+1.dps", "@a.dps", "a\x1b[31m\n.dps"]
    for name in names:
        Path(name).write_text(TWO)
    done = invoke("explore", *names, "--rules", "first-order", "--csv", "c.csv")
    assert {row[0] for row in _rows("c.csv")[1:]} == {"./=1+1.dps", "./@a.dps", r"a\x1b[31m\n.dps"}
    assert len({len(line) for line in done.stdout.splitlines()[-4:]}) == 1
