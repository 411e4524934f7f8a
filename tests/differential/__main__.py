"""The long run: `python -m tests.differential --help`."""

import sys
from collections import Counter
from pathlib import Path

import click

from tests.differential.comparison import (
    ENGINES,
    FOR_ANY_COPIES,
    FOR_CLAIMS,
    FOR_CLAIMS_WITH_COPIES,
    FOR_SUMS,
    NODES,
    PROVERIF,
    REPLAY,
    Tally,
    annotate,
    compare,
    fault,
)
from tests.differential.features import FEATURES, features
from tests.differential.shrinking import shrink
from tests.support.generated import claims
from tests.support.generated.generator import MIXES, PROFILES, generate
from twintrace.syntax.reader import parse

_FOR_FINITE = (*ENGINES, NODES)
_CHOICES = tuple(dict.fromkeys((*_FOR_FINITE, *FOR_ANY_COPIES)))
_PROFILES = (*MIXES, *PROFILES, *claims.PROFILES)
_FOR_PROFILE = {"claims": FOR_CLAIMS, "claims-copies": FOR_CLAIMS_WITH_COPIES}
_FOR_PROFILE |= {name: FOR_SUMS for name in _PROFILES if name.startswith("sums")}


def _engines(context, parameter, value):
    return value and [click.Choice(_CHOICES).convert(name, parameter, context) for name in value.split(",")]


@click.command(context_settings={"show_default": True})
@click.option("--count", type=click.IntRange(1), default=1000, help="How many models.")
@click.option("--first", type=int, default=0, help="The seed of the first model; the others follow.")
@click.option("--profile", type=click.Choice(_PROFILES), default="mixed", help="What kind of models.")
@click.option("--engines", callback=_engines, help=f"Some of {', '.join(_CHOICES)}. By default, all that suit.")
@click.option("--timeout", type=click.FloatRange(0, min_open=True), default=3.0, help="Seconds per engine and model.")
@click.option("--faults", type=click.IntRange(1), default=10, help="Stop after this many faults.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), default="build/differential", help="For faults."
)
@click.option("--proverif", type=click.Path(exists=True, resolve_path=True), help="Its binary, to compare on claims.")
@click.option("--show", is_flag=True, help="Print the models and decide nothing.")
def main(count, first, profile, engines, timeout, faults, out, proverif, show):
    """Compare engines on generated models. A model that shows a fault is shrunk and saved, and the status is 1."""
    cases = (generate(profile, seed) for seed in range(first, first + count))
    if show:
        click.echo("\n".join(case.text() for case in cases), nl=False)
        return
    engines = engines or _FOR_PROFILE.get(profile, FOR_ANY_COPIES if profile.startswith("copies") else _FOR_FINITE)
    if proverif and profile in claims.PROFILES:
        engines = [*engines, PROVERIF + proverif]
    tally, used, saved = Tally(), Counter(), []
    try:
        for done, case in enumerate(cases, 1):
            answers = compare(case.text(), engines, timeout)
            if any(answer.outcome == "interrupted" for answer in answers.values()):
                raise KeyboardInterrupt
            tally.add(answers)
            if not isinstance(case, claims.Claimed) and "reference" in answers and answers["reference"].attack:
                used.update(features(parse(case.text()), answers["reference"].attack))
            if fault(answers):
                saved.append(_save(case, answers, timeout, out))
            if len(saved) == faults:
                break
            if done % 100 == 0:
                click.echo(f"{done} of {count} models, {len(saved)} faults", err=True)
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        _summarise(tally, used, saved)
        sys.exit(130)
    _summarise(tally, used, saved)
    sys.exit(1 if saved else 0)


def _save(case, answers, timeout, folder):
    """Save the model as it is, in case shrinking is cut short, and then shrunk."""
    found = fault(answers)
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / f"{case.name}{case.suffix}"
    file.write_text(annotate(case.text(), answers), encoding="utf-8")
    click.echo(f"{file}: " + ", ".join(f"{engine} says {outcome}" for engine, outcome in found.items()), err=True)
    engines = [*found, *(engine for engine, answer in answers.items() if REPLAY in found and answer.attack)]
    small = shrink(case, lambda smaller: fault(compare(smaller.text(), engines, timeout)) == found).text()
    file.write_text(annotate(small, compare(small, answers, timeout)), encoding="utf-8")
    return file


def _summarise(tally, used, saved):
    click.echo(tally)
    if used:
        attacks = tally.outcomes["reference"]["attack"]
        click.echo(f"Of the reference's {attacks} attacks, the share with")
        for feature in FEATURES:
            click.echo(f"{used[feature] / attacks:6.0%}  {feature}")
    click.echo("\n".join(["Faults:", *map(str, saved)]) if saved else "No fault.")


if __name__ == "__main__":
    main()
