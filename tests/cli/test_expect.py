"""`verify` on folders, with `--expect` and with `--junit`."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import twintrace
from tests.support.running import ATTACK, ENDLESS, HOLDS, INVALID, invoke, write

QUICK = ["verify", "--engine", "reference"]
OK, FLAWED = f"{HOLDS} // expect: holds", f"{ATTACK} // expect: attack"
BROKEN, FIXED = f"{ATTACK} // expect: holds", f"{HOLDS} // expect: attack"


def untimed(text):
    return re.sub(r"\d+\.\d+", "T", text)


@pytest.mark.parametrize(
    ("models", "status", "words"),
    [
        ([OK, FLAWED], 0, ["ok", "ok"]),
        ([BROKEN, OK], 1, ["mismatch", "ok"]),
        ([FIXED], 1, ["mismatch"]),
        ([HOLDS, BROKEN], 2, ["mismatch"]),
        ([f"{HOLDS}\nquery trace_equiv(0, 0). // expect: holds"], 2, ["ok"]),
        ([f"{HOLDS} // expect: hodls", f"// expect: holds\n{HOLDS}", OK], 2, ["ok"]),
    ],
)
def test_statuses_and_lines(models, status, words):
    done = invoke(*QUICK, "--expect", *write(*models))
    lines = done.stdout.split("\n\n")[0].splitlines()
    assert (done.exit_code, [line.split()[0] for line in lines]) == (status, words)


def test_an_undecided_query_is_no_match_and_no_mismatch():
    files = write(f"{ENDLESS} // expect: holds")
    done = invoke("verify", "--junit", "j.xml", "--rules", "plain", "--timeout", "0.2", "--jobs", "1", *files)
    assert done.exit_code == 3 and done.stdout.startswith("undecided m1.dps, query 1: expected holds, got unknown")
    assert ElementTree.parse("j.xml").find(".//error").get("type") == "undecided"


def test_comments_are_not_read_without_the_flag():
    assert invoke(*QUICK, *write(f"{HOLDS} // expect: hodls")).exit_code == 0


def test_a_folder_stands_for_its_models_but_not_its_libraries():
    Path("empty").mkdir()
    Path("lib.dps").write_text("free unused.")
    write(FLAWED, OK)
    done = invoke(*QUICK, "empty", ".", "--lib", "lib", "--expect", "--json")
    record = json.loads(done.stdout)
    assert [(each["file"], each["expected"]) for each in record["results"]] == [
        ("./m1.dps", "attack"),
        ("./m2.dps", "holds"),
    ]
    assert (done.exit_code, [error["file"] for error in record["errors"]]) == (2, ["empty"])
    assert twintrace.model_files([Path()], lib=["lib"]) == ["./m1.dps", "./m2.dps"]


def test_junit_is_valid_whatever_the_text():
    odd = 'a<&"\x01\x1b\ufffe\udcff]]>.dps'
    Path(odd).write_text(BROKEN)
    done = invoke(*QUICK, "--junit", "j.xml", odd, *write(OK, INVALID + " // \x02]]>", HOLDS))
    root = ElementTree.parse("j.xml").getroot()
    assert (done.exit_code, root.get("tests"), root.get("failures"), root.get("errors")) == (2, "4", "1", "2")
    assert root[0].get("name") == r'a<&"\x01\x1b\ufffe\xff]]>.dps'
    failure = root.find(".//failure")
    assert failure.get("message").startswith("expected holds, got attack") and "2. out(c, ~w1)" in failure.text


@pytest.mark.parametrize(
    "flags", [["--junit", "x", "--report", "./x"], ["--junit", "-", "--report", "-"], ["--junit", "alias"]]
)
def test_junit_replaces_no_other_file(flags):
    Path("alias").hardlink_to(*write(OK))
    done = invoke(*QUICK, ".", *flags)
    assert (done.exit_code, done.stdout, Path("alias").read_text(), Path("x").exists()) == (2, "", OK, False)


def test_the_api_gives_what_the_command_does():
    files = write(OK, BROKEN)
    done = invoke(*QUICK, *files, "--junit", "j.xml", "--report", "r.html")
    models = [twintrace.load(file) for file in files]
    results = list(twintrace.verify_each(models, engine="reference", expect=True))
    assert [(result.verdict, result.expected) for result in results] == [("holds", "holds"), ("attack", "holds")]
    assert untimed(twintrace.to_text(models, results)) == untimed(done.stdout)
    assert untimed(twintrace.to_junit(models, results)) == untimed(Path("j.xml").read_text())
    assert "2 queries: 1 as expected, 1 mismatch" in Path("r.html").read_text()
    with pytest.raises(twintrace.InputError, match="has no expected verdict"):
        twintrace.to_junit(models, twintrace.verify(models[0], engine="reference"))
    with pytest.raises(twintrace.InputError, match="has no `expect:` comment"):
        twintrace.verify(twintrace.parse(HOLDS), expect=True)


def test_after_an_interruption_every_query_still_has_its_item():
    models = [twintrace.parse(text) for text in (OK, HOLDS, f"{ENDLESS} // expect: holds")]
    items = twintrace.verify_each(models, rules="plain", jobs=1, expect=True)
    assert next(items).verdict == "holds"
    assert isinstance(items.throw(KeyboardInterrupt()), twintrace.InputError)
    assert next(items).reason == "interrupted"
    with pytest.raises(KeyboardInterrupt):
        next(items)
