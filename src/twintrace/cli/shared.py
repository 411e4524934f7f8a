"""The flags that several commands have, and how a command starts and ends.

`--help` loads this module and every module that declares a command. So those import the rest of twintrace only inside
their functions.
"""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from twintrace.cli.job import Job

SEMANTICS = click.Choice(["private", "classic", "eavesdrop"])
RULE_SETS = "plain, compressed, second-order, first-order, tuned, or a file of your own"
json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else.")
copies_option = click.option("--copies", type=int, metavar="N", help="Read each ! as !^N.")
language_option = click.option(
    "--language", type=click.Choice(["dps", "proverif"]), help="By default proverif for a .pv file, and dps otherwise."
)
lib_option = click.option(
    "--lib", multiple=True, metavar="FILE", help="Read this library, a .dps or .pvl file, first. May be repeated."
)
xor_option = click.option("--xor", metavar="NAME", help="Read this function of two arguments as exclusive or.")


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Exit with status 0 if the pipe closes during the help. Click would exit with 1, which means an attack."""
        try:
            return super().parse_args(ctx, args)
        except BrokenPipeError:
            from twintrace.cli.console import Stream

            Stream(sys.stdout).flush()
            ctx.exit(0)


@contextmanager
def running(prolog: bool, timeout: float | None, as_json: bool = False) -> Iterator[Job]:
    """Run a command, and exit with its status. SWI-Prolog is started first, so that it loads during our imports."""
    gc.set_threshold(50_000)  # Start-up makes many objects and no garbage, so collect rarely.
    if prolog:
        with suppress(Exception):  # Any fault happens again, and is reported, when the worker is needed.
            from twintrace.backend.worker import warm_up

            warm_up()
    from twintrace.cli.job import Job

    job = Job(as_json, timeout)
    with job.interruptible():
        yield job
    gc.freeze()  # Skip the garbage collection that Python would run on exit.
    job.exit()


def query_numbers(context: click.Context, option: click.Parameter, words: tuple[str, ...]) -> list[object] | None:
    """The values of a repeated `--query`, as the API takes them."""
    try:
        return [word if word == "all" else int(word) for word in words] or None
    except ValueError:
        raise click.BadParameter("give one number, or `all`; for several queries, repeat --query") from None
