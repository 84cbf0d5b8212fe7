"""comparison.html, with its tables and figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tankctl.analysis.measures.common_bench import Conclusion
from tankctl.physics.attenuation import relative_db
from tankctl.physics.smoothing import interpolate
from tankctl.report.charts import Chart, Curve, Panel, Style, remove_outdated
from tankctl.report.formatting import plus_minus
from tankctl.report.outcome import Table
from tankctl.report.page_tables import Flagged
from tankctl.report.rendering import embedded, write_html_with_care
from tankctl.report.run_charts import ATTENUATION_LABEL
from tankctl.report.series import estimator_label, estimator_look

if TYPE_CHECKING:
    from tankctl.report.comparison import Comparison

FIRST_RUN: Style = "line"
LATER_RUNS: tuple[Style, ...] = ("points", "dashed", "dotted")
REACH_RADII = 2.5  # how far the figures reach, in typical −20 dB radii


def write_page(folder: Path, comparison: "Comparison") -> list[Path]:
    """Write the page and its figures, and return any backups."""
    from tankctl.report.figures import draw_charts  # matplotlib is slow to import

    depths_mm = sorted({row.depth_mm for row in comparison.shown_rows})
    charts = [_chart(comparison, depth_mm) for depth_mm in depths_mm]
    draw_charts(folder, charts)
    remove_outdated(folder, ["overlay_*mm"], charts)
    return write_html_with_care(
        folder / "comparison.html",
        "comparison.html",
        outcome=comparison.outcome,
        sentences=comparison.sentences,
        runs=runs_table(comparison),
        conclusions=conclusions_table(comparison),
        others=others_table(comparison),
        figures=[(chart, embedded(folder, chart)) for chart in charts],
        later_runs=LATER_RUNS,
    )


def runs_table(comparison: "Comparison") -> Table:
    rows = [
        [number, run.folder, run.facts.protocol.name + " (emulated)" * run.facts.emulated]
        for number, run in enumerate(comparison.runs, 1)
    ]
    return Table("runs", ["Run", "Folder", "Protocol"], rows)


def conclusions_table(comparison: "Comparison") -> Table:
    rows = [
        [
            row.run,
            f"{row.depth_mm:g} mm",
            estimator_label(row.estimator),
            plus_minus(row.difference_mm, row.se_mm),
            row.verdict if row.verdict == "same" else Flagged(row.verdict),
        ]
        for row in comparison.shown_rows
    ]
    header = ["Run", "Depth", "Estimator", "Radius less run 1's (mm)", "Verdict"]
    return Table("conclusions", header, rows, "The −20 dB radii")


def others_table(comparison: "Comparison") -> Table:
    rows = [
        [row.run, row.what, row.first, row.value, Flagged("confounds") if row.confound else ""]
        for row in comparison.others
    ]
    return Table("others", ["Run", "What", "Run 1", "This run", ""], rows, "What else differs")


def _chart(comparison: "Comparison", depth_mm: float) -> Chart:
    rows = [row for row in comparison.shown_rows if row.depth_mm == depth_mm]
    own_names = comparison.runs[0].facts.protocol.electrode.weights
    reach_mm = REACH_RADII * _typical_radius_mm(rows)
    overlays, differences = [], []
    for row in rows:
        label, look = estimator_label(row.estimator), estimator_look(row.estimator, own_names)
        style = LATER_RUNS[(row.run - 2) % len(LATER_RUNS)]
        first, other = row.curves
        for curve, kind, drawn in ((first, "run 1", FIRST_RUN), (other, f"run {row.run}", style)):
            near = np.abs(curve.x_mm) <= reach_mm
            db = relative_db(np.abs(curve.values[near]), 1)
            overlays.append(Curve(label, kind, curve.x_mm[near], db, drawn, look))
        shared = (np.abs(other.x_mm) <= reach_mm) & (
            other.x_mm.clip(*first.x_mm[[0, -1]]) == other.x_mm
        )
        x_mm = other.x_mm[shared]
        percent = 100 * (other.values[shared] - interpolate(first.x_mm, first.values, x_mm))
        joined: Style = "joined" if style == "points" else style
        differences.append(Curve(label, f"run {row.run}", x_mm, percent, joined, look))
    return Chart(
        f"overlay_{depth_mm:.10g}mm",
        f"Source {depth_mm:g} mm deep",
        "",
        "Position from the source (mm)",
        (
            Panel(ATTENUATION_LABEL, tuple(overlays), (-60, 4), -20, "lower center"),
            Panel("Less run 1 (% of peak)", tuple(differences), level=0, legend=None),
        ),
        bool(comparison.outcome.label),
    )


def _typical_radius_mm(rows: Sequence[Conclusion]) -> float:
    return float(np.median([row.curves[0].radius.mm or 0 for row in rows]))
