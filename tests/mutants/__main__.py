"""`python -m tests.mutants --help`."""

import sys
import tomllib
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from tests.mutants.mutations import PARTS, mutants_of_part, sample
from tests.mutants.prolog_trials import PrologTrials
from tests.mutants.python_trials import PythonTrials
from tests.nodes.host import Fault

SURVIVORS = Path(__file__).with_name("survivors.toml")
EXCUSES = ("speed", "equivalent", "cautious")
_TRIALS = {".pl": PrologTrials, ".py": PythonTrials}


def excuses():
    """For the key of each mutant that may survive, the table of `survivors.toml` that lists it."""
    tables = tomllib.loads(SURVIVORS.read_text(encoding="utf-8"))
    return {key: excuse for excuse in EXCUSES for key in tables.get(excuse, ())}


@click.command(context_settings={"show_default": True})
@click.option(
    "--part", "parts", type=click.Choice(list(PARTS)), multiple=True, default=list(PARTS), help="Of the code."
)
@click.option("--seed", type=int, default=0, help="Fixes the sample.")
@click.option("--count", type=click.IntRange(1), default=40, help="How many mutants of each part.")
@click.option(
    "--match", "words", multiple=True, help="Only those of the sample whose key or description has this text."
)
@click.option("--verbose", is_flag=True, help="Also say which test kills each mutant.")
def main(parts, seed, count, words, verbose):
    """Try one mutant at a time. The status is 1 if a mutant survives that survivors.toml does not explain."""
    known, unexplained, trials = excuses(), 0, {}
    mutants = {part: mutants_of_part(part) for part in PARTS}
    with TemporaryDirectory() as scratch:
        for part in parts:
            outcomes = Counter()
            for mutant in sample(mutants[part], seed, count):
                name, language = f"{mutant.key} {mutant.description}", mutant.file.suffix
                if words and not any(word in name for word in words):
                    continue
                if language not in trials:
                    trials[language] = _prepared(language, Path(scratch).resolve() / language[1:])
                killer = trials[language].killer(mutant)
                outcome = "killed" if killer else known.get(mutant.key, "unexplained")
                outcomes[outcome] += 1
                if not killer:
                    click.echo(f"{outcome}: {name}")
                elif verbose or mutant.key in known:
                    click.echo(f"killed: {name}\n    by {killer[:200]}")
            tally = ", ".join(f"{outcomes[outcome]} {outcome}" for outcome in ("killed", *EXCUSES, "unexplained"))
            click.echo(f"{part}, {outcomes.total()} of {len(mutants[part])} mutants: {tally}")
            unexplained += outcomes["unexplained"]
    for key in sorted(known.keys() - {mutant.key for part in PARTS for mutant in mutants[part]}):
        click.echo(f"explained, but its code has changed: {key}")
    sys.exit(1 if unexplained else 0)


def _prepared(language, scratch):
    try:
        return _TRIALS[language](scratch)
    except Fault as fault:
        raise click.ClickException(f"a test fails without any mutant: {fault}") from None


if __name__ == "__main__":
    main()
