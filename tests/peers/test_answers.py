"""Reading what the peers print. The answers were recorded on small models of our own, and cut short."""

import pytest

import twintrace
from twintrace.peers.answers import read_deepsec, read_proverif
from twintrace.peers.commands import Finished
from twintrace.peers.traces import read_trace

TRACE = "out(c,ax_1);in(c,(proj_{1,2}(ax_1),#n_0));in(c,h(#n_0));eav(c,ax_2)"
DEEPSEC = (
    f"Verifying query 1...\rThe following attack trace has been found on the 2nd process: {TRACE}          \n"
    "\rResult query 1: The two processes are \x1b[1m\x1b[31mnot trace equivalent\x1b[0m. Verified in < 1s.\n"
    "\rResult query 2: Process 1 is \x1b[1m\x1b[32msession included\x1b[0m in process 2. Verified in < 1s.\n"
    "\rResult query 3: The two processes are \x1b[1m\x1b[32msession equivalent\x1b[0m. Verified in < 1s.\n"
)
COMPLETE = "Verification complete.\n"
SUMMARY = """RESULT Weak secret v is true.
Verification summary:

Weak secret w is false.

Non-interference v is true.

Query not attacker(w[]) is false.

Non-interference true cannot be proved.

Observational equivalence is true.

Equivalence between process 1 and process 2 cannot be proved.
"""


def run(output, status=0, stopped=None, errors=""):
    return Finished(1.0, stopped, status, output, errors)


def test_verdicts():
    reply = read_deepsec(run(DEEPSEC + COMPLETE))
    assert (reply.verdicts, reply.traces, reply.failure) == (("attack", "holds", "holds"), (TRACE,), None)
    assert read_proverif(run(SUMMARY)).verdicts == ("attack", "holds", "unknown", "holds", "unknown")


@pytest.mark.parametrize(
    ("read", "finished", "failure", "detail"),
    [
        (read_deepsec, run(DEEPSEC, -9, "timeout"), "timeout", ""),
        (read_deepsec, run(DEEPSEC), "error", "status 0"),
        (read_deepsec, run(DEEPSEC + COMPLETE, -11), "error", "signal 11"),
        (read_deepsec, run("", 2, errors="Fatal error: exception Out_of_memory\n"), "error", "Out_of_memory"),
        (
            read_deepsec,
            run("\x1b[1m\x1b[31mError\x1b[0m on file model.dps:\n   Line 1, Characters 14-24: Syntax Error\n"),
            "refused",
            "Syntax Error",
        ),
        (read_proverif, run('File "m.pv", line 1, character 9:\nError: Syntax error.\n', 2), "refused", "Syntax error"),
        (read_proverif, run("Verification summary:\n\n"), "error", "no verdict"),
    ],
)
def test_failures(read, finished, failure, detail):
    reply = read(finished)
    assert (reply.verdicts, reply.failure) == ((), failure) and detail in reply.detail


def test_a_trace_gets_the_names_of_the_model():
    theory = twintrace.parse("free c. fun classic/1. query trace_equiv(0, 0).").theory
    trace = read_trace(TRACE, theory, {"h": "classic"})
    assert [(action.kind, str(action.recipe or action.channel)) for action in trace] == [
        ("out", "c"),
        ("in", "(proj_{1,2}(~w1),#1)"),
        ("in", "classic(#1)"),
        ("eavesdrop", "c"),
    ]
    with pytest.raises(twintrace.InputError):
        read_trace("tau", theory, {})


def test_proverif_on_queries():
    summary = """RESULT not attacker(s[]) is true.
Verification summary:
Query not attacker(s[]) is true.
Query(ies):
 - Query event(e(true)) ==> false is false.
 - Query secret n cannot be proved.
Associated lemma(s):
 - Lemma event(e(x)) ==> event(f(x)) is true in process 1.
"""
    assert read_proverif(Finished(0.1, None, 0, summary, "")).verdicts == ("holds", "attack", "unknown")
