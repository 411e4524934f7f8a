"""Counts and listings of symbolic traces, as text, as JSON data and as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import asdict

from twintrace.model.explorations import Exploration, OutOfMemoryError, SymbolicTrace
from twintrace.report.lines import Line, Styled, faint, indented, printable, term
from twintrace.report.records import FORMAT, Record

Outcome = Exploration | OutOfMemoryError | None
"""The result of exploring with one rule set, or None if the time ran out."""

Comparison = Mapping[str, Outcome]
"""The outcome of each rule set on one model."""

Comparisons = Mapping[str, Comparison]
"""The comparison on each model, by the name of its file."""


def by_model(explorations: Iterable[Exploration]) -> Comparisons:
    comparisons: dict[str, dict[str, Outcome]] = {}
    for found in explorations:
        comparisons.setdefault(found.file, {})[found.rules] = found
    return comparisons


def rule_sets(comparisons: Comparisons) -> list[str]:
    return list(dict.fromkeys(rules for comparison in comparisons.values() for rules in comparison))


def longest(comparison: Comparison) -> int:
    """The number of actions in the longest trace that any rule set has reached."""
    return max(_lengths(comparison), default=0)


def _lengths(comparison: Comparison) -> list[int]:
    return sorted({length for found in comparison.values() for length in _counts_so_far(found)})


def _counts_so_far(found: Outcome) -> Mapping[int, int]:
    return found.partial.counts if isinstance(found, OutOfMemoryError) else found.counts if found else {}


def _cell(found: Outcome, length: int) -> str:
    more = "+" if isinstance(found, OutOfMemoryError) else ""
    return "?" if found is None else f"{_counts_so_far(found).get(length, 0):,}{more}"


def summary_lines(comparisons: Comparisons) -> list[Line]:
    """A row for each model, with the number of its longest traces under each rule set."""
    names = rule_sets(comparisons)
    rows = [["model", "actions", *map(printable, names)]]
    for file, comparison in comparisons.items():
        length = longest(comparison)
        rows.append([printable(file), str(length), *(_cell(comparison.get(rules), length) for rules in names)])
    first, *widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    header, *texts = ("  ".join([file.ljust(first), *map(str.rjust, cells, widths)]) for file, *cells in rows)
    lines: list[Line] = [[text] for text in texts]
    return [["The longest traces of each model"], [], [Styled(header, "strong")], *lines]


def csv_text(comparisons: Comparisons) -> str:
    """A row for each model, rule set and number of actions. A rule set with no count at all still has one row."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["model", "rules", "actions", "traces", "finished"])
    for file, comparison in comparisons.items():
        lengths = _lengths(comparison)
        for rules, found in comparison.items():
            finished = "true" if isinstance(found, Exploration) else "false"
            counts = [(length, _counts_so_far(found).get(length, 0)) for length in lengths if found is not None]
            names = [_inert(file), _inert(rules)]
            writer.writerows([[*names, *cells, finished] for cells in counts] or [[*names, "", "", finished]])
    return text.getvalue()


def _inert(path: str) -> str:
    """`path` as a cell that a spreadsheet does not run as a formula, and that sends no command to a terminal."""
    text = printable(path)
    return f"./{text}" if text != "-" and text.lstrip().startswith(("=", "+", "-", "@")) else text


def table_lines(comparison: Comparison) -> list[Line]:
    """A row for each number of visible actions, and a column for each rule set."""
    partial = _partial(comparison)
    lengths = _lengths(comparison)
    columns = [["actions", *map(str, lengths)]]
    columns += [
        [printable(rules), *(_cell(found, length) for length in lengths)] for rules, found in comparison.items()
    ]
    widths = [max(map(len, column)) for column in columns]
    header, *rows = ("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
    lines: list[Line] = [[row] for row in rows]
    if unfinished := [rules for rules, found in comparison.items() if found is None]:
        lines += [[], [f"Not finished: {', '.join(unfinished)}. --timeout sets the time for each rule set."]]
    if partial:
        why = "the memory ran out, so these are the counts so far. TWINTRACE_STACK_MB sets the limit."
        lines += [[], [f"Not finished: {', '.join(partial)}: {why}"]]
    return [[Styled(header, "strong")], *lines]


def listing_lines(exploration: Exploration) -> list[Line]:
    return [line for trace in exploration.traces for line in _system_lines(trace)]


def _system_lines(trace: SymbolicTrace) -> list[Line]:
    moves = " ".join(f"[{'.'.join(move)}]" for move in trace.moves) or "(the empty trace)"
    dependencies = [
        f"{', '.join(found.inputs) or 'the internal communication'} must use "
        + (" or ".join(found.handles) or "an output, and there is none")
        for found in trace.dependencies
        if found
    ]
    parts = {"frame": trace.frame, "constraints": trace.constraints, "dependencies": dependencies}
    details: list[Line] = [
        [faint(f"{'' if index else title:<14}"), item]
        for title, items in parts.items()
        for index, item in enumerate(items)
    ]
    return [[term(moves), Styled("  pruned" if trace.pruned else "", "warning")], *indented(details), []]


def exploration_record(comparison: Comparison, rules: str, listing: bool) -> Record:
    """The JSON of `explore`. The counts for `rules` come first, and other rule sets go under `other_rules`."""
    found = comparison[rules]
    record: Record = {"format": FORMAT, "rules": rules, "traces": _counts(found)}
    if len(comparison) > 1:
        record["other_rules"] = {name: _counts(other) for name, other in comparison.items() if name != rules}
    if listing:
        record["systems"] = [asdict(trace) for trace in found.traces] if isinstance(found, Exploration) else None
    if partial := _partial(comparison):
        record["out_of_memory"] = {name: _counts(other) for name, other in partial.items()}
    return record


def models_record(records: Mapping[str, Record]) -> Record:
    """The JSON of `explore` for several models, from the record that each would have alone."""
    models = [
        {"file": file} | {key: record[key] for key in record if key != "format"} for file, record in records.items()
    ]
    return {"format": FORMAT, "models": models}


def _partial(comparison: Comparison) -> dict[str, Exploration]:
    return {rules: found.partial for rules, found in comparison.items() if isinstance(found, OutOfMemoryError)}


def _counts(found: Outcome) -> dict[str, int] | None:
    if not isinstance(found, Exploration):
        return None
    return {str(length): found.counts[length] for length in sorted(found.counts)}
