"""Drawing charts. Layouts are fixed, because automatic ones triple the time."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import Normal
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from tankctl.report.charts import FIGURES, Chart, Curve, Look, Panel, write_chart_table
from tankctl.report.style import figure_style
from tankctl.store.files import write_atomically

WIDTH_IN = 85 / 25.4  # a journal's column
SINGLE_IN, STACKED_IN = 1.95, 1.3  # a panel's height
LEFT_IN, RIGHT_IN, TOP_IN, BOTTOM_IN, GAP_IN = 0.52, 0.1, 0.24, 0.4, 0.12
COLOUR_BAR_IN = 0.62
Y_LABEL_IN = 0.15  # from the figure's edge to the label's inner side
USUAL_TICK, DIGIT_IN = 4, 0.07  # the left margin fits that many characters, and grows for more
JOURNAL_DPI, SCREEN_DPI = 300, 150
FEW_POINTS = 25  # these get larger markers
SMALL_PRINT: Any = {
    "font.size": 7,
    "axes.grid": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}
LINES = {"points": "none", "joined": "-", "line": "-", "dashed": "--", "dotted": ":"}


def draw_charts(folder: Path, charts: Sequence[Chart]) -> None:
    """Write each chart's files into `folder`/figures."""
    for chart in charts:
        for suffix, data in rendered(chart, chart.suffixes).items():
            write_atomically(folder / FIGURES / f"{chart.name}.{suffix}", data, durable=False)
        if chart.columns:
            write_chart_table(folder, chart)


def warm_up() -> None:
    """Load the fonts and the writers of each format, which the first figure would wait for."""
    curve = Curve("a", "", np.arange(2.0), np.arange(2.0), "points", Look("black"))
    rendered(Chart("", "a", "", "", (Panel("", (curve,)),), False), ("png", "svg", "pdf"))


def rendered(chart: Chart, suffixes: Sequence[str]) -> dict[str, bytes]:
    figure, files = draw_on(Figure(), chart), {}
    dpi, metadata = JOURNAL_DPI if chart.columns else SCREEN_DPI, {"Title": chart.exact_stamp}
    with figure_style(SMALL_PRINT):
        for suffix in suffixes:
            if suffix == "pdf":
                _outline_text(figure)
            buffer = io.BytesIO()
            quick: Any = {"pil_kwargs": {"compress_level": 3}} if suffix == "png" else {}
            figure.savefig(buffer, format=suffix, dpi=dpi, metadata=metadata, **quick)
            files[suffix] = buffer.getvalue()
    return files


def _outline_text(figure: Figure) -> None:
    # Journals refuse matplotlib's Type 3 fonts, and embedding TrueType ones takes 0.4 s a figure.
    for text in figure.findobj(Text):
        text.set_path_effects([Normal()])


def draw_on(figure: Figure, chart: Chart) -> Figure:
    count = len(chart.panels)
    panel_in = SINGLE_IN if count == 1 else STACKED_IN
    height_in = TOP_IN + count * (panel_in + GAP_IN) - GAP_IN + BOTTOM_IN
    figure.set_size_inches(WIDTH_IN, height_in)
    with figure_style(SMALL_PRINT):
        top = 1 - 0.14 / height_in
        figure.text(0.01, top, chart.title, size=7.5, weight="bold")
        if chart.emulated:
            figure.text(0.99, top, "EMULATED", ha="right", size=6.5, weight="bold", color="#8A6D00")
        every_x = np.concatenate([curve.x for curve in chart.panels[0].curves])
        upwards = [(figure.add_axes((0, 0, 1, 1)), panel) for panel in reversed(chart.panels)]
        for below, (axes, panel) in enumerate(upwards):
            _label_axes(axes, panel.rows_label or panel.y_label, is_lowest=not below)
            (_draw_map if panel.rows else _draw_panel)(axes, panel)
            if every_x.size and (margin := np.ptp(every_x) * (0.04 if panel.error_bars else 0.01)):
                axes.set_xlim(every_x.min() - margin, every_x.max() + margin)
        longest = max(_longest_tick(axes) for axes, _ in upwards)
        left_in = LEFT_IN + DIGIT_IN * max(longest - USUAL_TICK, 0)
        figure.text((1 + left_in / WIDTH_IN) / 2, 0.06 / height_in, chart.x_label, ha="center")
        for below, (axes, panel) in enumerate(upwards):
            width_in = WIDTH_IN - left_in - RIGHT_IN - COLOUR_BAR_IN * bool(panel.rows)
            place_in = (left_in, BOTTOM_IN + below * (panel_in + GAP_IN), width_in, panel_in)
            axes.set_position(tuple(np.divide(place_in, (WIDTH_IN, height_in) * 2)))
            axes.yaxis.set_label_coords((Y_LABEL_IN - left_in) / width_in, 0.5)
    return figure


def _longest_tick(axes: Axes) -> int:
    """Count the characters of the longest number on the y axis, which is quicker than measuring."""
    values = axes.yaxis.get_majorticklocs().tolist()
    return max(map(len, axes.yaxis.get_major_formatter().format_ticks(values)), default=0)


def _label_axes(axes: Axes, y_label: str, is_lowest: bool) -> None:
    # Given places spare matplotlib from measuring every tick label.
    axes.set_title("", y=1.0)
    axes.set_ylabel(y_label)
    axes.xaxis.set_label_coords(0.5, 0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.ticklabel_format(scilimits=(-3, 4))
    axes.xaxis.set_visible(is_lowest)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    if panel.level is not None:
        axes.axhline(panel.level, color="#BBBBBB", linewidth=0.6)
    # A series' last curve stands for it in the legend.
    named = {curve.series: _draw_curve(axes, curve, panel.error_bars) for curve in panel.curves}
    named.pop("", None)
    if panel.y_limits:
        axes.set_ylim(panel.y_limits)
    if panel.legend and named:
        legend = axes.legend(
            named.values(),
            named.keys(),
            loc=panel.legend,
            fontsize=6.5 if len(named) < 6 else 5.5,
            handlelength=1.2,
            handletextpad=0.4,
            borderaxespad=0.1,
            labelspacing=0.2,
        )
        for line in legend.get_lines():
            line.set_markersize(4)


def _draw_curve(axes: Axes, curve: Curve, error_bars: bool) -> Line2D:
    colour = curve.look.colour
    if error_bars and curve.se is not None:
        axes.vlines(curve.x, curve.y - 2 * curve.se, curve.y + 2 * curve.se, colour, linewidth=0.8)
    return axes.plot(
        curve.x,
        curve.y,
        color=colour,
        linestyle=LINES[curve.style],
        linewidth=0.7,
        marker=curve.look.marker if curve.style in ("points", "joined") else "none",
        markersize=4 if curve.x.size < FEW_POINTS else 2.2,
        markeredgewidth=0,
    )[0]


def _draw_map(axes: Axes, panel: Panel) -> None:
    assert panel.y_limits is not None
    shades = LinearSegmentedColormap.from_list("", ["white", panel.curves[0].look.colour, "black"])
    edges = _edges(np.array(panel.rows))
    for index, curve in enumerate(panel.curves):
        mesh = axes.pcolormesh(
            _edges(curve.x),
            edges[index : index + 2],
            curve.y[None],
            cmap=shades,
            clim=panel.y_limits,
        )
    axes.invert_yaxis()
    if len(panel.rows) < 10:
        axes.set_yticks(panel.rows)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=panel.y_label)
    bar.set_ticks(np.linspace(*panel.y_limits, 3).tolist())
    assert bar.solids is not None
    bar.solids.set(rasterized=False, edgecolor="face")


def _edges(centres: np.ndarray) -> np.ndarray:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)
