"""`twintrace export`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from twintrace.cli.shared import (
    SEMANTICS,
    Command,
    copies_option,
    json_flag,
    language_option,
    lib_option,
    running,
    xor_option,
)

if TYPE_CHECKING:
    from twintrace.model.comparisons import PeerName


@click.command(cls=Command, short_help="Print a model in DeepSec's or ProVerif's language.")
@click.argument("file")
@click.option("--to", type=click.Choice(["deepsec", "proverif"]), required=True, help="The language to write.")
@click.option("--query", type=int, metavar="N", help="Write only this query. A ProVerif model holds one.")
@language_option
@lib_option
@xor_option
@copies_option
@click.option("--semantics", type=SEMANTICS, default="private", show_default=True, help="For a file that sets none.")
@json_flag
def export(file: str, to: PeerName, as_json: bool, **options: Any) -> None:
    """Print the model in FILE in another tool's language, with the same meaning.

    A construct that has no counterpart there is refused, with status 2.
    """
    with running(prolog=False, timeout=None, as_json=as_json) as job:
        from twintrace import api

        with job.guard(file):
            model = api.load(file, **{name: options.pop(name) for name in ("language", "lib", "xor")})
            text = api.export(model, to, **options)
            if as_json:
                job.record |= {"file": file, "to": to, "query": options["query"], "text": text}
            else:
                job.out.send(text.encode())
