"""Runs the quick tests on one mutant after another, in a scratch copy of the compiled engine.

The tests run in full once, and their requests and answers are kept. A mutant that gives the same answers passes
without more work. Where one differs, that test runs again and judges it.
"""

import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.nodes.host import LIMIT, Fault, Host
from tests.nodes.quick import Check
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
    """Stands for a host. It asks nothing twice, since a search remembers what it has finished."""

    def __init__(self, host, limit):
        self._host = host
        self._limit = limit
        self.exchanges = {}

    def ask(self, program, request):
        if request not in self.exchanges:
            answer = self._host.ask(program, request, self._limit)
            self.exchanges[request] = _Exchange(program, request, answer, _SLOWER * self._host.inferences + _SLACK)
        return self.exchanges[request].answer


class Trials:
    """Raises Fault if one of `checks` fails on the engine as it is."""

    def __init__(self, scratch, checks):
        self.engine = Path(shutil.copytree(compiled.prolog_folder(), scratch / "prolog"))
        shutil.copytree(_UNITS, scratch / "tests" / "prolog")
        self._passed = []
        with Host(self.engine) as host:
            for check in (Check("the unit tests", _units), *checks):
                recorder = _Recorder(host, LIMIT)
                try:
                    check.run(recorder)
                except Fault as fault:
                    raise Fault(f"{check.name}: {fault}") from None
                self._passed.append((check, list(recorder.exchanges.values())))
        self._passed.sort(key=lambda passed: sum(exchange.limit for exchange in passed[1]))

    def killer(self, mutant):
        """Which test fails on `mutant` and how, or None. That test comes first from now on."""
        with self._mutated(mutant), Host(self.engine, _SECONDS) as host:
            for place, (check, exchanges) in enumerate(self._passed):
                recorder = _Recorder(host, max((exchange.limit for exchange in exchanges), default=0))
                try:
                    if any(recorder.ask(each.program, each.request) != each.answer for each in exchanges):
                        check.run(recorder)
                except Exception as error:  # an answer that cannot even be read fails a test too
                    self._passed.insert(0, self._passed.pop(place))
                    return f"{check.name}: {error}"
        return None

    @contextmanager
    def _mutated(self, mutant):
        """Without its compiled form, this one file is loaded from its source."""
        file = self.engine / mutant.file
        kept = {each: each.with_name(f"{each.name}.kept") for each in (file, file.with_suffix(".qlf")) if each.exists()}
        text = mutant.applied_to(file.read_text(encoding="utf-8"))
        for each, aside in kept.items():
            each.rename(aside)
        file.write_text(text, encoding="utf-8")
        try:
            yield
        finally:
            for each, aside in kept.items():
                aside.replace(each)


def _units(host):
    if host.ask("[]", "units('../tests/prolog/all.pl')") != ["passed"]:
        raise Fault("one fails")
