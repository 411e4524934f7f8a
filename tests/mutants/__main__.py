"""`python -m tests.mutants --help`."""

import sys
import tomllib
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from tests.mutants.mutations import all_mutants, sample
from tests.mutants.trials import Trials
from tests.nodes.host import Fault
from tests.nodes.quick import all_checks

SURVIVORS = Path(__file__).with_name("survivors.toml")


def excuses():
    """For the key of each mutant that may survive, `speed` or `equivalent`."""
    tables = tomllib.loads(SURVIVORS.read_text(encoding="utf-8"))
    return {key: excuse for excuse in ("speed", "equivalent") for key in tables.get(excuse, ())}


@click.command(context_settings={"show_default": True})
@click.option("--seed", type=int, default=0, help="Fixes the sample.")
@click.option("--count", type=click.IntRange(1), default=150, help="How many mutants.")
@click.option("--match", "words", multiple=True, help="Only those of the sample whose key holds this text.")
@click.option("--verbose", is_flag=True, help="Also say which test kills each mutant.")
def main(seed, count, words, verbose):
    """Drop one clause or goal at a time. The status is 1 if a mutant survives that survivors.toml does not explain."""
    known, outcomes = excuses(), Counter()
    with TemporaryDirectory() as scratch:
        try:
            trials = Trials(Path(scratch), all_checks())
        except Fault as fault:
            raise click.ClickException(f"a test fails without any mutant: {fault}") from None
        mutants = all_mutants(trials.engine)
        for mutant in sample(mutants, seed, count):
            if not words or any(word in mutant.key for word in words):
                killer = trials.killer(mutant)
                outcome = "killed" if killer else known.get(mutant.key, "unexplained")
                outcomes[outcome] += 1
                if not killer:
                    click.echo(f"{outcome}: {mutant.key}")
                elif verbose or mutant.key in known:
                    click.echo(f"killed: {mutant.key}\n    by {killer[:200]}")
    for key in sorted(known.keys() - {mutant.key for mutant in mutants}):
        click.echo(f"explained, but no longer in the code: {key}")
    tally = ", ".join(f"{outcomes[outcome]} {outcome}" for outcome in ("killed", "speed", "equivalent", "unexplained"))
    click.echo(f"{outcomes.total()} of {len(mutants)} mutants: {tally}")
    sys.exit(1 if outcomes["unexplained"] else 0)


if __name__ == "__main__":
    main()
