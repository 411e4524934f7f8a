"""The flags and the work of `twintrace simulate`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from twintrace.cli.shared import Command, json_flag, language_option, lib_option, running, xor_option

if TYPE_CHECKING:
    from twintrace.model.queries import Language


@click.command(cls=Command, short_help="Show an honest run, and the tests that stop roles in it.")
@click.argument("file")
@language_option
@lib_option
@xor_option
@click.option("--query", type=int, default=1, show_default=True, metavar="N", help="The query that has the process.")
@click.option("--side", type=click.Choice(["left", "right"]), default="left", show_default=True, help="Its side.")
@click.option("--copies", type=int, metavar="N", help="Read each ! as !^N.  [default: 1, or 2 if that gets further]")
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up after this long.")
@click.option("--report", metavar="FILE.html", help="Also write the run as a web page; - is standard output.")
@json_flag
def simulate(
    file: str, language: Language | None, lib: tuple[str, ...], report: str | None, as_json: bool, **options: Any
) -> None:
    """Run one side of a query in FILE with an attacker that only forwards whole messages.

    For each thread that stays behind, show the message that got furthest, and the test that stopped it. The exit status
    is 0 whether or not every thread finishes.
    """
    with running(prolog=False, timeout=options["timeout"], as_json=as_json) as job:
        from twintrace import api
        from twintrace.cli.outputs import inputs
        from twintrace.report.simulations import simulation_lines, simulation_page, simulation_record

        if report is not None:
            job.reserve(report, "--report", inputs([file], lib, None))
        with job.in_time("reading this file", file):
            model = api.load(file, language=language, lib=lib, xor=options.pop("xor"))
        with job.in_time("looking for an honest run", file):
            simulation = api.simulate(model, **options)
        with job.in_time("showing the run", file):
            if as_json:
                job.record = simulation_record(model, simulation)
            lines = [] if as_json else simulation_lines(model, simulation)
        job.text.show(lines)
        if report is not None:
            with job.in_time("writing the report", report):
                page = simulation_page(model, simulation)
            job.save(report, page)
