"""The ProVerif models of examples/ have the verdicts that they state."""

import pytest

import twintrace
from tests.support.expectations import verify_as_expected
from tests.support.files import ROOT, files

EXAMPLES = ROOT / "examples" / "proverif"


@pytest.mark.parametrize("path", files("examples/proverif/*.pv"), ids=lambda path: path.stem)
def test_stated_verdicts(path):
    model = twintrace.load(path)
    results = verify_as_expected(model, timeout=60, jobs=1)
    assert not any(result.warnings for result in results)


def test_the_reference_also_proves_the_false_attack():
    [result] = twintrace.verify(twintrace.load(EXAMPLES / "mix.pv"), engine="reference", timeout=60)
    assert result.verdict == "holds"
