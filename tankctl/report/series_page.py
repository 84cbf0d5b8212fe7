"""A series ends with a table and a page that set its runs' results against the varied key."""

import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tankctl.config.changes import value_text
from tankctl.config.protocol import Protocol
from tankctl.physics.estimators import DISC
from tankctl.report.formatting import plus_minus
from tankctl.report.outcome import Table
from tankctl.report.rendering import data_url, write_html_with_care
from tankctl.report.series import estimator_label, estimator_look
from tankctl.report.tables import write_csv_with_care

Row = dict[str, Any]
SAME_RADIUS_SHARE = 0.005  # nearer than this, one line hides the other
COLUMNS = (
    *("depth_mm", "estimator", "radius_20db_mm", "radius_20db_se_mm", "radius_can_jump"),
    *("corrected_radius_20db_mm", "corrected_radius_20db_se_mm", "model_radius_20db_mm"),
    *("correlation", "relative_error_percent", "relative_error_se_percent"),
    *("two_source_spacing_mm", "two_source_spacing_se_mm", "peak_v", "verdict", "emulated", "run"),
)


def write_series(
    page: Path, protocol: Protocol, summaries: Mapping[Path, Row | None], figures: bool
) -> list[Path]:
    """Write the page and its CSV file, and return any backups. `summaries` are by run folder."""
    ((key, values),) = protocol.series.items()
    runs, rows = [], []
    for value, (folder, summary) in zip(values, summaries.items(), strict=True):
        shown = value_text(value) if isinstance(value, list | bool) else value
        runs.append({"value": shown, "folder": folder.name, "summary": summary})
        rows += _rows(summary, {"value": shown, "run": folder.name}) if summary else []
    cells = ([row[name] for name in ("value", *COLUMNS)] for row in rows)
    backups = write_csv_with_care(page.with_suffix(".csv"), (key, *COLUMNS), cells)
    depths = {
        depth_mm: _shown([row for row in rows if row["depth_mm"] == depth_mm])
        for depth_mm in sorted({row["depth_mm"] for row in rows})
    }
    return backups + write_html_with_care(
        page,
        "series.html",
        name=protocol.name,
        key=key,
        runs=runs,
        emulated=any(row["emulated"] for row in rows),
        depths=[
            (depth_mm, _table(key, own), _plot(key, own) if figures else None)
            for depth_mm, own in depths.items()
        ],
    )


def _rows(summary: Row, labels: Row) -> list[Row]:
    return [
        summary
        | depth
        | results
        | {f"corrected_{key}": value for key, value in results["corrected"].items()}
        | {"estimator": name, **labels}
        for depth in summary["depths"]
        for name, results in ({DISC: depth["disc"]} | depth["estimators"]).items()
        if results
    ]


def _shown(rows: Sequence[Row]) -> list[Row]:
    """Give the rows as a report would: corrected, and without an `optimal` that is a copy."""
    shown = [row | row["corrected"] if row["corrected"]["radius_20db_mm"] else row for row in rows]
    others = [row for row in shown if row["estimator"] != "optimal"]
    is_a_copy = all(
        any(
            other["run"] == row["run"]
            and math.isclose(
                other["radius_20db_mm"] or 0, row["radius_20db_mm"] or 0, rel_tol=SAME_RADIUS_SHARE
            )
            for other in others
        )
        for row in shown
    )
    return others if is_a_copy else shown


def _table(key: str, rows: Sequence[Row]) -> Table:
    runs: dict[str, Row] = {}
    for row in rows:
        radius_mm, se_mm = row["radius_20db_mm"], row["radius_20db_se_mm"]
        cells = runs.setdefault(row["run"], {key: row["value"], "Peak, mV": 1000 * row["peak_v"]})
        cells[estimator_label(row["estimator"])] = radius_mm and (
            plus_minus(radius_mm, se_mm) + "*" * row["radius_can_jump"]
        )
    return Table.of_rows("radii", list(runs.values()))


def _plot(key: str, rows: Sequence[Row]) -> str:
    """Draw one depth's radii and peak against the key, and return the figure as a data URL."""
    from matplotlib.figure import Figure

    from tankctl.report.style import figure_style

    if not any(isinstance(row["value"], str) for row in rows):
        rows = sorted(rows, key=lambda row: row["value"])
    names = list(dict.fromkeys(row["estimator"] for row in rows))
    with figure_style():
        figure = Figure(figsize=(5, 6), layout="constrained")
        radii, peaks = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        for name in names:
            own, look = (
                [row for row in rows if row["estimator"] == name],
                estimator_look(name, names),
            )
            radii.errorbar(
                [row["value"] for row in own],
                [row["radius_20db_mm"] or math.nan for row in own],
                [2 * (row["radius_20db_se_mm"] or 0) for row in own],
                color=look.colour,
                marker=look.marker,
                capsize=3,
                label=estimator_label(name),
            )
        peaks.plot([row["value"] for row in rows], [1000 * row["peak_v"] for row in rows], "ko-")
        radii.set(ylabel="−20 dB radius (mm)")
        peaks.set(xlabel=key, ylabel="Peak potential (mV)")
        peaks.set_ylim(0, 1100 * max(row["peak_v"] for row in rows) or None)
        figure.legend(loc="outside lower center", ncols=min(len(names), 3))
        if any(row["emulated"] for row in rows):
            figure.suptitle("EMULATED, not measured")
        image = io.BytesIO()
        figure.savefig(image, format="svg")
    return data_url(image.getvalue(), "svg")
