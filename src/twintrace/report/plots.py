"""Plots the counts of symbolic traces. It needs matplotlib, which is optional."""

from __future__ import annotations

import io
import math
import os
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import cycle
from typing import TYPE_CHECKING

from twintrace.model.errors import InputError
from twintrace.model.explorations import Exploration
from twintrace.report.explorations import Comparison, Comparisons, longest, rule_sets
from twintrace.report.lines import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours. The markers are hollow and of falling sizes, since two rule sets often have equal counts.
_COLOURS = ("#000000", "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9")
_MARKERS = (("s", 11), ("o", 9), ("D", 5), ("^", 6), ("v", 6), ("x", 6))
_PANELS_ACROSS = 3
_MOST_INCHES = 40


def check_plot(image_format: str) -> None:
    """Raise `InputError` if no plot can be drawn in this format."""
    if image_format not in FORMATS:
        raise InputError(f"a plot cannot be saved as {image_format!r}", hint="use .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib, which is not installed", hint="pip install 'twintrace[plot]'")


def render_plot(comparisons: Comparisons, image_format: str) -> bytes:
    check_plot(image_format)
    from matplotlib import rc_context

    image = io.BytesIO()
    # A `$` in the name of a file is not mathematics, and a letter that the font lacks is drawn as a box.
    with rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure_of(comparisons).savefig(image, format=image_format, dpi=110)
    return image.getvalue()


def figure_of(comparisons: Comparisons) -> Figure:
    """Draw the counts of traces.

    For one model, the x axis is the number of actions. For several it is the model, with a panel for each folder.
    """
    from matplotlib.figure import Figure

    folders: dict[str, list[str]] = {}
    for file in comparisons:
        folders.setdefault(os.path.dirname(file), []).append(file)
    across, down = min(len(folders), _PANELS_ACROSS), math.ceil(len(folders) / _PANELS_ACROSS)
    width = max(4.5, 0.25 * max(map(len, folders.values())))
    size = (min(max(6.5, width * across), _MOST_INCHES), min(3.6 * down + 0.4, _MOST_INCHES))
    figure, names = Figure(figsize=size, layout="constrained"), rule_sets(comparisons)
    for number, (folder, files) in enumerate(folders.items(), 1):
        panel = figure.add_subplot(down, across, number)
        if len(comparisons) == 1:
            comparison = comparisons[files[0]]
            lengths = range(1, longest(comparison) + 1)
            _draw(panel, names, [(comparison, length) for length in lengths])
            panel.locator_params(axis="x", integer=True)
            panel.set(title=printable(files[0]), xlabel="visible actions", ylabel="symbolic traces")
        else:
            _draw(panel, names, [(comparisons[file], longest(comparisons[file])) for file in files])
            labels = [printable(os.path.basename(file)) for file in files]
            panel.set_xticks(range(1, len(files) + 1), labels, rotation=30, ha="right", rotation_mode="anchor")
            panel.set(title=printable(folder), ylabel="longest symbolic traces")
    curves = figure.axes[0].get_lines()
    figure.legend(curves, [printable(name) for name in names], loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw(panel: Axes, names: Sequence[str], points: Sequence[tuple[Comparison, int]]) -> None:
    """Draw a curve for each rule set. A point is a model and a length; a count that was not finished leaves a gap."""
    for rules, colour, (marker, size) in zip(names, cycle(_COLOURS), cycle(_MARKERS)):
        outcomes = [(comparison.get(rules), length) for comparison, length in points]
        counts = [found.counts.get(at, 0) if isinstance(found, Exploration) else math.nan for found, at in outcomes]
        panel.plot(range(1, len(points) + 1), counts, color=colour, marker=marker, markersize=size, fillstyle="none")
    panel.set_yscale("symlog", linthresh=1, linscale=0.3)  # A logarithmic scale that has room for a count of 0.
    panel.set_ylim(0, max(10, 2 * panel.dataLim.ymax))
    panel.yaxis.set_major_formatter("{x:,.0f}")
    panel.grid(alpha=0.25)
