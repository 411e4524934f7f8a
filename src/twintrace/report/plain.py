"""Formats all results as one text without colour."""

from twintrace.report.answers import Findings
from twintrace.report.errors import error_lines
from twintrace.report.expectations import expectation_line, summary
from twintrace.report.lines import Line, printable
from twintrace.report.text import answer_lines


def render_text(findings: Findings) -> str:
    lines: list[Line] = []
    for answer in findings.answers:
        if answer.result.expected:
            lines.append(expectation_line(answer.result))
        else:
            lines += [[], *answer_lines(answer)] if lines else answer_lines(answer)
    for error in findings.errors:
        lines += [[], *error_lines(error)] if lines else error_lines(error)
    if findings.answers and len(findings.answers) + len(findings.errors) > 1:
        lines += [[], [summary(findings)]]
    return plain_text(lines)


def plain_text(lines: list[Line]) -> str:
    return "".join(map(_plain, lines))


def _plain(line: Line) -> str:
    return "".join(printable(span if isinstance(span, str) else span.text) for span in line) + "\n"
