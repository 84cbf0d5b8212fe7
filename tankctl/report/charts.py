"""A figure as plain data: it can be sent to another process, and recognised once drawn."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from tankctl.host.own_code import code_digest
from tankctl.physics.arrays import Floats
from tankctl.report.tables import write_csv

FIGURES = "figures"  # the folder
LAST_BYTES = {"png": b"IEND", "pdf": b"%%EOF", "svg": b"</svg>"}  # a power cut may leave a part

Style = Literal["points", "joined", "line", "dashed", "dotted"]
Corner = Literal["upper left", "upper right", "lower left", "lower center", "lower right"]


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str = "o"  # so that series differ in grey print too


@dataclass(frozen=True)
class Curve:
    series: str  # what it is of; the legend shows each series once
    kind: str  # such as "measured" or "model"
    x: Floats
    y: Floats
    style: Style
    look: Look
    se: Floats | None = None


@dataclass(frozen=True)
class Panel:
    y_label: str
    curves: tuple[Curve, ...]
    y_limits: tuple[float, float] | None = None
    level: float | None = None  # a thin rule across the panel
    legend: Corner | None = "upper right"
    error_bars: bool = False
    # Where there are rows, each curve is one row of a map, and `y_label` names its colours.
    rows: tuple[float, ...] = ()
    rows_label: str = ""


@dataclass(frozen=True)
class Chart:
    name: str  # the stem of its files
    title: str
    caption: str
    x_label: str
    panels: tuple[Panel, ...]  # one above another
    emulated: bool
    # A figure for a journal is a PDF, a 300 dpi PNG and a CSV file with these names for x and y.
    # Any other is a PNG and an SVG.
    columns: tuple[str, str] | None = None

    @property
    def shown_as(self) -> str:
        """The file that a page embeds."""
        return f"{self.name}.{'png' if self.columns else 'svg'}"

    @property
    def stamp(self) -> str:
        """A mark in the drawn file, so that a page never shows a figure of other data."""
        digest = hashlib.sha256(f"{self.title} {self.emulated}".encode(errors="replace"))
        for panel in self.panels:
            for curve in panel.curves:
                digest.update(np.concatenate([curve.x, curve.y]).astype(np.float32).tobytes())
        return f"data-{digest.hexdigest()[:16]}"

    @property
    def suffixes(self) -> tuple[str, str]:
        return ("png", "pdf" if self.columns else "svg")

    @property
    def exact_stamp(self) -> str:
        """The stamp, with a second mark of all else that decides how the figure looks."""
        whole = json.dumps(astuple(self), default=lambda array: array.tolist())
        digest = hashlib.sha256(f"{whole} {code_digest('report')}".encode())
        return f"{self.stamp} look-{digest.hexdigest()[:16]}"


def is_drawn(folder: Path, chart: Chart) -> bool:
    """Say whether the chart's pictures are there, whole, and just as they would be drawn now."""
    try:
        files = {s: (folder / FIGURES / f"{chart.name}.{s}").read_bytes() for s in chart.suffixes}
    except OSError:
        return False
    mark = chart.exact_stamp.encode()
    return all(mark in data and LAST_BYTES[suffix] in data[-16:] for suffix, data in files.items())


def write_chart_table(folder: Path, chart: Chart) -> None:
    """Write what a journal's figure shows, with a row for each point."""
    assert chart.columns is not None
    emulated = "true" if chart.emulated else "false"
    rows = (
        [curve.series, curve.kind, *point, emulated]
        for panel in chart.panels
        for curve in panel.curves
        for point in np.transpose(
            [curve.x, curve.y, np.nan * curve.y if curve.se is None else curve.se]
        ).tolist()
    )
    header = ["series", "kind", *chart.columns, "se", "emulated"]
    write_csv(folder / FIGURES / f"{chart.name}.csv", header, rows)


def remove_outdated(folder: Path, patterns: Sequence[str], charts: Sequence[Chart]) -> None:
    """Remove earlier figures whose names fit a pattern, unless these charts replace them."""
    names = {chart.name for chart in charts}
    for pattern in patterns:
        for suffix in ("png", "svg", "pdf", "csv"):
            for path in (folder / FIGURES).glob(f"{pattern}.{suffix}"):
                if path.stem not in names:
                    with suppress(OSError):  # the page will not show it in any case
                        path.unlink()
