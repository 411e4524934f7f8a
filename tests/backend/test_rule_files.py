"""Users' rule sets."""

from pathlib import Path

import pytest

import twintrace
from tests.support.expectations import verify_as_expected
from tests.support.families import roles
from tests.support.files import ROOT
from tests.support.running import spawn
from twintrace import InputError

RULES = ROOT / "examples" / "rules"
MODEL = twintrace.load(RULES / "against-the-order.dps")
HEADER = ":- module(mine, [move/2]).\n:- use_module(twintrace(parts)).\n"


def saved(folder, text):
    path = folder / "it's my règle.pl"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("rules", ["reverse-order", "diamond"])
@pytest.mark.parametrize("name", ["against-the-order", "late-dependency", "single-use-oracle"])
def test_the_sound_variants_give_the_right_verdicts(rules, name):
    model = twintrace.load(Path(__file__).parents[1] / "verification" / "models" / f"{name}.dps")
    verify_as_expected(model, rules=RULES / f"{rules}.pl")


def test_the_reverse_order_keeps_the_reverse_trace():
    model = twintrace.parse(roles(2, "in(c,x); if x = ok then new n; out(c,n)"))
    traces = twintrace.explore(model, rules=RULES / "reverse-order.pl", listing=True).traces
    kept = [trace.moves for trace in traces if len(trace.frame) == 2 and not trace.pruned]
    assert kept == [(("in(c1,X1)", "out(c1,w1)"), ("in(c0,X2)", "out(c0,w2)"))]


def test_the_diamond_keeps_more_traces_than_the_paper():
    role = "in({0},x); if x = {1} then new n; out({0},n)"
    threads = ["in(a,x); if x = s then out(a,t)", role.format("b", "ok"), "in(c,x); if x = ok then out(c,s)"]
    model = twintrace.parse(f"free a, b, c, ok. free s, t [private]. query trace_equiv(({') | ('.join(threads)}), 0).")
    kept = [twintrace.explore(model, rules=rules).counts[6] for rules in ("first-order", RULES / "diamond.pl")]
    assert kept == [1, 2]


def test_a_holds_that_nothing_checked_says_that_it_rests_on_the_rules():
    [result] = twintrace.verify(MODEL, rules=RULES / "unsound.pl", check=False)
    assert (result.verdict, result.checked) == ("holds", None) and "rests on the rules in" in result.notes[0]


def test_the_cross_check_exposes_the_unsound_variant():
    [result] = twintrace.verify(MODEL, rules=RULES / "unsound.pl", cross_check=True)
    assert result.verdict == "attack" and result.refuted and "unsound.pl missed this attack" in result.notes[0]
    assert result.cross_check.status == "disagrees" and result.cross_check.attack


def test_a_copy_of_a_shipped_file_loads_as_it_is(tmp_path):
    twintrace.verify(MODEL, rules="first-order")
    path = saved(tmp_path, (ROOT / "prolog" / "rules" / "first-order.pl").read_text(encoding="utf-8"))
    assert twintrace.verify(MODEL, rules=path)[0].verdict == "attack"


def test_an_edited_file_is_read_again(tmp_path):
    for body, verdict in [("move --> compressed.", "attack"), ("move(_, _) :- fail.", "holds")]:
        assert twintrace.verify(MODEL, rules=saved(tmp_path, HEADER + body), check=False)[0].verdict == verdict


def test_rules_may_print(tmp_path):
    path = saved(tmp_path, HEADER + "move(S0, S) :- writeln('[\"searched\"]'), compressed(S0, S).")
    assert twintrace.verify(MODEL, rules=path)[0].verdict == "attack"


@pytest.mark.parametrize(
    ("body", "line", "word"),
    [
        ("move --> compressed.\n\nother(X :- X.\n", 5, "Syntax error"),
        ("\nmove -->\n    compresed.\n", 4, "compresed/2"),
        ("step_on --> compressed.\n", 1, "move/2"),
        (":- use_module(nowhere).\nmove --> compressed.\n", 3, "nowhere"),
        (":- fail.\nmove --> compressed.\n", 3, "failed"),
        ("move(_, _) :- atom_length(_, _).\n", None, "raised an error"),
        (":- halt.\n", 3, "No permission to halt"),
        ("move(_, done).\n", None, "not a state"),
    ],
)
def test_a_fault_is_an_input_error_with_its_line(tmp_path, body, line, word):
    path = saved(tmp_path, HEADER + body)
    with pytest.raises(InputError) as fault:
        twintrace.verify(MODEL, rules=path)
    assert (fault.value.file, fault.value.line) == (str(path), line)
    assert word in fault.value.message


@pytest.mark.parametrize("name", ["frist-order", "missing.pl"])
def test_an_unknown_rule_set_is_an_input_error(name):
    with pytest.raises(InputError, match=name):
        twintrace.verify(MODEL, rules=name)


def test_blocks_are_refused_where_threads_share_a_channel():
    model = twintrace.parse("free c, a. query trace_equiv(in(c,x) | in(c,y), in(c,x); out(c,a)).")
    with pytest.raises(InputError, match="two threads read on c"):
        twintrace.verify(model, rules=RULES / "diamond.pl")


@pytest.mark.parametrize("catch", ["catch", "system:catch"])
def test_a_catch_does_not_swallow_the_end_of_a_slice(tmp_path, monkeypatch, catch):
    monkeypatch.setattr("twintrace.backend.frontier._LONGEST_SLICE", 0.01)
    body = f"move(S0, S) :- context_module(Own), {catch}(Own:slow(S0, S), _, fail)."
    path = saved(tmp_path, f"{HEADER}{body}\nslow(S0, S) :- sleep(0.03), compressed(S0, S).")
    assert twintrace.verify(MODEL, rules=path, check=False, jobs=1)[0].verdict == "attack"


def test_a_catch_does_not_swallow_a_refusal(tmp_path):
    model = twintrace.parse("free c, a. query trace_equiv(in(c,x) | in(c,y), in(c,x); out(c,a)).")
    with pytest.raises(InputError, match="two threads read on c"):
        twintrace.verify(model, rules=saved(tmp_path, HEADER + "move(S0, S) :- catch(compressed(S0, S), _, fail)."))


@pytest.mark.parametrize(
    "body", ["move(_, _) :- halt.", "move(_, _) :- abort.", "move(_, _) :- system:abort.", ":- abort."]
)
@pytest.mark.parametrize("command", ["verify", "explore"])
def test_a_rule_file_that_stops_prolog_is_blamed(tmp_path, command, body):
    path = tmp_path / "stop.pl"
    path.write_text(HEADER + body)
    done = spawn(command, "--rules", path, MODEL.file)
    assert done.returncode == 2
    assert done.stderr.decode().startswith(f"{path}") and b"Traceback" not in done.stderr


def test_an_unbound_action_is_a_public_one(tmp_path):
    model = twintrace.load(ROOT / "examples" / "paper" / "three-channels.dps")
    found = twintrace.explore(model, rules=saved(tmp_path, HEADER + "move --> step(_)."))
    assert found.counts == twintrace.explore(model, rules="plain").counts


@pytest.mark.parametrize(
    ("encoding", "before", "after"),
    [
        ("utf-8", "", ":- encoding(utf8).\n"),
        ("utf-8-sig", ":- encoding(utf8).\n", ""),
        ("latin-1", ":- encoding(iso_latin_1).\n", ""),
        ("utf-16", "", ""),
    ],
)
def test_a_file_loads_however_it_is_saved(tmp_path, encoding, before, after):
    text = f"{before}{HEADER}{after}:- atom_codes(é, [233]).\nmove --> compressed.\n"
    (tmp_path / "r.pl").write_text(text, encoding=encoding, newline="\r\n")
    assert twintrace.verify(MODEL, rules=tmp_path / "r.pl")[0].verdict == "attack"


def test_a_warning_names_the_file_and_comes_once(tmp_path):
    path = saved(tmp_path, HEADER + "move(_, _) :- fail.\nother(Lonely).\nmove --> compressed.\n")
    done = spawn("verify", "--rules", path, MODEL.file)
    singleton, apart = done.stderr.decode().splitlines()
    assert singleton.startswith(f"twintrace: warning: {path}:4: ") and "Lonely" in singleton
    assert apart.startswith(f"twintrace: warning: {path}:5: Clauses of move/2") and f"at {path}:3" in apart
    assert done.returncode == 1


@pytest.mark.parametrize("run", [twintrace.verify, twintrace.explore])
def test_the_timeout_ends_a_file_that_loops_while_it_loads(tmp_path, monkeypatch, run):
    monkeypatch.setattr("twintrace.verification.rule_files.allowance", lambda timeout: timeout)
    with pytest.raises(InputError, match=r"still loading after 0\.2 s"):
        run(MODEL, rules=saved(tmp_path, HEADER + ":- repeat, fail.\n"), timeout=0.2)
