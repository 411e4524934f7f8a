"""How one exact search scales with workers: measured on this machine's cores, and simulated for more."""

import heapq
import os
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

import click

import twintrace
from bench.families import FAMILIES
from twintrace.backend.effort import Effort
from twintrace.backend.pool import Answer, LocalJob, PrologRequest
from twintrace.model.queries import Model
from twintrace.verification.deciding import decide
from twintrace.verification.options import Options
from twintrace.verification.rule_files import find_rules


@dataclass(order=True)
class _SimulatedJob:
    ends: float
    answer: Answer = field(compare=False)

    def __hash__(self) -> int:
        return id(self)

    def result(self) -> Answer:
        return self.answer

    def cancel(self) -> None:
        """Do nothing: the task already ran when it was submitted."""


class SimulatedPool:
    """Runs the tasks for real, one at a time, and computes the time that `size` workers would have taken.

    On the simulated clock, a task ends `latency` plus its measured time after it is submitted. The time that Python
    spends between tasks is added in full.
    """

    def __init__(self, size: int, latency: float) -> None:
        self.size = size
        self.clock = 0.0
        self.durations: list[float] = []
        self._latency = latency
        self._pending: list[_SimulatedJob] = []
        self._resumed = perf_counter()

    def submit(self, task: PrologRequest) -> _SimulatedJob:
        started = perf_counter()
        self.clock += started - self._resumed
        answer = LocalJob(task).result()
        self._resumed = perf_counter()
        self.durations.append(self._resumed - started)
        job = _SimulatedJob(self.clock + self._latency + self.durations[-1], answer)
        heapq.heappush(self._pending, job)
        return job

    def finished(self, jobs: Collection[_SimulatedJob], seconds: float) -> list[_SimulatedJob]:
        job = heapq.heappop(self._pending)
        self.clock = max(self.clock, job.ends)
        return [job]

    def close(self) -> None:
        """Do nothing: the one real worker is kept for the next simulation."""


def simulate(model: Model, rules: str, size: int, latency: float) -> tuple[str, SimulatedPool]:
    pool = SimulatedPool(size, latency)
    options = Options(rules=rules)
    result = decide(model, model.queries[0], options, find_rules(rules), Effort(pool, None, lambda: size))
    if isinstance(result, twintrace.InputError):
        raise result
    return result.verdict, pool


@click.command(context_settings={"show_default": True})
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--roles", default=18, help="The size of the key server that is searched if there is no FILE.")
@click.option("--rules", default="tuned", help="The rule set.")
@click.option("--workers", multiple=True, type=click.IntRange(2), default=(2, 32, 256), help="A size to simulate.")
@click.option("--latency", default=0.01, help="Seconds that a cluster is taken to add to each task.")
def main(file: Path | None, roles: int, rules: str, workers: tuple[int, ...], latency: float) -> None:
    """Time the first query of FILE on one core and on all, then simulate more workers. The query should hold."""
    try:
        model = twintrace.load(file) if file else twintrace.parse(FAMILIES["key-server"].model(roles))
        measured = {
            jobs: next(twintrace.verify_each([model], rules=rules, jobs=jobs))
            for jobs in sorted({1, len(os.sched_getaffinity(0))})
        }
        results = {jobs: result for jobs, result in measured.items() if isinstance(result, twintrace.Result)}
        simulated = {size: simulate(model, rules, size, latency) for size in workers}
    except twintrace.InputError as error:
        raise click.ClickException(str(error)) from None
    alone = results[1].seconds
    click.echo("| Workers | How | Verdict | Seconds | Speed-up | Units | Median unit |\n" + "| --- " * 7 + "|")
    for jobs, result in results.items():
        click.echo(
            f"| {jobs} | measured | {result.verdict} | {result.seconds:.1f} | {alone / result.seconds:.2f} | | |"
        )
    for size, (verdict, pool) in simulated.items():
        median = sorted(pool.durations)[len(pool.durations) // 2]
        units = f"{len(pool.durations):,} | {median * 1000:.0f} ms"
        click.echo(f"| {size} | simulated | {verdict} | {pool.clock:.2f} | {alone / pool.clock:.1f} | {units} |")


if __name__ == "__main__":
    main()
