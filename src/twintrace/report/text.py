"""Results as lines for a terminal."""

from twintrace.report.answers import Answer
from twintrace.report.lines import Line, Styled, faint, indented
from twintrace.report.verdicts import meaning, method, question, remarks


def answer_lines(answer: Answer) -> list[Line]:
    result = answer.result
    lines: list[Line] = [
        [Styled(result.verdict, result.verdict), f": {meaning(result)}"],
        [faint(f"by {method(answer)}")],
        *remarks(result),
    ]
    heading: Line = [Styled(f"{result.file}, query {result.query}: ", "strong"), question(answer.query)]
    return [heading, *indented(lines)]
