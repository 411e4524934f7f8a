"""Which runs are made, and which of their answers cannot be right."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from bench.contenders import PEER, TWINTRACE, Contender, Run
from bench.families import FAMILIES, FEWEST_ROLES
from bench.meter import Limits, measure
from twintrace.syntax.reader import model_files

_START_UP_RUNS = 9


@dataclass(frozen=True)
class Subject:
    """A model to measure. Members of a family have a size, and a verdict that is known beforehand."""

    name: str
    file: Path
    family: str | None = None
    size: int | None = None


@dataclass(frozen=True)
class Row:
    subject: Subject
    contender: str
    run: Run


def write_families(names: Iterable[str], sizes: Iterable[int], folder: Path) -> list[Subject]:
    folder.mkdir(parents=True, exist_ok=True)
    subjects = []
    for name in names:
        for size in sorted(set(sizes)):
            subjects.append(Subject(f"{name}-{size}", folder / f"{name}-{size}.dps", name, size))
            subjects[-1].file.write_text(FAMILIES[name].model(size), encoding="utf-8")
    return subjects


def find_models(paths: Iterable[Path]) -> list[Subject]:
    """Raises `InputError` if a folder has no model."""
    return [Subject(file, Path(file)) for file in dict.fromkeys(model_files(paths))]


def run_all(subjects: Iterable[Subject], contenders: Mapping[str, Contender], limits: Limits) -> Iterator[Row]:
    """Contenders take turns on each model. One that fails on a member of a family skips the larger ones."""
    retired: set[tuple[str | None, str]] = set()
    for subject in subjects:
        for name, contender in contenders.items():
            if (subject.family, name) not in retired:
                run = contender(subject.file, limits)
                if run.failure and subject.family:
                    retired.add((subject.family, name))
                yield Row(subject, name, run)


def by_subject(rows: Iterable[Row]) -> dict[Subject, dict[str, Run]]:
    table: dict[Subject, dict[str, Run]] = {}
    for row in rows:
        table.setdefault(row.subject, {})[row.contender] = row.run
    return table


def conflicts(rows: Iterable[Row]) -> Iterator[str]:
    """A sentence for each internal error, and for each model with a query that both holds and has an attack."""
    for subject, runs in by_subject(rows).items():
        answers = {name: run.verdicts for name, run in runs.items() if run.verdicts}
        if subject.family:
            answers["expected"] = (FAMILIES[subject.family].verdict,)
        if any({"holds", "attack"} <= set(query) for query in zip(*answers.values(), strict=False)):
            yield f"{subject.name}: " + "; ".join(f"{name} {', '.join(said)}" for name, said in answers.items())
        for name, run in runs.items():
            if run.failure == "error":
                yield f"{subject.name}: {name} ended with an internal error"


def start_up(contenders: Mapping[str, Contender], limits: Limits, folder: Path) -> dict[str, Run]:
    """The median of several runs that have next to nothing to do. The first run, which fills caches, is left out."""
    (small,) = write_families(["authentication"], [FEWEST_ROLES], folder)
    tasks: dict[str, Contender] = {"twintrace --help": _ask_for_help}
    for name, label in (("auto", "twintrace verify"), ("search", "twintrace verify --engine search"), (PEER, PEER)):
        if name in contenders:
            tasks[f"{label} {small.file.name}"] = contenders[name]
    return {
        label: _median([task(small.file, limits) for _ in range(1 + _START_UP_RUNS)][1:])
        for label, task in tasks.items()
    }


def _ask_for_help(_: Path, limits: Limits) -> Run:
    usage = measure([TWINTRACE, "--help"], limits)
    return Run(usage.seconds, usage.megabytes, failure=usage.stopped or ("error" if usage.status else None))


def _median(runs: list[Run]) -> Run:
    failure = next((run.failure for run in runs if run.failure), None)
    return Run(median(run.seconds for run in runs), median(run.megabytes for run in runs), failure=failure)
