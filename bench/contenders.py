"""The programs that are measured: twintrace under several options, and the peers."""

import json
import sysconfig
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bench.meter import Limits, Usage, measure
from twintrace.model.comparisons import PeerName
from twintrace.peers.programs import Peer

TWINTRACE = str(Path(sysconfig.get_path("scripts"), "twintrace"))
PEER: PeerName = "deepsec"
PROVERIF: PeerName = "proverif"
OPTIONS = {
    "auto": ("--engine", "auto"),
    "search": ("--engine", "search"),
    **{rules: ("--rules", rules) for rules in ("tuned", "first-order", "second-order", "compressed", "plain")},
}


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
    peers = [Peer(name, str(binary.resolve())) for name, binary in ((PEER, deepsec), (PROVERIF, proverif)) if binary]
    return ours | {peer.name: partial(_run_peer, peer) for peer in peers}


def _run_twintrace(options: tuple[str, ...], model: Path, limits: Limits) -> Run:
    return read_twintrace(
        measure([TWINTRACE, "verify", "--json", "--jobs", "1", *options, str(model.resolve())], limits)
    )


def _run_peer(peer: Peer, model: Path, limits: Limits) -> Run:
    """The peer is run as `twintrace compare` runs it, but on the whole file and under the meter."""
    usages: list[Usage] = []

    def launch(command: Sequence[str], folder: str, environment: Mapping[str, str]) -> Usage:
        usages.append(measure(command, limits, environment, folder))
        return usages[-1]

    reply = peer.ask(model.read_bytes(), launch)
    # Here `error` is kept for twintrace's internal errors.
    failure = "refused" if reply.failure == "error" else "unproved" if "unknown" in reply.verdicts else reply.failure
    return Run(reply.seconds, usages[0].megabytes, reply.verdicts, failure=failure)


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


def _failed(usage: Usage, otherwise: str) -> Run:
    return Run(usage.seconds, usage.megabytes, failure=usage.stopped or otherwise)
