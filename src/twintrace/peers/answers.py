"""Reads the answers in what DeepSec 2.0.2 and ProVerif 2.05 print."""

import re
from dataclasses import dataclass
from typing import Literal

from twintrace.model.results import Verdict
from twintrace.peers.commands import Cap, Finished
from twintrace.syntax.excerpts import clipped

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_DEEPSEC_RESULT = re.compile(r"Result query \d+: (?:The two processes are|Process 1 is) (not )?(?:trace|session) ")
_DEEPSEC_TRACE = re.compile(r"attack trace has been found on the \w+ process: *(.*)")
_DEEPSEC_REFUSAL = re.compile(r"^Error on file .*:\s*(?:Line \d+, Characters [\d-]+: )?(.*)", re.MULTILINE)
_PROVERIF_RESULT = re.compile(
    r"^(Observational equivalence|Equivalence|Non-interference|Weak secret) .*?\b(true|false|proved)\.$", re.MULTILINE
)
_PROVERIF_CLAIM = re.compile(r"^(?: - )?Query .*?\b(true|false|proved)\.$", re.MULTILINE)
_PROVERIF_REFUSAL = re.compile(r"^Error: (.*)", re.MULTILINE)
_LONGEST_DETAIL = 200


@dataclass(frozen=True)
class Reply:
    """A verdict for each query of a file, or else a `failure`, with the peer's own words in `detail`.

    `traces` holds the attacks that DeepSec printed, in its notation.
    """

    seconds: float
    verdicts: tuple[Verdict, ...] = ()
    failure: Cap | Literal["refused", "error"] | None = None
    detail: str = ""
    traces: tuple[str, ...] = ()


def read_deepsec(run: Finished) -> Reply:
    """Read DeepSec's verdicts from its output. Its exit status is 0 even if it refuses the file."""
    output = _COLOUR.sub("", run.output).replace("\r", "\n")
    verdicts: list[Verdict] = ["attack" if denied else "holds" for denied in _DEEPSEC_RESULT.findall(output)]
    if run.stopped or run.status or not verdicts or "Verification complete" not in output:
        return _failed(run, _DEEPSEC_REFUSAL)
    return Reply(run.seconds, tuple(verdicts), traces=tuple(map(str.strip, _DEEPSEC_TRACE.findall(output))))


def read_proverif(run: Finished) -> Reply:
    """Read the verdicts on equivalences from ProVerif's summary, or if it has none, those on `query` declarations."""
    summary = run.output.partition("Verification summary:")[2]
    results = _PROVERIF_RESULT.findall(summary) or [("Query", ending) for ending in _PROVERIF_CLAIM.findall(summary)]
    if run.stopped or run.status or not results:
        return _failed(run, _PROVERIF_REFUSAL)
    return Reply(run.seconds, tuple([_proverif_verdict(*result) for result in results]))


def _proverif_verdict(claim: str, ending: str) -> Verdict:
    """The verdict that ProVerif's answer on `claim` amounts to.

    Except for a weak secret, its equivalences are stronger than trace equivalence, so a failed one is no attack.
    """
    is_attack = ending == "false" and claim in ("Weak secret", "Query")
    return "holds" if ending == "true" else "attack" if is_attack else "unknown"


def _failed(run: Finished, refusal: re.Pattern[str]) -> Reply:
    if run.stopped:
        return Reply(run.seconds, failure=run.stopped)
    output, errors = (_COLOUR.sub("", text).strip() for text in (run.output, run.errors))
    if found := refusal.search(f"{output}\n{errors}"):
        return Reply(run.seconds, failure="refused", detail=clipped(found[1].strip(), _LONGEST_DETAIL))
    ending = f"by signal {-run.status}" if run.status < 0 else f"with status {run.status}"
    last_words = clipped((errors or output).rpartition("\n")[2].strip(), _LONGEST_DETAIL)
    detail = f"it ended {ending} and gave no verdict" + (f": {last_words}" if last_words else "")
    return Reply(run.seconds, failure="error", detail=detail)
