"""`replay` with phases, tables and `!`."""

import pytest

import twintrace
from tests.support.attacks import KEYS, KEYS_ATTACK, answer
from tests.support.running import as_json, replay, write
from twintrace.report.answers import Findings
from twintrace.report.records import findings_record

OUT = {"action": "out", "channel": "c"}
COUNTED = "free c. let T = new n; out(c, n). query trace_equiv(!T | !T, !T)."
COUNTER = """free c, a. free d [private]. fun s/1.
query trace_equiv(out(c, a), out(d, a) | !(in(d, x); out(d, s(x))) | in(d, y); if y = s(s(a)) then out(c, a))."""


def test_a_saved_attack_replays_on_any_number_of_copies():
    result = replay(*write(KEYS), findings_record(Findings([answer(KEYS, KEYS_ATTACK)])))
    assert (result.exit_code, "3. phase 1 begins" in result.stdout) == (1, True)


def test_an_attack_of_the_reference_replays():
    [model] = write(KEYS.replace("!", "!^2 "))
    assert replay(model, as_json("verify", model, "--engine", "reference")).exit_code == 1


@pytest.mark.parametrize(
    ("saved", "flags", "status"),
    [(None, [], 0), (None, ["--copies", "1"], 1), (1, [], 1), (1, ["--copies", "2"], 0), (0, [], 2), ("1", [], 2)],
)
def test_copies(saved, flags, status):
    result = replay(*write(COUNTED), {"copies": saved, "attack": {"trace": [OUT, OUT]}}, *flags)
    assert result.exit_code == status
    assert ("for each !" in result.stdout) == bool(status != 2 and (saved or flags))


def test_replay_says_when_it_cannot_tell():
    result = replay(*write(COUNTER), [OUT])
    assert (result.exit_code, "could not settle" in result.stdout, "no attack" in result.stdout) == (3, True, False)
    model = twintrace.parse(COUNTER)
    trace = twintrace.load_trace("t.json", model)
    found = [twintrace.replay(model, trace, copies=copies) for copies in (None, 1, 2)]
    assert [(bool(each.attack), bool(each.unsettled)) for each in found] == [(0, 1), (1, 0), (0, 0)]
    with pytest.raises(twintrace.InputError, match="at least 1"):
        twintrace.replay(model, trace, copies=0)


def test_a_query_by_session_needs_a_bound():
    [model] = write(COUNTED.replace("trace_equiv", "session_equiv"))
    result = replay(model, [])
    assert (result.exit_code, "--copies N" in result.stderr) == (2, True)
    assert replay(model, [], "--copies", "2").exit_code == 1


@pytest.mark.parametrize("phases", [[0], [1, 1], [2, 1], ["1"], [None], [True]])
def test_bad_phases(phases):
    result = replay(*write(COUNTED), [{"action": "phase", "phase": phase} for phase in phases])
    assert (result.exit_code, "phase" in result.stderr) == (2, True)
