"""Runs the quick tests on one mutant after another, in a scratch copy of the compiled engine.

The tests run in full once, and their requests and answers are kept. A mutant that gives the same answers passes
without more work. Where one differs, that test runs again and judges it.
"""

import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from tests.mutants.mutations import applied
from tests.nodes.host import LIMIT, Fault, Host
from tests.nodes.quick import Check, all_checks
from twintrace.backend import compiled

_UNITS = Path(__file__).parents[1] / "prolog"
_SLOWER = 30  # a request counts as a loop once it takes so many times its inferences, and _SLACK more
_SLACK = 2_000_000
_SECONDS = 5  # of CPU time, for a loop inside one inference


class _Exchange(NamedTuple):
    program: str
    request: str
    answer: list
    limit: int


class _Recorder:
    """Wraps a `Host`, and keeps its answers. It sends a request only once, as Prolog remembers finished searches."""

    def __init__(self, host, limit):
        self._host = host
        self._limit = limit
        self.exchanges = {}

    def ask(self, program, request):
        if request not in self.exchanges:
            answer = self._host.ask(program, request, self._limit)
            self.exchanges[request] = _Exchange(program, request, answer, _SLOWER * self._host.inferences + _SLACK)
        return self.exchanges[request].answer


class PrologTrials:
    """Raises Fault if one of `checks` fails on the engine as it is."""

    def __init__(self, scratch, checks=None):
        self.root = scratch
        self.engine = Path(shutil.copytree(compiled.prolog_folder(), scratch / "prolog"))
        _compile_each_file(self.engine)
        shutil.copytree(_UNITS, scratch / "tests" / "prolog")
        self._passed = []
        with Host(self.engine) as host:
            for check in (Check("the unit tests", _units), *(checks or all_checks())):
                recorder = _Recorder(host, LIMIT)
                try:
                    check.run(recorder)
                except Fault as fault:
                    raise Fault(f"{check.name}: {fault}") from None
                self._passed.append((check, list(recorder.exchanges.values())))
        self._passed.sort(key=lambda passed: sum(exchange.limit for exchange in passed[1]))

    def killer(self, mutant):
        """Which test fails on `mutant` and how, or None. That test comes first from now on."""
        with applied(mutant, self.root), Host(self.engine, _SECONDS) as host:
            for place, (check, exchanges) in enumerate(self._passed):
                recorder = _Recorder(host, max((exchange.limit for exchange in exchanges), default=0))
                try:
                    if any(recorder.ask(each.program, each.request) != each.answer for each in exchanges):
                        check.run(recorder)
                except Exception as error:  # an answer that cannot even be read fails a test too
                    self._passed.insert(0, self._passed.pop(place))
                    return f"{check.name}: {error}"
        return None


def _compile_each_file(engine):
    """Replace the engine's one compiled file by one for each module, so that a mutant can take the place of any."""
    (engine / "engine.qlf").unlink()
    each = "forall(member(File, Files), {})".format
    goals = ["engine_files(Files)", "use_module(server, [])", each("use_module(File, [])")]
    goal = ", ".join([*goals, each("qcompile(File, [imports([]), optimise(true)])")])
    command = ["swipl", "--on-error=status", "-q", "-g", goal, "-t", "halt", "compile.pl"]
    subprocess.run(command, cwd=engine, env=compiled.environment(), stdin=subprocess.DEVNULL, check=True, timeout=120)


def _units(host):
    if host.ask("[]", "units('../tests/prolog/all.pl')") != ["passed"]:
        raise Fault("one fails")
