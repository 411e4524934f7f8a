"""A program gets the text, the JSON and the page that the command gives, and reads saved traces."""

import json
import re
from pathlib import Path

import pytest

import twintrace
from tests.support.running import ATTACK, HOLDS, invoke, write

TALKING = """free c, a, b.
query trace_equiv(0, 0).
query trace_equiv(out(c, a) | in(c, x), out(c, a) | in(c, x); 0).
query trace_equiv(out(c, a); in(c, x), out(c, b) | in(c, x))."""


def untimed(text):
    return re.sub(r'\d+\.\d\d s|"seconds": [\d.e-]+', "", text)


@pytest.mark.parametrize("texts", [[ATTACK], [HOLDS, TALKING]])
@pytest.mark.parametrize("verbose", [False, True])
def test_each_form_is_the_commands(texts, verbose):
    files = write(*texts)
    models = [twintrace.load(file) for file in files]
    results = list(twintrace.verify_each(models, engine="reference", semantics="classic"))
    command = ["verify", "--engine", "reference", "--semantics", "classic", *files, *["--verbose"] * verbose]
    shown = invoke(*command, "--report", "page.html").stdout
    assert untimed(twintrace.to_text(models, results, verbose=verbose)) == untimed(shown)
    assert untimed(twintrace.to_json(models, results)) == untimed(invoke(*command, "--json").stdout)
    assert untimed(twintrace.to_html(models, results, verbose=verbose)) == untimed(Path("page.html").read_text("utf-8"))


def test_models_of_one_name_keep_their_own_results():
    models = [twintrace.parse(ATTACK), twintrace.parse(HOLDS)]
    text = twintrace.to_text(models, twintrace.verify_each(models))
    assert re.findall(r"trace_equiv\((\w+).*\n  (\w+):", text) == [("Echo", "attack"), ("new", "holds")]


def test_a_refused_query_is_shown_as_an_error():
    model = twintrace.parse(TALKING.replace("0, 0", "0 + 0, 0"), "\x1b.dps")
    items = list(twintrace.verify_each([model], rules="compressed"))
    assert "\\x1b.dps:2:19: error: the rule set compressed is not exact" in twintrace.to_text(model, items)
    assert [error["line"] for error in json.loads(twintrace.to_json(model, items[0]))["errors"]] == [2]


def test_a_saved_trace_replays_on_its_query_under_its_semantics():
    model = twintrace.parse(
        "free c, a. query trace_equiv(0, 0). query trace_equiv(out(c, a) | in(c, x), "
        "(out(c, a); in(c, x)) + (in(c, x); out(c, a)))."
    )
    results = twintrace.verify(model, semantics="eavesdrop")
    Path("saved.json").write_text(twintrace.to_json(model, results))
    saved = twintrace.load_trace(Path("saved.json"), model)
    assert (saved.query, saved.semantics, saved.trace) == (2, "eavesdrop", results[1].attack.trace)
    assert twintrace.replay(model, saved).attack is not None
    assert twintrace.replay(model, saved, query=1).attack is None
    with pytest.raises(twintrace.InputError, match="eavesdrops"):
        twintrace.replay(model, saved, semantics="private")


@pytest.mark.parametrize("text", ["", "3", '{"trace": 3}', '[{"action": "in", "channel": "nobody"}]'])
def test_a_bad_saved_trace_is_named(text):
    Path("saved.json").write_text(text)
    with pytest.raises(twintrace.InputError, match=r"^saved\.json"):
        twintrace.load_trace("saved.json", twintrace.parse(ATTACK))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "cp1251"])
def test_a_trace_is_read_however_an_editor_saved_it(encoding):
    text = '{"file": "\u00a7 2.dps", "trace": [{"action": "in", "channel": "c", "recipe": "a"}]}'
    Path("saved.json").write_text(text, encoding=encoding)
    [action] = twintrace.load_trace("saved.json", twintrace.parse(ATTACK)).trace
    assert str(action.recipe) == "a"


def test_a_report_never_replaces_a_model_named_in_capitals():
    Path("OLD.DPS").write_text(HOLDS)
    assert invoke("verify", "--report", "OLD.DPS", *write(HOLDS)).exit_code == 2
    assert Path("OLD.DPS").read_text() == HOLDS
