import json
from dataclasses import replace
from pathlib import Path

import pytest

from tests.support.attacks import doubling
from tests.support.running import ATTACK, ENDLESS, HOLDS, INVALID, as_json, invoke, write
from tests.support.work import limit_only
from twintrace import CrossCheck, InputError, api
from twintrace.procedures.question import GaveUp, answer
from twintrace.verification import deciding

UNKNOWN = "query trace_incl(0, 0)."


@pytest.fixture
def giving_up(monkeypatch):
    """Leaves `UNKNOWN` undecided at once, where a hard model would need a timeout."""

    def undecided(goal, effort, plan):
        is_inclusion = goal.problem.query.kind == "trace_incl"
        return GaveUp("unsupported", "for the test") if is_inclusion else answer(goal, effort, plan)

    monkeypatch.setattr(deciding, "answer", undecided)


@pytest.mark.parametrize(
    ("models", "status"),
    [
        ([HOLDS], 0),
        ([HOLDS, UNKNOWN], 3),
        ([ATTACK, UNKNOWN, HOLDS], 1),
        ([INVALID, ATTACK, UNKNOWN], 2),
        (["free c."], 2),
    ],
)
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_the_first_status_that_applies(giving_up, models, status, flags):
    assert invoke("verify", *write(*models), *flags).exit_code == status


@pytest.mark.parametrize(
    "flags",
    [
        ["--timeout", "-1"],
        ["--timeout", "nan"],
        ["--jobs", "0"],
        ["--engine", "guess"],
        ["--engine", "reference", "--rules", "plain"],
        ["--rules", "missing.pl"],
        ["--no-such-flag"],
    ],
)
def test_bad_usage_gets_no_verdict(flags):
    done = invoke("verify", *write(HOLDS), *flags)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "error" in done.stderr.lower()


def test_the_shape_of_the_json(giving_up):
    answer = as_json("verify", *write(INVALID, ATTACK, UNKNOWN), "absent.dps")
    assert list(answer) == ["format", "results", "errors"]
    assert answer["format"] == 1
    attack, unknown = answer["results"]
    assert list(attack) == [
        *["file", "query", "kind", "verdict", "reason", "engine", "seconds", "attack"],
        *["semantics", "procedure", "rules", "nodes", "notes", "warnings", "advice"],
        *["cross_check", "checked", "witnessed", "refuted", "copies", "bounded", "no_attack_up_to", "obstacle"],
    ]
    assert [attack[key] for key in list(attack)[:5]] == ["m2.dps", 1, "trace_equiv", "attack", None]
    secret = {"left": "a", "right": "b"}[attack["attack"]["side"]]
    assert attack["attack"] == {
        "side": attack["attack"]["side"],
        "trace": [
            {"action": "in", "channel": "c", "recipe": secret},
            {"action": "out", "channel": "c", "handle": "~w1"},
        ],
        "semantics": "private",
        "events": [{"thread": "Echo", "role": "Echo", "line": 2, "message": secret}] * 2,
        "rivals": [{"follows": 1, "test": None}],
        "by_session": None,
        "silent": [],
        "abbreviations": {},
    }
    assert (unknown["verdict"], unknown["reason"], unknown["attack"]) == ("unknown", "unsupported", None)
    assert [(error["file"], error["line"], error["column"]) for error in answer["errors"]] == [
        ("m1.dps", 2, 23),
        ("absent.dps", None, None),
    ]


def test_a_bad_option_is_an_error_in_the_json():
    answer = as_json("verify", *write(HOLDS), "--jobs", "0")
    assert answer["results"] == []
    assert "jobs" in answer["errors"][0]["message"]


def test_json_stays_small_when_a_message_is_exponential():
    model = f"free c. free k [private]. fun h/2. query trace_equiv({doubling('k', 80)} out(c, x80), 0)."
    done = invoke("verify", "--json", *write(model))
    assert json.loads(done.stdout)["results"][0]["attack"]["abbreviations"]
    assert len(done.stdout) < 5000


def test_an_error_has_a_caret_and_a_hint_and_stops_no_later_file():
    done = invoke("verify", *write(INVALID, HOLDS))
    head, line, caret, hint = done.stderr.splitlines()
    assert head.startswith("m1.dps:2:23: error: ")
    assert line.index("chanel") == caret.index("^")
    assert "channel" in hint
    assert "holds" in done.stdout
    assert done.stdout.endswith("1 query: 1 holds; 1 error\n")


def test_standard_input():
    assert invoke("verify", "-", stdin=ATTACK).stdout.startswith("-, query 1: trace_equiv(Echo(a), Echo(b))\n  attack")


def test_a_timeout_ends_only_its_query(monkeypatch):
    limit_only(monkeypatch, ENDLESS, seconds=0.5)
    answer = as_json("verify", "--rules", "plain", "--timeout", "120", *write(ENDLESS, HOLDS))
    assert [result["reason"] for result in answer["results"]] == ["timeout", None]


def test_a_cross_check_is_shown():
    assert "the reference agrees" in invoke("verify", "--cross-check", *write(ATTACK)).stdout


def test_control_characters_do_not_reach_the_terminal():
    name = "\x1b[2J\n.dps"
    Path(name).write_text(ATTACK.replace("Echo(a),", "Echo(/* \x07 */ a),"))
    for arguments in [["verify", name, *write("free \x1b[2J.")], ["replay", name, name, name]]:
        done = invoke(*arguments)
        assert "\\x1b[2J" in done.output
        assert not {"\x1b", "\x07"} & set(done.output)


def test_a_report_holds_verdicts_and_errors():
    assert invoke("verify", *write(ATTACK, INVALID), "--report", "out.html").exit_code == 2
    page = Path("out.html").read_text(encoding="utf-8")
    assert "deciding step" in page
    assert "m2.dps:2:23" in page


@pytest.mark.parametrize("path", ["no/such/place.html", ".", ""])
def test_an_unwritable_report_is_an_error_in_the_json(path):
    done = invoke("verify", *write(ATTACK), "--json", "--report", path)
    answer = json.loads(done.stdout)
    assert (done.exit_code, answer["results"], answer["errors"][0]["file"]) == (2, [], path)


def test_a_report_never_replaces_a_model():
    assert invoke("verify", "--report", *write(ATTACK, HOLDS)).exit_code == 2
    assert Path("m1.dps").read_text() == ATTACK


def second_item(monkeypatch, change):
    """Verify three models, while `change` stands in for a fault in the second result."""
    real = api.verify_each

    def faulty(*arguments, **options):
        return (change(item) if index == 1 else item for index, item in enumerate(real(*arguments, **options)))

    monkeypatch.setattr(api, "verify_each", faulty)
    done = invoke("verify", "--json", *write(ATTACK, HOLDS, HOLDS))
    return done, json.loads(done.stdout)


@pytest.mark.parametrize(
    ("change", "status", "results", "errors"),
    [
        (lambda result: replace(result, verdict="unknown", reason="error"), 4, 3, 0),
        (lambda result: replace(result, cross_check=CrossCheck("disagrees", "attack")), 4, 3, 0),
        (lambda result: InputError("refused", result.file), 2, 2, 1),
        (lambda result: 1 / 0, 4, 1, 1),
    ],
)
@pytest.mark.internal_error
def test_a_fault_keeps_the_other_results(monkeypatch, change, status, results, errors):
    done, answer = second_item(monkeypatch, change)
    assert (done.exit_code, len(answer["results"]), len(answer["errors"])) == (status, results, errors)
    assert len(done.stderr.splitlines()) <= 2
