"""Counts and listings of symbolic traces, as text and as JSON data."""

from collections.abc import Mapping
from dataclasses import asdict

from twintrace.model.results import Exploration, OutOfMemoryError, SymbolicTrace
from twintrace.report.lines import Line, Styled, faint, indented, term
from twintrace.report.records import FORMAT, Record

Outcome = Exploration | OutOfMemoryError | None
"""The result of exploring with one rule set, or None if the time ran out."""

Comparison = Mapping[str, Outcome]


def table_lines(comparison: Comparison) -> list[Line]:
    """A row for each number of visible actions, and a column for each rule set."""
    partial = _partial(comparison)
    known = {rules: found for rules, found in comparison.items() if isinstance(found, Exploration)} | partial
    lengths = sorted({length for found in known.values() for length in found.counts})
    columns = [["actions", *map(str, lengths)]]
    for rules in comparison:
        more = "+" if rules in partial else ""
        cells = (f"{known[rules].counts.get(length, 0):,}{more}" if rules in known else "?" for length in lengths)
        columns.append([rules, *cells])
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


def _partial(comparison: Comparison) -> dict[str, Exploration]:
    return {rules: found.partial for rules, found in comparison.items() if isinstance(found, OutOfMemoryError)}


def _counts(found: Outcome) -> dict[str, int] | None:
    if not isinstance(found, Exploration):
        return None
    return {str(length): found.counts[length] for length in sorted(found.counts)}
