"""The commands and their flags. Their work is in the modules beside this one, which load only when one runs."""

from __future__ import annotations

import sys
from typing import Any

import click

from twintrace.cli.auditing import audit
from twintrace.cli.comparing import compare
from twintrace.cli.exporting import export
from twintrace.cli.shared import (
    RULE_SETS,
    SEMANTICS,
    Command,
    copies_option,
    json_flag,
    language_option,
    lib_option,
    query_numbers,
    running,
    xor_option,
)
from twintrace.cli.simulating import simulate
from twintrace.version import VERSION


class _Commands(Command, click.Group):
    command_class = Command

    def main(self, *args: Any, **extra: Any) -> Any:
        """Exit with status 2 if the help or a usage error cannot be printed. Click would exit with 1, which means an
        attack.
        """
        try:
            return super().main(*args, **extra)
        except OSError as error:
            from twintrace.cli.console import streams

            out, err = streams()
            out.flush()
            err.show([[f"twintrace: error: cannot write the output: {error.strerror}"]])
            sys.exit(2)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Exit with status 2 if there are no arguments. Some versions of click exit with 0, which means a proof."""
        if not args and not ctx.resilient_parsing:
            from twintrace.cli.console import Stream

            Stream(sys.stderr).show([line] for line in ctx.get_help().splitlines())
            ctx.exit(2)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        """Escape usage errors, which may quote a file name, and exit with status 130 on Ctrl-C, where click would use
        1.
        """
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            from twintrace.report.lines import printable

            raise click.UsageError(printable(error.format_message()), error.ctx) from error
        except KeyboardInterrupt:
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="twintrace", message="%(prog)s %(version)s")
def main() -> None:
    """Decide trace equivalence of security protocols: anonymity, unlinkability, vote secrecy."""


@main.command(short_help="Prove each query of some models, or find an attack.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@language_option
@lib_option
@xor_option
@json_flag
@click.option(
    "--query",
    "queries",
    multiple=True,
    metavar="N|all",
    callback=query_numbers,
    help="Run only this query, or all. May be repeated.",
)
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up on a query after this long.  [with !: 60]")
@copies_option
@click.option("--semantics", type=SEMANTICS, default="private", show_default=True, help="For files that set none.")
@click.option(
    "--engine",
    type=click.Choice(["auto", "search", "saturation", "reference"]),
    default="auto",
    show_default=True,
    help="The procedure that decides.",
)
@click.option("--rules", metavar="NAME|FILE.pl", help=f"Search with exactly this rule set: {RULE_SETS}.")
@click.option(
    "--check/--no-check", default=True, show_default=True, help="Check each proof. Attacks are always replayed."
)
@click.option(
    "--cross-check", is_flag=True, help="Compare each verdict with the reference's, or that with the search's."
)
@click.option("--jobs", type=int, metavar="N", help="Use this many processes.  [default: the usable cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option(
    "--report", metavar="FILE.html", help="Also write the verdicts and attacks as one web page; - is standard output."
)
@click.option("--expect", is_flag=True, help="Compare each verdict with its `expect:` comment, in one line each.")
@click.option("--junit", metavar="FILE.xml", help="Also write that comparison for a CI server. Implies --expect.")
@click.option("--verbose", "-v", is_flag=True, help="Also show rule sets, node counts, and which reduction applies.")
def verify(files: tuple[str, ...], as_json: bool, verbose: bool, **options: Any) -> None:
    """Prove each query in each FILE, or find an attack on it.

    A FILE of - is standard input, and a folder stands for the .dps and .pv files under it.

    \b
    Exit status, the first that applies:
      130  interrupted by Ctrl-C; for another signal, 128 plus its number
        4  an internal error, or a check contradicts a verdict
        2  bad input or usage
        1  some query has an attack; with --expect, another verdict than expected
        3  some query is undecided
        0  every query holds; with --expect, is as expected
    """
    with running(prolog=options["engine"] != "reference", timeout=options["timeout"], as_json=as_json) as job:
        from twintrace.cli.verifying import run

        reading = {name: options.pop(name) for name in ("language", "lib", "xor")}
        report, junit = options.pop("report"), options.pop("junit")
        run(job, files, reading, report, junit, verbose, options)


@main.command(short_help="Count, list or draw the symbolic traces of a process.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@language_option
@lib_option
@xor_option
@click.option("--query", type=int, default=1, show_default=True, metavar="N", help="The query that has the process.")
@click.option("--side", type=click.Choice(["left", "right"]), default="left", show_default=True, help="Its side.")
@click.option(
    "--rules", multiple=True, metavar="NAME|FILE.pl", help=f"Use this rule set: {RULE_SETS}. May be repeated."
)
@click.option("--list", "listing", is_flag=True, help="Print each trace with its constraint system.")
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up on a rule set after this long.")
@copies_option
@click.option("--dot", metavar="FILE", help="Also draw the tree of blocks, for Graphviz; - is standard output.")
@click.option("--csv", metavar="FILE", help="Also write the counts by model and rule set; - is standard output.")
@click.option("--plot", metavar="FILE", help="Also plot them, as .png, .svg or .pdf. Needs matplotlib.")
@json_flag
def explore(as_json: bool, **request: Any) -> None:
    """Count the symbolic traces of a process in each FILE that have a solution, by their number of visible actions.

    A folder stands for the models under it. With several --rules, --list and --dot show the last.
    Without --rules, the paper's four rule sets are set side by side, and --list and --dot show first-order.
    """
    with running(prolog=True, timeout=request["timeout"], as_json=as_json) as job:
        from twintrace.cli.exploring import Request, run

        run(job, Request(**request))


@main.command(short_help="Run a saved trace on both sides of a query.")
@click.argument("file")
@click.argument("trace", metavar="TRACE.json")
@language_option
@lib_option
@xor_option
@click.option("--query", type=click.IntRange(min=1), metavar="N", help="By default the one saved with the trace, or 1.")
@click.option("--semantics", type=SEMANTICS, help="By default the one saved with the trace, or the model's.")
@click.option(
    "--copies", type=click.IntRange(min=1), metavar="N", help="Read each ! as !^N. By default as saved with the trace."
)
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up after this long.")
@json_flag
@click.option("--report", metavar="FILE.html", help="Also write the runs as one web page; - is standard output.")
def replay(as_json: bool, **request: Any) -> None:
    """Run a trace on both sides of a query in FILE. Exit with status 1 if it is an attack, and 0 if not.

    With a `!`, or under some rules, replay may be unable to tell. The status is then 3, as after --timeout.

    TRACE.json is the output of `verify --json`, one of its results, an attack, or a list of actions.
    If it was made with --xor, the model is read so again.
    """
    with running(prolog=False, timeout=request["timeout"], as_json=as_json) as job:
        from twintrace.cli.replaying import Request, run

        run(job, Request(**request))


main.add_command(audit)
main.add_command(compare)
main.add_command(export)
main.add_command(simulate)
