"""Formats results beside their expected verdicts: one line for each, and a summary."""

from collections import Counter
from typing import Literal

from twintrace.model.results import Result
from twintrace.report.answers import Findings
from twintrace.report.lines import Line, Style, Styled, counted, faint
from twintrace.report.verdicts import disputed, meaning, outcome, tally

Standing = Literal["ok", "mismatch", "undecided", "error"]

_STYLES: dict[Standing, Style] = {"ok": "holds", "mismatch": "attack", "undecided": "unknown", "error": "error"}


def standing(result: Result) -> Standing:
    """How a result compares with its expected verdict. If the engines contradict each other, it is never `ok`."""
    if result.reason == "error" or result.refuted or disputed(result):
        return "error"
    if result.verdict == "unknown":
        return "undecided"
    return "ok" if result.verdict == result.expected else "mismatch"


def comparison(result: Result) -> str:
    """What was expected and what was found, in a few words."""
    if standing(result) == "ok":
        flags = [f"--{flag} {value}" for flag, value in (("copies", result.copies), ("xor", result.xor)) if value]
        return " ".join([result.verdict, *["with"] * bool(flags), *flags])
    why = "a check refuted a proof" if result.refuted else meaning(result)
    return f"expected {result.expected}, got {outcome(result).text} ({why})"


def expectation_line(result: Result) -> Line:
    word = standing(result)
    return [
        Styled(f"{word:<10}", _STYLES[word]),
        Styled(f"{result.file}, query {result.query}: ", "strong"),
        comparison(result),
        *([Styled(f", {counted(len(result.warnings), 'warning')}", "warning")] if result.warnings else []),
        faint(f", {result.seconds:.2f} s"),
    ]


def summary(findings: Findings) -> str:
    """The last line of `verify`. If verdicts were expected, it is like `3 queries: 2 as expected, 1 mismatch`."""
    results = [answer.result for answer in findings.answers]
    found = Counter(standing(result) for result in results if result.expected)
    if not found:
        return tally(findings)
    counts = {
        f"{found['ok']:,} as expected": found["ok"],
        counted(found["mismatch"], "mismatch", "mismatches"): found["mismatch"],
        f"{found['undecided']:,} undecided": found["undecided"],
        counted(found["error"], "internal error"): found["error"],
    }
    return tally(findings, ", ".join(text for text, count in counts.items() if count))
