"""Runs pytest on one mutant after another, in a scratch copy of the Python source.

The tests run in full once, to learn which functions each one calls and how long it takes. A mutant then faces only
the tests that call its function, the fastest first. `tracing.py` does that part inside pytest.
"""

import json
import os
import re
import shutil
import subprocess
import sys

from tests.mutants.mutations import applied
from tests.nodes.host import Fault
from tests.support.files import ROOT

KERNEL_TESTS = (
    "tests/algebra",
    "tests/kernel",
    "tests/procedures/test_claims_with_numbers.py",
    "tests/procedures/test_exact_claims.py",
    "tests/procedures/test_marks.py",
    "tests/procedures/test_pairing.py",
    "tests/procedures/test_rewirings.py",
    "tests/procedures/test_saturation.py::test_saturation_proves_exactly_what_holds",
    "tests/procedures/test_unbounded.py::test_saturation_proves_exactly_what_holds",
    "tests/syntax/test_proverif_numbers.py",
)


class PythonTrials:
    """Raises Fault if one of the `tests` fails on the source as it is."""

    def __init__(self, scratch, tests=KERNEL_TESTS):
        self.root = scratch
        for folder in ("src", "prolog"):
            shutil.copytree(ROOT / folder, scratch / folder)
        record = scratch / "record.json"
        if failure := self._pytest(f"--record={record}", *tests):
            raise Fault(failure)
        self._records = json.loads(record.read_text(encoding="utf-8"))

    def killer(self, mutant):
        """Which test fails on `mutant` and how, or None."""
        file = self.root / mutant.file
        line = file.read_text(encoding="utf-8")[: mutant.start].count("\n") + 1
        budgets = {
            test: record["seconds"]
            for test, record in self._records.items()
            if any(first <= line <= last for first, last in record["called"].get(str(file), ()))
        }
        if not budgets:
            return None
        plan = self.root / "plan.json"
        plan.write_text(json.dumps(budgets), encoding="utf-8")
        test_files = sorted({test.partition("::")[0] for test in budgets})
        with applied(mutant, self.root):
            # A compiled copy of one mutant could pass for another of the same size and age.
            return self._pytest(f"--plan={plan}", *test_files, PYTHONDONTWRITEBYTECODE="1")

    def _pytest(self, *arguments, **variables):
        """The first failure, or None."""
        command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-p", "tests.mutants.tracing"]
        variables |= {
            "PYTHONPATH": str(self.root / "src"),
            "PYTHONHASHSEED": "0",
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        }
        done = subprocess.run(
            [*command, "-p", "no:cacheprovider", *arguments],
            cwd=ROOT,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode == 0:
            return None
        if done.returncode < 0:
            return "a test does not end"
        if failure := re.search(r"^(?:FAILED|ERROR) (.*)", done.stdout, re.MULTILINE):
            return failure[1]
        raise Fault(f"pytest could not run:\n{done.stdout}{done.stderr}")
