"""`simulate`: its runs are real ones, and it names what stops a thread."""

import os

import pytest

import twintrace
from tests.support.files import files
from tests.support.running import as_json, invoke, spawn
from twintrace.attacks import simulation

THEORY = "free c, a, b. free d, k [private]. table t/1. fun h/1. fun senc/2. reduc sdec(senc(m, n), n) -> m.\n"
WRONG_TAG = (
    f"{THEORY}let Client = new n; out(c, senc((a, n), k)).\n"
    "let Server = in(c, x); let (=b, n) = sdec(x, k) in out(c, n). // <script>\n"
    "query trace_equiv(Client | Server, Client)."
)
EXAMPLES = [*files("examples/**/*.dps"), *files("examples/**/*.pv")]


def simulated(process, **options):
    """The simulation of `process`, once replay has confirmed that the process can follow its trace."""
    model = twintrace.parse(f"{THEORY}query trace_equiv({process}, 0).")
    found = twintrace.simulate(model, **options)
    assert twintrace.replay(model, found.trace, copies=found.copies).left.steps == len(found.trace)
    return found


def messages(found):
    return [str(event.message) for action, event in zip(found.trace, found.events, strict=True) if action.is_heard]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_run_of_an_example_can_be_replayed(path):
    model = twintrace.load(path)
    found = twintrace.simulate(model, side="right")
    assert not found.cut_short
    assert twintrace.replay(model, found.trace, copies=found.copies).right.steps == len(found.trace)


@pytest.mark.parametrize(
    ("process", "sent"),
    [
        ("out(d, a) | in(d, x); out(c, h(x))", ["h(a)"]),
        ("out(c, (a, d)); out(d, b)", ["(a,d)", "b"]),
        ("insert t(a); insert t(b); get t(x) suchthat x = b in out(c, x)", ["b"]),
        ("get t(x) in 0 else out(c, a)", ["a"]),
        ("(phase 2; in(c, x); out(c, h(x))) | out(c, a)", ["a", "h(a)"]),
        ("(out(c, a) + out(c, b)) | in(c, x); if x = b then out(c, h(x))", ["b", "h(b)"]),
        ("in(c, x); out(c, h(x))", ["h(#1)"]),
        # Only the second of the two messages lets the last thread finish.
        (
            "out(c, a) | out(c, b) | (in(c, x); out(c, senc(x, k))) | in(c, y); if sdec(y, k) = b then out(c, h(b))",
            ["a", "b", "senc(b,k)", "h(b)"],
        ),
    ],
)
def test_every_thread_finishes(process, sent):
    found = simulated(process)
    assert (messages(found), found.stops) == (sent, ())


@pytest.mark.parametrize(
    ("process", "reasons"),
    [
        ("out(d, a)", ["no receiver"]),
        ("in(d, x)", ["no message"]),
        ("out(d, a) + in(d, x)", ["no receiver", "no message"]),
        ("in(d, x) | phase 1; out(d, a)", ["no message", "no receiver"]),
        ("if a = b then out(c, a)", ["test"]),
        ("out(c, a); out(c, sdec(a, k))", ["test"]),
        ("insert t(a); get t(=b) in out(c, a)", ["test"]),
    ],
)
def test_why_a_thread_stays_behind(process, reasons):
    assert [stop.reason for stop in simulated(process).stops] == reasons


def test_a_second_copy_is_started_only_if_it_helps():
    assert simulated("!out(c, a)").copies == 1
    assert simulated("!out(d, a) | in(d, x); in(d, y); out(c, b)").copies == 2
    assert messages(simulated("!(new n; out(c, n))", copies=3)) == ["n[1]", "n[2]", "n[3]"]


def test_a_run_that_is_too_long_is_cut_short(monkeypatch):
    monkeypatch.setattr(simulation, "UNITS_FOR_A_RUN", 200)
    found = simulated("!out(c, a)", copies=1000)
    assert found.cut_short
    assert 0 < len(found.trace) < 200


@pytest.mark.parametrize("options", [{"side": "up"}, {"query": 2}, {"copies": 0}, {"copies": "2"}, {"timeout": -1}])
def test_bad_options(options):
    with pytest.raises(twintrace.InputError):
        twintrace.simulate(twintrace.parse(WRONG_TAG), **options)


def test_the_api_formats_a_simulation_of_its_own_model_only():
    model = twintrace.parse(WRONG_TAG)
    found = twintrace.simulate(model)
    for formatted in (twintrace.to_text, twintrace.to_json, twintrace.to_html):
        assert "let (=b, n) = sdec(x, k)" in formatted(model, found)
        with pytest.raises(twintrace.InputError, match="another model"):
            formatted(twintrace.parse(WRONG_TAG + "\n"), found)


def test_the_command_names_the_test(tmp_path):
    model, page = tmp_path / "model.dps", tmp_path / "run.html"
    model.write_text(WRONG_TAG)
    text = invoke("simulate", str(model), "--report", str(page))
    assert text.exit_code == 0
    assert "line 3 failed: let (=b, n) = sdec(x, k)\n      b against a" in text.output
    assert "line 3 failed" in page.read_text()
    assert "<script>" not in page.read_text()

    (stop,) = as_json("simulate", str(model))["stops"]
    assert (stop["thread"], stop["near_miss"], stop["sender"]["thread"]) == ("Server", True, "Client")
    assert stop["tests"] == [{"line": 3, "source": "let (=b, n) = sdec(x, k)", "cause": "differ", "values": ["b", "a"]}]

    assert invoke("simulate", str(model), "--report", str(model)).exit_code == 2
    assert model.read_text() == WRONG_TAG


def test_help_into_a_closed_pipe_is_no_attack():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        assert spawn("simulate", "--help", stdout=closed).returncode == 0
