"""Formats all results as one text without colour."""

from twintrace.report.answers import Findings
from twintrace.report.errors import error_lines
from twintrace.report.lines import Line, printable
from twintrace.report.text import answer_lines
from twintrace.report.verdicts import tally


def render_text(findings: Findings) -> str:
    blocks = [*map(answer_lines, findings.answers), *map(error_lines, findings.errors)]
    if findings.answers and len(blocks) > 1:
        blocks.append([[tally(findings)]])
    return "\n".join("".join(map(_plain, block)) for block in blocks)


def _plain(line: Line) -> str:
    return "".join(printable(span if isinstance(span, str) else span.text) for span in line) + "\n"
