"""The programs that are measured: how each is called, and how its answer is read."""

import json
import re
import sysconfig
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bench.meter import Limits, Usage, measure

TWINTRACE = str(Path(sysconfig.get_path("scripts"), "twintrace"))
PEER = "deepsec"
PROVERIF = "proverif"
OPTIONS = {
    "auto": ("--engine", "auto"),
    "search": ("--engine", "search"),
    **{rules: ("--rules", rules) for rules in ("tuned", "first-order", "second-order", "compressed", "plain")},
}
_DEEPSEC_RESULT = re.compile(r"Result query \d+: (?:The two processes are|Process 1 is) (?:\x1b\[[\d;]*m)*(not )?")
_PROVERIF_RESULT = re.compile(
    r"^(?:Observational equivalence|Equivalence|Non-interference|Weak secret).*?(\w+)\.$", re.M
)
_PROVERIF_VERDICTS = {"true": "holds", "false": "attack"}


@dataclass(frozen=True)
class Run:
    """One program on one model. `failure` is None if it decided every query, and else says why not."""

    seconds: float
    megabytes: float
    verdicts: tuple[str, ...] = ()
    nodes: int | None = None
    failure: str | None = None


Contender = Callable[[Path, Limits], Run]


def contenders(names: list[str], deepsec: Path | None, proverif: Path | None) -> dict[str, Contender]:
    ours: dict[str, Contender] = {name: partial(_run_twintrace, OPTIONS[name]) for name in names}
    peers = ((PEER, _run_deepsec, deepsec), (PROVERIF, _run_proverif, proverif))
    return ours | {name: partial(run, binary) for name, run, binary in peers if binary}


def _run_twintrace(options: tuple[str, ...], model: Path, limits: Limits) -> Run:
    return read_twintrace(
        measure([TWINTRACE, "verify", "--json", "--jobs", "1", *options, str(model.resolve())], limits)
    )


def _run_deepsec(binary: Path, model: Path, limits: Limits) -> Run:
    with tempfile.TemporaryDirectory() as home:  # DeepSec keeps a record of every run there.
        return read_deepsec(
            measure([str(binary.resolve()), "-d", "false", str(model.resolve())], limits, {"HOME": home})
        )


def _run_proverif(binary: Path, model: Path, limits: Limits) -> Run:
    return read_proverif(measure([str(binary.resolve()), str(model.resolve())], limits))


def read_twintrace(usage: Usage) -> Run:
    if usage.stopped or usage.status not in (0, 1, 3):
        return _failed(usage, "refused" if usage.status == 2 else "error")
    try:
        results = json.loads(usage.output)["results"]
    except ValueError:
        return _failed(usage, "error")
    reasons = [result["reason"] for result in results if result["verdict"] == "unknown"]
    verdicts = tuple(result["verdict"] for result in results)
    nodes = sum(result["nodes"] for result in results)
    return Run(usage.seconds, usage.megabytes, verdicts, nodes, reasons[0] if reasons else None)


def read_deepsec(usage: Usage) -> Run:
    verdicts = tuple("attack" if denied else "holds" for denied in _DEEPSEC_RESULT.findall(usage.output))
    if usage.stopped or usage.status or not verdicts or "Verification complete" not in usage.output:
        return _failed(usage, "refused")
    return Run(usage.seconds, usage.megabytes, verdicts)


def read_proverif(usage: Usage) -> Run:
    endings = _PROVERIF_RESULT.findall(usage.output.partition("Verification summary:")[2])
    if usage.stopped or usage.status or not endings:
        return _failed(usage, "refused")
    verdicts = tuple(_PROVERIF_VERDICTS.get(ending, "unknown") for ending in endings)
    return Run(usage.seconds, usage.megabytes, verdicts, failure="unproved" if "unknown" in verdicts else None)


def _failed(usage: Usage, otherwise: str) -> Run:
    return Run(usage.seconds, usage.megabytes, failure=usage.stopped or otherwise)
