"""Every command reads ProVerif's language, and tells an attack in the model's own words."""

from pathlib import Path

import pytest

from tests.support.running import invoke

LIBRARY = """fun senc(bitstring, bitstring): bitstring.
reduc forall m, k: bitstring; sdec(senc(m, k), k) = m.
fun msg(bitstring, bitstring): bitstring [data]."""
HEADER = "free c: channel. const a, b: bitstring. free k, s: bitstring [private].\n"
SERVER = """letfun open(y: bitstring) =
  let msg(=a, z) = sdec(y, k) in
  if z <> a && z <> b then z.
let Server = in(c, y: bitstring); let z = open(y) in out(c, a).
process out(c, senc(choice[msg(a, s), {}], k)) | Server"""


def run(command, text, *arguments):
    Path("crypto.pvl").write_text(LIBRARY)
    Path("m.pv").write_text(HEADER + text)
    return invoke(command, "m.pv", *arguments, "--lib", "crypto.pvl")


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        (SERVER.format("b"), ["Server (line 5)", "line 3 failed: let msg(=a, z) = sdec(y, k)\n", "b is no msg(...)"]),
        (SERVER.format("msg(a, b)"), ["query 1: choice\n", "line 4 failed: z <> b\n", "both are b"]),
        ("process if sdec(choice[a, senc(a, k)], k) = b then 0 else out(c, a)", ["the thread stops there"]),
        ("noninterf s among (a, b). process out(c, msg(k, s))", ["query 1: noninterf s\n", "2-proj-msg(~w1)"]),
        ("weaksecret s. process in(c, ()); out(c, senc(k, s))", ["query 1: weaksecret s\n", "receives () on c"]),
    ],
)
def test_an_attack_is_told_saved_and_replayed(text, phrases):
    told = run("verify", text, "--jobs", "1", "--report", "page.html")
    assert told.exit_code == 1
    assert [phrase for phrase in phrases if phrase not in told.stdout] == []
    Path("trace.json").write_text(run("verify", text, "--jobs", "1", "--json").stdout)
    assert run("replay", text, "trace.json").exit_code == 1


def test_explore_and_standard_input():
    assert run("explore", "process in(c, x: bitstring); out(c, choice[a, x])").exit_code == 0
    text = HEADER + "process out(c, choice[k, s])"
    assert invoke("verify", "-", "--language", "proverif", stdin=text).exit_code == 0
    assert "--language proverif" in invoke("verify", "-", stdin=text).stderr


def test_a_report_does_not_replace_a_library():
    assert run("verify", "process out(c, choice[k, s])", "--report", "crypto.pvl").exit_code == 2
    assert Path("crypto.pvl").read_text() == LIBRARY
