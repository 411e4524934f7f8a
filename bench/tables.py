"""The results as TSV and as Markdown."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from bench.campaign import Row, by_subject, conflicts
from bench.contenders import PEER, PROVERIF, Run

# Ratios are also given without the models that the baseline decides at once, where they only compare start-up times.
_FLOORS = (0.0, 0.1, 0.3, 1.0)


@dataclass(frozen=True)
class Comparison:
    """A contender against the baseline. The means, of its figure over the baseline's, cover what `both` decided."""

    both: int
    time: float | None
    memory: float | None
    only_baseline: int
    only_contender: int


def compare(rows: Iterable[Row], contender: str, baseline: str, floor: float) -> Comparison:
    """Compare on the models that both ran on, and that took the baseline `floor` seconds or more."""
    pairs = [
        (runs[contender], runs[baseline])
        for runs in by_subject(rows).values()
        if contender in runs and baseline in runs and runs[baseline].seconds >= floor
    ]
    both = [(run, base) for run, base in pairs if not run.failure and not base.failure]
    return Comparison(
        both=len(both),
        time=_mean_ratio((run.seconds, base.seconds) for run, base in both),
        memory=_mean_ratio((run.megabytes, base.megabytes) for run, base in both),
        only_baseline=sum(not base.failure for _, base in pairs) - len(both),
        only_contender=sum(not run.failure for run, _ in pairs) - len(both),
    )


def _mean_ratio(pairs: Iterable[tuple[float, float]]) -> float | None:
    ratios = [one / other for one, other in pairs if one and other]  # A process may end before its memory is sampled.
    return geometric_mean(ratios) if ratios else None


def write_tsv(rows: Iterable[Row], file: Path) -> None:
    with file.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
        writer.writerow(
            ("model", "family", "roles", "contender", "verdicts", "failure", "seconds", "megabytes", "nodes")
        )
        for row in rows:
            subject, run = row.subject, row.run
            answer = (",".join(run.verdicts), run.failure, f"{run.seconds:.3f}", f"{run.megabytes:.1f}", run.nodes)
            writer.writerow((subject.name, subject.family, subject.size, row.contender, *answer))


def describe(run: Run) -> str:
    nodes = f", {run.nodes:,} nodes" if run.nodes else ""
    return run.failure or f"{run.seconds:.2f} s, {run.megabytes:.0f} MB{nodes}"


def markdown(rows: Sequence[Row], start_up: Mapping[str, Run], method: str) -> str:
    names = list(dict.fromkeys(row.contender for row in rows))
    sections = {
        "Conflicts": "\n".join(f"- {conflict}" for conflict in conflicts(rows)) or "None.",
        "Start-up": _table(("Command", "Median"), [(f"`{label}`", describe(run)) for label, run in start_up.items()]),
        "Ratios": _ratios(rows, names) if len(names) > 1 else "",
        "Models": _table(
            ("Model", "Verdicts", *names),
            [
                (subject.name, _verdicts(runs), *(describe(runs[name]) if name in runs else "" for name in names))
                for subject, runs in by_subject(rows).items()
            ],
        ),
    }
    return f"# Benchmark\n\n{method}\n" + "".join(
        f"\n## {title}\n\n{text}\n" for title, text in sections.items() if text
    )


def _verdicts(runs: Mapping[str, Run]) -> str:
    return " or ".join(dict.fromkeys(", ".join(run.verdicts) for run in runs.values() if not run.failure))


def _ratios(rows: Sequence[Row], names: list[str]) -> str:
    baseline = next((peer for peer in (PEER, PROVERIF) if peer in names), names[0])
    lines = []
    for name in names:
        for floor in _FLOORS if name != baseline else ():
            found = compare(rows, name, baseline, floor)
            means = ("" if mean is None else f"{mean:.3g}" for mean in (found.time, found.memory))
            lines.append((name, f"{floor:g} s", found.both, *means, found.only_baseline, found.only_contender))
    head = ("Contender", f"{baseline} took at least", "Both decided", "Time", "Memory", f"Only {baseline}", "Only it")
    return (
        f"Geometric means of a contender's figure over that of {baseline}. Below 1 is better.\n\n{_table(head, lines)}"
    )


def _table(head: Sequence[str], lines: Sequence[Sequence[object]]) -> str:
    if not lines:
        return ""
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in (head, ["---"] * len(head), *lines))
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
