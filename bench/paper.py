"""Reproduces the paper's comparison of its semantics, on the two families of processes in its section 5.4."""

import sys
from collections.abc import Callable
from math import comb, factorial
from pathlib import Path
from typing import NamedTuple

import click

import twintrace

RULE_SETS = ("plain", "compressed", "second-order", "first-order")


class Family(NamedTuple):
    """Each function takes the paper's n. `counts` gives its numbers of concrete, compressed and reduced traces."""

    threads: Callable[[int], int]
    blocks_in_a_thread: Callable[[int], int]
    counts: Callable[[int], tuple[int, int, int]]

    def model(self, n: int) -> str:
        channels = [f"c{number}" for number in range(1, self.threads(n) + 1)]
        role = ";\n  ".join(["in(c,x); if x = ok then new n; out(c,n)"] * self.blocks_in_a_thread(n))
        return (
            f"free {', '.join(channels)}, ok.\nlet Role(c) =\n  {role}.\n"
            f"let P = {' | '.join(f'Role({channel})' for channel in channels)}.\nquery trace_equiv(P, P).\n"
        )


FAMILIES = {
    "many-roles": Family(lambda n: n, lambda n: 1, lambda n: (factorial(2 * n) // 2**n, factorial(n), 1)),
    "long-roles": Family(lambda n: 2, lambda n: n, lambda n: (comb(4 * n, 2 * n), comb(2 * n, n), 1)),
}


@click.command()
@click.option("--up-to", type=click.IntRange(min=1), default=5, show_default=True, metavar="N", help="The largest n.")
@click.option("--into", type=click.Path(file_okay=False, path_type=Path), default="build/paper", show_default=True)
def main(up_to: int, into: Path) -> None:
    """Write the models, their counts as a table and as CSV, and a figure. Fail if a count is not the paper's."""
    rows = [["Family", "n", "Actions", *(f"`{rules}`" for rules in RULE_SETS), "The paper"], ["---", *["---:"] * 7]]
    explorations, differing = [], []
    for name, family in FAMILIES.items():
        (into / name).mkdir(parents=True, exist_ok=True)
        for n in range(1, up_to + 1):
            (into / name / f"n{n}.dps").write_text(family.model(n), encoding="utf-8")
            model = twintrace.parse(family.model(n), f"{name}/n = {n}")
            found = [twintrace.explore(model, rules=rules) for rules in RULE_SETS]
            explorations += found
            actions = 2 * family.threads(n) * family.blocks_in_a_thread(n)
            plain, compressed, _, reduced = counts = [each.counts.get(actions, 0) for each in found]
            stated = " / ".join(f"{count:,}" for count in family.counts(n))
            rows.append([name, str(n), str(actions), *(f"{count:,}" for count in counts), stated])
            if (plain, compressed, reduced) != family.counts(n):
                differing.append(model.file)
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    (into / "table.md").write_text(table, encoding="utf-8")
    (into / "counts.csv").write_text(twintrace.to_csv(explorations), encoding="utf-8")
    (into / "paper.png").write_bytes(twintrace.to_plot(explorations))
    click.echo(f"{table}\nThe models, table.md, counts.csv and paper.png are in {into}.")
    if differing:
        sys.exit(f"These counts are not the paper's: {', '.join(differing)}")


if __name__ == "__main__":
    main()
