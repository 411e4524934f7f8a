"""A process that runs `host.pl`."""

import json
import math
import resource
import subprocess
from pathlib import Path

from twintrace.backend import compiled

_HOST = Path(__file__).with_name("host.pl")
_LOAD = "( exists_file('engine.qlf') -> load_files('engine.qlf') ; use_module(server, []) )"
_START = f"{_LOAD}, current_prolog_flag(argv, Words), last(Words, File), use_module(File), host"
LIMIT = 200_000_000


class Fault(Exception):
    """The engine has answered wrongly, or not at all."""


class Host:
    """`folder` holds the engine's files. The process is ended if a request takes over `seconds` of CPU time."""

    def __init__(self, folder=None, seconds=None):
        self.inferences = 0  # of the last request
        self._seconds = seconds
        self._used = 0.0
        self._program = None
        self._process = subprocess.Popen(
            ["swipl", "-q", "-O", "--stack-limit=256m", "-g", _START, "-t", "halt", "--", _HOST],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=folder or compiled.prolog_folder(),
            env=compiled.environment(),
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()

    def ask(self, program, request, limit=LIMIT):
        """The answer to `request`, about the text of a compiled query, within `limit` inferences."""
        loaded, self._program = self._program, program
        try:
            if self._seconds:
                self._limit_time()
            self._process.stdin.write(f"request({limit},{'loaded' if program is loaded else program},{request}).\n")
            self._process.stdin.flush()
            self.inferences, self._used, answer = json.loads(self._process.stdout.readline())
        except (BrokenPipeError, ProcessLookupError, ValueError):
            raise Fault("Prolog has ended") from None
        if answer[0] in ("error", "endless"):
            raise Fault(": ".join(answer))
        return answer

    def _limit_time(self):
        _, most = resource.getrlimit(resource.RLIMIT_CPU)
        resource.prlimit(self._process.pid, resource.RLIMIT_CORE, (0, 0))
        resource.prlimit(self._process.pid, resource.RLIMIT_CPU, (math.ceil(self._used + self._seconds), most))
