"""The command line of the benchmark."""

import os
import platform
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from bench import campaign, tables
from bench.contenders import OPTIONS, Run, contenders
from bench.families import FAMILIES, FEWEST_ROLES
from bench.meter import Limits
from twintrace.model.errors import InputError
from twintrace.version import VERSION

_POSITIVE = click.FloatRange(0, min_open=True)
_BINARY = click.Path(exists=True, dir_okay=False, executable=True, path_type=Path)


def _commas(convert: Callable[..., object]) -> Callable[[click.Context, click.Parameter, str | None], list[object]]:
    """A callback that reads a list of values, each as the click type `convert` does."""
    return lambda context, option, text: [] if text is None else [convert(x, option, context) for x in text.split(",")]


@click.command(context_settings={"show_default": True})
@click.argument("models", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--deepsec", type=_BINARY, help="A DeepSec binary to measure too.")
@click.option("--proverif", type=_BINARY, help="A ProVerif binary to measure too, on .pv MODELS.")
@click.option(
    "--contenders",
    "names",
    callback=_commas(click.Choice(list(OPTIONS))),
    help=f"Some of {','.join(OPTIONS)}.  [default: all for the families, auto for MODELS]",
)
@click.option("--families", default=",".join(FAMILIES), callback=_commas(click.Choice(list(FAMILIES))))
@click.option(
    "--sizes",
    default="2,3,4,6,8,12,20,50,100,200",
    callback=_commas(click.IntRange(FEWEST_ROLES, 999)),
    help="Numbers of roles.",
)
@click.option("--timeout", type=_POSITIVE, default=5.0, help="Seconds per process.")
@click.option("--memory", type=_POSITIVE, default=1024.0, help="Megabytes per process, with its descendants.")
@click.option("--start-up/--no-start-up", default=True, help="Whether to measure start-up times.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="build/bench", help="For the results.")
def main(
    models: tuple[Path, ...],
    deepsec: Path | None,
    proverif: Path | None,
    names: list[str],
    families: list[str],
    sizes: list[int],
    timeout: float,
    memory: float,
    start_up: bool,
    out: Path,
) -> None:
    """Measure twintrace on MODELS (files and folders), or else on families that grow with the number of roles.

    The status is 1 if verdicts conflict or twintrace has an internal error.
    """
    if sys.platform != "linux":
        raise click.UsageError("the benchmark needs Linux, to pin processes to a core and to read their memory")
    try:
        subjects = campaign.find_models(models) if models else campaign.write_families(families, sizes, out / "models")
    except InputError as error:
        raise click.UsageError(str(error)) from None
    entrants = contenders(names or (["auto"] if models else list(OPTIONS)), deepsec, proverif)
    limits = Limits(timeout, memory, core=max(os.sched_getaffinity(0)))
    starts = campaign.start_up(entrants, limits, out / "models") if start_up else {}
    rows: list[campaign.Row] = []
    try:
        for row in campaign.run_all(subjects, entrants, limits):
            rows.append(row)
            click.echo(f"{row.subject.name}, {row.contender}: {tables.describe(row.run)}", err=True)
    finally:
        _report(rows, starts, limits, out)
    problems = list(campaign.conflicts(rows))
    for problem in problems:
        click.echo(f"conflict: {problem}", err=True)
    sys.exit(1 if problems else 0)


def _report(rows: Sequence[campaign.Row], starts: dict[str, Run], limits: Limits, out: Path) -> None:
    method = (
        f"twintrace {VERSION}, Python {platform.python_version()}, {_processor()}. Each figure is one run of a whole "
        f"process on one core, stopped at {limits.seconds:g} s or {limits.megabytes:g} MB."
    )
    out.mkdir(parents=True, exist_ok=True)
    files = [out / "results.tsv", out / "results.md"]
    tables.write_tsv(rows, files[0])
    files[1].write_text(tables.markdown(rows, starts, method), encoding="utf-8")
    if any(row.subject.family for row in rows):
        from bench.plots import plot  # matplotlib is needed for nothing else.

        files += [out / "scaling.svg", out / "scaling.png"]
        plot(rows, limits.seconds, files[2:])
    click.echo("Wrote " + ", ".join(map(str, files)))


def _processor() -> str:
    names = (line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name"))
    return next(names, f":{platform.machine()}").partition(":")[2].strip()


if __name__ == "__main__":
    main()
