"""Drawing charts as PNG and SVG. Layouts are fixed, because automatic ones triple the time."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tankctl.analysis.results import Analysis
from tankctl.report.charts import FIGURES, Chart, Curve, DrawEach, Panel, draw_in_turn
from tankctl.report.facts import RunFacts
from tankctl.report.run_charts import run_charts
from tankctl.report.style import COLOURS, figure_style, save_figure
from tankctl.report.text import printable

COLUMNS = 3
WIDTH_IN, ROW_IN, TITLE_IN = 10.5, 2.95, 0.35
MARKERS = "os^Dv<>P"  # so that series differ in grey print too
LONGEST_TEXT = 90
STYLES: dict[str, dict[str, Any]] = {
    "points": {"linestyle": "none", "markersize": 2.8, "markeredgewidth": 0},
    "line": {"linewidth": 0.9, "marker": "none"},
    "model": {"linewidth": 0.9, "marker": "none", "color": "black"},
    "floor": {"linewidth": 1, "marker": "none", "linestyle": ":", "color": "#555555"},
    "joined": {"linewidth": 0.9, "markersize": 2.8, "markeredgewidth": 0},
}


def draw_figures(
    folder: Path, analysis: Analysis, facts: RunFacts, draw_each: DrawEach = draw_in_turn
) -> None:
    """Into `folder`/figures."""
    draw_charts(folder, run_charts(analysis, facts), "depth_*mm", draw_each)


def draw_charts(
    folder: Path, charts: Sequence[Chart], pattern: str, draw_each: DrawEach = draw_in_turn
) -> None:
    """Earlier figures whose names fit `pattern`, and that these do not replace, are removed."""
    draw_each(partial(_draw, folder / FIGURES), charts)
    names = {chart.name for chart in charts}
    for suffix in ("png", "svg"):
        for path in (folder / FIGURES).glob(f"{pattern}.{suffix}"):
            if path.stem not in names:
                with suppress(OSError):  # the page will not show it in any case
                    path.unlink()


def _draw(folder: Path, chart: Chart) -> None:
    rows = math.ceil(len(chart.panels) / COLUMNS)
    height_in = TITLE_IN + rows * ROW_IN
    with figure_style():
        figure = Figure(figsize=(WIDTH_IN, height_in))
        figure.set_gid(chart.stamp)
        top = 1 - 0.2 / height_in
        figure.text(0.008, top, _text(chart.title), size=11, weight="bold")
        if chart.emulated:
            figure.text(0.992, top, "EMULATED", ha="right", size=11, weight="bold", color="#B34700")
        for index, panel in enumerate(chart.panels):
            row, column = divmod(index, COLUMNS)
            bottom_in = (rows - 1 - row) * ROW_IN + 0.5
            place = (column / COLUMNS + 0.066, bottom_in / height_in, 0.257, 2.2 / height_in)
            _draw_panel(figure.add_axes(place), panel)
        save_figure(figure, folder, chart.name)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    lines = [_draw_curve(axes, curve) for curve in panel.curves]
    # Given places spare matplotlib from measuring every tick label.
    axes.set_title(_text(panel.title), size=9.5, y=1.0)
    axes.set_xlabel("Electrode position x (mm)")
    axes.set_ylabel(panel.y_label)
    axes.xaxis.set_label_coords(0.5, -0.125)
    axes.yaxis.set_label_coords(-0.175, 0.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.ticklabel_format(scilimits=(-3, 4))
    axes.margins(x=0.01)
    if panel.y_limits:
        axes.set_ylim(panel.y_limits)
    named = [(line, _text(c.label)) for line, c in zip(lines, panel.curves, strict=True) if c.label]
    if named:
        axes.legend(
            *zip(*named, strict=True),
            loc=panel.legend,
            ncols=2 if panel.legend == "lower center" else 1,
            fontsize=7.5,
            markerscale=1.6,
            handlelength=1.2,
            handletextpad=0.4,
            borderaxespad=0,
            labelspacing=0.25,
            frameon=True,
            edgecolor="none",
            framealpha=0.7,
        )


def _draw_curve(axes: Axes, curve: Curve) -> object:
    series = (curve.series or 0) % len(COLOURS)
    look = {"color": COLOURS[series], "marker": MARKERS[series], **STYLES[curve.style]}
    if curve.band:
        axes.fill_between(curve.x, *curve.band, color=look["color"], alpha=0.22, linewidth=0)
    return axes.plot(curve.x, curve.y, **look)[0]


def _text(text: str) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= LONGEST_TEXT else f"{text[:45]}…{text[-44:]}"
