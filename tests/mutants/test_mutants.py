"""Making mutants, and judging them."""

from itertools import islice
from pathlib import Path

import pytest

from tests.mutants.mutations import Mutant, mutants_of, sample
from tests.mutants.trials import Trials
from tests.nodes.quick import trap_nodes

SOURCE = """:- module(m, []).
% é, then a comment(with, a) :- clause.
p(X) :- q(X), ( \\+ r("a, b") -> true ; q(X) ).
s --> [a], { q(1) }, [].
q(1).
"""


def mutants(folder, source):
    (folder / "m.pl").write_text(source, encoding="utf-8")
    return {mutant.key: mutant for mutant in mutants_of(folder, Path("m.pl"))}


def test_each_clause_and_goal_is_dropped(tmp_path):
    lines = set(SOURCE.splitlines())
    changed = {
        key: set(each.applied_to(SOURCE).splitlines()) - lines for key, each in mutants(tmp_path, SOURCE).items()
    }
    assert changed == {
        "m p/1 clause p(X)": {":- true."},
        "m p/1 goal q(X)": {'p(X) :- true, ( \\+ r("a, b") -> true ; q(X) ).'},
        'm p/1 goal r("a, b")': {"p(X) :- q(X), ( \\+ true -> true ; q(X) )."},
        "m p/1 goal q(X) #2": {'p(X) :- q(X), ( \\+ r("a, b") -> true ; true ).'},
        "m s//0 clause s": {":- true."},
        "m s//0 goal [a]": {"s --> [], { q(1) }, []."},
        "m s//0 goal q(1)": {"s --> [a], { true }, []."},
        "m q/1 clause q(1)": {":- true."},
    }


def test_new_code_leaves_the_sample_in_order(tmp_path):
    before = [mutant.key for mutant in sample(mutants(tmp_path, SOURCE).values(), 3, 5)]
    after = [mutant.key for mutant in sample(mutants(tmp_path, "new :- x, y.\n" + SOURCE).values(), 3, 8)]
    assert [key for key in after if "new/0" not in key][:5] == before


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
    trials, file = Trials(tmp_path, islice(trap_nodes(), 3)), Path(f"semantics/{name}.pl")
    source = (trials.engine / file).read_text(encoding="utf-8")
    place = source.index(f"\n{clause[:4]}")
    killer = trials.killer(Mutant("", file, place, place, f"\n{clause}"))
    assert killer is None if complaint is None else complaint in killer
    assert (trials.engine / file).read_text(encoding="utf-8") == source
