"""Formats what `compare` has found, as a table with a row for each query, and as JSON data."""

from collections import Counter
from collections.abc import Sequence

from twintrace.model.comparisons import ComparedQuery, Opinion
from twintrace.model.queries import Model
from twintrace.report.lines import Line, Styled, counted, faint, printable
from twintrace.report.records import Record

_CELL_WIDTH = len("unproved 10.00 s")


class Table:
    """The table that `compare` prints. Its widths are fixed at once, so a row can be printed as soon as it is known."""

    def __init__(self, models: Sequence[Model], deciders: Sequence[str]) -> None:
        self._titles = ["model", "query", *map(printable, deciders)]
        files = [len(printable(model.file)) for model in models]
        self._widths = [max([len("model"), *files]), len("query")]
        self._widths += [max(_CELL_WIDTH, len(title)) for title in self._titles[2:]]

    def heading(self) -> Line:
        return self._aligned([[Styled(title, "strong")] for title in self._titles])

    def lines(self, row: ComparedQuery) -> list[Line]:
        """The row, and under it a line for each decider that has more to say."""
        cells: list[Line] = [[printable(row.file)], [str(row.query)], *map(_cell, row.opinions)]
        cells += [[Styled("conflict", "error")]] if row.conflict else []
        notes: list[Line] = [[faint(f"  {each.by}: {each.detail}")] for each in row.opinions if each.detail]
        return [self._aligned(cells), *notes]

    def _aligned(self, cells: list[Line]) -> Line:
        line: Line = []
        for cell, width in zip(cells[:-1], self._widths, strict=False):
            used = sum([len(span if isinstance(span, str) else span.text) for span in cell])
            line += [*cell, " " * (max(0, width - used) + 2)]
        return line + cells[-1]


def _cell(opinion: Opinion) -> Line:
    word = Styled(opinion.reason or opinion.verdict, "error" if opinion.reason == "error" else opinion.verdict)
    if opinion.seconds is None or opinion.reason in ("refused", "unsupported", "inconclusive", "interrupted"):
        return [word]
    return [word, f" {opinion.seconds:.2f} s"]


def conflict_lines(row: ComparedQuery) -> list[Line]:
    """Say who is wrong, if an attack settles that."""
    holding, attacking = (
        " and ".join([each.by for each in row.opinions if each.verdict == verdict]) for verdict in ("holds", "attack")
    )
    heading = Styled(f"Conflict on {row.file}, query {row.query}: ", "error")
    if row.settled_by:
        return [[heading, f"the `holds` of {holding} is wrong, since this attack replays."]]
    return [
        [heading, f"`holds` by {holding}, and `attack` by {attacking}."],
        ["  Nothing settles it: no attack was given that replays in twintrace's reading of the model."],
    ]


def tally(rows: Sequence[ComparedQuery]) -> str:
    """A summary such as `3 queries: 2 agree, 1 conflict`. A query agrees only if two deciders have decided it."""

    def outcome(row: ComparedQuery) -> tuple[str, str]:
        if row.conflict:
            return "conflict", "conflicts"
        if sum([opinion.verdict != "unknown" for opinion in row.opinions]) > 1:
            return "agrees", "agree"
        return "has fewer than two verdicts", "have fewer than two verdicts"

    parts = [counted(number, *words) for words, number in sorted(Counter(map(outcome, rows)).items())]
    return f"{counted(len(rows), 'query', 'queries')}: {', '.join(parts)}"


def comparison_record(row: ComparedQuery, settled_by: Record | None) -> Record:
    """The JSON of one row. `settled_by` is the JSON of the result `row.settled_by`."""
    return {
        "file": row.file,
        "query": row.query,
        "kind": row.kind,
        "opinions": [
            {
                "by": opinion.by,
                "verdict": opinion.verdict,
                "seconds": None if opinion.seconds is None else round(opinion.seconds, 6),
                "reason": opinion.reason,
                "detail": opinion.detail,
                "exported": opinion.exported,
            }
            for opinion in row.opinions
        ],
        "conflict": row.conflict,
        "settled_by": settled_by,
    }
