"""Making mutants, and judging them."""

from itertools import islice
from pathlib import Path

import pytest

from tests.mutants.mutations import Mutant, mutants_of, sample
from tests.mutants.prolog_trials import PrologTrials
from tests.mutants.python_trials import PythonTrials
from tests.nodes.quick import trap_nodes

SOURCE = """:- module(m, []).
% é, then a comment(with, a) :- clause.
p(X) :- q(X), ( \\+ r("a, b") -> true ; q(X) ).
s --> [a], { q(1) }, [].
q(1).
"""


PYTHON = """def f(x, y):
    "é"
    if x and y:
        g(x)
    if y:
        raise ValueError("no")
"""


def mutants(folder, source, name="m.pl"):
    (folder / name).write_text(source, encoding="utf-8")
    return mutants_of(folder, [Path(name)])


def changed_lines(folder, source, name):
    changed = [
        set(each.applied_to(source).splitlines()) - set(source.splitlines()) for each in mutants(folder, source, name)
    ]
    return [line.strip() for [line] in changed]


def test_each_clause_and_goal_is_dropped(tmp_path):
    assert changed_lines(tmp_path, SOURCE, "m.pl") == [
        ":- true.",
        'p(X) :- true, ( \\+ r("a, b") -> true ; q(X) ).',
        "p(X) :- q(X), ( \\+ true -> true ; q(X) ).",
        'p(X) :- q(X), ( \\+ r("a, b") -> true ; true ).',
        ":- true.",
        "s --> [], { q(1) }, [].",
        "s --> [a], { true }, [].",
        ":- true.",
    ]


def test_each_statement_and_condition_is_dropped(tmp_path):
    expected = ["if True:", "if False:", "if False:", "if True and y:", "if x and True:", "pass"]
    assert changed_lines(tmp_path, PYTHON, "m.py") == expected


@pytest.mark.parametrize(
    ("name", "source", "rewordings", "change"),
    [
        (
            "m.pl",
            SOURCE,
            {"X": "Term", "q(": "known(", " :- q": " :-  % why\n    q", "a, b": "c"},
            ("; q(X)", "; q(Y)"),
        ),
        ("m.py", PYTHON, {"x": "term", '"é"': "# why", '"no"': 'f"not {y}"'}, (" and ", " or ")),
    ],
)
def test_a_key_survives_rewording_but_no_change_of_meaning(tmp_path, name, source, rewordings, change):
    def keys(text):
        return [mutant.key for mutant in mutants(tmp_path, text, name)]

    reworded = source
    for old, new in rewordings.items():
        reworded = reworded.replace(old, new)
    assert keys(reworded) == keys(source)
    assert len(set(keys(source))) == len(keys(source))
    assert keys(source.replace(*change))[0] != keys(source)[0]


def test_new_code_leaves_the_sample_in_order(tmp_path):
    before = [mutant.key for mutant in sample(mutants(tmp_path, SOURCE), 3, 5)]
    after = sample(mutants(tmp_path, "new :- x, y.\n" + SOURCE), 3, 8)
    assert [mutant.key for mutant in after if "new/0" not in mutant.description][:5] == before


def test_a_python_trial_judges_a_mutant_and_puts_the_file_back(tmp_path):
    trials = PythonTrials(tmp_path, ["tests/algebra/test_unification.py::test_variables"])
    file = Path("src/twintrace/algebra/horn/messages.py")
    source = (tmp_path / file).read_text(encoding="utf-8")
    place = source.index("    return ", source.index("\ndef variables("))
    harmless, harmful = (Mutant("", "", file, place, place, f"    {code}\n") for code in ("pass", "return None"))
    assert trials.killer(harmless) is None
    assert "test_variables" in trials.killer(harmful)
    assert (tmp_path / file).read_text(encoding="utf-8") == source


@pytest.mark.parametrize(
    ("name", "clause", "complaint"),
    [
        ("steps", "tau(unused, _, _, _, _) --> [].", None),
        ("steps", "tau(if(_, _, _), Supply, Supply, Place, Place) --> [].", "the nodes of"),
        ("steps", "tau(if(_, _, _), _, _, _, _) --> { repeat, fail }.", "endless"),
        ("dependency", "dep(_, _, none) :- !.", "the unit tests"),
    ],
)
def test_a_trial_judges_a_mutant_and_puts_the_file_back(tmp_path, name, clause, complaint):
    trials, file = PrologTrials(tmp_path, islice(trap_nodes(), 3)), Path(f"prolog/semantics/{name}.pl")
    source = (tmp_path / file).read_text(encoding="utf-8")
    place = source.index(f"\n{clause[:4]}")
    killer = trials.killer(Mutant("", "", file, place, place, f"\n{clause}"))
    assert killer is None if complaint is None else complaint in killer
    assert (tmp_path / file).read_text(encoding="utf-8") == source
