"""Time against the number of roles, a panel per family and a curve per contender."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from bench.campaign import Row
from bench.contenders import OPTIONS, PEER

# Okabe and Ito's colours, and a marker each, so that the curves can be told apart without colour.
_STYLES = dict(
    zip(
        (PEER, *OPTIONS),
        zip(
            ("#000000", "#d55e00", "#0072b2", "#009e73", "#56b4e9", "#e69f00", "#cc79a7", "#999999"),
            "soDP^v<>",
            strict=True,
        ),
        strict=True,
    )
)


def plot(rows: Sequence[Row], timeout: float, files: Sequence[Path]) -> None:
    families = list(dict.fromkeys(row.subject.family for row in rows))
    down = min(2, len(families))
    across = -(-len(families) // down)
    figure = Figure(figsize=(max(4.2 * across, 7), 3.2 * down + 0.7), layout="constrained")
    panels = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).T.flatten()
    for panel, family in zip(panels, families, strict=False):
        panel.set_title(str(family))
        _draw(panel, [row for row in rows if row.subject.family == family], timeout)
    for panel in panels[len(families) :]:
        panel.set_visible(False)
    figure.supylabel("seconds, whole process", fontsize="medium")
    figure.supxlabel("roles (a cross marks the first size that was not decided)", fontsize="medium")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=min(7, 4 * across), frameon=False
    )
    for file in files:
        figure.savefig(file, dpi=110)


def _draw(panel: Axes, rows: Sequence[Row], timeout: float) -> None:
    panel.set(xscale="log", yscale="log")
    panel.axhline(timeout, color="grey", linewidth=0.8, linestyle=":")
    for name in dict.fromkeys(row.contender for row in rows):
        own = [row for row in rows if row.contender == name]
        sizes, times = [row.subject.size or 0 for row in own], [row.run.seconds for row in own]
        decided = sum(not row.run.failure for row in own)
        colour, marker = _STYLES[name]
        panel.plot(sizes[:decided], times[:decided], color=colour, marker=marker, markersize=4, label=name)
        if decided < len(own):
            panel.plot(sizes[-2:], times[-2:], color=colour, linestyle="--", linewidth=1)
            panel.plot(sizes[-1:], times[-1:], color=colour, marker="x", markersize=8)
    ticks = [2, 3, 5, 10, 20, 50, 100, 200, 500, 1000]
    panel.xaxis.set_major_locator(FixedLocator(ticks))
    panel.xaxis.set_minor_locator(NullLocator())
    panel.xaxis.set_major_formatter("{x:g}")
    panel.yaxis.set_major_formatter("{x:g}")
    panel.grid(alpha=0.25)
